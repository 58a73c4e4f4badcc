"""The rectangle that a box of degrees needs on a model's map."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ggxf_core.areas.boxes import parse_box, width_of
from ggxf_core.arrays import Floats, Mask, Window
from ggxf_core.crs.axes import METRES_PER_DEGREE
from ggxf_core.crs.geodesy import from_geodetic
from ggxf_core.errors import OptionError
from ggxf_core.model.dataset import Dataset
from ggxf_core.model.grid_geometry import GridGeometry


@dataclass(frozen=True)
class Region:
    """A rectangle in map coordinates, from its ``low`` corner to its ``high`` one."""

    low: Floats
    high: Floats
    is_geographic: bool

    def grown(self, margin: Floats) -> Region:
        return replace(self, low=self.low - margin, high=self.high + margin)

    def grown_by_metres(self, metres: float) -> Region:
        if not self.is_geographic:
            return self.grown(np.array([metres, metres]))
        # The floor keeps the margin finite at a pole, where it takes in every longitude.
        narrowing = max(np.cos(np.radians(max(-self.low[1], self.high[1]))), 1e-4)
        return self.grown(np.divide([metres / narrowing, metres], METRES_PER_DEGREE))

    def including(self, geometry: GridGeometry) -> Region:
        """The region widened to a grid's corners, less a trace that rounding could add to them."""
        corners = geometry.corners[:2].copy()
        if self.is_geographic:
            middle = (self.low[0] + self.high[0]) / 2
            corners[0] -= 360 * np.rint((geometry.centre - middle) / 360)
        trace = cell_size(geometry) * 1e-9
        low, high = corners.min(axis=1) + trace, corners.max(axis=1) - trace
        return replace(self, low=np.minimum(self.low, low), high=np.maximum(self.high, high))

    def holds(self, position: Floats) -> Mask:
        offset = position[:2] - self.low[:, None]
        offset[0] = offset[0] % 360 if self.is_geographic else offset[0]
        return np.asarray(((offset >= 0) & (offset <= (self.high - self.low)[:, None])).all(axis=0))

    def window(self, geometry: GridGeometry, spare: int = 0) -> Window | None:
        """The nodes around all of the region that the grid has, and ``spare`` more each way.

        A region across the seam of a global grid gets whole rows, since it needs both their ends.
        """
        corners = np.array(list(itertools.product(*zip(self.low, self.high, strict=True)))).T
        last, ends = np.array(geometry.shape[:2]) - 1, []
        for turn in range(-3, 4) if self.is_geographic else [0]:
            offset = corners - geometry.origin[:2, None] + [[360 * turn], [0]]
            index = np.linalg.solve(geometry.steps[:2, :2], offset)
            low, high = index.min(axis=1), index.max(axis=1)
            if (high > -1e-6).all() and (low < last + 1e-6).all():
                ends += [np.floor(low) - spare, np.ceil(high) + spare]
        if not ends:
            return None
        # With fewer than three nodes along an axis, biquadratic interpolation turns bilinear.
        cells = np.minimum(1 + spare, last)
        start = np.clip(np.min(ends, axis=0), 0, last - cells)
        stop = np.clip(np.max(ends, axis=0), start + cells, last) + 1
        plane = (slice(int(a), int(b)) for a, b in zip(start, stop, strict=True))
        return (*plane, *geometry.whole[2:])


def cell_size(geometry: GridGeometry) -> Floats:
    """How far one cell reaches along each axis of the map."""
    return np.asarray(np.abs(geometry.steps[:2, :2]).sum(axis=1))


def region_of(dataset: Dataset, box: Sequence[float]) -> Region:
    """The rectangle of the interpolation CRS that holds a box of degrees."""
    west, south, _, north = box = parse_box(box)
    corners = np.array([[west, south], [west + width_of(box), north]])
    axes = dataset.interpolation
    if not axes.is_geographic:
        if axes.kind != "projected" or np.isnan(axes.ellipsoid).any():
            raise OptionError(
                "--bbox needs an interpolation CRS that is geographic or projected: leave it out"
            )
        points = np.reshape(np.meshgrid(*np.linspace(corners[0], corners[1], 201).T), (2, -1))
        points = from_geodetic(points, axes)
        if not np.isfinite(points).all():
            raise OptionError(
                "--bbox reaches past where the model's map projection is defined"
                ": give a smaller box"
            )
        slack = np.ptp(points, axis=1) * 1e-4  # A curved side bulges between the samples.
        corners = np.array([points.min(axis=1) - slack, points.max(axis=1) + slack])
    return Region(corners[0], corners[1], axes.is_geographic)
