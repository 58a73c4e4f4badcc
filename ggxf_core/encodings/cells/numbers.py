"""The cells of a point file as numbers: decimals, degrees-minutes-seconds, epochs and dates."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.encodings.cells.decimals import parsed
from ggxf_core.errors import EpochError
from ggxf_core.model.dataset import epoch_of
from ggxf_core.quoting import quoted
from ggxf_core.standard.epochs import FIRST_YEAR, LAST_YEAR

Parser = Callable[[str], float]
"""Reads one cell, or raises ``ValueError`` with the cause."""

_PART = r"(\d+(?:[.,]\d+)?)"
_DMS = re.compile(
    rf"([NSEW])?\s*([-+])?\s*{_PART}\s*[d°º˚:]?"
    rf"(?:(?<![\d.,])\s*{_PART}\s*['′’m:]?"
    rf"(?:(?<![\d.,])\s*{_PART}\s*(?:''|[\"″”]|(?-i:s))?)?)?\s*([NSEW])?",
    re.IGNORECASE,
)


def unquoted(cell: str) -> str:
    cell = cell.strip()
    if len(cell) > 1 and cell[0] == cell[-1] == '"':
        cell = cell[1:-1].replace('""', '"').strip()
    return cell.replace("\u2212", "-")


def number(cell: str, mark: str | None = None) -> float:
    """A number whose decimal ``mark`` is "." or ",", or either if the file has not shown which."""
    text = unquoted(cell)
    other = {".": ",", ",": ".", None: ","}[mark]
    if ("." in text and "," in text) or re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}[{other}]\d{{3}}", text):
        raise ValueError(f"in {quoted(text)}, '{other}' could mark thousands or decimals")
    try:
        return float(text.replace(",", ".").replace("_", "?"))
    except ValueError:
        raise ValueError(
            f"{quoted(text)} is not a number" if text else "a value is missing"
        ) from None


def angle(cell: str, hemispheres: str = "NSEW", mark: str | None = None) -> float:
    """Degrees, as a decimal or with minutes and seconds.

    >>> angle("39°58'30\\"N", "NS"), angle("7d30'W", "EW"), angle("-0:30:00")
    (39.975, -7.5, -0.5)
    """
    try:
        return number(cell, mark or ("," if "," in cell else "."))
    except ValueError:
        match = _DMS.fullmatch(text := unquoted(cell))
        if match is None:
            raise
    before, sign, *parts, after = match.groups("")
    letter = (before + after).upper()
    given = [part.replace(",", ".") for part in parts if part]
    values = [float(part) for part in given]
    if len(letter) > 1 or (letter and sign == "-") or any("." in part for part in given[:-1]):
        raise ValueError(f"{quoted(text)} is not a well-formed angle")
    if letter not in hemispheres:
        raise ValueError(f"{quoted(text)} stands where {' or '.join(hemispheres)} is expected")
    if max(values[1:], default=0) > 60:
        raise ValueError(f"{quoted(text)} has more than 60 minutes or seconds")
    size = sum(value / 60**place for place, value in enumerate(values))
    return -size if sign == "-" or letter in ("S", "W") else size


@lru_cache(maxsize=4096)
def epoch(cell: str, julian: bool = False) -> float:
    try:
        return epoch_of(unquoted(cell), julian) if unquoted(cell) else np.nan
    except EpochError as error:
        raise ValueError(str(error)) from None


def column(
    cells: Sequence[str],
    parse: Parser,
    faults: dict[int, str],
    mark: str | None,
    is_epoch: bool = False,
) -> Floats:
    """The cells as numbers. An unreadable one is NaN, and its cause goes into ``faults``."""
    values = parsed(cells, mark or ".")
    if values is None and not (mark == "," and "." in "".join(cells)):
        plain = [cell.replace(",", ".") for cell in cells] if mark == "," else cells
        with suppress(ValueError):
            values = None if "_" in "".join(cells) else np.array(plain, dtype=float)
    if values is not None and (
        not is_epoch or ((values >= FIRST_YEAR) & (values <= LAST_YEAR)).all()
    ):
        return values
    return cell_by_cell(cells, parse, faults)


def cell_by_cell(cells: Sequence[str], parse: Parser, faults: dict[int, str]) -> Floats:
    """As ``column``, but every cell goes through ``parse``, a plain number too."""
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        try:
            values[row] = parse(cell)
        except ValueError as error:
            faults.setdefault(row, str(error))
    return values


def parses(parse: Parser, cell: str) -> bool:
    try:
        return bool(np.isfinite(parse(cell)))
    except ValueError:
        return False
