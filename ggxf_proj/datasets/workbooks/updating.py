"""Results put back into the workbook that the points came from."""

import csv
import re
from copy import copy
from datetime import datetime
from itertools import zip_longest
from pathlib import Path

from openpyxl.cell.cell import Cell, MergedCell
from openpyxl.utils import range_boundaries
from openpyxl.worksheet.worksheet import Worksheet

from ggxf_core.location import FileLocation
from ggxf_proj.datasets.workbooks import cells
from ggxf_proj.datasets.workbooks.reading import PointSheet, filled_cells, has_formulas
from ggxf_proj.datasets.workbooks.recognition import LINE_BREAK, warn

_LAST_COLUMN = 16_384
"""Excel's own limit."""
_WITH_UNIT = re.compile(rf"(?P<number>{cells.DECIMAL.pattern}) *(?P<unit>{cells.UNIT})")
_FRAGILE_PARTS = {
    "xl/charts/": "charts",
    "xl/media/": "pictures",
    "xl/drawings/drawing": "drawings",
    "xl/embeddings/": "embedded objects",
    "xl/ctrlProps/": "controls",
    "xl/activeX/": "controls",
    "xl/slicers/": "slicers",
    "xl/threadedComments/": "threaded comments",
    "xl/connections": "data connections",
    "xl/model/": "the data model",
    "_xmlsignatures/": "signatures",
}
"""What openpyxl drops or rebuilds in part, by the start of its name in the archive."""


def save_updated(source: PointSheet, result: str, path: Path) -> None:
    """Write the workbook, with each cell in which ``result`` differs from the sheet's text."""
    before, after = source.text().split("\n"), result.split("\n")
    if len(before) != len(after):
        raise source.place.unsupported("the results do not match its rows: write them as CSV")
    replaced = []
    for row, (old_line, new_line) in enumerate(zip(before, after, strict=True), 1):
        if old_line == new_line:
            continue
        pairs = zip_longest(source.rows[row - 1], next(csv.reader([new_line])), fillvalue="")
        for column, (old, new) in enumerate(pairs, 1):
            if old == new:
                continue
            cell = source.sheet.cell(row, column)
            if not isinstance(cell, Cell) and new == cells.FAILED:
                continue  # A merged note below the points is no point.
            if not isinstance(cell, Cell) or column > _LAST_COLUMN:
                raise source.place.at(f"cell {cell.coordinate}").error(
                    "a result belongs here, but the cell is merged or past the last column"
                    ": unmerge it, or write the results as CSV"
                )
            if cell.data_type == "f":
                replaced.append(cell)
                _refuse_array(cell, source.place)
            if column > len(source.rows[row - 1]) and not cell.has_style:
                _style_like(cell, source.sheet.cell(row, column - 1))
            _put(cell, new)
    if replaced:
        count, first = len(replaced), replaced[0].coordinate
        warn(source.place, f"results replaced {count:,} formula(s), the first in {first}")
    _rename_table_columns(source.sheet)
    _warn_of_losses(source)
    for sheet in source.book.worksheets:
        for cell in filled_cells(sheet):
            if isinstance(cell.value, float):
                cells.set_number(cell, cell.value)
    source.book.save(path)


def _refuse_array(cell: Cell, place: FileLocation) -> None:
    if not isinstance(cell.value, str):
        raise place.at(f"cell {cell.coordinate}").error(
            "a result cannot replace a part of an array formula: use --append"
        )


def _style_like(cell: Cell, neighbour: Cell | MergedCell) -> None:
    for part in ("font", "fill", "border", "alignment"):
        setattr(cell, part, copy(getattr(neighbour, part)))


def _put(cell: Cell, text: str) -> None:
    number = text.removesuffix(cells.shown_suffix(cell).strip()).strip()
    if number == cells.FAILED:
        cells.set_failed(cell)
    elif cells.DECIMAL.fullmatch(number):
        # The format of a date or of text would disguise the number.
        disguises = re.search(r"(?i)General|@|yy|dd|h\]|h:|ss", cell.number_format)
        cells.set_decimal(cell, number, keep_format=not (disguises or cell.is_date))
    elif match := _WITH_UNIT.fullmatch(text):
        cells.set_decimal(cell, match["number"])
        cell.number_format += f' "{match["unit"]}"'
    elif cell.is_date and re.fullmatch(r"\d{4}-\d\d-\d\d(T[\d:.]+)?", text):
        cell.value = datetime.fromisoformat(text)
    else:
        cells.set_text(cell, text.replace(LINE_BREAK, "\n"))


def _rename_table_columns(sheet: Worksheet) -> None:
    """Excel calls a workbook damaged if a table's column names differ from its heading cells."""
    for table in sheet.tables.values():
        left, top, _, _ = range_boundaries(table.ref)
        if table.headerRowCount == 0 or left is None or top is None:
            continue
        for offset, column in enumerate(table.tableColumns):
            heading = str(sheet.cell(top, left + offset).value).replace("\n", "_x000a_")
            if heading != column.name:
                _rename_in_formulas(sheet, table.name, column.name, heading)
                column.name = heading


def _rename_in_formulas(sheet: Worksheet, table: str, old: str, new: str) -> None:
    """Formulas name a table's column as ``Table[name]`` or ``Table[[#This Row],[name]]``."""
    old, new = (re.sub(r"[\[\]#']", r"'\g<0>", name) for name in (old, new))
    reference = re.compile(rf"(\b{re.escape(table)}(?:\[(?:\[[^\]]*\][,:])+)?\[){re.escape(old)}\]")
    assert sheet.parent is not None
    for other in sheet.parent.worksheets:
        for cell in filled_cells(other):
            if cell.data_type == "f" and isinstance(cell.value, str):
                cell.value = reference.sub(lambda match: f"{match[1]}{new}]", cell.value)


def _warn_of_losses(source: PointSheet) -> None:
    place, names = FileLocation(source.place.file), source.parts
    fragile = {
        what for start, what in _FRAGILE_PARTS.items() for name in names if name.startswith(start)
    }
    if fragile:
        warn(
            place, f"the output may lack or alter its {', '.join(sorted(fragile))}: keep the input"
        )
    if "xl/vbaProject.bin" in names and source.book.vba_archive is None:
        warn(place, "its macros are left out: name the output .xlsm to keep them")
    for remark in source.remarks:
        warn(place, remark)
    if has_formulas(source.book):
        warn(place, "its formulas are kept, but have no results until Excel opens the output")
