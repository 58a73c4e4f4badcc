"""Measures of grid values, taken in one pass and in flat memory."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import METRES_PER_DEGREE
from ggxf_core.model.dataset import Grid
from ggxf_core.model.grid_geometry import GridGeometry


@dataclass
class GridStatistics:
    """Values in the file's unit. Without any value, ``low`` exceeds ``high``."""

    low: float = math.inf
    high: float = -math.inf
    has_holes: bool = False
    fits_32_bits: bool = True
    slope: float = 0.0
    """The steepest change, per metre on the ground."""
    second_difference: float = 0.0
    """The largest along either axis."""
    mixed_difference: float = 0.0
    """The largest second difference along one axis of those along the other."""

    @classmethod
    def of(
        cls, grids: Iterable[Grid], names: Iterable[str], differences: bool = False
    ) -> GridStatistics:
        """Measure parameters over grids, without their children.

        The slope and the differences cost several times the rest, and stay zero unless
        ``differences`` asks for them.
        """
        whole = cls()
        for grid, name in itertools.product(grids, names):
            # A second difference spans three rows, so its blocks share two.
            overlap = min(2, grid.geometry.shape[0] - 1) if differences else 0
            for window in grid.geometry.blocks(1_000_000, overlap):
                whole._add_values(values := grid.read(name, window))
                if differences:
                    whole._add_differences(values, grid.geometry)
        return whole

    def _add_values(self, values: Floats) -> None:
        self.low = float(np.fmin(self.low, np.fmin.reduce(values, axis=None)))
        self.high = float(np.fmax(self.high, np.fmax.reduce(values, axis=None)))
        self.has_holes |= bool(np.isnan(values).any())
        if self.fits_32_bits and values.dtype != np.float32:
            with np.errstate(over="ignore"):
                self.fits_32_bits = np.array_equal(values.astype("f4"), values, equal_nan=True)

    def _add_differences(self, values: Floats, geometry: GridGeometry) -> None:
        along_i, along_j = np.diff(values, axis=0), np.diff(values, axis=1)
        rises = np.array([_largest(along_i), _largest(along_j)])
        self.slope = max(self.slope, float(rises @ _cells_per_metre(geometry)))
        dii, djj = np.diff(along_i, axis=0), np.diff(along_j, axis=1)
        self.second_difference = max(self.second_difference, _largest(dii), _largest(djj))
        self.mixed_difference = max(self.mixed_difference, _largest(np.diff(dii, n=2, axis=1)))

    @property
    def largest(self) -> float:
        return max(0.0, -self.low, self.high)

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2 if self.low <= self.high else 0.0

    def flag(self, preferred: float | None) -> float:
        """A number that cannot be taken for one of the values."""
        if preferred is not None and not self.low <= preferred <= self.high:
            return float(preferred)
        if self.low > -9000:  # The usual flag is then over ten times any negative value.
            return -99999.0
        # A power of two is exact in either float, and this is at least 16 times the lowest value.
        return -(2.0 ** min(math.frexp(self.low)[1] + 4, 1023))


def _cells_per_metre(geometry: GridGeometry) -> Floats:
    if not geometry.is_geographic:
        return geometry.cells_per_unit
    return np.asarray(np.linalg.norm(geometry.inverse * degrees_per_metre(geometry), axis=1))


def degrees_per_metre(geometry: GridGeometry) -> Floats:
    """East and north, at the grid's highest latitude up to 88°, past which it has no bound.

    The 0.98 allows for degrees that are shorter than those of longitude on the equator.
    """
    latitude = min(max(-geometry.bounds[1], geometry.bounds[3]), 88)
    return np.asarray(np.divide([1 / np.cos(np.radians(latitude)), 1], 0.98 * METRES_PER_DEGREE))


def _largest(values: Floats) -> float:
    extremes = [most.reduce(values, axis=None, initial=0) for most in (np.fmax, np.fmin)]
    return float(np.nan_to_num(np.abs(extremes).max()))
