"""Which columns of a point file hold the coordinates and the epoch."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TextIO

import numpy as np

from ggxf_core import limits
from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import EAST, NORTH, UP, Axes
from ggxf_core.encodings.cells import numbers
from ggxf_core.errors import OptionError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_proj.datasets.tables.table import Chunk, Table

_EPOCH = "epoch t time date datetime year decimalyear".split()
_HEIGHT = (
    "height h z ellipsoidalheight ellheight hae orthometricheight elevation elev altitude alt"
).split()


def axis_names(axes: Axes, axis: int) -> list[str]:
    """The usual names of a column that holds an axis, the most usual first."""
    role, positive = axes.roles[axis], axes.scales[axis] > 0
    if axes.kind == "geocentric":
        return ["xyz"[role], f"geocentric{'xyz'[role]}"]
    if role == UP:
        return _HEIGHT if positive else ["depth", "d"]
    if axes.is_geographic:
        return (["longitude", "lon", "long", "lng", "x"], ["latitude", "lat", "y"])[role]
    if not positive:
        return (["westing", "west", "w"], ["southing", "south", "s"])[role]
    # Where the CRS itself calls its northing X, the names x and y could mean either.
    x_is_north = any(
        a.abbrev.upper() == "X" and a.name.lower().startswith("north") for a in axes.crs.axis_info
    )
    names = (["easting", "east", "e"], ["northing", "north", "n"])[role]
    return names if x_is_north else [*names, "xy"[role]]


def _plain(name: str) -> str:
    """``Latitude (deg)``, ``node_latitude`` and ``LAT_DD`` are all their first word."""
    name = re.sub(r"\s*[(\[].*|[_ ](deg|degrees|dd|dms|m|metres|meters)$", "", name.strip().lower())
    return re.sub(r"[\W_]", "", name).removeprefix("node")


@dataclass
class Points:
    """A point file, with the columns of the three axes and of the epoch. An absent one is None."""

    table: Table
    axes: Axes
    indices: list[int | None]
    julian: bool
    mark: str | None = None

    @classmethod
    def find(
        cls,
        stream: TextIO,
        place: FileLocation,
        axes: Axes,
        given: Sequence[str | int] | None,
        wants: tuple[bool, bool],
        julian: bool,
    ) -> Points:
        """``wants`` says whether a third coordinate and an epoch are used.

        ``given`` names or numbers those that are, in the order of the axes.
        """
        wanted = [coordinate for coordinate, is_used in enumerate((True, True, *wants)) if is_used]
        keys = [str(key).strip() for key in given or ()]
        if len(keys) > len(wanted):
            wanted = [0, 1, 2, 3]
        if given is not None and not (2 <= len(keys) <= 4 and all(keys[:2]) and "0" not in keys):
            raise OptionError("--columns takes two to four names, or numbers counted from 1")
        chosen = dict(zip(wanted, keys, strict=False))
        usual = [axis_names(axes, axis) for axis in range(3)] + [_EPOCH]
        numbered = [int(key) - 1 if key.isdecimal() else None for key in keys[:2] or ("1", "2")]
        leading = [n for n in numbered if n is not None] or [0, 1]

        def is_header(cells: list[str]) -> bool:
            if None in numbered:
                return all(_named(key, cells) for key in keys[:2] if not key.isdecimal())
            return all({*usual[axis]} & {*map(_plain, cells)} for axis in (0, 1))

        table = Table(stream, place, is_header, leading)
        indices: list[int | None] = [None] * 4
        header = [numbers.unquoted(cell) for cell in table.header or ()]
        for coordinate in wanted:
            if coordinate in chosen:
                indices[coordinate] = _given(chosen[coordinate], header, table)
            elif header and (given is None or coordinate == 3 or coordinate == 2):
                indices[coordinate] = _usual(usual[coordinate], header, place)
            elif given is None:
                indices[coordinate] = _positional(coordinate, wants[0], table)
        taken = [index for index in indices if index is not None]
        if len(set(taken)) < len(taken):
            raise OptionError(f"{place}: one column is named for two coordinates")
        return cls(table, axes, indices, julian)

    @property
    def used(self) -> int:
        return max((index for index in self.indices if index is not None), default=1) + 1

    def read(self, chunk: Chunk) -> tuple[Floats, Floats, dict[int, str]]:
        """Three rows of coordinates, the epochs, and why any row could not be read."""
        faults: dict[int, str] = {}
        cells = [None if index is None else chunk.cells(index) for index in self.indices]
        if self.mark is None:
            sample = " ".join(" ".join(column[:200]) for column in cells[:2] if column)
            if "." in sample or self.table.separator == ",":
                self.mark = "."
            elif "," in sample:
                self.mark = ","
        rows = [
            np.full(len(chunk.lines), np.nan if coordinate == 3 else 0.0)
            if column is None
            else numbers.column(
                column, self._parser(coordinate), faults, self.mark, is_epoch=coordinate == 3
            )
            for coordinate, column in enumerate(cells)
        ]
        coordinates = np.array(rows[:3])
        coordinates[np.abs(coordinates) >= limits.MAGNITUDE] = np.nan
        for row in np.flatnonzero(~np.isfinite(coordinates).all(axis=0)).tolist():
            faults.setdefault(row, "a coordinate is not finite")
        return coordinates, rows[3], faults

    def _parser(self, coordinate: int) -> numbers.Parser:
        if coordinate == 3:
            return partial(numbers.epoch, julian=self.julian)
        if self.axes.is_geographic and coordinate < 2 and self.axes.scales[coordinate] == 1:
            letters = {EAST: "EW", NORTH: "NS"}[self.axes.roles[coordinate]]
            return partial(numbers.angle, hemispheres=letters)
        return partial(numbers.number, mark=self.mark)


def _named(key: str, header: list[str]) -> list[int]:
    exact = [n for n, name in enumerate(header) if name == key]
    return exact or [n for n, name in enumerate(header) if name.lower() == key.lower()]


def _given(key: str, header: list[str], table: Table) -> int | None:
    if not key or key.isdecimal():
        if key and int(key) > len(header or table.first_row or [0] * 1000):
            raise OptionError(f"{table.place}: it has no column {key}")
        return int(key) - 1 if key else None
    found = _named(key, header)
    if len(found) != 1:
        raise OptionError(f"{table.place}: {len(found) or 'no'} columns are named {quoted(key)}")
    return found[0]


def _usual(names: list[str], header: list[str], place: FileLocation) -> int | None:
    found = [n for n, name in enumerate(header) if _plain(name) in names]
    spelled_out = [
        n for n in found if _plain(header[n]) not in ("x", "y", "z", "t", "e", "n", "time")
    ]
    found = spelled_out or found
    if len(found) > 1:
        choices = " and ".join(quoted(header[n]) for n in found)
        raise OptionError(f"{place}: {choices} could both be the {names[0]} column: use --columns")
    return found[0] if found else None


def _positional(coordinate: int, has_third: bool, table: Table) -> int | None:
    """As for cs2cs: x, y, z, t. Where no z is needed, the epoch may come third."""
    row = table.first_row
    if coordinate < 2 or not row:
        return coordinate
    if coordinate == 2:
        return 2 if len(row) > 2 and re.search(r"^[-+\"\u2212]*[\d.]", row[2].strip()) else None
    dated = [n for n in (2, 3)[has_third:] if n < len(row) and _is_dated(row[n])]
    if len(dated) > 1:
        raise OptionError(f"{table.place}: columns 3 and 4 could both be the epoch: use --columns")
    return dated[0] if dated else None


def _is_dated(cell: str) -> bool:
    return numbers.parses(numbers.epoch, cell) or bool(re.match(r"\d+[-/]\d+[-/]\d", cell.strip()))
