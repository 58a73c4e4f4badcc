"""The sheet of a workbook that holds the points, as lines of CSV."""

import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice

from openpyxl.utils import column_index_from_string

from ggxf_core.encodings.text import is_comment
from ggxf_core.errors import OptionError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import printable, quoted
from ggxf_proj.datasets.workbooks import markup
from ggxf_proj.datasets.workbooks.cells import (
    UNIT,
    could_be_coordinate,
    names_coordinate,
    number_format,
)
from ggxf_proj.datasets.workbooks.headers import Merged, gather_units
from ggxf_proj.datasets.workbooks.package import Package, damage_reported
from ggxf_proj.datasets.workbooks.recognition import LINE_BREAK, warn

CELLS = 20_000_000
"""In the rectangle that a sheet's values span. One stray cell can make it billions."""
_HEADER_ROWS = 200
"""Filled rows. It is well past the titles that a sheet may begin with."""
_NEEDS_QUOTES = re.compile(r'[\s,;|"#%]')
"""A cell with one of these could be split by some separator, or be taken for a comment."""
_QUOTED_OR_SIGNED = re.compile(r'(?<![^,\n])(?:"(?:[^"\n]|"")*"|[=+@-](?![\d.]+[,\n])[^,\n]*)')
_SIGNED_VALUE = re.compile(rf"""[-+][.,]?\d[\d .,:°º'"′″dms]*(?:[eE][-+]?\d+|[NSEW]|{UNIT})?""")


class Sheet:
    """The values of a sheet. What is known of its formulas grows as its rows are read."""

    def __init__(self, package: Package, title: str, place: FileLocation) -> None:
        self.package, self.part = package, package.sheets[title]
        self.place = place.at("sheet", title)
        self.merged: Merged = {}
        self.arrays: dict[tuple[int, int], bool] = {}
        """The cells of formulas that fill several, and whether they were calculated."""
        self.uncalculated: set[tuple[int, int]] = set()
        self._is_calculated = package.is_calculated
        self._readers: dict[str, Callable[[str], str]] = {}

    def read_settings(self) -> None:
        """They stand after the rows, and are needed before them."""
        for piece in self.package.pieces(self.part):
            for tag in re.findall(r"<mergeCell\s[^>]*>", piece):
                area = self._area(tag, len(self.merged))
                self.merged |= dict.fromkeys(area.cells(), (area.rows[0], area.columns[0]))
            if re.search(r"<sheetCalcPr\s+fullCalcOnLoad=.[1t]", piece):
                self._is_calculated = False

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """The rows that hold something, with their numbers."""
        last = 0
        for piece in self.package.pieces(self.part):
            for match in markup.ROW.finditer(piece):
                if (number := int(match[1])) <= last:
                    raise ValueError(f"row {number} is out of order")
                last = number
                if row := self._row(number, match[0]):
                    yield number, row

    def _row(self, number: int, xml: str) -> list[str]:
        row: list[str] = []
        for letters, attributes, value, content in markup.CELL.findall(xml):
            column = column_index_from_string(letters)
            if content:
                text = self._content(number, column, attributes, content)
            else:
                text = value and (self._readers.get(attributes) or self._reader(attributes))(value)
            if self.arrays and not self.arrays.get((number, column), True):
                self.uncalculated.add((number, column))
                text = "=?"
            if not text:
                continue
            if column != len(row) + 1:
                if column <= len(row):
                    raise ValueError(f"cell {letters}{number} is out of order")
                row += [""] * (column - 1 - len(row))
            row.append(text)
        return row

    def _content(self, row: int, column: int, attributes: str, content: str) -> str:
        """The text of a cell that holds more than a plain value."""
        found = re.search(r"<v\b[^>]*>([^<]*)", content)
        value = found[1] if found else ""
        if "<f" in content and (formula := markup.FORMULA.search(content)):
            # Only a formula that gave empty text has an empty result.
            is_text = "<is" in content or (found and markup.attribute(attributes, "t") == "str")
            is_calculated = self._is_calculated and bool(value or is_text)
            if ":" in formula[1] and markup.attribute(formula[1], "t") in ("array", "dataTable"):
                area = self._area(formula[1], len(self.arrays))
                self.arrays |= dict.fromkeys(area.cells(), is_calculated)
            if not is_calculated:
                self.uncalculated.add((row, column))
                return _one_line("=" + markup.decoded(formula[2] or "?"))
        if "<is" in content:
            return _one_line(markup.string_of(content))
        return value and (self._readers.get(attributes) or self._reader(attributes))(value)

    def _reader(self, attributes: str) -> Callable[[str], str]:
        """What turns the values of cells with these attributes into text."""
        package = self.package
        code = package.number_format(int(markup.attribute(attributes, "s") or 0))
        readers: dict[str, Callable[[str], str]] = {
            "n": partial(number_format(code).text, counts_from_1904=package.counts_from_1904),
            "s": lambda value: _one_line(package.strings[int(value)]),
            "b": lambda value: "TRUE" if value in ("1", "true") else "FALSE",
            "d": lambda value: re.sub(r"T00:00:00(\.0+)?Z?$", "", value),
        }
        kind = markup.attribute(attributes, "t") or "n"
        reader = readers.get(kind, lambda value: _one_line(markup.decoded(value)))
        return self._readers.setdefault(attributes, reader)

    def _area(self, tag: str, count: int) -> markup.Area:
        area = markup.area(markup.attribute(tag, "ref"))
        if count + area.size > markup.SPANNED_CELLS:
            raise self.place.error(
                f"more than {markup.SPANNED_CELLS:,} cells are merged or in array formulas: "
                "save the points as CSV"
            )
        return area


@dataclass
class PointSheet:
    """A sheet, and a line of text for each of its rows."""

    sheet: Sheet
    place: FileLocation
    lines: list[str]
    units: dict[tuple[int, int], str]
    """Those that headings were given from the rows over them."""
    keeps_macros: bool

    def text(self) -> str:
        return "\n".join([*self.lines, ""])

    def as_csv(self, lines: str) -> str:
        """Lines of results for a text file, in which no cell can be taken for a formula."""
        return _QUOTED_OR_SIGNED.sub(_defused, lines).replace(LINE_BREAK, "\n")


def read_sheet(
    archive: zipfile.ZipFile,
    place: FileLocation,
    name: str | None,
    keep_macros: bool,
    has_height_unit: bool = False,
) -> PointSheet:
    """Read the sheet that ``name`` gives, or that alone holds points."""
    with damage_reported(place):
        package = Package(archive)
        sheet = Sheet(package, _choose(package, place, name), place)
        sheet.read_settings()
        rows = _without_totals(sheet)
        first = dict(islice(rows, _HEADER_ROWS))
        units = gather_units(first, sheet.merged, sheet.place, has_height_unit)
        lines = _lines(chain(first.items(), rows), sheet.place)
    if sheet.uncalculated:
        warn(
            sheet.place,
            f"{len(sheet.uncalculated):,} formula(s), the first in "
            f"{markup.cell_name(*min(sheet.uncalculated))}, have no calculated result and cannot "
            "serve as coordinates: open the workbook in Excel and save it",
        )
    return PointSheet(sheet, sheet.place, lines, units, keep_macros)


def _choose(package: Package, place: FileLocation, name: str | None) -> str:
    titles = list(package.sheets)
    if not titles:
        raise place.error("the workbook has no sheet of cells")
    if name is not None and name not in titles:
        raise OptionError(printable(f"{place}: no sheet {quoted(name)}; it has {_listed(titles)}"))
    if len(titles) == 1:
        return titles[0]

    def has_pair(title: str, test: Callable[[str], bool], most: int | None) -> bool:
        rows = islice(Sheet(package, title, place).rows(), most)
        return any(sum(map(test, row)) >= 2 for _, row in rows)

    numeric = [title for title in titles if has_pair(title, could_be_coordinate, None)]
    headed = [title for title in titles if has_pair(title, names_coordinate, _HEADER_ROWS)]
    if name is None:
        likely = [title for title in numeric if title in headed] or numeric or headed[:1]
        if len(likely) > 1:
            remedy = "choose one with --sheet"
            raise OptionError(printable(f"{place}: sheets {_listed(likely)} hold points: {remedy}"))
        name = (likely or titles)[0]
    for title in titles:
        if title != name and (title in numeric or title in headed):
            warn(place, f"sheet {quoted(title)} may hold points too, and was not converted")
    return name


def _listed(titles: list[str]) -> str:
    return ", ".join(map(quoted, titles))


def _without_totals(sheet: Sheet) -> Iterator[tuple[int, list[str]]]:
    tables = [table for table in sheet.package.tables(sheet.part) if table.has_totals]
    for number, row in sheet.rows():
        for table in tables:
            if number == table.area.rows[-1]:
                warn(sheet.place, f"row {number} holds a table's totals, and is not a point")
                row[:] = ["" if n in table.area.columns else text for n, text in enumerate(row, 1)]
                if sum(map(could_be_coordinate, row)) < 2:  # No point stands beside the table.
                    row.clear()
        if row:
            yield number, row


def _lines(rows: Iterator[tuple[int, list[str]]], place: FileLocation) -> list[str]:
    lines: list[str] = []
    widths: dict[int, int] = {}
    width = 0
    for number, row in rows:
        width = max(width, len(row))
        if number * width > CELLS:
            raise place.error(
                f"{number:,} rows of {width:,} columns are more than the limit of {CELLS:,} "
                "cells: delete stray cells, or save the points as CSV"
            )
        lines += [""] * (number - 1 - len(lines))
        if len(row) == 1 and is_comment(row[0]) and LINE_BREAK not in row[0]:
            lines.append(row[0])
            continue
        widths[number - 1] = len(row)
        lines.append(
            ",".join(map(_quoted_cell, row) if _NEEDS_QUOTES.search("".join(row)) else row)
        )
    for index, own in widths.items():
        lines[index] += "," * (width - own)
    return lines


def _one_line(text: str) -> str:
    return re.sub(r"\r\n?|\n", LINE_BREAK, text) if "\n" in text or "\r" in text else text


def _quoted_cell(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _defused(match: re.Match[str]) -> str:
    """The cell, with an apostrophe first if it begins as a formula does and is no signed value."""
    quote = '"' if match[0].startswith('"') else ""
    text = match[0].strip('"').strip()
    if not text.startswith(("=", "+", "-", "@")) or _SIGNED_VALUE.fullmatch(text):
        return match[0]
    return f"{quote}'{match[0].removeprefix(quote)}"
