"""Results as cells, spliced into the XML of a sheet's rows."""

import csv
import re
from datetime import datetime, timedelta
from html import escape, unescape
from itertools import zip_longest

from openpyxl.formula.translate import Translator
from openpyxl.utils import column_index_from_string
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from ggxf_proj.datasets.workbooks import cells, markup
from ggxf_proj.datasets.workbooks.reading import PointSheet
from ggxf_proj.datasets.workbooks.recognition import LINE_BREAK

_LAST_COLUMN = 16_384
"""Excel's own limit."""
_WITH_UNIT = re.compile(rf"(?P<number>{cells.DECIMAL.pattern}) *(?P<unit>{cells.UNIT}|')")
_STYLE = re.compile(r"""\ss\s*=\s*["'](\d+)""")


class Splicer:
    """Puts in each cell in which the lines of ``result`` differ from the sheet's."""

    def __init__(self, source: PointSheet, result: str) -> None:
        self._before, self._after = source.lines, result.split("\n")[:-1]
        if len(self._before) != len(self._after):
            raise source.place.unsupported("the results do not match its rows: write them as CSV")
        self._sheet, self._package = source.sheet, source.sheet.package
        self.replaced: list[str] = []
        """The cells whose formulas gave way to results."""
        self._shared: dict[str, Translator] = {}
        self._new_styles: dict[tuple[int, str], int] = {}
        self._styles = self._package.text(self._package.styles) if self._package.styles else ""
        listed = re.search(r"(?s)<cellXfs\b.*</cellXfs>", self._styles)
        self._known = re.findall(r"(?s)<xf\b[^>]*?(?:/>|>.*?</xf>)", listed[0] if listed else "")

    def changes(self, row: int) -> list[tuple[int, str, str]]:
        """The column, the old text and the new text of each cell that changes."""
        if row > len(self._before) or self._before[row - 1] == self._after[row - 1]:
            return []
        old, new = _cells(self._before[row - 1]), _cells(self._after[row - 1])
        pairs = enumerate(zip_longest(old, new, fillvalue=""), 1)
        return [(column, was, now) for column, (was, now) in pairs if was != now]

    def alters_cells(self) -> bool:
        """Whether it does more than append cells."""
        pairs = zip(self._before, self._after, strict=True)
        return any(new != old and not new.startswith(f"{old},") for old, new in pairs)

    def spliced(self, piece: str) -> str:
        # The spans of a row are an optional hint, which appended cells would make wrong.
        piece = re.sub(r' spans="[\d: ]*"(?=[^<>]*>)', "", markup.ROW.sub(self._row, piece))
        return markup.CELL.sub(self._unshared, piece) if self._shared else piece

    def styles(self) -> str:
        """The part that lists the styles, with those that the results need."""
        xml, first = self._styles, max(163, *self._package.codes) + 1  # Excel reserves 0 to 163.
        if not self._new_styles:
            return xml
        styles, formats = "", ""
        for number, (base, code) in enumerate(self._new_styles, first):
            style = markup.with_attribute(self._known[base], "numFmtId", number)
            styles += markup.with_attribute(style, "applyNumberFormat", 1)
            formats += f'<numFmt numFmtId="{number}" formatCode="{escape(code)}"/>'
        xml = re.sub(r"<numFmts\b[^>]*/>", "", xml)
        if "<numFmts" not in xml:
            xml = re.sub(r"<styleSheet\b[^>]*>", r"\g<0><numFmts></numFmts>", xml)
        for name, item, added in (("numFmts", "<numFmt ", formats), ("cellXfs", "<xf ", styles)):
            start, end = xml.index(f"<{name}"), xml.index(f"</{name}>")
            listed = xml[start:end] + added
            listed = markup.with_attribute(listed, "count", listed.count(item))
            xml = xml[:start] + listed + xml[end:]
        return xml

    def _row(self, match: re.Match[str]) -> str:
        xml, row = match[0], int(match[1])
        for column, _, text in self.changes(row):
            name = markup.cell_name(row, column)
            is_hidden = self._sheet.merged.get((row, column), (row, column)) != (row, column)
            if is_hidden and text == cells.FAILED:
                continue  # A merged note below the points is no point.
            if obstacle := self._obstacle(row, column, is_hidden):
                raise self._sheet.place.at(f"cell {name}").error(
                    f"a result belongs here, {obstacle}"
                )
            found = xml.find(f'<c r="{name}"')
            if old := markup.CELL.match(xml, found) if found >= 0 else None:
                (start, end), attributes = old.span(), old[2]
                if old[4] and (formula := markup.FORMULA.search(old[4])):
                    self._replace(name, formula)
            else:
                start, attributes = _gap(xml, column)
                end = start
            style = int(stated[1]) if (stated := _STYLE.search(attributes)) else 0
            xml = f'{xml[:start]}<c r="{name}"{self._cell(text, style, bool(old))}</c>{xml[end:]}'
        return xml

    def _obstacle(self, row: int, column: int, is_hidden: bool) -> str:
        if is_hidden or column > _LAST_COLUMN:
            return "but the cell is merged or past the last column: unmerge it, or write CSV"
        if (row, column) in self._sheet.uncalculated:
            return "but its formula was not calculated: open the workbook in Excel and save it"
        if (row, column) in self._sheet.arrays:
            return "but it cannot replace a part of an array formula: use --append"
        return ""

    def _replace(self, name: str, formula: re.Match[str]) -> None:
        self.replaced.append(name)
        if formula[2] and markup.attribute(formula[1], "t") == "shared":
            translator = Translator(f"={unescape(formula[2])}", name)
            self._shared[markup.attribute(formula[1], "si")] = translator

    def _unshared(self, cell: re.Match[str]) -> str:
        """A cell that borrowed the formula of a replaced one gets its own."""
        formula = markup.FORMULA.search(cell[4] or "")
        if not formula or not (shared := self._shared.get(markup.attribute(formula[1], "si"))):
            return cell[0]
        text = shared.translate_formula(markup.attribute(cell[0], "r"))
        return cell[0].replace(formula[0], f"<f>{escape(text[1:], quote=False)}</f>")

    def _cell(self, text: str, style: int, has_format: bool) -> str:
        """A cell's attributes and content. A new one has its neighbour's style, but no format."""
        code = self._package.number_format(style) if has_format else "General"
        shown = cells.number_format(code)
        number = text.removesuffix(shown.suffix.strip()).strip()
        if number == cells.FAILED:
            # An error spreads to the formulas that use it, where an empty cell would count as zero.
            return f' s="{style}" t="e"><v>#N/A</v>'
        if cells.DECIMAL.fullmatch(number):
            # The format of a date or of text would disguise the number, and a unit mislabel it.
            is_unfit = shown.is_date or shown.is_time or (shown.suffix and number == text)
            if is_unfit or code in ("General", "@"):
                style = self._style(style, cells.decimal_format(number))
        elif match := _WITH_UNIT.fullmatch(text):
            number = match["number"]
            style = self._style(style, f'{cells.decimal_format(number)} "{match["unit"]}"')
        elif shown.is_time and (match := re.fullmatch(r"(-?)(\d+):(\d\d):([\d.]+)", number)):
            seconds = int(match[2]) * 3600 + int(match[3]) * 60 + float(match[4])
            number = match[1] + repr(seconds / 86_400)
        elif shown.is_date and re.fullmatch(r"\d{4}-\d\d-\d\d(T[\d:.]+)?", text):
            start = CALENDAR_MAC_1904 if self._package.counts_from_1904 else CALENDAR_WINDOWS_1900
            number = repr((datetime.fromisoformat(text) - start) / timedelta(days=1))
        else:
            text = markup.encoded(text).replace(LINE_BREAK, "\n")
            return f' s="{style}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'
        return f' s="{style}"><v>{number.replace(",", ".").lstrip("+")}</v>'

    def _style(self, base: int, code: str) -> int:
        """The style that differs from another in its number format."""
        if base >= len(self._known):
            return base
        return self._new_styles.setdefault((base, code), len(self._known) + len(self._new_styles))


def _cells(line: str) -> list[str]:
    return next(csv.reader([line])) if '"' in line else line.split(",")


def _gap(row: str, column: int) -> tuple[int, str]:
    """Where a new cell goes in a row, and the attributes of the cell before it."""
    end = len(row)
    while (end := row.rfind('<c r="', 0, end)) >= 0:
        cell = markup.CELL.match(row, end)
        if cell and column_index_from_string(cell[1]) < column:
            return cell.end(), cell[2]
    return row.index(">") + 1, ""
