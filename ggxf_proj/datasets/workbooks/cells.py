"""A workbook's cells as text, and text as cells."""

import re
from datetime import datetime, time, timedelta

import numpy as np
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell

from ggxf_core.encodings.cells import numbers
from ggxf_core.encodings.cells.headings import LENGTHS, parse_heading
from ggxf_core.encodings.cells.vocabulary import UNITS
from ggxf_proj.datasets.workbooks.recognition import LINE_BREAK

DECIMAL = re.compile(r"[-+]?\d+(?:[.,](\d+))?")
FAILED = "nan"
_LENGTH = "|".join(word for word, unit in UNITS.items() if unit in LENGTHS)
UNIT = rf"(?i:(?:(?:us|intl)[ -]?(?:survey )?)?(?:{_LENGTH}))"

_UNIT_IN_FORMAT = re.compile(rf"[0#] *({UNIT}|[NSEW])$")


def names_coordinate(text: str) -> bool:
    """A loose test, for choosing sheets and cell types. It never chooses what is transformed."""
    if not any(map(str.isalpha, text)):
        return False
    heading = parse_heading(text)
    if heading.subject == "epoch":  # A date or a time stays text.
        return heading.keyword == "epoch"
    # The other letters more often head descriptions and codes, as the D of PNEZD does.
    return bool(heading.subject) and (not heading.is_short or heading.keyword in "xyzenh")


def could_be_coordinate(text: str) -> bool:
    return numbers.parses(numbers.angle, text)


def shown_suffix(cell: Cell) -> str:
    """The unit or hemisphere that a number format such as ``0.00 "ft"`` shows after a number."""
    shown = re.sub(r'["\\]|_.', "", cell.number_format.split(";")[0])
    match = _UNIT_IN_FORMAT.search(shown.strip())
    return f" {match[1]}" if match else ""


def text_of(cell: Cell) -> str:
    """A cell's value in full, however few decimals the sheet shows."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int) and re.fullmatch("0+", cell.number_format):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, int):
        return str(value) + shown_suffix(cell)
    if isinstance(value, float):
        return np.format_float_positional(value, trim="0") + shown_suffix(cell)
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat()
    if isinstance(value, timedelta):
        # A format such as [h]°mm'ss" is how spreadsheets keep degrees, minutes and seconds.
        minutes, seconds = divmod(abs(value).total_seconds(), 60)
        sign = "-" if value < timedelta() else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return re.sub(r"\r\n?|\n", LINE_BREAK, str(value))


def set_text(cell: Cell, text: str) -> None:
    """Text, even if it looks like a formula or an error."""
    cell.value = ILLEGAL_CHARACTERS_RE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
    cell.data_type = "s"


def set_number(cell: Cell, value: float) -> None:
    """openpyxl prints 16 digits of a float, which needs up to 17, but writes text as it is."""
    cell.value = repr(value)
    cell.data_type = "n"


def set_decimal(cell: Cell, text: str, keep_format: bool = False) -> None:
    """Text that matches ``DECIMAL``, as a number that shows the same decimals."""
    whole, _, decimals = text.replace(",", ".").partition(".")
    set_number(cell, float(f"{whole}.{decimals}") if decimals else int(whole))
    if not keep_format:
        cell.number_format = f"0.{'0' * len(decimals)}".rstrip(".")


def set_failed(cell: Cell) -> None:
    """An error spreads to the formulas that use it, where an empty cell would count as zero."""
    cell.value = "#N/A"
