"""What became of the points of a file."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from ggxf_core.errors import InputError
from ggxf_proj.verification.second_opinion.check import Check

REASONS = {
    "outside": "outside the model's grids",
    "hole": "at a hole in the grid",
    "epoch": "the epoch is missing, or beyond the model's range",
    "unsolved": "it would come from outside the model, from a hole, or from across a jump",
    "unreadable": "the line cannot be read",
}
_SHOWN = 10


class FailedPointsError(InputError):
    """Points failed in a file that cannot mark them, so it was not written."""


@dataclass
class Tally:
    """What became of the points of a file. Print it for the command's summary.

    Attributes
    ----------
    points : int
        The number of points that were read.
    failures : collections.Counter
        The failed points by reason: "outside", "hole", "epoch", "unsolved" or "unreadable".
    messages : list of str
        The place and the cause of the first few failures.
    notes : list of str
        How the file was understood, and any warnings.
    check : Check
        How many ``places`` were worked out a second way, and the ``largest`` difference in metres.
    evidence : dict
        What a report says of one file besides the above. It is empty unless one was asked for.

    Examples
    --------
    >>> import ggxf_proj
    >>> tally = ggxf_proj.Tally(points=2)
    >>> tally.fail("line 3", "hole", None)
    >>> tally.failed, tally.exit_status, tally.messages
    (1, 1, ['line 3: hole: at a hole in the grid'])
    >>> tally.note("Heights are in metres.")
    >>> tally.announce(print)
    Heights are in metres.
    """

    points: int = 0
    failures: Counter[str] = field(default_factory=Counter)
    messages: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    check: Check = field(default_factory=Check, kw_only=True)
    evidence: dict[str, Any] = field(default_factory=dict, kw_only=True, repr=False, compare=False)
    _announced: set[str] = field(default_factory=set, init=False, repr=False, compare=False)

    @property
    def failed(self) -> int:
        """The number of points that have no result."""
        return self.failures.total()

    @property
    def exit_status(self) -> int:
        """What the command exits with: 2 for bad input, 1 if a point failed, and otherwise 0."""
        if self.failures["unreadable"]:
            return 2
        return 1 if self.failed else 0

    def note(self, text: str) -> None:
        """Add a line to ``notes``, unless it is there already.

        Parameters
        ----------
        text : str
            The line.
        """
        if text and text not in self.notes:
            self.notes.append(text)

    def announce(self, announce: Callable[[str], None] | None, more: Iterable[str] = ()) -> None:
        """Pass on the notes that have not been passed on yet. ``str`` then leaves them out.

        Parameters
        ----------
        announce : callable or None
            It is called with each such note. None passes nothing on.
        more : iterable of str, optional
            Notes to add first.
        """
        for text in more:
            self.note(text)
        if announce is None:
            return
        for note in self.notes:
            if note not in self._announced:
                self._announced.add(note)
                announce(note)

    def fail(self, place: str, reason: str, detail: str | None) -> None:
        """Count one failed point.

        Parameters
        ----------
        place : str
            Where the point is in its file.
        reason : str
            One of the reasons of ``failures``.
        detail : str or None
            The cause in words, or None for the reason's usual words.
        """
        self.failures[reason] += 1
        if len(self.messages) < _SHOWN or self.failures[reason] == 1:
            self.messages.append(f"{place}: {reason}: {detail or REASONS[reason]}")

    def __str__(self) -> str:
        counts = ", ".join(f"{count:,} {reason}" for reason, count in self.failures.items())
        summary = f"{self.failed:,} of {self.points:,} points failed: {counts}" if counts else ""
        if not self.points:
            summary = "There were no points."
        notes = [note for note in self.notes if note not in self._announced]
        return "\n".join(filter(None, [*self.messages, summary, *notes, str(self.check)]))
