"""One coordinate in its cells: read from, and written in, the column's unit and notation."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import EAST, METRES_PER_DEGREE, Axes
from ggxf_core.encodings.cells import numbers
from ggxf_core.encodings.cells.decimals import formatted, parsed
from ggxf_core.encodings.cells.headings import ANGLES, LENGTHS, Heading, unit_named
from ggxf_core.quoting import quoted
from ggxf_core.standard.epochs import second_at_or_before
from ggxf_core.units import FOOT, US_FOOT, length_unit
from ggxf_proj.datasets.tables.table import Chunk

_WITH_UNIT = re.compile(r"(.*\d)(\s*[(\[]?[A-Za-z][A-Za-z .-]*[)\]]?|')")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_JOINT = "\t"
"""Stands between the cells of an angle that has several columns."""
_PACKED = {"DD.MMSS": (3, 0), "DDMMSS": (3, 4), "DDMM.MM": (2, 2)}
"""The parts of each packed angle, and how many digits stand between its degrees and its mark."""
_unit_named = lru_cache(maxsize=64)(unit_named)


def split_unit(cell: str) -> tuple[str, str, str]:
    """A cell's number, the text after it, and the unit of length that this names, if any."""
    if match := _WITH_UNIT.fullmatch(numbers.unquoted(cell)):
        unit = "ft" if match[2] == "'" else _unit_named(match[2])
        if unit in LENGTHS:
            return match[1], match[2], unit
    return cell, "", ""


@dataclass(frozen=True)
class Column:
    """The cells of one axis. Without a ``unit`` they are in the axis's own."""

    indices: tuple[int, ...]
    axes: Axes
    axis: int
    heading: Heading = field(default_factory=Heading)
    unit: str = ""
    unit_is_declared: bool = False
    """Whether a heading or an option gave the unit, so that no cell may name another."""
    notation: str = ""
    is_reversed: bool = False
    foot: float = FOOT.metres
    """The metres in a plain "ft"."""

    @property
    def is_angle(self) -> bool:
        return self.axes.is_geographic and self.axis < 2

    @property
    def size(self) -> float:
        """The column's unit in metres or degrees."""
        if self.notation:
            return 1.0
        return self._size_of(self.unit) if self.unit else abs(self.axes.scales[self.axis])

    @property
    def unit_name(self) -> str:
        if self.notation:
            return self.notation
        if self.unit == "ft" and length_unit(self.foot) is US_FOOT:
            return US_FOOT.label
        if self.unit:
            return self.unit
        if self.is_angle:
            name = "deg" if self.size == 1 else self.axes.crs.axis_info[0].unit_name
        else:
            name = length_unit(self.size).label
        return unit_named(name) or name

    def _size_of(self, unit: str) -> float:
        return self.foot if unit == "ft" else (LENGTHS | ANGLES)[unit]

    @property
    def _to_axis(self) -> float:
        factor = self.size / abs(self.axes.scales[self.axis])
        return 1.0 if math.isclose(factor, 1, rel_tol=1e-12) else factor

    def for_axis(self, axes: Axes, axis: int) -> "Column":
        return replace(self, axes=axes, axis=axis)

    def cells(self, chunk: Chunk) -> Sequence[str]:
        if len(self.indices) == 1:
            return chunk.cells(self.indices[0])
        return joined([chunk.cells(index) for index in self.indices])

    def read(self, cells: Sequence[str], faults: dict[int, str], mark: str | None) -> Floats:
        """The values in the axis's unit. An unreadable one is NaN, with its cause in ``faults``."""
        parse = partial(self._angle if self.is_angle else self._length, mark=mark)
        if self.notation or self.is_reversed:
            values = numbers.cell_by_cell(cells, parse, faults)
        else:
            values = numbers.column(cells, parse, faults, mark)
        return values if self._to_axis == 1 else values * self._to_axis

    def _length(self, cell: str, mark: str | None) -> float:
        text, _, unit = split_unit(cell)
        ratio = self._size_of(unit) / self.size if unit else 1.0
        # The two feet differ by two parts in a million, and do not contradict each other.
        if self.unit_is_declared and not math.isclose(ratio, 1, rel_tol=1e-5):
            raise ValueError(f"{quoted(cell)} is in a column of {self.unit_name}")
        return numbers.number(text, mark) * (1.0 if unit == "ft" == self.unit[-2:] else ratio)

    def _angle(self, cell: str, mark: str | None) -> float:
        sign = -1 if self.is_reversed else 1
        if self.size != 1 or self.axes.scales[self.axis] < 0:
            return sign * numbers.number(cell, mark)
        text = numbers.unquoted(cell)
        if len(self.indices) > 1 and not all(cell.split(_JOINT)):
            raise ValueError("a part of the angle is missing")
        if len(_NUMBER.findall(text)) == 1 and self.notation in _PACKED:
            text = _NUMBER.sub(lambda match: _unpacked(match[0], self.notation), text)
        elif self.notation == "DMS" and re.fullmatch(r"[-+]?\d+[.,]\d+", text):
            raise ValueError(f"{quoted(text)} could be packed or decimal degrees: use --angles")
        value = numbers.angle(text, self._letters)
        # A hemisphere's letter says more than the column's convention.
        return value if re.search("[NSEWnew]", text) else sign * value

    @property
    def _letters(self) -> str:
        return "EW" if self.axes.roles[self.axis] == EAST else "NS"

    def written(
        self, values: Floats, like: Sequence[str] | None, decimals: int | None, mark: str | None
    ) -> list[Sequence[str]]:
        """The cells of each of its columns. ``like`` are those whose spelling is followed."""
        values = values if self._to_axis == 1 else values / self._to_axis
        metres = self.size * (METRES_PER_DEGREE if self.is_angle else 1)
        digits = round(math.log10(metres) + 5) if decimals is None else decimals  # For 0.01 mm.
        plain = formatted(-values if self.is_reversed else values, digits, mark)
        if not self.notation and (like is None or _are_plain(like, mark)):
            return [plain]
        cells, like = list(plain), list(like or ())
        for row, value in enumerate(values.tolist()):
            old = like[row] if like else "0"
            if not math.isfinite(value):
                cells[row] = _JOINT.join([cells[row]] * len(self.indices))
            elif self.is_angle and (self.notation or not numbers.parses(float, old)):
                cells[row] = self._angle_like(old, value, decimals, mark or ".") or cells[row]
            elif not self.is_angle and (found := split_unit(old))[2]:
                own = np.array([value / self._length(f"1{found[1]}", None)])
                cells[row] = formatted(own, digits, mark)[0] + found[1]
        if len(self.indices) == 1:
            return [cells]
        return [[cell.split(_JOINT)[n] for cell in cells] for n in range(len(self.indices))]

    def rounding(self, cell: str) -> float:
        """Half a unit of a written cell's last digit, in the axis's unit."""
        parts = _NUMBER.findall(cell)
        if not parts:
            return 0.0
        decimals = len(parts[-1].replace(",", ".").partition(".")[2])
        count = len(parts) if self.is_angle else 1
        if count == 1 and self.notation in _PACKED:
            count, shift = _PACKED[self.notation]
            decimals -= 2 * (count - 1) - shift
        unit = split_unit(cell)[2]
        size = self._size_of(unit) if unit and not self.is_angle else self.size
        step = size * 10.0**-decimals / 60.0 ** (count - 1)
        return step / 2 / abs(self.axes.scales[self.axis])

    def _angle_like(self, old: str, value: float, decimals: int | None, mark: str) -> str:
        """The angle with the old cell's symbols, or nothing if that was a plain decimal."""
        text = numbers.unquoted(old)
        count = len(_NUMBER.findall(text))
        is_packed = count == 1 and self.notation in _PACKED
        if self.size != 1 or (not is_packed and re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?", text)):
            return ""
        count = _PACKED[self.notation][0] if is_packed else count
        # Degrees, minutes and seconds need 10, 8 and 7 decimals to show 0.01 mm.
        parts = _sexagesimal(
            abs(value), count, (10, 8, 7)[count - 1] if decimals is None else decimals
        )
        if is_packed:
            point = len(parts[0]) + _PACKED[self.notation][1]
            digits = "".join(parts).replace(".", "")
            parts = [f"{digits[:point]}.{digits[point:]}".rstrip(".")]
        if "," in text:
            mark = ","
        pieces = iter(part.replace(".", mark) for part in parts)
        text = _NUMBER.sub(lambda _: next(pieces), text.lstrip("+-"))
        letter = "[EWew]" if self._letters == "EW" else "[NSn]|^s"
        text, lettered = re.subn(letter, self._letters[value < 0], text)
        if not lettered and (value < 0) != self.is_reversed:
            text = f"-{text}"
        return '"' + text.replace('"', '""') + '"' if old.strip().startswith('"') else text


def joined(columns: list[Sequence[str]]) -> list[str]:
    """One cell for each row of an angle that has several columns."""
    return [_JOINT.join(map(numbers.unquoted, row)) for row in zip(*columns, strict=True)]


def foot_of(*axes: Axes) -> float:
    """What "ft" means beside these axes: the US survey foot if one of them is in it."""
    units = [length_unit(scale) for item in axes for scale in item.scales]
    return (US_FOOT if US_FOOT in units else FOOT).metres


def _are_plain(cells: Sequence[str], mark: str | None) -> bool:
    """Whether the cells are bare numbers, whose spelling need not be followed one by one."""
    if parsed(cells, mark or ".") is not None:
        return True
    others = "".join(cells).encode("ascii", "replace").translate(None, b"0123456789-+.,")
    if not others or others.strip():
        return not others
    # Only spaces remain, which may pad a number or stand between degrees and minutes.
    return parsed([cell.strip() for cell in cells], mark or ".") is not None


def _unpacked(text: str, notation: str) -> str:
    """
    >>> _unpacked("18.1719932", "DD.MMSS"), _unpacked("18.3", "DD.MMSS")
    ('18 17 19.932', '18 30 00.0')
    """
    count, shift = _PACKED[notation]
    whole, _, fraction = text.replace(",", ".").partition(".")
    whole = whole.zfill(shift + 1)
    degrees, rest = whole[: len(whole) - shift], whole[len(whole) - shift :] + fraction
    rest = rest.ljust(2 * count - 1, "0")
    parts = [rest[2 * n : 2 * n + 2] for n in range(count - 1)]
    if max(map(int, parts)) >= 60:
        raise ValueError(f"{quoted(text)} is not {notation}: it has 60 minutes or seconds, or more")
    return f"{degrees} {' '.join(parts)}.{rest[2 * count - 2 :]}"


def _sexagesimal(degrees: float, count: int, decimals: int) -> list[str]:
    """Rounded once, as a whole number of the last digit, so that 60 seconds never appear."""
    whole, fraction = divmod(round(degrees * 60 ** (count - 1) * 10**decimals), 10**decimals)
    parts: list[str] = []
    for _ in range(count - 1):
        whole, part = divmod(whole, 60)
        parts.insert(0, f"{part:02d}")
    parts.insert(0, str(whole))
    if decimals:
        parts[-1] += f".{fraction:0{decimals}d}"
    return parts


@lru_cache(maxsize=4096)
def epoch_like(cell: str, epoch: float, mark: str | None) -> str:
    """The epoch as a decimal year if the cell is one, and otherwise as a date.

    >>> [epoch_like(cell, 2020.0, ".") for cell in ("2010", "2010.50", "2010/03/04", "20100304")]
    ['2020', '2020.00', '2020/01/01', '20200101']
    """
    text = numbers.unquoted(cell)
    if re.fullmatch(r"(\d{4}([.,]\d*)?)?", text):
        needed = len(f"{epoch:.8f}".rstrip("0").partition(".")[2])
        return f"{epoch:.{max(needed, len(text) - 5)}f}".replace(".", mark or ".")
    moment = second_at_or_before(epoch)
    form = "%Y-%m-%d"
    for pattern, spelling in _DATES.items():
        if re.match(pattern, text):
            form = spelling
    if ":" in text or moment.hour or moment.minute:
        form += " %H:%M:%S" if re.search(r"\s\d+:", text) else "T%H:%M:%S"
    return moment.strftime(form) + ("Z" if text.endswith("Z") else "")


_DATES = {
    r"\d{8}$": "%Y%m%d",
    r"\d{4}/": "%Y/%m/%d",
    r"\d\d?\.\d\d?\.\d{4}": "%d.%m.%Y",
    r"\d\d? [A-Za-z]": "%d %b %Y",
    r"\d\d?-[A-Za-z]": "%d-%b-%Y",
}
"""Spellings of a date that have one reading. Others, such as 01/02/2020, give way to ISO 8601."""
