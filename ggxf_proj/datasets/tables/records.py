"""A text as records: lines, joined where a cell in quotation marks holds a line break.

Field books also use the mark for inches and for "ditto". Two of those would hide the rows between
them in one cell, so a mark is plain text wherever it would swallow a point.
"""

import io
import re
from collections import deque
from collections.abc import Sequence
from typing import TextIO

from ggxf_core import limits
from ggxf_core.encodings.cells import numbers
from ggxf_core.encodings.cells.lines import MARKS, QUOTED_LINES, is_empty, separators, split
from ggxf_core.encodings.text import is_comment
from ggxf_core.location import FileLocation

_QUOTED = re.compile(r' *"(?:[^"]|"")*+" *')


def is_verbatim(line: str) -> bool:
    return is_comment(line) or line.startswith("%") or is_empty(line)


def well_quoted(cell: str) -> str:
    """A cell that begins with a stray mark is put in quotation marks."""
    is_stray = cell.lstrip().startswith('"') and not _QUOTED.fullmatch(cell)
    return '"' + cell.replace('"', '""') + '"' if is_stray else cell


def readings(record: str, separator: str | None, used: int = -1) -> list[list[str]]:
    """The ways to split a record: as CSV, with stray marks as text, and with every mark as text.

    >>> readings('",1,"a,b"', ",")
    [['",1,"a', 'b"'], ['"', '1', '"a,b"'], ['"', '1', '"a', 'b"']]
    """
    text = record.rstrip("\n")
    found = [split(text, separator, used)]
    if '"' in text and separator:
        gap = re.escape(separator)
        cell = rf' *"(?!{gap})(?:[^"]|"")*+" *(?={gap})|[^{gap}]*'
        found += [re.findall(f"({cell}){gap}", text + separator), text.split(separator)]
    elif '"' in text:
        found.append(text.split(None, used))
    return [cells for cells in found if cells is not None]


class Records:
    """``position`` is the two cells that hold it, and ``width`` the cells of a row, once known."""

    def __init__(self, stream: TextIO, place: FileLocation, position: Sequence[int]) -> None:
        self._stream, self._place = stream, place
        self.position, self.width = list(position), 0
        self.line = 0
        """The number of the last line that was taken."""
        self._ahead: deque[str] = deque()

    def read_line(self) -> str:
        line = self._ahead.popleft() if self._ahead else self._fetch()
        self.line += bool(line)
        return line

    def _fetch(self) -> str:
        line = self._stream.readline(limits.LINE_LENGTH)
        if len(line) == limits.LINE_LENGTH:
            raise self._place.error(
                f"a line is longer than the limit of {limits.LINE_LENGTH:,} characters"
            )
        return line

    def read(self, separator: str | None = None) -> str:
        """The next record. Without a separator, each is tried."""
        line = self.read_line()
        return line if is_verbatim(line) else self.completed(line, separator or MARKS)

    def read_block(self, size: int) -> str:
        """Whole lines, of about that many characters. A terminal gives them one by one."""
        text = "".join(self._ahead)
        self._ahead.clear()
        if not self._stream.isatty():
            text += self._stream.read(size)
        if not text.endswith("\n"):
            text += self._fetch()
        text += "\n" if text and not text.endswith("\n") else ""
        self.line += text.count("\n")
        return text

    def give_back(self, text: str) -> None:
        """Have what was last taken read again."""
        lines = list(io.StringIO(text))
        self._ahead.extendleft(reversed(lines))
        self.line -= len(lines)

    def completed(self, line: str, marks: str) -> str:
        """A line, with those into which its last cell goes on if one of ``marks`` separates."""
        for separator in marks if '"' in line else "":
            if split(line, separator) is not None:
                continue
            width = self.width or line.count(separator) + 1
            record, rows, cells = line, int(self._is_row(line, width)), None
            for _ in range(QUOTED_LINES):
                if cells or rows > 1 or not (more := self.read_line()):
                    break
                record, rows = record + more, rows + self._is_row(more, width)
                cells = split(record, separator) if '"' in more else None
            if cells and all(_QUOTED.fullmatch(cell) for cell in cells if "\n" in cell):
                # Its lines must not be more rows than the record is: one, or none for a header.
                is_row = self.has_position(cells) or len(cells) == self.width
                if rows <= is_row:
                    return record
            self.give_back(record[len(line) :])
        return line

    def _is_row(self, line: str, width: int) -> bool:
        """Whether a line is a point, or has as many cells as one with numbers among them."""
        ways = [cells for mark in separators(line) for cells in readings(line, mark)]
        return any(
            self.has_position(cells)
            or (len(cells) >= width and sum(numbers.parses(numbers.angle, c) for c in cells) >= 2)
            for cells in ways or readings(line, None)
        )

    def has_position(self, cells: list[str]) -> bool:
        return all(
            n < len(cells) and numbers.parses(numbers.angle, cells[n]) for n in self.position
        )

    def cells(self, record: str, separator: str | None, used: int = -1) -> list[str]:
        """The cells as CSV has them, unless only another reading makes a row of the record."""
        cells = split(record, separator, used)
        if cells is not None and ('"' not in record or len(cells) == self.width):
            return cells
        *careful, plain = readings(record, separator, used)
        best = max(careful, key=lambda way: (self.has_position(way), len(way) == self.width))
        return plain if self.has_position(plain) and not self.has_position(best) else best
