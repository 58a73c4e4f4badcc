"""Whole columns of plain decimals, read and printed as integers, which is several times faster."""

from collections.abc import Sequence

import numpy as np

from ggxf_core.arrays import Floats

_DIGITS = 15
"""A float holds any integer of this many digits, so dividing it by a power of ten rounds once."""
_POWERS = np.array([10**n for n in range(_DIGITS + 1)], dtype=float)
_SPACE, _MINUS, _ZERO = b" -0"


def parsed(cells: Sequence[str], mark: str) -> Floats | None:
    """The values that ``float`` gives, or None unless each cell is digits around one mark.

    >>> parsed(["-0.25", "10.5"], ".").tolist(), parsed(["1.5", "2"], ".")
    ([-0.25, 10.5], None)
    """
    text = f" {' '.join(cells)} ".encode("ascii", "replace")
    if text.translate(None, b"0123456789- " + mark.encode()):
        return None
    codes = np.frombuffer(text, np.uint8)
    gaps, marks = np.flatnonzero(codes == _SPACE), np.flatnonzero(codes == ord(mark))
    if not len(cells) == len(marks) == len(gaps) - 1 or not cells:
        return None
    decimals = gaps[1:] - marks - 1
    if (
        decimals.min() < 1
        or (marks < gaps[:-1]).any()
        or np.diff(gaps).max() > _DIGITS + 2
        or text.count(b"-") != np.count_nonzero(codes[gaps[:-1] + 1] == _MINUS)
    ):
        return None
    whole = np.fromstring(text.translate(None, mark.encode()).strip(), np.int64, sep=" ")
    return np.asarray(whole / _POWERS[decimals])


def formatted(values: Floats, decimals: int, mark: str | None) -> list[str]:
    """
    >>> formatted(np.array([-0.25, 1200.004, -0.001]), 2, ",")
    ['-0,25', '1200,00', '0,00']
    """
    with np.errstate(over="ignore"):
        counts = np.rint(np.abs(values) * 10.0**decimals)
    if not (len(values) and 0 < decimals < _DIGITS and counts.max() < _POWERS[-1]):
        text = f"%.{decimals}f\n" * len(values) % tuple((values + 0.0).tolist())
        return text.replace(".", mark or ".").split()
    rest = counts.astype(np.int64)
    places = max(len(str(rest.max())), decimals + 1)
    backwards = np.full((places + 3, len(values)), _SPACE, np.uint8)
    backwards[decimals] = ord(mark or ".")
    lead = np.where((values < 0) & (rest > 0), _MINUS, _SPACE).astype(np.uint8)
    for place in range(places + 1):
        higher = rest // 10
        digit = (rest - 10 * higher + _ZERO).astype(np.uint8)
        if place > decimals:
            digit, lead = np.where(rest > 0, digit, lead), np.where(rest > 0, lead, _SPACE)
        backwards[place + (place >= decimals)], rest = digit, higher
    return backwards[::-1].T.tobytes().decode().split()
