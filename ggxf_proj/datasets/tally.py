"""What became of the points of a file."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from ggxf_core.errors import InputError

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
    """``failures`` counts points by reason, and ``messages`` explains the first few."""

    points: int = 0
    failures: Counter[str] = field(default_factory=Counter)
    messages: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _announced: set[str] = field(default_factory=set, init=False, repr=False, compare=False)

    @property
    def failed(self) -> int:
        return self.failures.total()

    @property
    def exit_status(self) -> int:
        """What the command exits with: 2 for bad input, 1 if a point failed, and otherwise 0."""
        if self.failures["unreadable"]:
            return 2
        return 1 if self.failed else 0

    def note(self, text: str) -> None:
        if text and text not in self.notes:
            self.notes.append(text)

    def announce(self, announce: Callable[[str], None] | None, more: Iterable[str] = ()) -> None:
        """Note ``more``, and pass all new notes to ``announce``. ``str`` then leaves them out."""
        for text in more:
            self.note(text)
        if announce is None:
            return
        for note in self.notes:
            if note not in self._announced:
                self._announced.add(note)
                announce(note)

    def fail(self, place: str, reason: str, detail: str | None) -> None:
        self.failures[reason] += 1
        if len(self.messages) < _SHOWN or self.failures[reason] == 1:
            self.messages.append(f"{place}: {reason}: {detail or REASONS[reason]}")

    def __str__(self) -> str:
        counts = ", ".join(f"{count:,} {reason}" for reason, count in self.failures.items())
        summary = f"{self.failed:,} of {self.points:,} points failed: {counts}" if counts else ""
        if not self.points:
            summary = "There were no points."
        notes = [note for note in self.notes if note not in self._announced]
        return "\n".join(filter(None, [*self.messages, summary, *notes]))
