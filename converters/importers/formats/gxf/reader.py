"""Grid eXchange File, revision 3.

GDAL's driver is not used: it does not turn a grid whose rows are stored upright.
"""

import math
import re
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from converters.importers.formats.gxf.header import Lines, Objects, number_of
from converters.importers.formats.gxf.projection import crs_of, length_unit
from converters.importers.source import Choices, ForeignFile, SourceGroup
from ggxf_core import limits
from ggxf_core.arrays import Floats
from ggxf_core.encodings.text import head_text, numbered_lines, open_text
from ggxf_core.location import FileLocation, reading
from ggxf_core.model.values import unpack
from ggxf_core.quoting import quoted
from proj_pipelines.plan import Affine, Band, Subgrid

_ZERO, _BASE = ord("%"), 90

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


# The values after ``#GRID``: plain, or in base 90 with repeats.


class _Rows:
    """Collects values line by line. Each row must begin on a new line."""

    def __init__(self, rows: int, points: int, place: FileLocation) -> None:
        self.values, self.shape, self.place = array("d"), (rows, points), place
        self.line_start = 0

    def check(self, number: int, more: int = 0) -> None:
        rows, points = self.shape
        count = len(self.values) + more
        if count > min((self.line_start // points + 1) * points, rows * points):
            is_within = self.line_start < rows * points
            cause = "a row ends within this line" if is_within else "a row too many"
            raise self.place.at(f"line {number}").error(
                f"{cause}: #ROWS and #POINTS give {rows:,} rows of {points:,} values"
            )

    def end_line(self, number: int) -> None:
        self.check(number)
        self.line_start = len(self.values)

    def finished(self) -> Floats:
        rows, points = self.shape
        if len(self.values) != rows * points:
            raise self.place.error(
                f"#GRID has {len(self.values):,} values, but {rows:,} rows of {points:,} need "
                f"{rows * points:,}"
            )
        return np.frombuffer(self.values).reshape(self.shape)


def plain_values(
    lines: Lines, rows: int, points: int, dummy: str | None, place: FileLocation
) -> Floats:
    grid, dummy = _Rows(rows, points, place), dummy and dummy.strip('"')
    for number, line in lines:
        if line.startswith("$"):
            continue
        for word in _words(line.strip(" \t\n\x1a;,")):
            try:
                grid.values.append(np.nan if word == dummy else number_of(word))
            except ValueError:
                raise place.at(f"line {number}").error(f"{quoted(word)} is not a number") from None
        grid.end_line(number)
    values = grid.finished()
    try:
        values[values == number_of(dummy or "nan")] = np.nan
    except ValueError:
        return values  # A dummy such as "*" was matched as text.
    return values


def _words(line: str) -> list[str]:
    """One comma within each of some words marks decimals. The count of values checks the choice."""
    words = line.replace(";", " ").split()
    marks_decimals = "." not in line and all(re.fullmatch(r"[^,]+(,\d[^,]*)?", w) for w in words)
    if "," in line and ";" not in line and not marks_decimals:
        return line.replace(",", " ").split()
    return words


def compressed_values(
    lines: Lines, rows: int, points: int, digits: int, place: FileLocation
) -> Floats:
    grid, dummy, repeat = _Rows(rows, points, place), "!" * digits, '"' * digits
    count: int | None = None
    is_count_next = False
    for number, line in lines:
        text, here = line.strip(" \t\n\x1a"), place.at(f"line {number}")
        if line.startswith("$"):
            continue
        for word in (text[start : start + digits] for start in range(0, len(text), digits)):
            if word == repeat and count is None and not is_count_next:
                is_count_next = True
                continue
            value = np.nan if word == dummy and not is_count_next else _decoded(word, digits, here)
            if is_count_next:
                count, is_count_next = int(value), False
                if count > limits.GXF_REPEAT:
                    raise here.error(f"a repeat is past the limit of {limits.GXF_REPEAT:,}")
                grid.check(number, count)
            elif count is None:
                grid.values.append(value)
            else:
                grid.values.extend(array("d", [value]) * count)
                count = None
        grid.end_line(number)
    return grid.finished()


def _decoded(word: str, digits: int, place: FileLocation) -> int:
    value = 0
    for character in word:
        value = value * _BASE + ord(character) - _ZERO
    if len(word) != digits or min(word) < "%" or max(word) > "~":
        raise place.error(f"{quoted(word)} is not a number of {digits} base-90 digit(s)")
    return value
