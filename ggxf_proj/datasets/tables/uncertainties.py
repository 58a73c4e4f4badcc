"""The columns that ``--uncertainty`` adds to a table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ggxf_core.arrays import Floats, Mask
from ggxf_core.encodings.cells.decimals import formatted
from ggxf_proj.datasets.tables.notation import Column
from ggxf_proj.datasets.tables.points import Points
from ggxf_proj.datasets.tables.table import Chunk

if TYPE_CHECKING:
    from ggxf_proj.datasets.mover import Mover

_DECIMALS = 4


class Uncertainties:
    """A column for each of the ``results`` that a step changes, in its unit or else in metres."""

    def __init__(self, file: Points, mover: Mover, results: Sequence[Column]) -> None:
        self._file, self._budget = file, mover.budget
        self._sizes: list[tuple[int, float]] = []
        self.headings: list[str] = []
        for column in results:
            axis = column.axes.roles[column.axis]
            if axis in self._budget.axes:
                size, unit = (1.0, "m") if column.is_angle else (column.size, column.unit_name)
                name = f"{self._budget.axis_names[axis]} uncertainty ({unit})"
                self._sizes.append((axis, size))
                self.headings.append(f"partial {name}" if axis in self._budget.partial else name)
        self.notes = list(self._budget.notes)
        if not file.table.header:
            self.notes.append(f"Added columns: {', '.join(self.headings)}.")

    def write(self, chunk: Chunk, given: Floats, epochs: Floats | None, failed: Mask) -> None:
        sigmas = np.full(given.shape, np.nan)
        if not failed.all():
            when = None if epochs is None else epochs[~failed]
            sigmas[:, ~failed] = self._budget.at(np.nan_to_num(given[:, ~failed]), when)
        decimals = max(self._file.options.decimals or 0, _DECIMALS)
        for axis, size in self._sizes:
            chunk.append(formatted(sigmas[axis] / size, decimals, self._file.mark))
