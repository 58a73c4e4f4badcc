"""A table with one node in each row, in any order, as a grid."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from converters.importers.formats.text.columns import Columns, axis_names, choose_columns
from converters.importers.formats.text.headings import stated_flag, stated_unit
from converters.importers.formats.text.layout import TableShape
from converters.importers.formats.text.rows import check_size, read_columns
from converters.importers.formats.text.spacing import Spacing, fit, unwrapped
from converters.importers.interpretation import stated_names
from converters.importers.source import Choices, ForeignFile, SourceGroup
from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import Axes
from ggxf_core.crs.parsing import parse_crs
from ggxf_core.encodings.cells.headings import Heading, ggxf_unit
from ggxf_core.encodings.cells.vocabulary import SHIFTS, SPREADS, words_of
from ggxf_core.errors import OptionError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_core.standard.units import find_unit, is_any_foot
from proj_pipelines.plan import Affine, Band, Subgrid

_NOT_UNITS = ("dms", "east", "west", "north", "south")
"""What the brackets of a coordinate's heading may hold in place of a unit."""
_OFFSETS = ("eastingOffset", "northingOffset", "latitudeOffset", "longitudeOffset")


def interpolation_axes(choices: Choices, place: FileLocation) -> Axes:
    crs = choices.crss.get("interpolation")
    if crs is None and (wkt := choices.metadata.get("interpolationCrsWkt")):
        crs = parse_crs(str(wkt), place.at("interpolationCrsWkt"), "req/core/sourceTargetCrs")
    if crs is None:
        raise OptionError(
            f"{place}: it does not say in which CRS its nodes lie: give --interpolation-crs"
        )
    option = FileLocation("--interpolation-crs")
    axes = Axes.from_crs(crs, option)
    if axes.kind not in ("geographic", "projected"):
        raise OptionError(f"--interpolation-crs is geographic or projected, not {axes.kind}")
    return Axes.from_crs(axes.horizontal, option)


def read(path: Path, layout: TableShape, choices: Choices) -> ForeignFile:
    place = FileLocation(path)
    axes = interpolation_axes(choices, place)
    columns = choose_columns(layout, axes, choices, place)
    return read_nodes(path, layout, columns, axes, choices, flag=stated_flag(layout))


def read_nodes(
    path: Path,
    layout: TableShape,
    columns: Columns,
    axes: Axes,
    choices: Choices,
    *,
    flag: float = np.nan,
    rows: int | None = None,
) -> ForeignFile:
    """``flag`` marks holes and ``rows`` is their number, where a header states them."""
    place, names = FileLocation(path), axis_names(axes)
    scales = [abs(scale) for scale in axes.east_first().scales[:2]]
    factors = [
        _factor(columns.headings[index], scale, axes, place)
        for index, scale in zip(columns.coordinates, scales, strict=True)
    ]
    in_degrees = axes.is_geographic and factors[0] * scales[0] == factors[1] * scales[1] == 1
    hemispheres = [{"longitude": "EW", "latitude": "NS"}[n] if in_degrees else "" for n in names]
    cells = read_columns(path, layout, [*columns.coordinates, *columns.values], hemispheres)
    if rows not in (None, cells.shape[1]):
        raise place.error(f"it has {cells.shape[1]:,} nodes, but its header says {rows:,}")
    if choices.west_positive and not axes.is_geographic:
        raise OptionError(f"{place}: --west-positive is for longitudes, and its CRS is projected")

    # As for rasters, --west-positive is about shifts in longitude where there are any.
    bands, longitude_shifts = _bands(columns, stated_unit(layout), choices, place)
    is_westward = choices.west_positive and not longitude_shifts
    parts, spacings = [], []
    for axis, (index, name) in enumerate(zip(columns.coordinates, names, strict=True)):
        _refuse_more_parts(columns, index, place)
        part = f"{name} from {columns.label(index)}"
        if backward := _counts_backward(
            name, columns.headings[index], layout.first_row[index], is_westward
        ):
            cells[axis] = -cells[axis]
            part += f", positive {backward}"
        if name == "longitude":
            cells[axis] = unwrapped(cells[axis], 360 / (scales[axis] * factors[axis]))
        spacings.append(fit(cells[axis], in_degrees, name, place))
        if name == "latitude" and _reach(spacings[-1]) * scales[axis] * factors[axis] > 90.001:
            raise place.error(
                f"{columns.label(index)} reaches {_reach(spacings[-1]):.10g}, which is no "
                "latitude: check --columns and --interpolation-crs"
            )
        parts.append(part)
    across, down = spacings
    if cells[1, 0] > cells[1, -1]:  # The grid keeps the table's order of rows.
        down = replace(down, start=down.start + (down.count - 1) * down.step, step=-down.step)
    cells[2:][cells[2:] == flag] = np.nan
    values, missing = _gridded(cells, across, down, place)

    for index, band, grid in zip(columns.values, bands, values, strict=True):
        if np.isnan(grid).all():
            raise place.error(f"{columns.label(index)} holds no values: check --columns")
        part = f"{band.parameter or 'values'} from {columns.label(index)}"
        if index in longitude_shifts:
            part += ", positive west" if band.scale < 0 else ", positive east"
        parts.append(part)
    affine = Affine(
        across.start * factors[0],
        down.start * factors[1],
        across.step * factors[0],
        down.step * factors[1],
    )
    subgrid = Subgrid(path.stem, across.count, down.count, affine, lambda n, r, c: values[n, r, c])
    summary = _summary(parts, layout, columns, spacings, missing)
    return ForeignFile(
        path,
        "table of nodes",
        (SourceGroup("", bands, (subgrid,)),),
        warnings=(f"{path.name}: Note: {summary}",),
    )


def _refuse_more_parts(columns: Columns, index: int, place: FileLocation) -> None:
    """Refuses an angle whose hemisphere or minutes stand in the next column, which is not read."""
    beside = index + 1
    if beside in (*columns.coordinates, *columns.values, len(columns.headings)):
        return
    heading, subject = columns.headings[beside], columns.headings[index].subject
    is_angle = subject in ("latitude", "longitude")
    if is_angle and heading.part and not heading.unknown and heading.subject in ("", subject):
        raise place.error(
            f"{columns.label(beside)} holds the {heading.part} of {columns.label(index)}: "
            "put each angle into one cell, or rename that column if it holds something else"
        )


def _reach(spacing: Spacing) -> float:
    return max(abs(spacing.start), abs(spacing.start + (spacing.count - 1) * spacing.step))


def _factor(heading: Heading, scale: float, axes: Axes, place: FileLocation) -> float:
    """The unit of a column of coordinates, in the CRS's own, which is ``scale``."""
    is_packed = heading.notation not in ("", "DMS") or re.search(r"(?i)d\.?mm", heading.text)
    name = ggxf_unit(heading.unit) or heading.value_unit
    if not is_packed and (not name or " ".join(words_of(name)) in _NOT_UNITS):
        return 1.0
    unit = find_unit(name)
    quantity = "angle" if axes.is_geographic else "length"
    if is_packed or unit is None or unit.quantity != quantity or unit.is_rate:
        raise place.error(
            f"the unit in {quoted(heading.text)} is not one for the coordinates of "
            f"{quoted(axes.crs.name)}: check the heading and --interpolation-crs"
        )
    factor = unit.scale(unit.quantity) / scale
    # A plain "ft" means whichever foot the CRS has. They differ by two parts in a million.
    return 1.0 if abs(factor - 1) < (1e-4 if is_any_foot(name) else 1e-12) else factor


def _counts_backward(name: str, heading: Heading, first_cell: str, is_westward: bool) -> str | None:
    """The direction in which a column counts, if that is west or south."""
    if re.search(r'(?i)^[\s"]*[NSEW]|[NEW][\s"]*$|(?-i:S)[\s"]*$', first_cell):
        return None  # Each cell has its hemisphere.
    if name == "longitude" and (is_westward or heading.is_westward):
        return "west"
    # A node's latitude has one column, so the S of "Lat_S" cannot be its seconds.
    is_southward = heading.is_reversed or heading.words[-1:] == ("s",)
    return "south" if name == "latitude" and is_southward else None


def _gridded(
    cells: Floats, across: Spacing, down: Spacing, place: FileLocation
) -> tuple[Floats, int]:
    """The values by band, row and column, and how many nodes the table leaves out."""
    size = across.count * down.count
    check_size(size, place)
    nodes = down.indices(cells[1]) * across.count + across.indices(cells[0])
    listed = np.zeros((down.count, across.count), bool)
    listed.ravel()[nodes] = True
    if not (listed[1:, 1:] & listed[1:, :-1] & listed[:-1, 1:] & listed[:-1, :-1]).any():
        raise place.error("no four of its points make a cell, so it is not a grid: check --columns")
    values = np.full((len(cells) - 2, size), np.nan)
    values[:, nodes] = cells[2:]
    count = int(np.count_nonzero(listed))
    if count < len(nodes):
        kept = values[:, nodes]
        differs = ((kept != cells[2:]) & ~(np.isnan(kept) & np.isnan(cells[2:]))).any(axis=0)
        if differs.any():
            x, y = cells[:2, differs.argmax()]
            raise place.error(f"the node at {x:.12g}, {y:.12g} is given twice, with other values")
    return values.reshape(-1, down.count, across.count), size - count


def _bands(
    columns: Columns, shared_unit: str, choices: Choices, place: FileLocation
) -> tuple[tuple[Band, ...], list[int]]:
    """A band for each column of values, and the columns that are shifts in longitude."""
    bands, longitude_shifts, stated = [], [], stated_names(choices)
    content = str(choices.content or choices.metadata.get("content")).lower()
    for number, index in enumerate(columns.values):
        heading = columns.headings[index]
        shift = f"{heading.subject}Offset"
        if shift not in _OFFSETS or not heading.has(SHIFTS) or heading.has(SPREADS):
            shift = ""
        given = stated[number] if len(stated) == len(columns.values) else None
        if shift and choices.parameters and given in _OFFSETS and given != shift:
            raise OptionError(
                f"{place}: by its heading, {columns.label(index)} is not {given}: give --parameter "
                "in the order of the columns"
            )
        # Longitude shifts count east in some tables and west in others, so they are not inferred.
        is_plain = shift in ("eastingOffset", "northingOffset") and content.startswith("cartesian")
        unit = heading.value_unit or shared_unit
        if is_any_foot(unit) and re.search(
            r"(?i)f(oo|ee)?t", choices.unit or " ".join(choices.band_units)
        ):
            unit = ""  # The user says which foot it is.
        is_longitude = (given or shift) == "longitudeOffset"
        if is_longitude:
            longitude_shifts.append(index)
        is_westward = is_longitude and (choices.west_positive or heading.is_westward)
        bands.append(
            Band(
                name=heading.name,
                unit=unit,
                parameter=shift if is_plain and not stated else None,
                scale=-1.0 if is_westward else 1.0,
            )
        )
    return tuple(bands), longitude_shifts


def _summary(
    parts: list[str],
    layout: TableShape,
    columns: Columns,
    spacings: Sequence[Spacing],
    missing: int,
) -> str:
    across, down = spacings
    text = f"read as {down.count:,} rows of {across.count:,} nodes, with {'; '.join(parts)}"
    if columns.is_assumed:
        text += ". The order of the coordinates is assumed: --columns sets it"
    unused = [
        columns.label(n)
        for n, cell in enumerate(layout.first_row)
        if n not in (*columns.coordinates, *columns.values) and cell.strip()
    ]
    if unused:
        text += f". Not used: {', '.join(unused[:8])}"
    if rounding := max(across.rounding, down.rounding):
        text += f". Coordinates are taken as rounded, by up to {rounding:.2g}"
    if missing:
        text += f". Nodes that are not listed are holes: {missing:,}"
    return text
