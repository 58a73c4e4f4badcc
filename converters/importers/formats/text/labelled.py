"""Gravsoft, NGS and GSI ASCII grids: a label of six or seven numbers, and then the values.

Gravsoft's label is south, north, west, east and the two spacings, and its rows run from the north.
NGS's is south, west, the two spacings, the two counts and a type, and its rows run from the south.
The Geospatial Information Authority of Japan (GSI) adds a version to NGS's, such as "ver2.2".
"""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from converters.importers.formats.text.layout import is_skipped
from converters.importers.formats.text.rows import check_size, read_numbers, words
from converters.importers.formats.text.spacing import last_decimal
from converters.importers.formats.text.table import interpolation_axes
from converters.importers.interpretation import stated_names
from converters.importers.source import DEGREES, Choices, ForeignFile, SourceGroup
from ggxf_core import limits
from ggxf_core.arrays import Floats
from ggxf_core.encodings.cells import numbers
from ggxf_core.errors import OptionError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from proj_pipelines.plan import Affine, Band, Subgrid

_UNKNOWN = 9999
"""Gravsoft takes this value, and any above it, for a hole."""
_GSI_HOLE = 999
_MISFIT = 0.05
"""Cells by which Gravsoft's limits may miss a whole number of its rounded spacings."""
_MOST_BANDS = 3
_SAMPLE_LINES = 200


@dataclass(frozen=True)
class GridLabel:
    format: str
    length: int
    """How many numbers it has after the skipped lines."""
    rows: int
    columns: int
    affine: Affine
    in_degrees: bool = True
    skipped_lines: int = 0
    may_be_row: bool = False
    """Whether the lines after it are as wide as its own, as in a table of nodes."""


def find_label(text: str) -> GridLabel | None:
    lines = [(n, line) for n, line in enumerate(text.split("\n")) if not is_skipped(line)]
    rows = [(n, words(line)) for n, line in lines[:_SAMPLE_LINES]]
    while rows and not all(numbers.parses(_number, word) for word in rows[0][1]):
        number, cells = rows.pop(0)  # A title, unless it is GSI's label.
        is_versioned = len(cells) in (8, 9) and cells[7].lower().startswith("ver")
        if is_versioned and all(numbers.parses(_number, cell) for cell in cells[:7]):
            found = _ngs([_number(cell) for cell in cells[:7]])
            return found and replace(found, format="GSI ASCII", length=0, skipped_lines=number + 1)
    if len(rows) < 2 or len(rows[0][1]) < 4:
        return None
    first, second = rows[0][1], rows[1][1]
    cells = first if len(first) >= 6 else first + second
    if not all(numbers.parses(_number, cell) for cell in cells):
        return None
    values = [_number(cell) for cell in cells]
    if max(map(abs, values)) > limits.COORDINATE:
        return None
    label = None
    if len(values) == 7:
        label = _ngs(values)
    elif len(values) == 6 or len(first) == 8:
        label = _gravsoft(values[:6])
    if label is None:
        return None
    may_be_row = all(len(row) == len(first) for _, row in rows[:-1])
    return replace(label, skipped_lines=rows[0][0], may_be_row=may_be_row)


def _number(word: str) -> float:
    return numbers.number(word, "," if "," in word else ".")


def _unrounded(degrees: float) -> float:
    """Whole seconds, where the decimals are a rounding of them.

    >>> _unrounded(0.016667) * 3600, _unrounded(0.001)
    (60.0, 0.001)
    """
    whole, decimal = round(degrees * 3600) / 3600, last_decimal(np.array([degrees]))
    # With fewer than five decimals, any number is close to some whole second.
    return whole if whole and decimal <= 1e-5 and abs(whole - degrees) < decimal else degrees


def _ngs(values: list[float]) -> GridLabel | None:
    south, west, north_step, east_step = map(_unrounded, values[:4])
    rows, columns, kind = values[4:]
    has_counts = all(count == int(count) and count >= 2 for count in (rows, columns))
    if not (has_counts and kind in (0, 1) and min(north_step, east_step) > 0):
        return None
    if south < -90 or south + (rows - 2) * north_step > 90 or abs(west) > 360:
        return None
    affine = Affine(west, south, east_step, north_step)
    return GridLabel("NGS ASCII", 7, int(rows), int(columns), affine)


def _gravsoft(values: list[float]) -> GridLabel | None:
    in_degrees = max(map(abs, values[:2])) <= 90 and max(map(abs, values[2:4])) <= 720
    south, north, west, east, *steps = map(_unrounded, values) if in_degrees else values
    counts = []
    for span, step in zip((north - south, east - west), steps, strict=True):
        if not 0 < step <= span * (1 + _MISFIT) or span > step * limits.AXIS_NODES:
            return None
        cells = span / step
        if abs(cells - round(cells)) > _MISFIT and in_degrees and step > 1 / 3600:
            cells = span * 3600 / round(step * 3600)  # A spacing such as 0.0167.
        if abs(cells - round(cells)) > _MISFIT:
            return None
        counts.append(round(cells))
    affine = Affine(west, north, (east - west) / counts[1], (south - north) / counts[0])
    return GridLabel("Gravsoft", 6, counts[0] + 1, counts[1] + 1, affine, in_degrees)


def read(path: Path, label: GridLabel, choices: Choices) -> ForeignFile | None:
    """None if the count of numbers shows that the label was the first row of a table."""
    place, size = FileLocation(path), label.rows * label.columns
    if label.may_be_row and size > path.stat().st_size:
        return None
    check_size(size, place)
    stored, zone = read_numbers(path, label.skipped_lines), None
    if not label.in_degrees and len(stored) == label.length + 2 + size:
        # A UTM grid adds the numbers of its ellipsoid and zone.
        label, zone = replace(label, length=label.length + 2), stored[label.length + 1]
    if label.may_be_row and len(stored) != label.length + size:
        return None
    values, order = _bands(stored, label, place)
    names = stated_names(choices) if len(stated_names(choices)) == len(values) else ()
    if choices.columns or (choices.west_positive and "longitudeOffset" not in names):
        raise OptionError(
            f"{place}: the {label.format} format settles where its nodes lie: leave out "
            "--columns and --west-positive"
        )
    is_gravsoft = label.format == "Gravsoft"
    if is_gravsoft:
        values = np.where(values >= _UNKNOWN, np.nan, values)
    if label.format == "GSI ASCII":
        values = np.where(values == _GSI_HOLE, np.nan, values)
    if not label.in_degrees:
        _check_projection(zone, choices, place)
    subgrid = Subgrid(
        path.stem, label.columns, label.rows, label.affine, lambda n, r, c: values[n, r, c]
    )
    summary = (
        f"{path.name}: read as {label.format}, with {label.rows:,} rows of {label.columns:,} nodes "
        f"from the {'north' if is_gravsoft else 'south'}-west{order}"
    )
    bands = [Band()] * len(values)
    if "longitudeOffset" in names:
        summary += f"; longitudeOffset is positive {'west' if choices.west_positive else 'east'}"
        if choices.west_positive:
            bands[names.index("longitudeOffset")] = Band(scale=-1.0)
    return ForeignFile(
        path,
        label.format,
        (SourceGroup("", tuple(bands), (subgrid,)),),
        coordinate_units=DEGREES if label.in_degrees else {"projected": 1.0},
        lies_on_source=label.in_degrees,
        geoid_unit="metre",
        warnings=(f"Note: {summary}",),
    )


def _bands(stored: Floats, label: GridLabel, place: FileLocation) -> tuple[Floats, str]:
    """The values by band, row and column, and words on how the bands were stored."""
    size, length, shape = label.rows * label.columns, label.length, (label.rows, label.columns)
    if len(stored) == length + size:
        return stored[length:].reshape(1, *shape), ""
    if label.format == "Gravsoft" and len(stored) % (length + size) == 0:
        grids = stored.reshape(-1, length + size)
        if (grids[:, :length] == grids[0, :length]).all():
            return grids[:, length:].reshape(-1, *shape), f", in {len(grids)} grids in turn"
    bands, rest = divmod(len(stored) - length, size)
    if label.format == "Gravsoft" and not rest and 1 < bands <= _MOST_BANDS:
        values = np.moveaxis(stored[length:].reshape(*shape, bands), 2, 0)
        return values, f", and {bands} values at each node"
    raise place.error(
        f"it has {len(stored) - length:,} values, but as {label.format} its first numbers give "
        f"{label.rows:,} rows of {label.columns:,}, which need {size:,}"
    )


def _check_projection(zone: float | None, choices: Choices, place: FileLocation) -> None:
    axes = interpolation_axes(choices, place)
    own = re.match(r"\d+", axes.crs.utm_zone or "")
    if min(axes.scales) < 0:
        raise OptionError(f"{place}: it needs an --interpolation-crs with eastings and northings")
    if zone is not None and 1 <= zone <= 60 and (own is None or int(own[0]) != zone):
        raise OptionError(
            f"{place}: it lies in UTM zone {zone:g}, which {quoted(axes.crs.name)} is not: check "
            "--interpolation-crs"
        )
