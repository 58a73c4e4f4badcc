"""Results put back into the workbook that the points came from. Its other parts are copied."""

import re
import shutil
import zipfile
from collections.abc import Iterator
from pathlib import Path

from openpyxl.utils import get_column_letter

from ggxf_core.encodings.cells.headings import parse_heading
from ggxf_core.location import FileLocation
from ggxf_proj.datasets.workbooks import formulas, markup
from ggxf_proj.datasets.workbooks.package import ExcelTable, damage_reported
from ggxf_proj.datasets.workbooks.reading import PointSheet
from ggxf_proj.datasets.workbooks.recognition import LINE_BREAK, warn
from ggxf_proj.datasets.workbooks.splicing import Splicer

_MAIN_TYPE = r"application/vnd\.[\w.-]+\.main\+xml"
_PLAIN_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml"
_MACRO_TYPE = "application/vnd.ms-excel.sheet.macroEnabled.main+xml"


def save_updated(source: PointSheet, result: str, path: Path) -> None:
    """Write the workbook, with each cell in which ``result`` differs from the sheet's text."""
    with damage_reported(source.place):
        _Update(source, Splicer(source, result)).save(path)


class _Update:
    def __init__(self, source: PointSheet, splicer: Splicer) -> None:
        self._source, self._splicer, self._package = source, splicer, source.sheet.package
        # Excel rebuilds its chain of calculation, and calls one that lists a lost formula damaged.
        self._left_out = "calcChain" if source.keeps_macros else "calcChain|vbaProject"
        self._dropped_results = False
        self._rewritten: dict[str, str] = {}
        self._renames: list[tuple[str, dict[str, str]]] = []
        for table in self._package.tables(source.sheet.part):
            if table.has_header:
                self._rename_columns(table)

    def save(self, path: Path) -> None:
        package = self._package
        # The styles come last, since the cells show which are needed.
        names = sorted(dict.fromkeys(package.archive.namelist()), key=lambda n: n == package.styles)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as output:
            for name in names:
                if re.search(self._left_out, name):
                    continue
                with output.open(name, "w") as sink:
                    if (pieces := self._pieces(name)) is not None:
                        sink.writelines(piece.encode() for piece in pieces)
                        continue
                    with package.archive.open(name) as member:
                        shutil.copyfileobj(member, sink)
        self._warn(names)

    def _pieces(self, name: str) -> Iterator[str] | list[str] | None:
        """The new text of a part, or None if it is copied."""
        package = self._package
        if name == self._source.sheet.part:
            return self._point_sheet()
        if name in package.sheets.values():
            tables = [t.name for part in package.sheets.values() for t in package.tables(part)]
            known = [*package.names, *tables]
            if not any(formulas.reach_outside(piece, known) for piece in package.pieces(name)):
                return None
            return (self._stale(self._renamed(piece)) for piece in package.pieces(name))
        if name == package.styles:
            return [self._splicer.styles()]
        if name == package.main:
            # Excel calculates on opening whatever an older version saved. To ask for that outright
            # would mark the results that still hold as never calculated.
            return [re.sub(r'\bcalcId="\d+"', 'calcId="0"', self._renamed(package.text(name)))]
        if name in self._rewritten:
            return [self._renamed(self._rewritten[name], is_home=True)]
        if name.startswith("xl/tables/") and name.endswith(".xml") and self._renames:
            return [self._renamed(package.text(name))]
        if name == "[Content_Types].xml" or name.endswith("workbook.xml.rels"):
            entry = rf"<(Override|Relationship)\s[^>]*(?:{self._left_out})[^>]*?(?:/>|></\1>)"
            kind = _MACRO_TYPE if self._source.keeps_macros else _PLAIN_TYPE
            return [re.sub(_MAIN_TYPE, kind, re.sub(entry, "", package.text(name)))]
        return None

    def _point_sheet(self) -> Iterator[str]:
        changes, rows = self._splicer.changes, range(1, len(self._source.lines) + 1)
        # Appended columns alone leave the results of the sheet's formulas as they are.
        is_altered = self._splicer.alters_cells()
        last = max(
            (cell[0] for row in (*rows[:200], *rows[-1:]) for cell in changes(row)), default=1
        )

        def widened(match: re.Match[str]) -> str:
            right = get_column_letter(max(last, markup.area(match[1]).columns[-1]))
            return f'<dimension ref="A1:{right}{max(len(rows), markup.area(match[1]).rows[-1])}"'

        for piece in self._package.pieces(self._source.sheet.part):
            text = re.sub(r'<dimension ref="([\w:]+)"', widened, self._splicer.spliced(piece))
            text = self._renamed(text, is_home=True)
            yield self._stale(text) if is_altered else text

    def _stale(self, xml: str) -> str:
        """Without the results of formulas, which other programs would read as current."""
        if "<f" not in xml or not markup.FORMULA.search(xml):
            return xml
        self._dropped_results = True
        return formulas.without_results(xml)

    def _renamed(self, xml: str, is_home: bool = False) -> str:
        for table, names in self._renames:
            xml = formulas.renamed(xml, table, names, is_home) if "[" in xml else xml
        return xml

    def _rename_columns(self, table: ExcelTable) -> None:
        """Excel calls a workbook damaged if a table's column names differ from its headings."""
        headings = {column: new for column, _, new in self._splicer.changes(table.area.rows[0])}
        columns, names = iter(table.area.columns), {}

        def renamed(tag: re.Match[str]) -> str:
            if not (new := headings.get(next(columns, 0), "").replace(LINE_BREAK, "\n")):
                return tag[0]
            names[markup.decoded(markup.attribute(tag[0], "name")).lower()] = new
            return markup.with_attribute(tag[0], "name", markup.encoded(new))

        xml = re.sub(r"<tableColumn\s[^>]*>", renamed, self._package.text(table.part))
        if names:
            self._rewritten[table.part] = xml
            self._renames.append((table.name, names))

    def _warn(self, names: list[str]) -> None:
        source, file = self._source, FileLocation(self._source.place.file)
        if replaced := self._splicer.replaced:
            count = len(replaced)
            warn(source.place, f"results replaced {count:,} formula(s), the first in {replaced[0]}")
        for (row, column), unit in source.units.items():
            for changed, _, new in self._splicer.changes(row):
                if changed == column and not parse_heading(new).unit.endswith(unit):
                    name = markup.cell_name(row, column)
                    warn(source.place, f"the unit over cell {name} no longer holds: correct it")
        if "xl/vbaProject.bin" in names and not source.keeps_macros:
            warn(file, "its macros are left out: name the output .xlsm to keep them")
        if any(name.startswith("_xmlsignatures/") for name in names):
            warn(file, "its signatures do not hold for the output")
        if self._dropped_results:
            warn(file, "formulas that may use the points have no results until Excel opens them")
