"""Finished pipelines: turned round, and put one after another."""

from dataclasses import replace

from proj_pipelines.step import Program, Step, as_text, axisswap, forward_only, parse


def inverted(pipeline: str) -> str:
    """The pipeline whose forward direction is this one's inverse.

    >>> print(inverted("+proj=pipeline +step +proj=push +v_3 +step +proj=cart +R=1 +omit_inv"))
    +proj=pipeline +step +inv +proj=cart +R=1 +omit_fwd +step +proj=pop +v_3
    """
    return as_text([_turned(item) for item in reversed(parse(pipeline))])


def concatenated(*pipelines: str) -> str:
    """One pipeline that runs them in turn, less the axis steps that cancel where two meet."""
    return _in_turn([parse(pipeline) for pipeline in pipelines])


def forward_only_text(*pipelines: str) -> str:
    """One pipeline that runs them in turn forward, and does nothing inversely."""
    steps = parse(concatenated(*pipelines))
    return as_text(forward_only(item for item in steps if "fwd" not in item.omit))


def tidied(pipeline: str) -> str:
    """The pipeline without any two neighbouring axis steps that cancel."""
    return _in_turn([[item] for item in parse(pipeline)])


def _in_turn(programs: list[Program]) -> str:
    steps: Program = []
    for following in programs:
        while steps and following and _cancel(steps[-1], following[0]):
            del steps[-1], following[0]
        steps += following
    return as_text(steps)


def _cancel(first: Step, second: Step) -> bool:
    if first.operator not in ("axisswap", "unitconvert") or first.inverse or first.omit:
        return False
    return set(str(_turned(first)).split()) ^ set(str(second).split()) <= {"+over"}


def _turned(item: Step) -> Step:
    """``Step.inverted``, in the spelling of the pipelines that users keep and compare."""
    turned = item.inverted()
    if item.operator == "axisswap" and item != axisswap(2, 1):
        turned = replace(turned, arguments=item.arguments, inverse=not item.inverse)
    return replace(turned, omit=item.omit[::-1]) if len(item.omit) == 2 else turned
