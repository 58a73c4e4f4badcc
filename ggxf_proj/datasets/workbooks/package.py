"""The parts of a workbook's archive, and what they say of its sheets, strings and tables."""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from xml.etree.ElementTree import Element, ParseError
from xml.parsers.expat import ExpatError

from defusedxml.ElementTree import fromstring  # type: ignore[import-untyped]
from openpyxl.styles.numbers import BUILTIN_FORMATS

from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_proj.datasets.workbooks import markup


@dataclass(frozen=True)
class ExcelTable:
    part: str
    name: str
    area: markup.Area
    has_header: bool
    has_totals: bool


@contextmanager
def damage_reported(place: FileLocation) -> Iterator[None]:
    unpacking = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)
    try:
        yield
    except (*unpacking, ExpatError, ParseError, LookupError, ValueError, OverflowError) as error:
        if type(error).__module__.startswith("ggxf"):
            raise
        cause = quoted(str(error), 100)
        raise place.error(f"the workbook is damaged or unusual ({cause}): save it again") from None


class Package:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self._checked: set[str] = set()
        self.main = self._parts_of("", "officeDocument")[0]
        book, sheets = self._tree(self.main), self._related(self.main, "worksheet")
        self.sheets = {
            sheet.attrib["name"]: sheets[value]
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id") and value in sheets
        }
        """The part of each sheet of cells, by its title."""
        self.names = [item.attrib["name"] for item in book.iterfind(".//{*}definedName")]
        settings = {
            key: {"true": "1", "false": "0"}.get(value, value)
            for item in (*book.iterfind("{*}workbookPr"), *book.iterfind("{*}calcPr"))
            for key, value in item.items()
        }
        self.counts_from_1904 = settings.get("date1904") == "1"
        # Libraries that cannot calculate save 0 as each result, and ask Excel to start afresh.
        self.is_calculated = not (
            settings.get("fullCalcOnLoad") == "1"
            or settings.get("calcCompleted") == "0"
            or (settings.get("calcMode"), settings.get("calcOnSave")) == ("manual", "0")
        )
        self.strings = [
            markup.string_of(item)
            for part in self._parts_of(self.main, "sharedStrings")
            for item in re.findall(r"(?s)<si\b[^>]*?(?:/>|>(.*?)</si>)", self.text(part))
        ]
        self.styles = next(iter(self._parts_of(self.main, "styles")), None)
        styles = self._tree(self.styles) if self.styles else Element("styleSheet")
        self.codes = dict(BUILTIN_FORMATS) | {
            int(item.attrib["numFmtId"]): item.attrib["formatCode"]
            for item in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        self._formats = [
            self.codes.get(int(item.get("numFmtId", 0)), "General")
            for item in styles.iterfind("{*}cellXfs/{*}xf")
        ]

    def number_format(self, style: int) -> str:
        return self._formats[style] if style < len(self._formats) else "General"

    def text(self, part: str) -> str:
        return "".join(self.pieces(part))

    def pieces(self, part: str) -> Iterator[str]:
        with self.archive.open(part) as stream:
            yield from markup.pieces(stream, part in self._checked)
        self._checked.add(part)

    def tables(self, sheet: str) -> list[ExcelTable]:
        trees = {part: self._tree(part) for part in self._parts_of(sheet, "table")}
        return [
            ExcelTable(
                part,
                tree.attrib["displayName"],
                markup.area(tree.attrib["ref"]),
                has_header=tree.get("headerRowCount") != "0",
                has_totals=tree.get("totalsRowCount", "0") != "0",
            )
            for part, tree in trees.items()
        ]

    def _tree(self, part: str) -> Element:
        tree: Element = fromstring(self.archive.read(part))
        return tree

    def _parts_of(self, part: str, kind: str) -> list[str]:
        return list(self._related(part, kind).values())

    def _related(self, part: str, kind: str) -> dict[str, str]:
        """The parts of one kind that a part refers to, by the identifiers that it uses."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        # The names of parts ignore case.
        members = {member.lower(): member for member in self.archive.namelist()}
        found = {}
        for item in self._tree(members[listing.lower()]) if listing.lower() in members else ():
            if item.attrib["Type"].endswith(f"/{kind}"):
                path = posixpath.normpath(posixpath.join(folder, item.attrib["Target"]))
                found[item.attrib["Id"]] = members[path.lstrip("/").lower()]
        return found
