"""A point file, streamed in chunks of columns. Cells that are not replaced keep their text."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TextIO

from ggxf_core import limits
from ggxf_core.encodings.cells import numbers
from ggxf_core.encodings.text import is_comment, refuse_foreign
from ggxf_core.location import FileLocation
from ggxf_core.model.dataset import Dataset
from ggxf_core.quoting import quoted

_SMALL_CHUNK, _LARGE_CHUNK = 2**18, 2**23
"""Characters. A small chunk stays in the processor's cache; a large one shares a grid's tiles."""
_LARGE_GRID = 1_100_000
_TITLE_LINES = 50
_QUOTED_LINES = 200


@dataclass
class Chunk:
    """Rows as columns. A cell that a short row lacks is None."""

    columns: list[list[str | None]]
    lines: Sequence[int]
    """Each row's line number."""
    verbatim: dict[int, str] = field(default_factory=dict)
    """Comments and blank lines, by the row that they stand before."""
    is_ragged: bool = False

    def cells(self, index: int) -> list[str]:
        if index >= len(self.columns):
            return [""] * len(self.lines)
        column = self.columns[index]
        return [cell or "" for cell in column] if self.is_ragged else column  # type: ignore[return-value]

    def replace(self, index: int, cells: Sequence[str | None]) -> None:
        while index >= len(self.columns):
            self.columns.append([None] * len(self.lines))
            self.is_ragged = True
        self.columns[index] = list(cells)

    def append(self, cells: Sequence[str | None], has_gaps: bool = False) -> None:
        self.columns.append(list(cells))
        self.is_ragged |= has_gaps

    def text(self, separator: str) -> str:
        if not (self.is_ragged or self.verbatim):
            line: list[str | None] = [separator] * (2 * len(self.columns) - 1) + ["\n"]  # type: ignore[assignment]
            pieces = line * len(self.lines)
            for number, column in enumerate(self.columns):
                pieces[2 * number :: len(line)] = column
            return "".join(pieces)  # type: ignore[arg-type]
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
        self.place, self._stream, self._line = place, stream, 0
        self.preamble = ""
        self.header: list[str] | None = None
        self.first_row: list[str] = []
        self.separator: str | None = None
        self.joiner = " "
        self._pending = ""
        titles: list[str] = []
        while len(titles) < _TITLE_LINES and (line := self._read_line()):
            if self._line == 1:
                refuse_foreign(line, place)
            if "\0" in line:
                raise place.error("this is not a text file")
            if not _is_verbatim(line) and self._recognise(line, is_header, leading):
                return
            self.preamble += line
            titles += [] if _is_verbatim(line) else [line]
        if titles:
            raise place.error(
                f"no line holds coordinates or their usual names (it begins {quoted(titles[0])}): "
                "name the columns with --columns"
            )

    def _recognise(
        self, line: str, is_header: Callable[[list[str]], bool], leading: Sequence[int]
    ) -> bool:
        separators = [mark for mark in ";\t,|" if mark in line]
        for separator in (*separators, None):
            cells = _split(line.rstrip("\n"), separator)
            if cells and is_header([numbers.unquoted(cell) for cell in cells]):
                self.header, self.separator, self.joiner = cells, separator, separator or " "
                return True
        for separator in (None, *separators):
            cells = _split(line.rstrip("\n"), separator) or []
            if max(leading) < len(cells) and all(
                numbers.parses(numbers.angle, cells[n]) for n in leading
            ):
                self.separator, self.first_row = separator, cells
                self.joiner = separator or ("\t" if "\t" in line else " ")
                self._pending, self._line = line, self._line - 1
                return True
        return False

    def chunks(self, used: int, dataset: Dataset) -> Iterator[Chunk]:
        """Whatever follows the first ``used`` whitespace columns of a line is one more cell."""
        interactive = self._stream.isatty()
        is_large = any(grid.geometry.size > _LARGE_GRID for grid in dataset.grids)
        while True:
            text = self._pending or (self._read_line(count=False) if interactive else "")
            self._pending = ""
            if not interactive:
                text += self._stream.read(_LARGE_CHUNK if is_large else _SMALL_CHUNK)
                text += "" if text.endswith("\n") else self._read_line(count=False)
            if not text:
                return
            text = text if text.endswith("\n") else text + "\n"
            yield self._regular(text, used) or self._irregular(text, used)

    def _read_line(self, count: bool = True) -> str:
        line = self._stream.readline(limits.LINE_LENGTH)
        if len(line) == limits.LINE_LENGTH:
            raise self.place.error(
                f"a line is longer than the limit of {limits.LINE_LENGTH:,} characters"
            )
        self._line += count
        return line

    def _regular(self, text: str, used: int) -> Chunk | None:
        """The fast way, if every line has the same number of plain cells."""
        gap = self.separator or " "
        if (
            any(mark in text for mark in ("#", "\0", "\n\n", "\n" + gap * 2))
            or text[0] in f"\n{self.separator}"
        ):
            return None
        if self.separator and ('"' in text or f"\n{gap}\n" in text):
            return None
        rows = text.count("\n")
        cells = text.replace("\n", f"{gap}\0{gap}").split(self.separator)
        width = cells.index("\0")
        end = rows * (width + 1)
        if (
            not width
            or len(cells) != end + bool(self.separator)
            or cells[width : end : width + 1].count("\0") != rows
        ):
            return None
        if self.header and self.separator and width != len(self.header):
            return None
        if not self.separator and width > used + 1 and ("  " in text or "\t" in text):
            return None
        self._line += rows
        columns: list[list[str | None]] = [cells[n : end : width + 1] for n in range(width)]  # type: ignore[misc]
        return Chunk(columns, range(self._line - rows + 1, self._line + 1))

    def _irregular(self, text: str, used: int) -> Chunk:
        rows: list[list[str]] = []
        numbered: list[int] = []
        verbatim: dict[int, list[str]] = {}
        lines = iter(text.split("\n")[:-1])
        for line in lines:
            self._line += 1
            if _is_verbatim(line):
                verbatim.setdefault(len(rows), []).append(line + "\n")
                continue
            numbered.append(self._line)
            while (cells := _split(line, self.separator, used)) is None:
                more = next(lines, None)
                more = self._read_line(count=False) or None if more is None else more
                self._line += 1
                if more is None or self._line - numbered[-1] > _QUOTED_LINES:
                    raise self.place.at(f"line {numbered[-1]}").error(
                        "a quotation mark is not closed"
                    )
                line += "\n" + more.rstrip("\n")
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
        columns = [list(column) for column in itertools.zip_longest(*rows)]
        return Chunk(
            columns, numbered, {row: "".join(kept) for row, kept in verbatim.items()}, True
        )


def _is_verbatim(line: str) -> bool:
    return is_comment(line) or not line.strip(' \t\n,;"\x1a')


def _split(line: str, separator: str | None, used: int = -1) -> list[str] | None:
    """The cells with their quotation marks, or None if one goes on in the next line."""
    if separator is None:
        return line.split(None, used)
    if '"' not in line:
        return line.split(separator)
    cell = re.compile(
        rf' *"(?:[^"]|"")*+"[^{re.escape(separator)}]*|(?! *")[^{re.escape(separator)}]*'
    )
    cells, position = [], 0
    while position <= len(line):
        if (match := cell.match(line, position)) is None:
            return None
        cells.append(match[0])
        position = match.end() + 1
    return cells
