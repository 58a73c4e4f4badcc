"""A new workbook from the text of a point file."""

import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell

from ggxf_core import limits
from ggxf_core.encodings.cells.headings import parse_heading
from ggxf_core.encodings.cells.lines import QUOTED_LINES, contents, separators, split
from ggxf_core.encodings.text import is_comment
from ggxf_core.errors import OutputError
from ggxf_core.quoting import printable
from ggxf_proj.datasets.workbooks import cells

_ROWS, _COLUMNS, _CHARACTERS = 1_048_576, 16_384, 32_767
"""Excel's own limits for a sheet and a cell."""
_SAMPLE = 200
"""Lines that show the separator. It is well past the titles that a file may begin with."""


def save_new(text: str, path: Path) -> None:
    """Columns of coordinates and measurements become numbers. All else stays text."""
    marks = (*separators(text), None)
    separator = max(marks, key=lambda mark: _count_numbers(text, mark))
    rows = list(_rows(text, separator))
    if not _fits(rows):
        raise OutputError(
            printable(
                f"{path.name}: a sheet holds {_ROWS:,} rows of {_COLUMNS:,} cells, each of "
                f"{_CHARACTERS:,} characters: write CSV instead"
            )
        )
    first = next((n for n, row in enumerate(rows) if _coordinates_in(row) >= 2), len(rows))
    header = next((row for row in reversed(rows[:first]) if len(row) > 1), [])
    if separator is None and header:
        # The last column takes the words that are left over, as a description does.
        last = len(header) - 1
        rows[first:] = [
            [*row[:last], " ".join(row[last:])] if _ends_in_words(row, last) else row
            for row in rows[first:]
        ]
    numeric = _numeric_columns(header, rows[first:])
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Points")
    for number, row in enumerate(rows):
        made = [WriteOnlyCell(sheet) for _ in row]
        for column, (cell, item) in enumerate(zip(made, row, strict=True)):
            is_numeric = number >= first and column in numeric
            if is_numeric and item.strip() == cells.FAILED:
                cell.value = "#N/A"
            elif is_numeric and _is_number(item):
                _set_decimal(cell, item.strip())
            elif item:
                _set_text(cell, item)
        sheet.append(made)
    book.save(path)


def _set_text(cell: Cell, text: str) -> None:
    """Text, even if it looks like a formula or an error."""
    cell.value = ILLEGAL_CHARACTERS_RE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
    cell.data_type = "s"


def _set_decimal(cell: Cell, text: str) -> None:
    """openpyxl prints 16 digits of a float, which needs up to 17, but writes text as it is."""
    cell.value = text.replace(",", ".").lstrip("+")
    cell.data_type = "n"
    cell.number_format = cells.decimal_format(text)


def _fits(rows: list[list[str]]) -> bool:
    return len(rows) <= _ROWS and all(
        len(row) <= _COLUMNS and all(len(item) <= _CHARACTERS for item in row) for row in rows
    )


def _rows(text: str, separator: str | None) -> Iterator[list[str]]:
    lines = io.StringIO(text)
    for line in lines:
        if is_comment(line) and _coordinates_in(line.split(separator)) < 2:
            yield [line.rstrip("\n")]
        elif separator is None:
            row, *remark = re.split(r"\s(?=# )", line.rstrip("\n"), maxsplit=1)
            yield [*contents(row, None), *remark]
        else:
            for _ in range(QUOTED_LINES):
                if split(line, separator) is not None:
                    break
                line += lines.readline()
            yield contents(line, separator)


def _count_numbers(text: str, separator: str | None) -> int:
    return sum(map(_coordinates_in, islice(_rows(text, separator), _SAMPLE)))


def _coordinates_in(row: list[str]) -> int:
    return sum(item == cells.FAILED or cells.could_be_coordinate(item) for item in row)


def _ends_in_words(row: list[str], last: int) -> bool:
    return len(row) > last and not _coordinates_in([row[last]]) and not _coordinates_in(row[-1:])


def _is_number(item: str) -> bool:
    if not cells.DECIMAL.fullmatch(item.strip()):
        return False
    return abs(float(item.replace(",", "."))) < limits.COORDINATE


def _numeric_columns(header: list[str], rows: list[list[str]]) -> set[int]:
    """Whole numbers may be names, so only a heading or decimals make a column numeric."""
    numeric = set()
    for column in range(max(map(len, rows), default=0)):
        heading = header[column].strip() if column < len(header) else ""
        items = [row[column].strip() for row in rows if column < len(row) and row[column].strip()]
        found = [item for item in items if item == cells.FAILED or _is_number(item)]
        whole = [item for item in found if item.lstrip("+-").isdecimal()]
        # Point names show by leading zeros, or as whole numbers in an unnamed first column.
        has_names = any(re.match(r"0\d", item) or (column == 0 and not heading) for item in whole)
        is_measured = len(found) > len(whole) and 2 * len(found) > len(items) and not has_names
        if heading.upper() == "P" or parse_heading(heading).is_label:
            continue
        if cells.names_coordinate(heading) or is_measured:
            numeric.add(column)
    return numeric
