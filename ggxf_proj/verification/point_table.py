"""A user's table of check points: what each column holds, and how finely it is printed."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import EAST, NORTH, UP, Axes
from ggxf_core.encodings.cells import lines, numbers
from ggxf_core.encodings.cells.headings import ANGLES, LENGTHS, Heading, parse_heading
from ggxf_core.encodings.text import is_comment, numbered_lines, open_text
from ggxf_core.location import FileLocation, reading
from ggxf_core.model.dataset import Dataset
from ggxf_core.quoting import quoted
from ggxf_core.standard.keywords import folded
from ggxf_core.standard.napgd2022 import alternatives_to
from ggxf_core.standard.units import find_unit, is_any_foot
from ggxf_core.units import is_foot

_NGS = {
    "sgeoid2022": "geoidHeight",
    "dgeoid2022": "geoidVelocity",
    "gqs": "geoidQuasigeoidSeparation",
    "deflec2022eta": "deviationEast",
    "deflec2022xi": "deviationNorth",
    "dem2022h1": "elevation",
}
"""The headings of NGS's test cases, whose values hold no change with time."""
_GEOID = re.compile(r"n|geoid|(geoid(al)?)?(undulation|separation)|geoid(al)?(height|ht|hgt)n?")
_SIDE = re.compile(r"(?i)(?<![a-z])(?:(source|input)|target|output|expected)")
_AXES = {
    "geographic": ("longitude", "latitude", "height"),
    "projected": ("easting", "northing", "height"),
    "geocentric": ("x", "y", "z"),
}

Key = tuple[str, int | str]
"""A side, "source" or "target", with a canonical axis or "epoch"; or "value" with a parameter."""


@dataclass(frozen=True)
class Column:
    """Numbers as they are printed, with NaN for an empty cell."""

    heading: Heading
    given: Floats
    rounding: Floats
    """Half a unit of the last digit."""
    scale: float
    """One unit of the column in degrees or metres, or in its parameter's unit."""

    @property
    def is_static(self) -> bool:
        return folded(self.heading.name) in _NGS


@dataclass(frozen=True)
class PointTable:
    place: FileLocation
    labels: list[str]
    columns: dict[Key, Column]
    unused: list[str]
    axes: Axes
    """Of the positions: the source CRS if coordinates are expected, and else that of the grids."""

    def coordinates(self, side: str, row: int) -> tuple[Floats, Floats]:
        """A row's canonical coordinates, NaN where it has none, and their rounding."""
        given, rounding = np.full((2, 3, 1), np.nan)
        for axis in (EAST, NORTH, UP):
            if column := self.columns.get((side, axis)):
                given[axis] = column.given[row] * column.scale
                rounding[axis] = column.rounding[row] * abs(column.scale)
        return given, rounding

    def epoch(self, side: str, row: int) -> float | None:
        column = self.columns.get((side, "epoch"))
        return float(column.given[row]) if column and np.isfinite(column.given[row]) else None


def axis_name(axes: Axes, axis: int) -> str:
    return _AXES[axes.kind][axis]


def read_points(path: Path, dataset: Dataset) -> PointTable:
    place = FileLocation(path)
    texts, rows = _cells(path)
    ends = _ends(dataset)
    found: dict[Key, tuple[int, Heading]] = {}
    for index, text in enumerate(texts):
        key, heading = _meaning(text, dataset, ends)
        if key in found:
            raise place.error(
                f"{quoted(texts[found[key][0]])} and {quoted(text)} mean the same: remove one, "
                "or begin the heading of an expected coordinate with 'target'"
            )
        if key:
            found[key] = index, heading
    if not any(("target", axis) in found for axis in (EAST, NORTH, UP)):
        ends["source"] = dataset.interpolation.with_height(1.0)
        found.pop(("target", "epoch"), None)
        if dataset.dimensions < 3:
            found.pop(("source", UP), None)
    if all(side == "source" for side, _ in found):
        raise place.error(
            f"no column holds anything to compare with {dataset.path.name}: head one with a "
            f"parameter's name ({quoted(', '.join(dataset.parameters), 300)})"
            + (", or with 'target' and a coordinate's" if "target" in ends else "")
        )
    axes = ends["source"]
    is_spatial = ("target", UP) in found or axes.kind == "geocentric" or dataset.dimensions == 3
    for axis in range(3 if is_spatial else 2):
        if ("source", axis) not in found:
            raise place.error(f"no column is headed as the points' own {axis_name(axes, axis)}")
    columns = {}
    for key, (index, heading) in found.items():
        scale = _scale(key, heading, dataset, ends, place.at("column", heading.text))
        cells = {number: row[index] for number, row in rows.items()}
        columns[key] = Column(heading, *_numbers(cells, heading, dataset, place), scale)
    used = {index for index, _ in found.values()}
    spare = [index for index in range(len(texts)) if index not in used]
    naming = [index for index in spare if parse_heading(texts[index]).is_label][:1]
    labels = [
        " ".join([f"line {number}", *(f"({row[index]})" for index in naming if row[index])])
        for number, row in rows.items()
    ]
    unused = [texts[index] or f"column {index + 1}" for index in spare if index not in naming]
    return PointTable(place, labels, columns, unused, axes)


def _cells(path: Path) -> tuple[list[str], dict[int, list[str]]]:
    """The headings, and each row by the number of its line."""
    place = FileLocation(path)
    with reading(path), open_text(path) as stream:
        numbered = numbered_lines(stream, place)
        kept = [(n, line) for n, line in numbered if not (is_comment(line) or lines.is_empty(line))]
    if len(kept) < 2:
        raise place.error("a table of points needs a line of headings and at least one row")
    header = kept[0][1]
    separator = next(iter(lines.separators(header)), None)
    rows = {n: [cell.strip() for cell in lines.contents(line, separator)] for n, line in kept[1:]}
    texts = [text.strip() for text in lines.contents(header, separator)]
    if separator is None:
        width = len(rows[kept[1][0]])
        texts = next((form for form in lines.spaced_headings(header) if len(form) == width), texts)
    for number, row in rows.items():
        if len(row) != len(texts):
            raise place.at(f"line {number}").error(f"{len(row)} cells under {len(texts)} headings")
    return texts, rows


def _ends(dataset: Dataset) -> dict[str, Axes]:
    """Three axes for each side that the model has."""
    source = dataset.source
    if source is None or not dataset.has_operation or dataset.dimensions == 3:
        return {"source": dataset.interpolation.with_height(1.0)}
    ends, horizontal = {}, dataset.interpolation
    for side, end in (("source", source), ("target", dataset.target or source)):
        horizontal = horizontal if end.kind == "vertical" else end
        ends[side] = horizontal.with_height(end.scales[-1] if UP in end.roles else 1.0)
    return ends


def _meaning(text: str, dataset: Dataset, ends: dict[str, Axes]) -> tuple[Key | None, Heading]:
    """What a column holds, or None if it is of no use with this model."""
    plain = re.sub(r"(?i)per[ _]?(year|yr)", "/yr", text).replace("decdeg", "deg")
    crss = {"source": dataset.source, "target": dataset.target}
    datums = {
        re.sub(" (height|depth).*", "", end.crs.name): side
        for side, end in crss.items()
        if end and end.kind == "vertical"
    }
    marked = _SIDE.search(plain)
    heading = replace(parse_heading(_SIDE.sub(" ", plain), list(datums)), text=text)
    name, quantity = folded(heading.name), heading.quantity
    # Among map coordinates, N is the northing.
    is_geoid = _GEOID.fullmatch(name) and (name != "n" or ends["source"].is_geographic)
    wanted = "geoidHeight" if is_geoid else _NGS.get(name, name)
    parameters = [item for item in dataset.parameters if folded(item) == folded(wanted)]
    parameters = parameters or alternatives_to(wanted, dataset.parameters)
    if len(parameters) == 1:
        return ("value", parameters[0]), heading
    side = "source"
    if marked:
        side = "source" if marked[1] else "target"
    elif heading.datum in datums:
        side = datums[heading.datum]
    elif dataset.content in ("geoidModel", "hydroidModel") and heading.kind != "ellipsoidal":
        is_levelled = heading.kind or quantity == "depth" or heading.has({"elevation", "elev"})
        side = "target" if is_levelled or heading.name == "H" else "source"
    if side not in ends or heading.is_loose:
        return None, heading
    if quantity == "epoch":
        has_functions = any(group.time_functions for group in dataset.groups)
        is_timed = has_functions or dataset.has_rates or dataset.moves_to_epoch
        return (side, "epoch") if is_timed else None, heading
    names = _AXES[ends[side].kind]
    quantity = names[UP] if quantity == "z" else quantity.replace("depth", "height")
    return (side, names.index(quantity)) if quantity in names else None, heading


def _scale(
    key: Key, heading: Heading, dataset: Dataset, ends: dict[str, Axes], place: FileLocation
) -> float:
    """A column that names no unit is in the model's own."""
    side, what = key
    if what == "epoch":
        return 1.0
    if heading.part or heading.notation not in ("", "DMS"):
        raise place.error("give each angle in one cell, as 40.5 or as 40°30'00\"N")
    unclear = place.error("its unit is unclear: name one that fits, such as m, US ft or intl ft")
    if isinstance(what, str):
        own, unit = dataset.parameters[what].unit, find_unit(heading.value_unit)
        if not heading.value_unit:
            return 1.0
        if unit is None or own.quantity not in (unit.quantity, "unknown"):
            raise unclear
        if is_any_foot(heading.value_unit) and is_foot(own.si_ratio):
            return 1.0
        # Some files give a rate the unit of its parameter, and leave "per year" unsaid.
        is_rate = own.is_rate or (unit.is_rate and own.quantity == "unknown")
        if unit.is_rate != (is_rate or bool(dataset.base_of(what)) or dataset.moves_to_epoch):
            raise unclear
        return unit.scale("length", unit.is_rate) / own.scale("length", is_rate)
    axes = ends[side]
    size = abs(axes.scales[axes.roles.index(what)])
    units = ANGLES if axes.is_geographic and what != UP else LENGTHS
    if heading.unit == "ft" and not is_foot(size):
        raise unclear
    if heading.unit in units:
        size = size if heading.unit == "ft" else units[heading.unit]
    elif heading.unit or (heading.value_unit and heading.unknown):
        raise unclear
    return -size if heading.is_reversed or heading.quantity == "depth" else size


def _numbers(
    cells: dict[int, str], heading: Heading, dataset: Dataset, place: FileLocation
) -> tuple[Floats, Floats]:
    """A column's numbers, and half a unit of the last digit of each."""
    given, rounding = np.full((2, len(cells)), np.nan)
    hemispheres = {"latitude": "NS", "longitude": "EW"}.get(heading.quantity)
    for row, (line, cell) in enumerate(cells.items()):
        mark = "," if "," in cell else "."
        try:
            if cell and heading.quantity == "epoch":
                given[row] = numbers.epoch(cell, dataset.counts_julian_years)
            elif cell:
                read = numbers.angle(cell, hemispheres, mark) if hemispheres else None
                given[row] = numbers.number(cell, mark) if read is None else read
                if not np.isfinite(given[row]):
                    raise ValueError(f"{quoted(cell)} is not a number")
                parts = re.findall(r"[\d.]+(?:[eE][-+]?\d+)?", cell.replace(",", "."))
                last = 10.0 ** int(Decimal(parts[-1]).as_tuple().exponent)
                rounding[row] = last / 2 / 60 ** (len(parts) - 1)
        except ValueError as error:
            raise place.at(f"line {line}").at("column", heading.text).error(str(error)) from None
    # NGS and spreadsheets drop final zeros, and print 0.0 for 0.0000. Unless a column shows that
    # it keeps them, each of its numbers is held to the digits of the longest.
    if not any(re.search(r"[.,]\d+0$", cell) for cell in cells.values()):
        rounding[np.isfinite(given)] = np.fmin.reduce(rounding)
    return given, rounding
