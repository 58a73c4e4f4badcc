"""The values after a GXF file's ``#GRID``: plain, or in base 90 with repeats."""

import re
from array import array

import numpy as np

from converters.importers.formats.gxf.header import Lines, number_of
from ggxf_core import limits
from ggxf_core.arrays import Floats
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted

_ZERO, _BASE = ord("%"), 90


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
