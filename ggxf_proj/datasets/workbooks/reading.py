"""The sheet of a workbook that holds the points, as lines of CSV."""

import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from typing import Any, cast

import openpyxl
from openpyxl.cell.cell import Cell
from openpyxl.utils import range_boundaries
from openpyxl.workbook import Workbook
from openpyxl.worksheet.worksheet import Worksheet

from ggxf_core.encodings.text import is_comment
from ggxf_core.errors import GgxfError, OptionError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import printable, quoted
from ggxf_proj.datasets.workbooks.cells import (
    could_be_coordinate,
    names_coordinate,
    text_of,
)
from ggxf_proj.datasets.workbooks.recognition import LINE_BREAK, warn

CELLS = 20_000_000
"""In the rectangle that a sheet's values span. One stray cell can make it billions."""
SPANNED_CELLS = 2_000_000
"""openpyxl makes an object for each cell of a merged or linked range."""

_SPAN = re.compile(rb"<(?:\w+:)?(?:mergeCell|hyperlink)\s[^<>]*?\bref=.([A-Z]+\d+:[A-Z]+\d+)")


@dataclass
class PointSheet:
    """A sheet with its formulas, and the text of its values by row and column from zero."""

    book: Workbook
    sheet: Worksheet
    place: FileLocation
    rows: list[list[str]]
    parts: list[str]
    """The names in the archive."""
    remarks: list[str]
    """What openpyxl said it would leave out."""

    def text(self) -> str:
        return "".join(_line(row) + "\n" for row in self.rows)


def read_sheet(
    archive: zipfile.ZipFile, place: FileLocation, name: str | None, keep_macros: bool
) -> PointSheet:
    """Load a workbook, and choose the sheet that ``name`` gives or that alone holds points."""
    try:
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always", UserWarning)
            _limit_spans(archive, place)
            book = _load(archive, rich_text=True, keep_vba=keep_macros)
            # openpyxl gives either the formulas or their saved results.
            values = _load(archive, data_only=True) if has_formulas(book) else book
    except (GgxfError, MemoryError):
        raise
    except Exception as error:  # A damaged part can raise nearly anything inside openpyxl.
        cause = quoted(str(error), 100)
        raise place.error(f"the workbook is damaged ({cause}): save it again") from None
    sheet = book[_choose(values, place, name)]
    place = place.at("sheet", sheet.title)
    rows = _rows(sheet, values[sheet.title], place)
    said = [str(item.message) for item in remarks if item.category is UserWarning]
    return PointSheet(book, sheet, place, rows, archive.namelist(), list(dict.fromkeys(said)))


def filled_cells(sheet: Worksheet) -> list[Cell]:
    """The cells that hold something. ``iter_rows`` would create all the empty ones between."""
    return [cell for cell in sheet._cells.values() if cell.value is not None]


def has_formulas(book: Workbook) -> bool:
    return any(cell.data_type == "f" for sheet in book.worksheets for cell in filled_cells(sheet))


def _load(archive: zipfile.ZipFile, **options: Any) -> Workbook:
    assert isinstance(archive.fp, io.BytesIO)
    return openpyxl.load_workbook(io.BytesIO(archive.fp.getvalue()), **options)


def _limit_spans(archive: zipfile.ZipFile, place: FileLocation) -> None:
    count = 0
    for name in archive.namelist():
        for span in _SPAN.findall(archive.read(name)):
            left, top, right, bottom = (edge or 0 for edge in range_boundaries(span.decode()))
            count += abs((right - left + 1) * (bottom - top + 1))
    if count > SPANNED_CELLS:
        raise place.error(f"more than {SPANNED_CELLS:,} cells are merged: unmerge them")


def _choose(book: Workbook, place: FileLocation, name: str | None) -> str:
    titles = [sheet.title for sheet in book.worksheets]
    if not titles:
        raise place.error("the workbook has no sheet of cells")
    if name is not None and name not in titles:
        raise OptionError(printable(f"{place}: no sheet {quoted(name)}; it has {_listed(titles)}"))
    if len(titles) == 1:
        return titles[0]
    numeric = [title for title in titles if _has_pair(book[title], headings=False)]
    headed = [title for title in titles if _has_pair(book[title], headings=True)]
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


def _has_pair(sheet: Worksheet, headings: bool) -> bool:
    """Whether some row has two coordinates, or two of their names."""
    test = names_coordinate if headings else could_be_coordinate
    rows = set()
    for cell in filled_cells(sheet):
        if test(text_of(cell)):
            if cell.row in rows:
                return True
            rows.add(cell.row)
    return False


def _rows(sheet: Worksheet, values: Worksheet, place: FileLocation) -> list[list[str]]:
    cells = filled_cells(sheet)
    height = max((cell.row for cell in cells), default=0)
    width = max((cell.column for cell in cells), default=0)
    if height * width > CELLS:
        raise place.error(
            f"{height:,} rows of {width:,} columns are more than the limit of {CELLS:,} cells: "
            "delete stray cells, or save the points as CSV"
        )
    rows = [[""] * width for _ in range(height)]
    unsaved = []
    for cell in cells:
        saved = cast(Cell, values.cell(cell.row, cell.column))
        text = text_of(saved)
        # A formula that gave empty text has no value either, but has the type of text.
        if saved.value is None and saved.data_type == "n":
            text = text_of(cell) if isinstance(cell.value, str) else "=?"
            unsaved.append(cell.coordinate)
        rows[cell.row - 1][cell.column - 1] = text
    if unsaved:
        warn(
            place,
            f"{len(unsaved):,} formula(s), the first in {unsaved[0]}, have no saved result and "
            "cannot serve as coordinates: open the workbook in Excel and save it",
        )
    return rows


def _line(row: list[str]) -> str:
    if not any(row):
        return ""
    if is_comment(row[0]) and not any(row[1:]) and LINE_BREAK not in row[0]:
        return row[0]
    return ",".join(map(_quoted_cell, row))


def _quoted_cell(text: str) -> str:
    """Quoted if it could be split by any separator, or be taken for a comment."""
    return '"' + text.replace('"', '""') + '"' if re.search(r'[\s,;|"#]', text) else text
