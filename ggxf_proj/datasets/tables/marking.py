"""Failed points: why they failed, and how they are marked."""

import re
from collections.abc import Callable

import numpy as np

from ggxf_core.arrays import Floats, Mask
from ggxf_core.quoting import printable
from ggxf_proj.datasets.kind import Work
from ggxf_proj.datasets.tables.table import Chunk, Table

_SWAP_HINT = (
    "Hint: failed points would fit the model with their first two coordinates swapped. "
    "Check the axis order, or use --always-xy or --columns."
)


def header_cell(name: str, table: Table) -> str:
    """A name from a model as a cell that neither splits nor acts as a spreadsheet formula."""
    return re.sub(r'^[=+\-@]|[\s,;|"#]', "_", printable(name))


def mark_failures(
    chunk: Chunk,
    table: Table,
    failed: Mask,
    faults: dict[int, str],
    explain: Callable[[Mask], tuple[list[str], bool]],
    work: Work,
) -> None:
    """``explain`` gives the reasons of the chosen rows, and whether swapping axes would help."""
    tally = work.tally
    tally.points += len(failed)
    if not (failed.any() or work.options.status):
        return
    reasons: list[str | None] = [None] * len(failed)
    if failed.any():
        readable = failed.copy()
        readable[list(faults)] = False
        found, swap_helps = explain(readable) if readable.any() else ([], False)
        by_row = dict(zip(np.flatnonzero(readable).tolist(), found, strict=True))
        for row in np.flatnonzero(failed).tolist():
            reasons[row] = reason = by_row.get(row, "unreadable")
            tally.fail(f"{table.place}: line {chunk.lines[row]}", reason, faults.get(row))
        if swap_helps:
            tally.note(_SWAP_HINT)
    if work.options.status:
        chunk.append([reason or "ok" for reason in reasons])
    elif failed.any() and table.separator is None:
        chunk.append([reason and f"# {reason}" for reason in reasons], has_gaps=True)


def swapped(points: Floats) -> Floats:
    return points[[1, 0, 2]]
