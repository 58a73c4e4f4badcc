"""Whole columns of plain decimals, read and printed as integers, which is many times faster."""

from collections.abc import Sequence

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.encodings.cells.packed import TAIL, PackedCells, packed

_DIGITS = 15
"""A float holds any integer of this many digits, so dividing it by a power of ten rounds once."""
_POWERS = 10 ** np.arange(TAIL + 1)
_MINUS, _ZERO = b"-0"
_LAST = np.tri(TAIL + 1, TAIL, -1, np.uint8)[:, ::-1].copy().view(f"V{TAIL}").ravel()
"""Item n is a tail whose last n bytes are 1, and whose others are 0."""
_FOURS = (np.indices([10] * 4, np.uint8).reshape(4, -1).T + _ZERO).copy().view(np.uint32).ravel()
"""The four characters of each number from 0000 to 9999."""


def parsed(cells: Sequence[str], mark: str) -> Floats | None:
    """The values that ``float`` gives, or None unless each cell is digits with at most one mark.

    >>> parsed(["-0.25", "10"], ".").tolist(), parsed(["1.5", "2e3"], ".")
    ([-0.25, 10.0], None)
    """
    if not (column := packed(cells)):
        return None
    if mark not in column.numbers:
        column.numbers[mark] = _values(column, mark)
    return column.numbers[mark]


def _values(cells: PackedCells, mark: str) -> Floats | None:
    is_negative = cells.codes[cells.starts] == _MINUS
    lengths = cells.ends - cells.starts - is_negative
    if lengths.min() < 1 or lengths.max() > TAIL:
        return None
    tails, is_inside = cells.tails(), _LAST.take(lengths).view(bool).reshape(-1, TAIL)
    is_mark = (tails == ord(mark)) & is_inside
    digits = (tails - _ZERO) * (is_inside ^ is_mark).view(np.uint8)
    # One bit for each byte. The bits below a mark's are its decimals.
    marks = np.packbits(is_mark).view(">u2").astype(np.uint16)
    has_mark = marks > 0
    below = marks - has_mark
    if digits.max() > 9 or (marks & below).any() or (lengths == has_mark).any():
        return None
    # Neighbours merge into numbers of two digits, then four, then eight. In a little-endian word
    # the first is the low half, and one product adds its multiple to the high half.
    pairs = (digits.view("<u2") * (10 * 2**8 + 1) >> 8).astype("<u2", copy=False)
    fours = (pairs.view("<u4") * (100 * 2**16 + 1) >> 16).astype("<u4", copy=False)
    eights = (fours.view("<u8") * (10_000 * 2**32 + 1) >> 32).view(np.int64)
    whole = eights[:, 0] * 10**8 + eights[:, 1]
    # The mark was read as a zero, which made all before it ten times too large.
    is_uniform = (marks == marks[0]).all()  # Dividing by one number is far quicker.
    scale = _POWERS[np.bitwise_count(below[0] if is_uniform else below)]
    whole -= whole // (10 * scale) * (9 * scale) * has_mark
    values: Floats = whole / scale
    return np.negative(values, out=values, where=is_negative)


def formatted(values: Floats, decimals: int, mark: str | None) -> Sequence[str]:
    """
    >>> list(formatted(np.array([-0.25, 1200.004, -0.001]), 2, ","))
    ['-0,25', '1200,00', '0,00']
    """
    with np.errstate(over="ignore"):
        counts = np.rint(np.abs(values) * 10.0**decimals)
    if not (len(values) and 0 < decimals < _DIGITS and counts.max() < _POWERS[_DIGITS]):
        text = f"%.{decimals}f\n" * len(values) % tuple((values + 0.0).tolist())
        return text.replace(".", mark or ".").split()
    rest = counts.astype(np.int64)
    units = rest // 10**decimals
    rest += units * (9 * 10**decimals)  # This leaves a zero where the mark goes.
    lengths = np.full(len(values), decimals + 2)
    for power in _POWERS[1 : len(str(units.max()))]:
        lengths += units >= power
    # Each cell ends a row of five words, the first of which is only room for a sign.
    words = np.full((len(values), 5), _FOURS[0])
    for word in range(-(-lengths.max() // 4)):
        higher = rest // 10_000
        words[:, -1 - word], rest = _FOURS.take(rest - 10_000 * higher), higher
    rows = words.view(np.uint8)
    rows[:, -1 - decimals] = ord(mark or ".")
    codes, ends = rows.ravel(), np.arange(1, len(rows) + 1) * rows.shape[1]
    codes[ends - lengths - 1] = _MINUS
    return PackedCells(codes, ends - lengths - ((values < 0) & (counts > 0)), ends)
