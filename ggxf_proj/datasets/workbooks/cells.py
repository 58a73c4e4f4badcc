"""A workbook's numbers as text, with all that their formats say of them."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900, from_excel

from ggxf_core.encodings.cells import numbers
from ggxf_core.encodings.cells.headings import LENGTHS, parse_heading
from ggxf_core.encodings.cells.vocabulary import UNITS

DECIMAL = re.compile(r"[-+]?\d+(?:[.,](\d+))?")
FAILED = "nan"
_LENGTH = "|".join(word for word, unit in UNITS.items() if unit in LENGTHS)
UNIT = rf"(?i:(?:(?:us|intl)[ -]?(?:survey )?)?(?:{_LENGTH}))"

_FORMAT_TOKEN = re.compile(
    r'(?i)"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|\[\$(?P<currency>[^]-]*)[^]]*]'
    r"|(?P<code>General|\[[hms]+]|AM/PM|E[-+]|[0#?@ymdhs])|\[[^]]*]|[_*].|(?P<bare>.)"
)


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


def decimal_format(text: str) -> str:
    """The format that shows as many decimals as a text that matches ``DECIMAL``."""
    return f"0.{'0' * len(text.replace(',', '.').partition('.')[2])}".rstrip(".")


@dataclass(frozen=True)
class NumberFormat:
    """``suffix`` is the unit or hemisphere that it shows, and ``width`` that of its zeros."""

    suffix: str = ""
    width: int = 0
    is_date: bool = False
    is_time: bool = False
    """A format such as [h]°mm'ss" is how spreadsheets keep degrees, minutes and seconds."""

    def text(self, value: str, counts_from_1904: bool) -> str:
        """A stored number in full, however few decimals the sheet shows."""
        number = float(value)
        if self.is_date and 1 <= number < 2_900_000:  # Dates end with the year 9999.
            start = CALENDAR_MAC_1904 if counts_from_1904 else CALENDAR_WINDOWS_1900
            return str(from_excel(number, start)).replace(" ", "T").removesuffix("T00:00:00")
        if self.is_time:
            whole, nanoseconds = divmod(round(abs(number) * 86_400e9), 10**9)
            seconds = f"{whole % 60:02}.{nanoseconds:09}".rstrip("0").rstrip(".")
            value = f"{'-' * (number < 0)}{whole // 3600:02}:{whole // 60 % 60:02}:{seconds}"
        elif "e" in value or "E" in value:
            value = np.format_float_positional(number, trim="0")
        elif "." not in value:
            value = value.zfill(self.width)
        elif len(value) > 15:  # Excel stores 0.1 as 0.10000000000000001.
            value = np.format_float_positional(number, trim="0")
        return value + self.suffix


@lru_cache(maxsize=1024)
def number_format(code: str) -> NumberFormat:
    """
    >>> [number_format(code).suffix for code in ("0.00'", '0.0"ftUS"', '"ft "0', '0.0"°W"', "0°")]
    ["'", ' US ft', ' ft', ' W', '']
    """
    codes, literals, has_sections = "", [""], False
    for token in _FORMAT_TOKEN.finditer(code):
        if has_sections := token["bare"] == ";":
            break
        if token["code"]:
            codes += token["code"].lower().replace("general", "#").replace("am/pm", "h")
            literals.append("")
        elif token.lastgroup:
            literals[-1] += token[token.lastgroup]
    before, after = literals[0].strip(), literals[-1].strip()
    is_time = bool(re.search("[hs]", codes)) and not re.search("[yd]", codes)
    if re.search("[ymd]", codes) and not is_time and not re.match("[0#?]", codes):
        return NumberFormat(is_date=True)
    if re.match("[0#?]", codes) and re.search("[a-df-z]", codes):  # A unit without its quotes.
        is_time, after = False, re.split("[0#?]", code.split(";")[0])[-1].replace("\\", "").strip()
    if letter := re.fullmatch(r"""[\s°º'"′″]*([NSEW])""", after or before):
        # In 0.0"N";0.0"S" the letters only spell the sign.
        is_sign = has_sections and letter[1] in "NE"
        return NumberFormat("" if is_sign else f" {letter[1]}", is_time=is_time)
    if is_time:
        return NumberFormat(is_time=True)
    return NumberFormat(_unit_shown(before, after), len(code) if set(code) == {"0"} else 0)


def _unit_shown(before: str, after: str) -> str:
    if after in ("'", "′", "’"):
        return "'"
    said = parse_heading(f"{before} {after}")
    if said.unit in LENGTHS and not after.startswith(","):  # A comma there divides by 1000.
        return f" {said.unit}"
    # What may be another unit stays with the number, which then is no coordinate.
    is_known = said.unit == "deg" or not (said.unit or parse_heading(after).unknown)
    return "" if is_known else f" {after or before}"
