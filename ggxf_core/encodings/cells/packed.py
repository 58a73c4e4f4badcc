"""Columns of cells as places in a block of UTF-8, which spares making a string of each cell."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from ggxf_core.arrays import Floats, Integers

Bytes = NDArray[np.uint8]
TAIL = 16
"""A block has this many bytes before the end of any cell, so that they can be taken at once."""
_NEWLINE, _SPACE, _TAB = b"\n \t"


class PackedCells(Sequence[str]):
    """Cells without line breaks, each from its start in ``codes`` to just before its end."""

    def __init__(self, codes: Bytes, starts: Integers, ends: Integers) -> None:
        self.codes, self.starts, self.ends = codes, starts, ends
        self.numbers: dict[str, Floats | None] = {}
        """What they have been read as, by the decimal mark."""

    def __len__(self) -> int:
        return len(self.starts)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> PackedCells: ...
    def __getitem__(self, index: int | slice) -> str | PackedCells:
        if isinstance(index, slice):
            return PackedCells(self.codes, self.starts[index], self.ends[index])
        return _text(self.codes[self.starts[index] : self.ends[index]])

    def __iter__(self) -> Iterator[str]:
        return iter(self._strings)

    @cached_property
    def _strings(self) -> list[str]:
        return lines_of([self], " ").split("\n")[:-1]

    def tails(self) -> Bytes:
        """A row for each cell, of the ``TAIL`` bytes with which it ends."""
        return _windows(self.codes, TAIL)[self.ends - TAIL].view(np.uint8).reshape(-1, TAIL)


def packed(cells: Sequence[str]) -> PackedCells | None:
    """The same cells, or None if there are none or one holds a line break."""
    if isinstance(cells, PackedCells):
        return cells
    columns = columns_of("\n".join(cells) + "\n", len(cells), "\n") if cells else None
    return columns[0] if columns else None


def columns_of(text: str, rows: int, separator: str | None) -> list[PackedCells] | None:
    """The cells of so many whole lines, or None unless each line has the same number.

    Quotation marks mean nothing here. Without a separator, spaces and tabs are the only blanks.

    >>> [list(column) for column in columns_of("a,1\\n,22\\n", 2, ",")]
    [['a', ''], ['1', '22']]
    """
    codes = np.frombuffer(b" " * TAIL + text.encode("utf-8", "surrogatepass"), np.uint8)
    is_break = codes == _NEWLINE
    if np.count_nonzero(is_break) != rows:
        return None
    if separator:
        is_break[TAIL:] |= codes[TAIL:] == ord(separator)
        ends = np.flatnonzero(is_break)
        starts = np.concatenate([[TAIL], ends[:-1] + 1])
    else:
        is_blank = is_break | (codes == _SPACE) | (codes == _TAB)
        edges = np.flatnonzero(is_blank[1:] != is_blank[:-1]) + 1
        starts, ends = edges[::2], edges[1::2]
    width, spare = divmod(len(ends), rows)
    if spare or not width:
        return None
    lasts = ends[width - 1 :: width]
    if separator:
        is_even = (codes[lasts] == _NEWLINE).all()
    else:
        breaks = np.flatnonzero(is_break)
        is_even = (lasts <= breaks).all() and (breaks[:-1] < starts[width::width]).all()
    if not is_even:
        return None
    return [PackedCells(codes, starts[n::width], ends[n::width]) for n in range(width)]


def lines_of(columns: Sequence[PackedCells], separator: str) -> str:
    """The rows as lines of text."""
    runs = [columns[0]]
    for column in columns[1:]:
        last = runs[-1]
        # Columns that already stand as they will be written are copied as one.
        if (
            column.codes is last.codes
            and (column.starts == last.ends + 1).all()
            and (last.codes[last.ends] == ord(separator)).all()
        ):
            runs[-1] = PackedCells(last.codes, last.starts, column.ends)
        else:
            runs.append(column)
    lengths = [run.ends - run.starts for run in runs]
    sizes = sum(lengths[1:], lengths[0] + len(runs))
    ends = np.cumsum(sizes)
    codes = np.full(sizes.sum(), ord(separator), np.uint8)
    codes[ends - 1] = _NEWLINE
    places = ends - sizes
    for run, length in zip(runs, lengths, strict=True):
        _copy(run, length, codes, places)
        places += length + 1
    return _text(codes)


def _copy(cells: PackedCells, lengths: Integers, target: Bytes, places: Integers) -> None:
    """Copy each cell to its place.

    NumPy moves only items of one size. But a cell of up to twice that size is covered by two that
    overlap, its first bytes and its last, so a few sizes serve for all lengths.
    """
    size, longest = max(int(lengths.min(initial=2**31)), 1), lengths.max(initial=0)
    while size <= longest:
        fits = (lengths >= size) & (lengths <= 2 * size)
        rows = slice(None) if fits.all() else np.flatnonzero(fits)
        old, new = _windows(cells.codes, size), _windows(target, size)
        starts, to, rest = cells.starts[rows], places[rows], lengths[rows] - size
        new[to] = old[starts]
        if rest.any():
            new[to + rest] = old[starts + rest]
        size = 2 * size + 1


def _windows(codes: Bytes, size: int) -> NDArray[Any]:
    """A view whose n-th item is the ``size`` bytes from the n-th on."""
    return np.ndarray(len(codes) - size + 1, f"V{size}", codes.data, strides=(1,))


def _text(codes: Bytes) -> str:
    return str(codes.data, "utf-8", "surrogatepass")
