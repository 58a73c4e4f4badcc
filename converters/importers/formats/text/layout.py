"""Where the rows of a table begin, and what separates their cells."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from ggxf_core.encodings.cells import numbers
from ggxf_core.encodings.cells.lines import contents
from ggxf_core.encodings.text import is_comment

_TITLE_LINES = 200
_SAMPLE_ROWS = 4
"""Rows that must look alike before a line with text in it is taken for the first row."""
_BLANKS = frozenset(("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "nodata", "-"))


@dataclass(frozen=True)
class TableShape:
    preamble: tuple[str, ...]
    """Every line before the first row: titles, comments and headings."""
    separator: str | None
    """None stands for any run of spaces and tabs."""
    first_row: tuple[str, ...]

    @property
    def width(self) -> int:
        return len(self.first_row)


def is_blank(cell: str) -> bool:
    """Whether a cell says that it has no value. Fortran prints stars for one that is too wide."""
    return numbers.unquoted(cell).lower().strip("*") in _BLANKS


def is_number(cell: str) -> bool:
    cell = numbers.unquoted(cell)
    is_whole_cell = cell == cell.strip(",") and not re.fullmatch(r"[NSEWnsew]\d+", cell)
    return is_whole_cell and numbers.parses(numbers.angle, with_e_exponent(cell))


def with_e_exponent(text: str) -> str:
    """Fortran's 1.5D+02 as 1.5E+02."""
    return re.sub(r"[Dd](?=[-+]\d)", "E", text)


def is_skipped(line: str) -> bool:
    """Whether a line is empty, a comment or a rule."""
    text = line.strip(' \t\n,;|"\x1a')
    if not text or text[0].isdigit():
        return not text
    if text[0] == "#":
        return is_comment(text)
    return text.startswith(("%", "!", "//")) or not text.strip("-=_+| \t")


def find_layout(stream: Iterable[str], start: int = 0) -> TableShape | None:
    """The layout, if some line from ``start`` on holds two coordinates and a value."""
    lines = list(stream)
    filled = [n for n in range(start, len(lines)) if not is_skipped(lines[n])]
    for position, number in enumerate(filled[:_TITLE_LINES]):
        sample = [lines[n] for n in filled[position : position + _SAMPLE_ROWS]]
        for separator in _separators(sample):
            rows = [contents(line, separator) for line in sample]
            if _are_rows(rows):
                return TableShape(tuple(lines[:number]), separator, tuple(rows[0]))
    return None


def _separators(sample: list[str]) -> list[str | None]:
    """The likeliest first. Commas come late, because they may mark decimals."""
    first = sample[0]
    found: list[str | None] = [mark for mark in ";|" if mark in first]
    are_tabs_padding = all(re.search(r"^\t|\t\t\S|\d +[-\d]", line) for line in sample)
    if "\t" in first and not are_tabs_padding:
        found.append("\t")
    if "," in first and not all(map(is_number, first.split())):
        return (
            [*found, ",", None] if re.search(r'[.",],|,[ "]|,.*\.', first) else [*found, None, ","]
        )
    return [*found, None, ",", "\t"]


def _are_rows(rows: list[list[str]]) -> bool:
    first = rows[0]
    if len(first) < 3 or sum(map(is_number, first)) < 2:
        return False
    if sum(map(is_number, first)) > 2 and all(is_number(c) or is_blank(c) for c in first):
        return True
    # It has a name, a hole or a slip of the pen in it, or it is a title.
    return len(rows) > 1 and all(
        len(row) == len(first) and sum(map(is_number, row)) >= 2 for row in rows[1:]
    )
