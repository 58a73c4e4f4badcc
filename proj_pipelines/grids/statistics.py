"""Measures of a layer's values, taken in one pass and in flat memory."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import METRES_PER_DEGREE
from ggxf_core.model.dataset import Grid, walk
from ggxf_core.model.grid_geometry import GridGeometry


@dataclass(frozen=True)
class GridStatistics:
    """One parameter over all grids of a layer, in the file's unit."""

    low: float
    high: float
    has_holes: bool
    slope: float
    """The steepest change, per metre on the ground."""
    bend: float
    """The largest second difference along either axis."""
    twist: float
    """The largest second difference of a second difference."""

    @property
    def largest(self) -> float:
        return max(abs(self.low), abs(self.high))

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2


def statistics(grids: tuple[Grid, ...], parameter: str) -> GridStatistics:
    lows, highs, has_holes, slope, bend, twist = [], [], False, 0.0, 0.0, 0.0
    for geometry, values in _blocks(grids, parameter):
        holes = np.isnan(values)
        has_holes |= bool(holes.any())
        if not holes.all():
            lows.append(float(np.nanmin(values)))
            highs.append(float(np.nanmax(values)))
        along_i, along_j = np.diff(values, axis=0), np.diff(values, axis=1)
        rises = np.array([_largest(along_i), _largest(along_j)])
        slope = max(slope, float(rises @ cells_per_metre(geometry)))
        second = np.diff(along_i, axis=0)
        bend = max(bend, _largest(second), _largest(np.diff(along_j, axis=1)))
        twist = max(twist, _largest(np.diff(second, n=2, axis=1)))
    return GridStatistics(
        min(lows, default=0.0), max(highs, default=0.0), has_holes, slope, bend, twist
    )


def is_exact_in_32_bits(grids: tuple[Grid, ...], parameter: str) -> bool:
    return all(grid.value_type(parameter) == np.float32 for grid in walk(grids))


def cells_per_metre(geometry: GridGeometry) -> Floats:
    if not geometry.is_geographic:
        return geometry.cells_per_unit
    return np.asarray(np.linalg.norm(geometry.inverse * degrees_per_metre(geometry), axis=1))


def degrees_per_metre(geometry: GridGeometry) -> Floats:
    """East and north, at the grid's highest latitude up to 88°."""
    latitude = min(max(-geometry.bounds[1], geometry.bounds[3]), 88)
    return np.asarray(np.divide([1 / np.cos(np.radians(latitude)), 1], 0.98 * METRES_PER_DEGREE))


def _blocks(grids: tuple[Grid, ...], parameter: str) -> Iterator[tuple[GridGeometry, Floats]]:
    for grid in (grid.closed for grid in walk(grids)):
        overlap = min(2, grid.geometry.shape[0] - 1)
        for window in grid.geometry.blocks(1_000_000, overlap):
            yield grid.geometry, grid.read(parameter, window)


def _largest(values: Floats) -> float:
    if not values.size:
        return 0.0
    extremes = np.array([np.fmax.reduce(values, axis=None), np.fmin.reduce(values, axis=None)])
    return float(np.nan_to_num(np.abs(extremes).max()))
