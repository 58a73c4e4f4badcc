"""What an ordinary run leaves out of its notes. ``--verbose`` and the reports have them whole."""

import re
from collections.abc import Callable

from ggxf_core.quoting import is_explanation

Announce = Callable[[str], None]

_SAME_POSITION = re.compile(r"(From (.+?) with .+ to )\2 with ")
_FRAME_STEP = re.compile(r"^(  \d+\. )Change of frame: ", re.MULTILINE)
_MODEL_STEP = re.compile(
    r"^(  \d+\. )Model: (.+) \[.+\](.*?)(, accuracy not stated)?$", re.MULTILINE
)


def without_explanations(text: str) -> str:
    return "\n".join(line for line in text.split("\n") if not is_explanation(line))


def brief(note: str) -> str:
    """A note with each thing said once. It is empty if it only explains."""
    text = _SAME_POSITION.sub(r"\1", without_explanations(note))
    return _MODEL_STEP.sub(r"\1\2\3", _FRAME_STEP.sub(r"\1", text))


def listener(announce: Announce | None, verbose: bool) -> Announce | None:
    """What passes the notes of a job on to ``announce``."""
    if announce is None or verbose:
        return announce

    def announce_briefly(note: str) -> None:
        if text := brief(note):
            announce(text)

    return announce_briefly
