"""What became of each file of a batch, and of all."""

import re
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


Files = list[tuple[Outcome, Path | None]]
"""What became of each input, with the path of its output unless that is a stream."""


@dataclass
class BatchTally(Tally):
    """The ``Tally`` of a list of files, including those that an earlier run finished.

    Attributes
    ----------
    points, failures, messages, notes, check
        As in ``Tally``, for all the files together.
    evidence : dict
        Empty, since it belongs to a single file.
    written, skipped : list of pathlib.Path
        The inputs that this run transformed, and those that were finished already.
    errors : dict of pathlib.Path to str
        Each input that was not transformed, with the reason.

    Examples
    --------
    >>> import ggxf_proj
    >>> tally = ggxf_proj.transform("examples/vale-geoid.yaml", ["examples/points.csv"], "done")
    >>> [path.name for path in tally.written], tally.errors, tally.exit_status
    (['points.csv'], {}, 0)
    """

    written: list[Path] = field(default_factory=list)
    skipped: list[Path] = field(default_factory=list)
    errors: dict[Path, str] = field(default_factory=dict)
    _error_status: int = field(default=0, init=False, repr=False)

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> "BatchTally":
        """Add up the results of single files. ``transform`` calls this.

        Parameters
        ----------
        outcomes : sequence of Outcome
            Each file's tally or error.

        Returns
        -------
        BatchTally
            The total. A note that holds for only some files names them.

        Examples
        --------
        >>> import ggxf_proj
        >>> print(ggxf_proj.BatchTally.of([]))
        Files: 0 written, 0 finished already, 0 failed.
        """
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
            total.check += tally.check
            total.failures.update(tally.failures)
            total.messages += [naming(source, text) for text in tally.messages]
            for note in dict.fromkeys(_with_steps_joined(tally.notes)):
                noted[note].append(source)
        for note, sources in noted.items():
            if len(sources) == len(outcomes) - len(total.errors):
                total.announce(None, note.split("\n"))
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


def _with_steps_joined(notes: Sequence[str]) -> list[str]:
    """The indented steps of a route stay with its heading, which alone names the files."""
    return re.split(r"\n(?!  )", "\n".join(notes)) if notes else []


def naming(source: Path, text: str) -> str:
    """The text, led by the file's name unless it is already."""
    name = printable(str(source))
    return text if text.startswith(name) else f"{name}: {text}"
