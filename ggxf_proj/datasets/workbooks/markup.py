"""The XML of a workbook as text, brought into the one form that Excel itself writes.

Regular expressions on that form are several times faster than a parser's events, and leave alone
whatever they do not match. Expat still checks that each part is well formed.
"""

import io
import re
from collections.abc import Iterator
from html import escape, unescape
from itertools import product
from typing import IO, NamedTuple
from xml.parsers import expat

from openpyxl.utils import column_index_from_string, get_column_letter, range_boundaries

CELL = re.compile(r'(?s)<c r="([A-Z]+)\d+"([^>/]*)(?:/>|><v>([^<]*)</v></c>|>(.*?)</c>)')
"""Its column, its other attributes, and either a plain value or all that it holds."""
ROW = re.compile(r'(?s)<row r="(\d+)"[^>/]*(?:/>|>[^<]*(?:<(?!/row>)[^<]*)*</row>)')
FORMULA = re.compile(r"<f\b([^>]*?)(?:/>|>([^<]*)</f>)")
SPANNED_CELLS = 2_000_000
"""In the merged ranges of a sheet, or in those of its array formulas."""
_PIECE = 2**20
"""Characters."""


class Area(NamedTuple):
    """Columns and rows are counted from 1."""

    columns: range
    rows: range

    def cells(self) -> Iterator[tuple[int, int]]:
        return product(self.rows, self.columns)

    @property
    def size(self) -> int:
        return len(self.columns) * len(self.rows)


def area(reference: str) -> Area:
    left, top, right, bottom = (edge or 1 for edge in range_boundaries(reference))
    return Area(range(left, right + 1), range(top, bottom + 1))


def cell_name(row: int, column: int) -> str:
    return f"{get_column_letter(column)}{row}"


def attribute(tag: str, name: str) -> str:
    match = re.search(rf"""\s{name}\s*=\s*(["'])(.*?)\1""", tag)
    return match[2] if match else ""


def with_attribute(element: str, name: str, value: object) -> str:
    """The element with this as its first attribute."""
    tag, end, rest = element.partition(">")
    tag = re.sub(rf"""\s{name}\s*=\s*(["']).*?\1""", "", tag)
    return re.sub(r"^<\w+", lambda match: f'{match[0]} {name}="{value}"', tag) + end + rest


def decoded(text: str) -> str:
    """Beside XML's own escapes, a workbook spells a control character as ``_x000D_``."""
    text = unescape(text.replace("\r\n", "\n"))
    return re.sub(r"_x(00[0-9A-Fa-f]{2})_", lambda match: chr(int(match[1], 16)), text)


def encoded(text: str) -> str:
    return escape(re.sub(r"[\0-\x1f]", lambda match: f"_x{ord(match[0]):04x}_", text))


def string_of(content: str) -> str:
    """The text of all its runs, without their guides to pronunciation."""
    if "<rPh" in content:
        content = re.sub(r"(?s)<rPh\b.*?</rPh>", "", content)
    text = "".join(re.findall(r"<t(?:\s[^>]*)?>([^<]+)</t>", content))
    return decoded(text) if "&" in text or "_x" in text else text


def pieces(stream: IO[bytes], is_checked: bool) -> Iterator[str]:
    """A part's text, cut only between rows. Raises ValueError for a form that is not known."""
    reader, checker = io.TextIOWrapper(stream, "utf-8-sig", newline=""), expat.ParserCreate()
    rest = reader.read(_PIECE)
    if "<!DOCTYPE" in rest:
        raise ValueError("it has a document type")
    root = re.search(r"<(\w+:)?\w", rest)
    prefix, last_row = (root and root[1]) or "", 0
    if prefix:
        rest = re.sub(rf"""\sxmlns:{prefix[:-1]}=(["'].*?["'])""", r" xmlns=\1\g<0>", rest, count=1)
    row_end = f"</{prefix}row>"
    while rest:
        # Reading as much again keeps the time linear in a part that has no rows.
        more = reader.read(max(_PIECE, len(rest) if row_end not in rest else 0))
        before, end, after = rest.rpartition(row_end) if more else (rest, "", "")
        piece, rest = before + end, after + more
        if not is_checked:
            checker.Parse(piece, not rest)
        if prefix:
            piece = piece.replace(f"<{prefix}", "<").replace(f"</{prefix}", "</")
        if "<!" in piece:
            piece = re.sub(r"(?s)<!\[CDATA\[(.*?)]]>|<!--.*?-->", _plain_text, piece)
        if "<!" in piece or re.search(r"</(?:c|row|v|f|t|si)\s|<\w+:(?:row|c) r=", piece):
            raise ValueError("its XML has a rare form")
        if re.search(r'<c(?! r="[A-Z]+\d+")[\s/>]|<row(?! r="\d)[\s/>]', piece):
            piece = _numbered(piece, last_row)
        if (start := piece.rfind('<row r="')) >= 0:
            last_row = int(attribute(piece[start : start + 30], "r"))
        yield piece


def _plain_text(match: re.Match[str]) -> str:
    return escape(match[1] or "")


def _numbered(piece: str, row: int) -> str:
    """Each row and cell with its place first. One that states none follows the one before."""
    column = 0

    def numbered(match: re.Match[str]) -> str:
        nonlocal row, column
        place = attribute(match[0], "r")
        if match[1] == "row":
            row, column = int(place or row + 1), 0
            return with_attribute(match[0], "r", row)
        column = column_index_from_string(place.rstrip("0123456789")) if place else column + 1
        return with_attribute(match[0], "r", cell_name(row, column))

    return re.sub(r"<(row|c)(?=[\s/>])[^>]*>", numbered, piece)
