"""A point file, streamed in chunks of columns. Cells that are not replaced keep their text."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TextIO, cast

import numpy as np

from ggxf_core.encodings.cells import numbers
from ggxf_core.encodings.cells.headings import in_context, parse_heading, unit_named
from ggxf_core.encodings.cells.lines import is_empty, separators, spaced_headings, split
from ggxf_core.encodings.cells.packed import PackedCells, columns_of, lines_of, packed
from ggxf_core.encodings.text import refuse_foreign
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_proj.datasets.tables.records import Records, is_verbatim, readings, well_quoted

_SMALL_CHUNK, _LARGE_CHUNK = 2**20, 2**23
"""Characters. A small chunk stays in the processor's cache; a large one shares a grid's tiles."""
LARGE_GRID = 1_100_000
"""Nodes. Beyond this, points are best read in large chunks."""
_TITLE_LINES = 50
_RTKLIB_HEIGHTS = re.compile(r"(lat/lon/height=[^/\s]+/)(ellipsoidal|geodetic)")
"""How RTKLIB states the kind of its heights. Its "geodetic" ones are above the geoid."""
_OTHER_BLANKS = "\r\v\f\x1c\x1d\x1e\x1f"
"""What else separates words in ASCII, beside spaces, tabs and line breaks."""
_MAY_BE_EMPTY = np.array([is_empty(chr(code)) for code in range(256)])
"""Whether a line that has only empty cells may hold this byte."""
_DECIMAL = re.compile(r"[-+]?\d+[.,]\d+")


@dataclass
class Chunk:
    """Rows as columns. A cell that a short row lacks is None."""

    columns: list[Sequence[str | None]]
    lines: Sequence[int]
    """Each row's line number."""
    verbatim: dict[int, str] = field(default_factory=dict)
    """Comments and blank lines, by the row that they stand before."""
    is_ragged: bool = False

    def cells(self, index: int) -> Sequence[str]:
        if index >= len(self.columns):
            return [""] * len(self.lines)
        column = self.columns[index]
        return [cell or "" for cell in column] if self.is_ragged else column  # type: ignore[return-value]

    def replace(self, index: int, cells: Sequence[str | None]) -> None:
        while index >= len(self.columns):
            self.columns.append([None] * len(self.lines))
            self.is_ragged = True
        self.columns[index] = cells

    def append(self, cells: Sequence[str | None], has_gaps: bool = False) -> None:
        self.columns.append(cells)
        self.is_ragged |= has_gaps

    def text(self, separator: str) -> str:
        if not (self.is_ragged or self.verbatim):
            columns = [packed(self.cells(index)) for index in range(len(self.columns))]
            if all(columns):
                return lines_of(cast(list[PackedCells], columns), separator)
        rows: Iterator[Sequence[str | None]] = zip(*self.columns, strict=True)
        if self.is_ragged:
            rows = ([cell for cell in row if cell is not None] for row in rows)
        lines = [*map(separator.join, rows), ""]  # type: ignore[arg-type]
        for row, text in self.verbatim.items():
            lines[row] = text + lines[row]
        return "\n".join(lines)


class Table:
    """Finds the header line, or else the first line of coordinates, and what separates cells."""

    def __init__(
        self,
        stream: TextIO,
        place: FileLocation,
        is_header: Callable[[list[str]], bool],
        leading: Sequence[int],
    ) -> None:
        self.place, self._records = place, Records(stream, place, leading)
        self.preamble = ""
        self.header: list[str] | None = None
        self.first_row: list[str] = []
        self.separator: str | None = None
        self.joiner = " "
        self.notes: list[str] = []
        self.strange_header = ""
        """A line above the first row that seems to be a header, but names no position."""
        self._marker = ""
        """What begins a header that is written as a comment."""
        self._units = ""
        """A line of units under the header."""
        self._spans: dict[int, int] = {}
        self._used = max(leading) + 1
        self._labels: list[int] = []
        self.quotes_strays = False
        """Whether a mark that was read as text is written so that any reader of CSV agrees."""
        self.has_names = False
        """Whether the header names the position, and does not only state units."""
        above: list[str] = []
        titles: list[str] = []
        while len(titles) < _TITLE_LINES and (line := self._records.read()):
            if not above:
                refuse_foreign(line, place)
            if "\0" in line:
                raise place.error(
                    "this is not a text file: save the points as CSV, or name its --encoding"
                )
            if not is_verbatim(line) and self._take_header(line, is_header):
                self.preamble = "".join(above)
                self._look_below(line)
                return
            if self._take_row(line):
                self._look_above(above)
                return
            above.append(line)
            titles += [] if is_verbatim(line) else [line]
            if len(above) <= _TITLE_LINES and self._take_commented_header(above, is_header):
                return
        self.preamble = "".join(above)
        if titles:
            raise place.error(
                f"no line holds coordinates or their usual names (it begins {quoted(titles[0])}): "
                "say what the columns are with --order or --columns, or name their CRS with --from"
            )

    def _take_header(self, line: str, is_header: Callable[[list[str]], bool]) -> bool:
        for separator in (*separators(line), None):
            if self._records.has_position(self._records.cells(line, separator)):
                return False  # It is a point, whatever words its remark holds.
            for cells in readings(line, separator):
                forms = [cells] if separator else [cells, spaced_headings(line)[0]]
                if any(is_header([numbers.unquoted(cell) for cell in form]) for form in forms):
                    self.header, self.separator, self.joiner = cells, separator, separator or " "
                    self.has_names = True
                    return True
        return False

    def _take_row(self, line: str) -> bool:
        marks = separators(line)
        # Spaces come first, for decimal commas, unless they only stand in a name or a remark.
        is_marked = any(line.lstrip().partition(" ")[0].count(mark) > 2 for mark in marks)
        if "\t" in line:
            # Between tabs a name may be empty or hold a space, which would shift the coordinates.
            first, last = min(self._records.position), max(self._records.position)
            coordinates = self._records.cells(line, "\t")[first : last + 2]
            is_marked = first > 0 or '"' in line
            is_marked &= not any(re.match(r" *[-+]?[\d.,]+ +\S", cell) for cell in coordinates)
        for separator in (*marks, None) if is_marked else (None, *marks):
            cells = self._records.cells(line, separator)
            if is_verbatim(line) and not self._is_named_point(cells, separator):
                continue
            if self._records.has_position(cells):
                self.separator, self.first_row = separator, cells
                self.joiner = separator or ("\t" if "\t" in line else " ")
                self._records.give_back(line)
                return True
        return False

    def _is_named_point(self, cells: list[str], separator: str | None) -> bool:
        """Whether a line that begins as a comment is a point whose name does, such as "#1"."""
        if not cells or 0 in self._records.position or (not separator and cells[0] in ("#", "%")):
            return False
        return self._records.has_position(cells)

    def _take_commented_header(
        self, above: list[str], is_header: Callable[[list[str]], bool]
    ) -> bool:
        """Takes the last line as the header if it is a comment that only names the columns.

        It must spell out its names, and have as many as the first row has cells.
        """
        marker = re.match(r"\s*[#%]+\s*", above[-1])
        text = above[-1][marker.end() :] if marker else ""
        if not marker or not self._take_header(text, is_header):
            return False
        names = in_context([parse_heading(cell) for cell in self.header or ()])
        self._find_first_row()
        # B and L are letters, but as a pair they leave no doubt.
        spelled = [n for n in names if not n.is_short or n.quantity in ("latitude", "longitude")]
        spelled += [n for n in names if n.has({"ecef"})]
        is_spelled = sum(bool(name.quantity) for name in spelled) >= 2
        if is_spelled and self.first_row:
            self._align(text)
            if len(self.header or ()) == len(self.first_row) and any(
                numbers.parses(numbers.angle, cell) for cell in self.first_row
            ):
                self.preamble, self._marker = "".join(above[:-1]), marker[0]
                return True
        self.header, self.separator, self.joiner, self.first_row = None, None, " ", []
        self._spans, self.has_names = {}, False
        return False

    def _look_above(self, above: list[str]) -> None:
        """Sorts the lines above the first row into titles, a header, and rows with a fault."""
        for number, line in enumerate(above):
            cells = self._records.cells(line, self.separator)
            count = sum(numbers.parses(numbers.angle, cell) for cell in cells)
            is_alike = len(cells) == len(self.first_row)
            decimals = sum(bool(_DECIMAL.fullmatch(cell.strip())) for cell in cells)
            first = self._records.position[0]
            is_placed = is_alike and numbers.parses(numbers.angle, cells[first])
            if is_verbatim(line):
                self._note_comment(line, "".join(above[:number]).count("\n") + 1)
            elif decimals >= 2 or (is_alike and count >= 2 and (decimals or is_placed)):
                self._records.give_back("".join(above[number:]))
                above = above[:number]
                break
            elif not count and len(cells) >= min(len(self.first_row), 3):
                self.strange_header = line.strip()
                is_last = is_alike and number == len(above) - 1
                headings = map(parse_heading, cells)
                if is_last and any(item.unit or item.kind or item.notation for item in headings):
                    self.header, above = cells, above[:-1]
        self.preamble = "".join(above)

    def _look_below(self, header: str) -> None:
        """Reads on to the first row, which shows what the header's words belong to."""
        line = self._records.read(self.separator)
        is_units = any(map(unit_named, split(line, self.separator) or []))
        if is_units and not (re.search(r"\d", line) or is_verbatim(line)):
            self._units = line
        else:
            self._records.give_back(line)
        self._find_first_row()
        self._align(header)

    def _find_first_row(self) -> None:
        self._records.width = len(self.header or ()) if self.separator else 0
        below = [line := self._records.read(self.separator)]
        while line and is_verbatim(line) and len(below) < _TITLE_LINES:
            below.append(line := self._records.read(self.separator))
        self.first_row = [] if is_verbatim(line) else self._records.cells(line, self.separator)
        self._records.give_back("".join(below))
        self._records.width = 0

    def _align(self, line: str) -> None:
        """Gives the header one entry for each cell of the first row, where it can."""
        if not self.header or (self.separator and len(self.header) >= len(self.first_row)):
            return
        phrases, *others = [self.header] if self.separator else spaced_headings(line)
        for form in (phrases, *others, self.header):
            if len(form) == len(self.first_row):
                self.header = form
                return
        # A date with its time, a GPS week with its seconds, and degrees with their minutes and
        # seconds have several cells under one heading.
        spread: list[str] = []
        for name in phrases:
            heading = parse_heading(name)
            cells = [cell.strip() for cell in self.first_row[len(spread) :]]
            width = 1
            if heading.quantity == "epoch":
                is_clock = len(cells) > 1 and re.match(r"\d\d?:\d\d", cells[1])
                is_week = (
                    heading.keyword in ("gpst", "utc", "jst") and "".join(cells[:1]).isdecimal()
                )
                width = 2 if is_clock or is_week else 1
            elif heading.quantity in ("latitude", "longitude") and re.match(
                r"[-+NSEW]?\d+°? \d\d?'? \d\d?\b", " ".join(cells[:3])
            ):
                width = 4 if cells[3:4] in (["N"], ["S"], ["E"], ["W"]) else 3
            self._spans[len(spread)] = width
            spread += [name, *[""] * (width - 1)]
        if len(spread) != len(self.first_row):
            spread, self._spans = phrases, {}
        self.header = spread

    def span(self, index: int) -> tuple[int, ...]:
        """The cells that stand under one heading."""
        return tuple(range(index, index + self._spans.get(index, 1)))

    def first_cell(self, index: int) -> str:
        return numbers.unquoted(self.first_row[index]) if index < len(self.first_row) else ""

    def labels(self) -> list[str]:
        """The headings, each with the unit that stands under it."""
        names = [numbers.unquoted(cell) for cell in self.header or ()]
        units = split(self._units, self.separator) if self._units else None
        if units and not self.separator and len(units) != len(names):
            raise self.place.error("its line of units does not have one for each heading")
        for n, unit in enumerate((units or [])[: len(names)]):
            if stated := numbers.unquoted(unit).strip("-()[] "):
                names[n] += f" ({stated})"
        return names

    def restate_unit(self, index: int, unit: str) -> None:
        """Corrects the line of units, if there is one."""
        units = split(self._units, self.separator) or []
        if self._units and index < len(units):
            units[index] = self.cell(unit)
            self._units = self.joiner.join(units) + "\n"

    @property
    def stated_kind(self) -> str:
        """The kind of height that the lines above the header state, if they do."""
        if match := _RTKLIB_HEIGHTS.search(self.preamble):
            return "ellipsoidal" if match[2] == "ellipsoidal" else "orthometric"
        return ""

    def cell(self, text: str) -> str:
        """A heading as a cell that does not split, and is no spreadsheet formula."""
        unsafe = r'[,;|"#\t]' if self.separator else r'[,;|"#\s]'
        return re.sub(rf"^[=+\-@]|{unsafe}", "_", text)

    def head(self, names: list[str], kind: str = "") -> str:
        """All above the first row, with these headings and, if given, this kind of height."""
        preamble = self.preamble
        if kind:
            word = "ellipsoidal" if kind == "ellipsoidal" else "geodetic"
            preamble = _RTKLIB_HEIGHTS.sub(rf"\1{word}", preamble)
        if self.header is None:
            return preamble
        names = list(map(well_quoted, names)) if self.quotes_strays else names
        has_blanks = self.separator and not self._spans
        header = self.joiner.join(names if has_blanks else filter(None, names))
        return f"{preamble}{self._marker}{header}\n{self._units}"

    def expect(self, used: list[int], position: list[int | None], labels: list[int]) -> None:
        """Says which cells are read, which two hold the position, and which hold no coordinate."""
        self._used = max(used, default=1) + 1
        self._records.position = [index for index in position if index is not None]
        self._records.width = len(self.header or self.first_row)
        self._labels = [index for index in labels if index < self._used and index not in used]

    def _note_comment(self, line: str, number: int) -> None:
        if any(note.startswith("Warning: comments") for note in self.notes):
            return
        cells = split(line.strip().lstrip("#% "), self.separator) or []
        if self._records.has_position(cells):
            self.notes.append(
                f"Warning: comments are not transformed, and line {number} is one with coordinates."
            )

    def _is_askew(self, line: str, width: int) -> bool:
        """Whether a row with too few or too many cells has its coordinates out of place.

        It may lack its last cells, or end in words. But a missing name brings a coordinate under
        a label, and a name with a space in it pushes one past the last that is read.
        """
        cells = [cell.strip() for cell in self._records.cells(line, self.separator)]
        if len(cells) < width:
            return any(_DECIMAL.fullmatch(cells[n]) for n in self._labels if n < len(cells))
        if len(cells) == width or not numbers.parses(numbers.angle, cells[self._used]):
            return False
        return bool(self._labels) or not all(
            _DECIMAL.fullmatch(cells[n]) for n in self._records.position
        )

    def chunks(self, is_large: bool) -> Iterator[Chunk]:
        """Whatever follows the last whitespace column that is read is one more cell."""
        records = self._records
        while True:
            before = records.line
            if not (text := records.read_block(_LARGE_CHUNK if is_large else _SMALL_CHUNK)):
                return
            rows = records.line - before
            yield self._regular(text, rows, self._used) or self._irregular(text, self._used)

    def _regular(self, text: str, rows: int, used: int) -> Chunk | None:
        """The fast way, if every line has the same number of plain cells."""
        if any(mark in text for mark in "#%\0"):
            return None
        if '"' in text and (self.separator or re.search(r'(?<!\S)"', text)):
            return None
        if not self.separator and _has_other_blanks(text):
            return None
        columns = columns_of(text, rows, self.separator)
        if not columns or (self.header and len(columns) != len(self.header)):
            return None
        lines = PackedCells(columns[0].codes, columns[0].starts, columns[-1].ends)
        doubtful = _MAY_BE_EMPTY[lines.codes[lines.starts]]
        doubtful &= _MAY_BE_EMPTY[lines.codes[lines.ends - 1]]
        if any(is_empty(lines[row]) for row in np.flatnonzero(doubtful).tolist()):
            return None
        if not self.separator and len(columns) > used:
            # What follows the cells that are read keeps its own spacing, to the end of the line.
            if len(columns) > used + 1 and (self.joiner != " " or "\t" in text or "  " in text):
                return None
            breaks = np.flatnonzero(lines.codes == ord("\n"))
            columns[-1] = PackedCells(lines.codes, columns[-1].starts, breaks)
        return Chunk([*columns], range(self._records.line - rows + 1, self._records.line + 1))

    def _irregular(self, text: str, used: int) -> Chunk:
        rows: list[list[str]] = []
        numbered: list[int] = []
        verbatim: dict[int, list[str]] = {}
        records, last = self._records, self._records.line
        records.give_back(text)
        while records.line < last:
            line = records.read_line()
            if is_verbatim(line) and not self._is_named_point(
                records.cells(line, self.separator), self.separator
            ):
                self._note_comment(line, records.line)
                verbatim.setdefault(len(rows), []).append(line)
                continue
            numbered.append(records.line)
            cells = split(line, self.separator, used)
            if cells is None or ('"' in line and len(cells) != records.width):
                line = records.completed(line, self.separator or "")
                cells = records.cells(line, self.separator, used)
            if self.quotes_strays:
                cells = list(map(well_quoted, cells))
            may_slip = self.header and (not self.separator or len(cells) < len(self.header))
            if self.header and may_slip and self._is_askew(line, len(self.header)):
                raise self.place.at(f"line {numbered[-1]}").error(
                    f"its cells do not match the {len(self.header)} headings: give each heading "
                    "one cell, and put quotation marks around a name or heading with a space"
                )
            if self.header and self.separator:
                width = len(self.header)
                if any(cell.strip() for cell in cells[width:]):
                    raise self.place.at(f"line {numbered[-1]}").error(
                        f"{len(cells)} cells, but the header has {width}: is a decimal "
                        "comma unquoted?"
                    )
                cells = cells[:width] + [""] * (width - len(cells))
            elif self.separator and len(cells) > used:
                cells[used:] = [self.separator.join(cells[used:])]
            rows.append(cells)
        columns: list[Sequence[str | None]] = list(itertools.zip_longest(*rows))
        return Chunk(
            columns, numbered, {row: "".join(kept) for row, kept in verbatim.items()}, True
        )


def _has_other_blanks(text: str) -> bool:
    if text.isascii():
        return any(blank in text for blank in _OTHER_BLANKS)
    return bool(re.search(r"[^\S \t\n]", text))
