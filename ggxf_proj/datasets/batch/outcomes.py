"""What became of each file of a batch, and of all."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ggxf_core.quoting import printable
from ggxf_proj.datasets.tally import Tally


@dataclass(frozen=True)
class Outcome:
    """``error`` says why a file has no output, and ``exit_status`` is what that error gives."""

    source: Path
    tally: Tally = field(default_factory=Tally)
    was_finished: bool = False
    error: str | None = None
    exit_status: int = 0


@dataclass
class BatchTally(Tally):
    """The tally of all the files of a batch, with those that an earlier run finished.

    Attributes
    ----------
    written, skipped : list of Path
        The inputs that this run transformed, and those that were finished already.
    errors : dict of Path to str
        Each input that was not transformed, with the reason.
    """

    written: list[Path] = field(default_factory=list)
    skipped: list[Path] = field(default_factory=list)
    errors: dict[Path, str] = field(default_factory=dict)
    _error_status: int = field(default=0, init=False, repr=False)

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> "BatchTally":
        """Add up the outcomes. A note that holds for only some files names them."""
        total = cls()
        noted: dict[str, list[Path]] = defaultdict(list)
        for outcome in outcomes:
            source, tally = outcome.source, outcome.tally
            if outcome.error is not None:
                total.errors[source] = outcome.error
                total._error_status = max(total._error_status, outcome.exit_status)
                continue
            (total.skipped if outcome.was_finished else total.written).append(source)
            total.points += tally.points
            total.failures.update(tally.failures)
            total.messages += [naming(source, text) for text in tally.messages]
            for note in dict.fromkeys(tally.notes):
                noted[note].append(source)
        for note, sources in noted.items():
            if len(sources) == len(outcomes) - len(total.errors):
                total.note(note)
            elif len(sources) == 1:
                total.note(naming(sources[0], note))
            else:
                total.note(printable(f"{sources[0]} and {len(sources) - 1:,} more: ") + note)
        return total

    @property
    def exit_status(self) -> int:
        """The worst of the statuses that the files would have given one by one."""
        return max(super().exit_status, self._error_status)

    def __str__(self) -> str:
        points = super().__str__() if self.points else ""
        errors = [f"Error: {text}" for text in self.errors.values()]
        summary = (
            f"Files: {len(self.written):,} written, {len(self.skipped):,} finished already, "
            f"{len(self.errors):,} failed."
        )
        return "\n".join(filter(None, [points, *errors, summary]))


def naming(source: Path, text: str) -> str:
    """The text, led by the file's name unless it is already."""
    name = printable(str(source))
    return text if text.startswith(name) else f"{name}: {text}"
