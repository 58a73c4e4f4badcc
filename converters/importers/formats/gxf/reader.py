"""Grid eXchange File, revision 3.

GDAL's driver is not used: it does not turn a grid whose rows are stored upright.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from converters.importers.formats.gxf.header import Lines, Objects
from converters.importers.formats.gxf.projection import crs_of, length_unit
from converters.importers.formats.gxf.values import compressed_values, plain_values
from converters.importers.source import Choices, ForeignFile, SourceGroup
from ggxf_core import limits
from ggxf_core.encodings.text import head_text, numbered_lines, open_text
from ggxf_core.location import FileLocation, reading
from ggxf_core.model.values import unpack
from ggxf_core.quoting import quoted
from proj_pipelines.plan import Affine, Band, Subgrid

_SENSES = {
    1: (False, 1, 1),
    -1: (True, 1, 1),
    2: (True, 1, -1),
    -2: (False, 1, -1),
    3: (False, -1, -1),
    -3: (True, -1, -1),
    4: (True, -1, 1),
    -4: (False, -1, 1),
}
"""Whether stored rows are upright, and which way the stored values run along x and along y."""


def recognises(head: bytes) -> bool:
    return bool(re.search(r"(?i)(?:^|[\r\n])[ \t]*#(POINTS|ROWS|GRID)\b", head_text(head)))


def read(path: Path, choices: Choices) -> ForeignFile:
    place = FileLocation(path)
    with reading(path), open_text(path) as stream:
        lines: Lines = numbered_lines(stream, place)
        objects = Objects.read(lines, place)
        rows, points = (objects.whole(label, 2, limits.AXIS_NODES) for label in ("ROWS", "POINTS"))
        if rows * points > limits.TEXT_GRID_NODES:
            raise place.error(
                f"{rows * points:,} nodes are past the limit of {limits.TEXT_GRID_NODES:,} in a "
                "text grid"
            )
        digits = objects.whole("GTYPE", 0, 8, default=0)
        if digits:
            stored = compressed_values(lines, rows, points, digits, place)
        else:
            stored = plain_values(lines, rows, points, objects.line("DUMMY"), place)
    scale, offset, unit = _transform(objects)
    sense = objects.whole("SENSE", -4, 4, default=1)
    if sense not in _SENSES:
        raise objects.place_of("SENSE").error("#SENSE is not 0, but ±1 to ±4")
    is_upright, x_way, y_way = _SENSES[sense]
    stored = unpack(stored, [], scale, offset)
    values = (stored.T if is_upright else stored)[::y_way, ::x_way]
    along, between = (objects.number(f"{k}SEPARATION", 1.0) for k in ("PT", "RW"))
    if min(along, between) <= 0:
        raise place.error("#PTSEPARATION and #RWSEPARATION must be positive")
    dx, dy = (between, along) if is_upright else (along, between)
    cos, sin = _turn(objects.number("ROTATION", 0.0))
    x, y = objects.number("XORIGIN", 0.0), objects.number("YORIGIN", 0.0)
    affine = Affine(x, y, dx * cos, dy * cos, x_per_row=-dy * sin, y_per_column=dx * sin)
    subgrid = Subgrid(path.stem, values.shape[1], len(values), affine, lambda _, r, c: values[r, c])
    crs, warnings = (None, []) if "interpolation" in choices.crss else crs_of(objects)
    grids = choices.crss.get("interpolation", crs)
    if grids is not None and grids.is_geographic and (cos, sin) != (1, 0):
        place = objects.place_of("ROTATION")
        raise place.error("a grid in latitude and longitude cannot be rotated")
    title = (objects.line("TITLE") or "").strip('"')
    return ForeignFile(
        path,
        "GXF",
        (SourceGroup("", (Band(unit=unit),), (subgrid,)),),
        crss={"interpolation": crs} if crs else {},
        coordinate_units={"geographic": 1.0, "projected": length_unit(objects)},
        entries={"title": title} if title else {},
        warnings=tuple(warnings),
    )


def _turn(degrees: float) -> Iterator[float]:
    """The cosine and sine, exact at right angles."""
    angle = math.radians(degrees % 360)
    return (
        round(value) if degrees % 90 == 0 else value for value in (math.cos(angle), math.sin(angle))
    )


def _transform(objects: Objects) -> tuple[float, float, str]:
    fields = objects.fields("TRANSFORM")
    if fields is None:
        return 1.0, 0.0, ""
    if len(fields) not in (2, 3) or (len(fields) == 3 and re.fullmatch(r"[-+.\d]+", fields[2])):
        raise objects.place_of("TRANSFORM").error(
            "#TRANSFORM takes a scale, an offset and perhaps a unit, not "
            f"{quoted(' '.join(fields))}"
        )
    scale, offset = objects.numbers("TRANSFORM", fields[:2])
    return scale, offset, fields[2] if len(fields) == 3 else ""
