"""A point file as it is understood: its columns, their units, and its rows as coordinates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import TextIO

import numpy as np

from ggxf_core import limits
from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import EAST, Axes
from ggxf_core.encodings.cells.headings import (
    ANGLES,
    LENGTHS,
    Heading,
    in_context,
    parse_heading,
    unit_named,
)
from ggxf_core.encodings.text import code_page_uses
from ggxf_core.errors import OptionError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import printable, quoted
from ggxf_core.units import is_foot
from ggxf_proj.datasets.kind import DataOptions
from ggxf_proj.datasets.tables import columns as finding
from ggxf_proj.datasets.tables.columns import EPOCH, HeightChoice, axis_names
from ggxf_proj.datasets.tables.epochs import EpochColumns, named_epoch, under_one_heading
from ggxf_proj.datasets.tables.notation import Column, foot_of, split_unit
from ggxf_proj.datasets.tables.table import Chunk, Table

_CODE_PAGE = (
    "The file is not UTF-8, so Windows-1252 is assumed: --encoding names another code page."
)
_FAR_YEARS = 50
"""A number without a heading that is this far from the present is seldom meant as a year."""


def _given_columns(options: DataOptions, axes: Axes, wanted: list[int]) -> dict[int, str]:
    """The name or number that is given for each coordinate."""
    if options.order is not None:
        return finding.keys_of_order(options.order, axes)
    keys = [str(key).strip() for key in options.columns or ()]
    is_sound = 2 <= len(keys) <= 4 and all(keys[:2]) and "0" not in keys
    if options.columns is not None and not is_sound:
        raise OptionError("--columns takes two to four names, or numbers counted from 1")
    return dict(zip(range(4) if len(keys) > len(wanted) else wanted, keys, strict=False))


def bare_column(options: DataOptions, index: int, axes: Axes, axis: int) -> Column:
    """A column of which only the options say anything."""
    column = Column((index,), axes, axis)
    if not column.is_angle:
        return column
    return replace(
        column,
        notation="DD.MMSS" if options.angles == "packed" else "",
        is_reversed=options.west_positive and axes.roles[axis] == EAST,
    )


class Points:
    """A point file, with the columns of the three axes and of the epoch. An absent one is None.

    ``wants`` says whether a third coordinate and an epoch are used.
    """

    def __init__(
        self,
        stream: TextIO,
        place: FileLocation,
        heights: HeightChoice,
        options: DataOptions,
        wants: tuple[bool, bool],
        julian: bool,
    ) -> None:
        self.axes, self.options, self.julian = heights.source.axes, options, julian
        self.heights, self.place = heights, place
        self.mark: str | None = None
        self._warnings: list[str] = []
        self._code_page_uses = code_page_uses()
        wanted = [coordinate for coordinate, is_used in enumerate((True, True, *wants)) if is_used]
        self._keys = _given_columns(options, self.axes, wanted)
        position = [self._keys.get(axis, str(axis + 1)) for axis in (0, 1)]
        self._names = [key for key in position if not key.isdecimal()]
        leading = [int(key) - 1 for key in position if key.isdecimal()] or [0, 1]
        self.table = Table(stream, place, self._is_header, leading)
        self.headings = self._headings()
        self.indices = self._indices(wanted)
        if self.table.strange_header and not self._keys:
            self._warnings.append(
                f"Warning: the header {quoted(self.table.strange_header)} is not understood, so "
                "columns are taken by their position. --columns or --order says what they are."
            )
        self.unit_index: int | None = None
        """The column that names each height's unit."""
        self.columns = [
            None if index is None else self._column(axis, index, axis in wanted)
            for axis, index in enumerate(self.indices[:3])
        ]
        taken = [index for column in self.columns if column for index in column.indices]
        self.epoch = self._epoch(EPOCH in wanted, taken)
        self._epoch_is_unnamed = not (self.table.has_names or self._keys)
        if self.epoch:
            self.indices[EPOCH] = self.epoch.indices[0]
            taken += self.epoch.indices
        taken += [] if self.unit_index is None else [self.unit_index]
        self.taken = taken
        if len(set(taken)) < len(taken):
            raise OptionError(
                f"{place}: one column is named for two coordinates"
                ": give --columns a different one for each"
            )
        labels = [n for n, item in enumerate(self.headings) if not item.quantity and item.text]
        self.table.expect(taken, self.indices[:2], labels)

    def _is_header(self, cells: list[str]) -> bool:
        if self._names:
            return all(finding.named(key, cells) for key in self._names)
        found = {item.quantity for item in map(parse_heading, cells) if not item.is_loose}
        return all(found.intersection(axis_names(self.axes, axis)) for axis in (0, 1))

    def _headings(self) -> list[Heading]:
        table = self.table
        headings = in_context([parse_heading(text, self.heights.datums) for text in table.labels()])
        texts = [heading.text for heading in headings]
        for n, heading in enumerate(headings):
            if "h" in texts and "H" in texts and heading.text in ("h", "H"):
                kind = "ellipsoidal" if heading.text == "h" else "orthometric"
                headings[n] = replace(heading, kind=kind)
            elif heading.quantity == "height" and not heading.kind:
                headings[n] = replace(heading, kind=table.stated_kind)
        return headings

    def _indices(self, wanted: list[int]) -> list[int | None]:
        table, found = self.table, {}
        for coordinate, key in self._keys.items():
            if (index := finding.given_column(key, table)) is not None:
                found[coordinate] = index
        if table.header:
            found = finding.by_their_headings(found, self.headings, self.axes, self.place)
        if not (table.has_names or self._keys):
            finding.refuse_point_number(table, self.axes)
        for coordinate in wanted:
            if coordinate in found or self._keys.get(coordinate) == "":
                continue
            index = None
            if table.has_names and coordinate != EPOCH:
                is_height = coordinate == 2 and self.axes.kind != "geocentric"
                names = axis_names(self.axes, coordinate)
                choice = self.heights if is_height else None
                index = finding.usual_column(self.headings, names, self.place, choice)
            elif not (table.has_names or self._keys):
                index = finding.positional_column(coordinate, 2 in wanted, table)
            if index is not None:
                found[coordinate] = index
        if table.header and not table.has_names:
            found = finding.by_their_headings(found, self.headings, self.axes, self.place)
        if not {0, 1} <= found.keys():
            raise OptionError(f"{self.place}: it is not clear where the position is: use --columns")
        return [found.get(coordinate) for coordinate in range(4)]

    def _epoch(self, is_used: bool, taken: list[int]) -> EpochColumns | None:
        index = self.indices[EPOCH]
        is_sought = self.table.has_names and self._keys.get(EPOCH) != ""
        if is_used and self.headings and (is_sought or index is not None):
            return named_epoch(self.headings, self.table, index, taken)
        return None if index is None else under_one_heading(index, self.table, Heading())

    def _column(self, axis: int, index: int, is_used: bool) -> Column:
        column = bare_column(self.options, index, self.axes, axis)
        heading = self.headings[index] if self.headings else Heading()
        column = replace(column, heading=heading)
        if not is_used:
            return column
        is_height = axis == 2 and self.axes.kind != "geocentric"
        is_settled = (
            self.options.angles if column.is_angle else is_height and self.options.height_unit
        )
        if heading.quantity and heading.unknown and not is_settled:
            cause = (
                f"{quoted(' '.join(heading.unknown))} in {quoted(heading.text)} is not understood"
            )
            if not self._keys.get(axis):
                raise OptionError(
                    f"{self.place}: {cause}: if it changes nothing, name the column with --columns"
                )
            if not heading.is_loose:
                self._warnings.append(f"Warning: {cause}, and is taken to change nothing.")
        if heading.unit and heading.unit not in (ANGLES if column.is_angle else LENGTHS):
            raise OptionError(
                f"{self.place}: {quoted(heading.text)} is in {heading.unit}, which does not fit "
                f"{quoted(self.axes.crs.name)}: name the points' CRS with --from"
            )
        if column.is_angle:
            return self._angle(column, heading)
        if is_height and (kind := self.table.stated_kind):
            stated = Heading(text=heading.text or f"column {index + 1}", kind=kind)
            remedy = "RTKLIB's line 'lat/lon/height=' says so: its 'geodetic' is above the geoid"
            self.heights.require_taken(stated, self.place, remedy)
        if is_height and str(index + 1) not in self._keys.values():
            self.heights.require_taken(heading, self.place)
        elif is_height and not self.heights.fit(heading, self.heights.source):
            if self.options.order is not None:
                self.heights.require_taken(heading, self.place)
            self._warnings.append(
                f"Warning: {quoted(heading.text)} is read as {self.heights.source.heights}."
            )
        if is_height and heading.datum and self.heights.fit(heading, self.heights.source) == 2:
            self._warnings.append(
                f"Warning: {quoted(heading.text)} is read as {self.heights.source.heights}."
            )
        return self._length(column, heading, is_height)

    def _angle(self, column: Column, heading: Heading) -> Column:
        indices = column.indices
        if self.headings:
            indices = finding.angle_columns(indices[0], self.headings, self.table)
        notation = column.notation or heading.notation
        if self.options.angles == "decimal":
            notation = ""
        if len(indices) > 1 and not notation:
            notation = "DMS"
        return replace(
            column,
            indices=indices,
            unit=heading.unit,
            notation=notation,
            is_reversed=column.is_reversed or heading.is_reversed,
        )

    def _length(self, column: Column, heading: Heading, is_height: bool) -> Column:
        first = self.table.first_cell(column.indices[0])
        unit, declared = heading.unit or split_unit(first)[2], bool(heading.unit)
        if is_height and self.options.height_unit:
            given = self.options.height_unit.label
            if unit not in ("", given) and not (unit == "ft" and given.endswith("ft")):
                raise OptionError(
                    f"{self.place}: its heights are in {unit}, "
                    f"but --height-unit says {self.options.height_unit.proj_name}"
                )
            unit, declared = given, True
        if is_height:
            self.unit_index = finding.unit_column(self.headings, declared)
            is_assumed = not unit and column.size == 1
            if is_assumed and (said := finding.feet_elsewhere(self.headings, self.table)):
                raise OptionError(
                    f"{self.place}: its heights state no unit, and {quoted(said)} speaks of feet: "
                    "give --height-unit us-ft, ft or m"
                )
        if unit == "ft" and not is_height and not in_feet(self.axes):
            raise OptionError(
                f"{self.place}: {quoted(heading.text or first)} does not say which foot, and "
                f"{quoted(self.axes.crs.name)} is not in feet: write 'US ft' or 'intl ft', or "
                "give --from a CRS in feet"
            )
        beside = [self.axes]
        if is_height and not in_feet(self.axes):
            beside.append(self.heights.target.axes)
        return replace(column, unit=unit, unit_is_declared=declared, foot=foot_of(*beside))

    @property
    def is_empty(self) -> bool:
        return not (self.table.header or self.table.first_row)

    @property
    def notes(self) -> list[str]:
        """What was assumed in the part of the file that has been read."""
        assumed = [_CODE_PAGE] if code_page_uses() > self._code_page_uses else []
        return [*self._warnings, *assumed, *self.table.notes]

    def __str__(self) -> str:
        """The columns that are read, with their units."""
        parts = []
        for axis, column in enumerate(self.columns):
            if column:
                unit = column.unit_name
                if column.is_reversed:
                    unit += f", {'west' if self.axes.roles[axis] == EAST else 'south'} positive"
                name = axis_names(self.axes, axis)[0]
                parts.append(f"{name} from {self._label(column.indices[0])} ({unit})")
        if self.epoch:
            labels = [self._label(index) for index in self.epoch.indices]
            parts.append("epoch from " + " and ".join(label for label in labels if label != "''"))
        return printable(", ".join(parts))

    def _label(self, index: int) -> str:
        return quoted(self.headings[index].text) if self.headings else f"column {index + 1}"

    def read(self, chunk: Chunk) -> tuple[Floats, Floats, dict[int, str]]:
        """Three rows of coordinates, the epochs, and why any row could not be read."""
        faults: dict[int, str] = {}
        cells = [column.cells(chunk) if column else [] for column in self.columns]
        if self.mark is None:
            sample = " ".join(" ".join(column[:200]) for column in cells[:2])
            if "." in sample or self.table.separator == ",":
                self.mark = "."
            elif "," in sample:
                self.mark = ","
        coordinates = np.zeros((3, len(chunk.lines)))
        for axis, column in enumerate(self.columns):
            if column:
                coordinates[axis] = column.read(cells[axis], faults, self.mark)
        epochs = np.full(len(chunk.lines), np.nan)
        if self.epoch:
            epochs = self.epoch.read(chunk, faults, self.mark, self.julian)
            if self._epoch_is_unnamed:
                self._doubt_far_epoch(epochs, self.epoch.indices[0])
        if self.unit_index is not None and (column := self.columns[2]):
            _check_units(chunk.cells(self.unit_index), column, faults)
        coordinates[np.abs(coordinates) >= limits.MAGNITUDE] = np.nan
        for row in np.flatnonzero(~np.isfinite(coordinates).all(axis=0)).tolist():
            faults.setdefault(row, "a coordinate is not finite")
        return coordinates, epochs, faults

    def _doubt_far_epoch(self, epochs: Floats, index: int) -> None:
        far = epochs[np.abs(epochs - datetime.now(UTC).year) > _FAR_YEARS]
        if far.size:
            self._epoch_is_unnamed = False  # Once is enough.
            self._warnings.append(
                f"Warning: column {index + 1} is taken for the epoch, but {far[0]:.8g} is far "
                "from the present. If it is something else, give --epoch."
            )


def _check_units(cells: Sequence[str], column: Column, faults: dict[int, str]) -> None:
    """A row that names another unit than its column's is unreadable. The two feet are alike."""
    sizes = {cell: LENGTHS.get(unit_named(cell), column.size) for cell in set(cells)}
    for row, cell in enumerate(cells):
        if not math.isclose(sizes[cell], column.size, rel_tol=1e-5):
            faults.setdefault(row, f"its unit is {quoted(cell)}, in a column of {column.unit_name}")


def in_feet(axes: Axes) -> bool:
    return axes.kind == "projected" and is_foot(abs(axes.scales[0]))
