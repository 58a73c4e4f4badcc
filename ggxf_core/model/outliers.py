"""Values that stand apart from the rest of a grid: undeclared flags, and absurd nodes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ggxf_core.arrays import Floats, Window
from ggxf_core.model.dataset import Grid

_BLOCK = 1_000_000
"""Nodes that are searched at a time, which keeps memory flat."""
_KEPT = 32
"""Distinct values kept from each end of a grid's range. Up to half of them can be absurd."""
_FEWEST = 4
"""Distinct values that the rest of a grid needs, for its range to say what is ordinary."""
_GAP = 100
"""The gap to an absurd value, in ranges of the rest. Near a fault, real ones reach a few."""
_CLIFF = 20
"""The mean step to an isolated value, in steps between other nodes."""


@dataclass
class Occurrence:
    """Where a grid holds one value, and how that value joins the nodes around it."""

    value: float
    count: int = 0
    first: tuple[int, ...] = ()
    """The indices of the first node that holds it."""
    rim: int = 0
    """Pairs of neighbours of which just one holds it."""
    rim_total: float = 0.0
    others: int = 0
    """Pairs of neighbours of which neither holds it."""
    others_total: float = 0.0
    others_largest: float = 0.0

    @property
    def is_isolated(self) -> bool:
        """Whether the grid reaches the value only by steps far larger than it has elsewhere."""
        if not (self.rim and self.others_largest):
            return False
        step = self.rim_total / self.rim
        if self.count == 1:  # A peak is a single node too, so it must outdo the steepest slope.
            return step > _CLIFF * self.others_largest
        return step > max(_CLIFF * self.others_total / self.others, 2 * self.others_largest)

    def describe(self, grid: Grid) -> str:
        """The first node, by its indices and its place."""
        east, north = grid.geometry.position(np.array(self.first, float)[:, None])[:2, 0]
        return f"node {self.first}, at east {east:.9g}, north {north:.9g}"


def occurrences(grid: Grid, name: str, wanted: Sequence[float]) -> list[Occurrence]:
    """Those of the wanted values that the grid holds, found in one pass."""
    found = [Occurrence(value) for value in dict.fromkeys(wanted)]
    for window, values in _blocks(grid, name):
        steps = [np.abs(np.diff(values, axis=axis)) for axis in range(values.ndim)]
        plain = [_summary(step) for step in steps]
        for item in found:
            held = values == item.value
            summaries = plain
            if held.any():
                summaries = _add_rim(item, held, steps, window)
            for count, total, largest in summaries:
                item.others, item.others_total = item.others + count, item.others_total + total
                item.others_largest = max(item.others_largest, largest)
    return [item for item in found if item.count]


def _add_rim(
    item: Occurrence, held: np.ndarray, steps: list[Floats], window: Window
) -> list[tuple[int, float, float]]:
    """Count the nodes that hold the value and the steps to them. Returns the other steps."""
    if not item.count:
        node = np.unravel_index(held.argmax(), held.shape)
        item.first = tuple(int(i + axis.start) for i, axis in zip(node, window, strict=True))
    item.count += int(held.sum())
    others = []
    for axis, step in enumerate(steps):
        before, after = np.delete(held, -1, axis), np.delete(held, 0, axis)
        count, total, _ = _summary(step[before != after])
        item.rim, item.rim_total = item.rim + count, item.rim_total + total
        others.append(_summary(step[~(before | after)]))
    return others


def _summary(steps: Floats) -> tuple[int, float, float]:
    """The count, sum and largest of the steps that touch no hole."""
    if np.isnan(total := steps.sum()):
        steps = steps[~np.isnan(steps)]
        total = steps.sum()
    return steps.size, float(total), float(steps.max(initial=0))


def absurd_values(grid: Grid, name: str) -> list[float]:
    """The few values, if any, that lie far beyond the whole range of the others."""
    ends: Floats = np.empty(0)
    for _, values in _blocks(grid, name):
        if len(ends) == 2 * _KEPT:
            values = values[(values < ends[_KEPT - 1]) | (values > ends[_KEPT])]
        ends = np.union1d(ends, values[np.isfinite(values)])
        if len(ends) > 2 * _KEPT:
            ends = np.concatenate([ends[:_KEPT], ends[-_KEPT:]])
    # Start from the middle half of these values, and take in each neighbour that is not far off.
    low, high = len(ends) // 4, len(ends) - 1 - len(ends) // 4
    if high - low + 1 < _FEWEST:
        return []
    while True:
        reach = _GAP * (ends[high] - ends[low])
        if low > 0 and ends[low] - ends[low - 1] <= reach:
            low -= 1
        elif high < len(ends) - 1 and ends[high + 1] - ends[high] <= reach:
            high += 1
        else:
            return [float(value) for value in (*ends[:low], *ends[high + 1 :])]


def _blocks(grid: Grid, name: str) -> Iterator[tuple[Window, Floats]]:
    for window in grid.geometry.blocks(_BLOCK):
        yield window, grid.read(name, window)


def digits(value: float) -> str:
    """The shortest text that gives the value back, at 32 bits if it has no more.

    >>> digits(float(np.float32(-88.8888))), digits(0.0), digits(0.1)
    ('-88.8888', '0', '0.1')
    """
    with np.errstate(over="ignore"):
        single = np.float32(value)
    return f"{float(str(single)) if float(single) == value else value + 0.0:.12g}"
