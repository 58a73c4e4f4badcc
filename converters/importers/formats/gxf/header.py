"""The labelled objects that precede a GXF file's ``#GRID``."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ggxf_core import limits
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted

Lines = Iterator[tuple[int, str]]

_LABELS = (
    "DUMMY GRID GTYPE MAP_PROJECTION POINTS PTSEPARATION ROTATION ROWS RWSEPARATION SENSE TITLE "
    "TRANSFORM UNIT_LENGTH XORIGIN YORIGIN"
).split()
_DATA_LINES = 3
"""The most that any label takes, which is #MAP_PROJECTION. Further lines are comments."""


def number_of(text: str) -> float:
    """Also with a decimal comma or Fortran's D exponent. Raises ``ValueError``."""
    return float(text.upper().replace(",", ".").replace("D", "E").replace("_", "?"))


@dataclass(frozen=True)
class Objects:
    """Each known label's line number, and the first lines that follow it."""

    found: dict[str, tuple[int, list[str]]]
    place: FileLocation

    @classmethod
    def read(cls, lines: Lines, place: FileLocation) -> Objects:
        """Reads up to and including ``#GRID``."""
        found: dict[str, tuple[int, list[str]]] = {}
        data: list[str] = []
        for number, line in ((number, line.strip()) for number, line in lines):
            if label := re.fullmatch(r"#(\w*)[\s,;]*(.*)", line):
                name, data = _known(label[1].upper()), []
                if name == "GRID":
                    return cls(found, place)
                if name in found:
                    raise place.at(f"line {number}").error(f"#{name} is given twice")
                found |= {name: (number, data)} if name else {}
                line = label[2]
            if data and data[-1].endswith("\\") and len(data[-1]) < limits.LINE_LENGTH:
                data[-1] = data[-1][:-1] + line
            elif line.strip(",;") and len(data) < _DATA_LINES:
                data.append(line)
        raise place.error("it has no #GRID")

    def place_of(self, label: str) -> FileLocation:
        return self.place.at(f"line {self.found[label][0]}") if label in self.found else self.place

    def line(self, label: str, index: int = 0) -> str | None:
        if label not in self.found:
            return None
        data = self.found[label][1]
        if index >= len(data) and label != "TITLE":
            raise self.place_of(label).error(f"#{label} lacks a line of data")
        return data[index].rstrip(",;") if index < len(data) else None

    def fields(self, label: str, index: int = 0) -> list[str] | None:
        """Split at commas and spaces, or at semicolons, which leave commas to mark decimals."""
        if (line := self.line(label, index)) is None:
            return None
        gap = ";" if ";" in re.sub(r'"[^"]*"', "", line) else ","
        return [inside or bare for inside, bare in re.findall(rf'"([^"]*)"|([^\s{gap}]+)', line)]

    def numbers(self, label: str, fields: Sequence[str]) -> list[float]:
        values = []
        for text in fields:
            try:
                values.append(number_of(text))
            except ValueError:
                values.append(math.nan)
            if not abs(values[-1]) < limits.MAGNITUDE:
                raise self.place_of(label).error(f"#{label}: {quoted(text)} is not a number")
        return values

    def number(self, label: str, default: float | None = None) -> float:
        line = self.line(label)
        if line is None:
            if default is None:
                raise self.place.error(f"#{label} is missing")
            return default
        line = line.strip('"').strip()  # Some programs quote every entry of the header.
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", line):
            raise self.place_of(label).error(
                f"#{label}: the comma in {quoted(line)} could mark thousands or decimals"
            )
        return self.numbers(label, [line])[0]

    def whole(self, label: str, least: int, most: int, default: int | None = None) -> int:
        value = self.number(label, default)
        if value != int(value) or not least <= value <= most:
            raise self.place_of(label).error(
                f"#{label} must be a whole number from {least:,} to the limit of {most:,}"
            )
        return int(value)


def _known(label: str) -> str | None:
    """A label may be cut short after its fourth letter."""
    matches = [name for name in _LABELS if len(label) >= 4 and name.startswith(label)]
    return matches[0] if matches and label not in ("MAP_",) else None
