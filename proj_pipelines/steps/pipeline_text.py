"""Finished pipelines as text: turned round, and put one after another."""

import re

_START = "+proj=pipeline"
_OPPOSITE = {
    "+proj=push": "+proj=pop",
    "+proj=pop": "+proj=push",
    "+omit_fwd": "+omit_inv",
    "+omit_inv": "+omit_fwd",
}
_SELF_INVERSE = re.compile(r"\+proj=(push|pop|set|noop)\b|\+proj=axisswap \+order=2,1$")
_AXIS_STEP = re.compile(r"\+proj=(axisswap|unitconvert)\b(?!.*\+omit_)")


def steps_of(pipeline: str) -> list[str]:
    """The text of each step that does something."""
    steps = (text.strip() for text in pipeline.removeprefix(_START).split(" +step "))
    return [text for text in steps if text not in ("", "+proj=noop")]


def operator_of(step: str) -> str:
    """The name after a step's ``+proj``."""
    match = re.search(r"\+proj=(\S+)", step)
    return match[1] if match else ""


def files_of(step: str) -> list[str]:
    """The files that a step names.

    >>> files_of('+proj=deformation +xy_grids=@a.tif,null +z_grids="my b.tif"')
    ['a.tif', 'my b.tif']
    """
    lists = re.findall(r'\+(?:\w*grids|model|file)=("[^"]*"|\S+)', step)
    names = (name.removeprefix("@") for text in lists for name in text.strip('"').split(","))
    return [name for name in names if name != "null"]


def inverted(pipeline: str) -> str:
    """The pipeline whose forward direction is this one's inverse.

    >>> print(inverted("+proj=pipeline +step +proj=push +v_3 +step +proj=cart +R=1 +omit_inv"))
    +proj=pipeline +step +inv +proj=cart +R=1 +omit_fwd +step +proj=pop +v_3
    """
    return _written([_inverted_step(text) for text in reversed(steps_of(pipeline))])


def concatenated(*pipelines: str) -> str:
    """One pipeline that runs them in turn, less the axis steps that cancel where two meet."""
    steps: list[str] = []
    for pipeline in pipelines:
        following = steps_of(pipeline)
        while steps and following and _cancel(steps[-1], following[0]):
            del steps[-1], following[0]
        steps += following
    return _written(steps)


def tidied(pipeline: str) -> str:
    """The pipeline without any two neighbouring axis steps that cancel."""
    return concatenated(*(_written([text]) for text in steps_of(pipeline)))


def _cancel(first: str, second: str) -> bool:
    words = (set(text.split()) - {"+over"} for text in (_inverted_step(first), second))
    return bool(_AXIS_STEP.match(first)) and next(words) == next(words)


def _inverted_step(text: str) -> str:
    words = [_OPPOSITE.get(word, word) for word in text.split(" ")]
    if "+inv" in words:
        words.remove("+inv")
    elif words[0] == "+proj=unitconvert":
        values = dict(word.split("=") for word in words[1:] if "=" in word)
        other = {key: re.sub("_in$|_out$", _other_end, key) for key in values}
        flags = [word for word in words if "=" not in word]
        words = [words[0], *(f"{key}={values[other[key]]}" for key in values), *flags]
    elif not _SELF_INVERSE.match(text):
        words.insert(0, "+inv")
    return " ".join(words)


def _other_end(match: re.Match[str]) -> str:
    return "_out" if match[0] == "_in" else "_in"


def _written(steps: list[str]) -> str:
    return " +step ".join([_START, *(steps or ["+proj=noop"])])
