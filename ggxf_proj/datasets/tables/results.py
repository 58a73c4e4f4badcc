"""Where the results of ``transform`` go, and the headings that are true of them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ggxf_core.arrays import Floats, Integers, Mask
from ggxf_core.crs.axes import EAST
from ggxf_core.encodings.cells import vocabulary
from ggxf_core.encodings.cells.headings import parse_heading
from ggxf_core.encodings.cells.numbers import unquoted
from ggxf_core.quoting import printable, quoted
from ggxf_proj.datasets.geoids import geoid_named
from ggxf_proj.datasets.tables.columns import axis_names, datum_name
from ggxf_proj.datasets.tables.epochs import EpochColumns, part_named
from ggxf_proj.datasets.tables.notation import Column, joined, split_unit
from ggxf_proj.datasets.tables.points import Points, bare_column
from ggxf_proj.datasets.tables.table import Chunk
from ggxf_proj.datasets.tables.uncertainties import Uncertainties
from ggxf_proj.verification.second_opinion.comparison import Sample

if TYPE_CHECKING:
    from ggxf_proj.datasets.mover import Mover

WrittenCells = list[tuple[Column, list[Sequence[str]]]]


class Results:
    """Writes the coordinates that can change over their columns or, with ``append``, after all."""

    def __init__(self, file: Points, mover: Mover) -> None:
        self._file, self._mover = file, mover
        self._append, self._decimals = file.options.append, file.options.decimals
        before, after = mover.source.axes, mover.target.axes
        changed = [] if mover.keeps_position else [0, 1]
        if mover.changes_heights:
            changed.append(2)
        is_named = file.table.header or file.options.order
        self._pairs: list[tuple[Column, Column]] = []
        for axis in changed:
            # A named column keeps its meaning. Without names, the order is the result's.
            old = file.columns[before.roles.index(after.roles[axis]) if is_named else axis]
            if old is not None:
                self._pairs.append((old, self._column(old, axis)))
        self.uncertainties = None
        if file.options.uncertainty and not file.is_empty:
            columns = [new for _, new in self._pairs]
            if not self._append:
                columns.sort(key=lambda column: column.indices)
            self.uncertainties = Uncertainties(file, mover, columns)
        self.epoch = mover.arrival_epoch
        self._epoch_columns = None if self.epoch is None else file.epoch
        if self.epoch is not None and file.epoch is None:
            # With --epoch the column is not read, but it would be as untrue.
            named = [n for n, item in enumerate(file.headings) if "epoch" in item.text.lower()]
            named = [n for n in named if not file.headings[n].unknown]
            self._epoch_columns = EpochColumns({"date": named[0]}) if len(named) == 1 else None

    def _column(self, old: Column, axis: int) -> Column:
        after = self._mover.target.axes
        new = bare_column(self._file.options, old.indices[0], after, axis)
        if old.is_angle != new.is_angle:
            return new
        if new.is_angle and old.axes.roles[old.axis] != after.roles[axis]:
            return new
        new = old.for_axis(after, axis)
        if (unit := self._file.options.to_height_unit) and axis == 2:
            return replace(new, unit=unit.label, unit_is_declared=True)
        return new

    @property
    def stale_note(self) -> str:
        """Names the columns that repeat a coordinate which changes, and are not rewritten."""
        file, changed = self._file, {new.axis for _, new in self._pairs}
        taken = [*file.taken, *(self._epoch_columns.indices if self._epoch_columns else ())]
        stale = []
        for n, item in enumerate(file.headings):
            quantity = "" if item.is_loose and not item.kind else item.quantity
            # A lone N, S or D is more often a count, a slope or a description.
            is_paired = sum(other.is_short for other in file.headings) > 1
            quantity = quantity if is_paired or not item.is_short or quantity == "height" else ""
            is_position = quantity in vocabulary.POSITIONS and not item.part
            is_position |= (
                file.table.first_cell(n).upper().startswith(("POINT (", "POINT(", "POINT Z"))
            )
            is_height = quantity in ("height", "z") or (quantity == "depth" and not item.is_short)
            is_height |= item.words == ("up",)
            is_epoch = quantity == "epoch" or part_named(item) in ("MJD", "week", "day of year")
            if n not in taken and (
                (is_position and 0 in changed)
                or (is_height and 2 in changed)
                or (is_epoch and self.epoch is not None)
            ):
                stale.append(quoted(item.text))
        if self._append or not stale:
            return ""
        return f"Not transformed, and so no longer in step with the results: {', '.join(stale)}."

    @property
    def units(self) -> str:
        return ", ".join(dict.fromkeys(new.unit_name for _, new in self._pairs))

    def head(self) -> str:
        """All that stands above the first row."""
        table = self._file.table
        kind = ""
        if self._mover.changes_heights and not (self._append or self._mover.is_ground_motion):
            kind = "orthometric" if datum_name(self._mover.target) else "ellipsoidal"
        if table.header is None:
            return table.head([], kind)
        names, added = list(table.header), []
        for old, new in self._pairs:
            headings = [table.header[index] for index in new.indices]
            headings[0] = self._heading(old, new) or headings[0]
            if self._append:
                added += headings
                continue
            if old.is_angle != new.is_angle or _changes_unit(old, new):
                table.restate_unit(old.indices[0], new.unit_name)
            for index in old.indices:
                names[index] = ""
            for index, heading in zip(new.indices, headings, strict=True):
                names[index] = heading
        if self._append and self._epoch_columns:
            added += [table.header[index] for index in self._epoch_columns.indices]
        if self.uncertainties:
            added += map(table.cell, self.uncertainties.headings)
        for name in added:
            if name and name in table.header:
                name = table.cell(f"Transformed {unquoted(name)}")
            names.append(name)
        if self._file.options.status:
            names.append("status")
        return table.head(names, kind)

    def _heading(self, old: Column, new: Column) -> str:
        """The heading of a result, or nothing if the old one is true of it."""
        source, target, said = self._mover.source, self._mover.target, old.heading
        name = axis_names(new.axes, new.axis)[0]
        is_same = name == axis_names(old.axes, old.axis)[0]
        is_height = name in ("height", "depth")
        names_geoid = geoid_named(said.text) and not self._mover.is_ground_motion
        remarks = [new.unit_name] if said.unit or new.notation or new.unit else []
        if is_height and (datum_name(source) != datum_name(target) or names_geoid):
            is_stated = said.kind and not self._file.table.stated_kind
            if self._append or is_stated or names_geoid:
                name, is_same = f"{datum_name(target) or 'Ellipsoidal'} {name}", False
            geoid = self._mover.geoid
            if names_geoid and geoid and not parse_heading(f"height {geoid}").unknown:
                name += f" {geoid}"  # Any other name would be refused when the file is read.
        elif not is_height and source.axes.horizontal.name != target.axes.horizontal.name:
            # "NAD27 Latitude", "UTM Easting" and "Northing (X)" may all be outdated too.
            words = set(vocabulary.words_of(said.text))
            outdated = {"utm", "mtm", "spc", "x", "y"} - set(axis_names(new.axes, new.axis))
            names_frame = any(map(vocabulary.FRAME.fullmatch, words)) or re.search(
                r"\d\d", said.text
            )
            is_same = is_same and not (names_frame or words & outdated)
        if is_same and is_height and _changes_unit(old, new) and remarks:
            name = said.name
        elif is_same:
            return ""
        if new.is_reversed:
            remarks.append("west" if new.axes.roles[new.axis] == EAST else "south")
        if remarks:
            name += f" [{' '.join(remarks)}]" if "[" in said.text else f" ({' '.join(remarks)})"
        return self._file.table.cell(printable(name))

    def write(self, chunk: Chunk, given: Floats, result: Floats, failed: Mask) -> WrittenCells:
        """Put the results into the chunk. Returns the new cells of each column."""
        file = self._file
        written: WrittenCells = []
        columns: list[tuple[int, Sequence[str]]] = []
        for old, new in self._pairs:
            values = result[new.axis]
            is_alike = replace(new, axes=old.axes, axis=old.axis) == old
            is_alike = is_alike and old.is_angle == new.is_angle
            if is_alike and new.is_angle and new.axes.roles[new.axis] == EAST:
                values = _in_same_turn(values, given[old.axis], old, new)
            like = old.cells(chunk) if is_alike else None
            if not (is_alike or new.is_angle or old.is_angle) and new.unit:
                # A cell that named its unit names the new one.
                unit = new.unit.replace(" ", "")
                like = [f"0{unit}" if split_unit(cell)[2] else "0" for cell in old.cells(chunk)]
            if (
                new.axis == 2
                and file.unit_index is not None
                and _changes_unit(old, new)
                and not self._append
            ):
                chunk.replace(file.unit_index, [file.table.cell(new.unit_name)] * len(values))
            cells = new.written(values, like, self._decimals, file.mark)
            written.append((new, cells))
            columns += zip(new.indices, cells, strict=True)
            if not self._append:
                columns += [(index, [""] * len(values)) for index in old.indices[len(cells) :]]
        if self.epoch is not None and self._epoch_columns:
            columns += self._epochs(chunk, self._epoch_columns, self.epoch, failed)
        for index, column in columns:
            if self._append:
                chunk.append(column)
            else:
                chunk.replace(index, column)
        return written

    def read_back(
        self, written: WrittenCells, given: Floats, epochs: Floats, rows: Integers
    ) -> Sample:
        """Some rows as a reader of the output finds them. What was not written is as it came."""
        found, rounding = given[:, rows], np.zeros((3, len(rows)))
        if self._file.columns[2] is None:
            found[2] = np.nan
        for column, cells in written if len(rows) else ():
            chosen: list[Sequence[str]] = [[part[row] for row in rows.tolist()] for part in cells]
            texts = joined(chosen) if len(chosen) > 1 else chosen[0]
            found[column.axis] = column.read(texts, {}, self._file.mark)
            rounding[column.axis] = [column.rounding(text) for text in texts]
        return Sample(given[:, rows], found, epochs[rows], rounding)

    def _epochs(
        self, chunk: Chunk, columns: EpochColumns, epoch: float, failed: Mask
    ) -> list[tuple[int, list[str]]]:
        """A point that failed has not moved, and keeps its epoch."""
        old = zip(*map(chunk.cells, columns.indices), strict=True)
        rows = [
            row if has_failed else columns.written(list(row), epoch, self._file.mark)
            for row, has_failed in zip(old, failed.tolist(), strict=True)
        ]
        return [(index, [row[n] for row in rows]) for n, index in enumerate(columns.indices)]


def _changes_unit(old: Column, new: Column) -> bool:
    return not math.isclose(old.size, new.size, rel_tol=1e-12)


def _in_same_turn(values: Floats, given: Floats, old: Column, new: Column) -> Floats:
    """Longitudes counted to 360° stay so."""
    if old.axes.scales[old.axis] != 1 or new.axes.scales[new.axis] != 1:
        return values
    beyond = (np.abs(given) > 180) & (np.abs(given - values) > 180)
    return np.where(beyond, values + np.copysign(360, given), values) if beyond.any() else values
