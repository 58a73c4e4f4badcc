"""Where the nodes of a grid lie, in map coordinates."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ggxf_core.arrays import Floats, Mask, Window
from ggxf_core.crs.axes import METRES_PER_DEGREE, Axes
from ggxf_core.threads import in_parts

EDGE = 5e-10
"""Degrees (0.06 mm) by which a point may miss a grid and still be on its edge."""

_ROUNDING = 1e-10
"""Degrees (0.01 mm). An angle this near a tenth of a second is one, printed short."""

_CHUNK = 32768
"""Points located at a time, so that the temporary arrays stay in the cache of the processor."""


@dataclass(frozen=True, eq=False)
class GridGeometry:
    """Node ``index`` lies at ``origin + steps @ index``.

    >>> geometry = GridGeometry(np.array([170.0, 0.0]), np.diag([10.0, 5.0]), (3, 2), True)
    >>> index, inside = geometry.locate(np.array([[-175.0], [5.0]]))
    >>> index.ravel().tolist(), inside.tolist()
    ([1.5, 1.0], [True])
    """

    origin: Floats
    steps: Floats
    shape: tuple[int, ...]
    is_geographic: bool

    @classmethod
    def from_affine(
        cls, affine: Sequence[float], shape: tuple[int, ...], axes: Axes
    ) -> GridGeometry:
        """From GGXF's ``affineCoeffs``, which follow the axes of the interpolation CRS."""
        rows = np.reshape(np.array(affine, dtype=float), (len(shape), len(shape) + 1))
        if axes.is_geographic:
            rows[:2] = _unrounded(rows[:2])
        rows = axes.to_canonical(rows)
        origin = rows[:, 0].copy()
        if axes.is_geographic:
            origin[0] += axes.meridian
        return cls(origin, rows[:, 1:], shape, axes.is_geographic)

    def affine(self, axes: Axes) -> list[float]:
        """The ``affineCoeffs`` of this grid in a CRS with the given axes."""
        rows = np.column_stack([self.origin, self.steps])
        if self.is_geographic:
            rows[0, 0] -= axes.meridian
        return [float(value) + 0.0 for value in axes.from_canonical(rows).ravel()]

    @property
    def size(self) -> int:
        return int(np.prod(self.shape, dtype=object))

    @property
    def whole(self) -> Window:
        return tuple(slice(0, count) for count in self.shape)

    @property
    def edge(self) -> float:
        """``EDGE`` in map units."""
        return EDGE if self.is_geographic else EDGE * METRES_PER_DEGREE

    @cached_property
    def inverse(self) -> Floats:
        return np.linalg.inv(self.steps)

    @cached_property
    def cells_per_unit(self) -> Floats:
        """For each grid axis, the most that its index changes over one map unit."""
        return np.asarray(np.linalg.norm(self.inverse, axis=1))

    @cached_property
    def corners(self) -> Floats:
        indices = list(itertools.product(*((0, count - 1) for count in self.shape)))
        return self.position(np.array(indices, dtype=float).T)

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north."""
        (west, south), (east, north) = self.corners[:2].min(axis=1), self.corners[:2].max(axis=1)
        return float(west), float(south), float(east), float(north)

    @property
    def centre(self) -> float:
        """The middle of the extent from west to east."""
        return (self.bounds[0] + self.bounds[2]) / 2

    @cached_property
    def east_axis(self) -> int | None:
        """The grid axis that runs east or west, or None if the grid is rotated or skewed."""
        flat = self.steps[:2, :2]
        small = np.abs(flat) <= 1e-15 * np.abs(flat).max()
        if small[0, 1] and small[1, 0]:
            return 0
        return 1 if small[0, 0] and small[1, 1] else None

    @cached_property
    def lacks_closing_column(self) -> bool:
        """Whether the grid circles the globe without repeating its first column."""
        axis = self.east_axis
        if axis is None or not self.is_geographic:
            return False
        return bool(abs(abs(self.steps[0, axis]) * self.shape[axis] - 360) < 1e-6)

    def position(self, index: Floats) -> Floats:
        return np.asarray(self.origin[:, None] + self.steps @ index)

    def index(self, position: Floats, out: Floats | None = None) -> Floats:
        """Fractional node indices, with longitudes matched modulo 360°."""
        offset = position[: len(self.shape)] - self.origin[:, None]
        with np.errstate(invalid="ignore"):
            if self.is_geographic:
                turns = position[0] - self.centre
                turns /= 360
                np.rint(turns, out=turns)
                turns *= 360
                offset[0] -= turns
            return np.asarray(np.matmul(self.inverse, offset, out=out))

    def locate(self, position: Floats, margin: float = 0.0) -> tuple[Floats, Mask]:
        """The indices of points, and which lie in the grid or within ``margin`` of it."""
        slack = (self.edge + margin) * self.cells_per_unit
        index = np.empty((len(self.shape), position.shape[1]))
        inside = np.ones(position.shape[1], dtype=bool)

        def work(part: slice) -> None:
            self.index(position[:, part], out=index[:, part])
            for row, count, allowed in zip(index[:, part], self.shape, slack, strict=True):
                inside[part] &= (row >= -allowed) & (row <= count - 1 + allowed)

        in_parts(work, len(inside), _CHUNK)
        return index, inside

    def contains(self, other: GridGeometry, margin: float = 0.0) -> bool:
        """Whether the other grid lies within this one widened by ``margin`` map units."""
        # A grid across the seam of a wide one has its corners inside, but not its middle.
        share = np.linspace(0, 1, 17)
        corners = other.corners
        diagonal = corners[:, :1] + (corners[:, -1:] - corners[:, :1]) * share
        return bool(self.locate(np.hstack([corners, diagonal]), margin)[1].all())

    def encloses(self, child: GridGeometry) -> bool:
        """``contains``, with the 5 mm by which producers' rounding lets a child stick out."""
        return self.contains(child, 100 * self.edge)

    def part(self, window: Window) -> GridGeometry:
        start = np.array([[axis.start] for axis in window], dtype=float)
        shape = tuple(axis.stop - axis.start for axis in window)
        return replace(self, origin=self.position(start)[:, 0], shape=shape)

    def blocks(self, nodes: int = 2_000_000, overlap: int = 0) -> Iterator[Window]:
        """Windows of about that many nodes along the first axis, to read a grid in flat memory."""
        rows = max(1, nodes // (self.size // self.shape[0]))
        for start in range(0, self.shape[0] - overlap, rows):
            yield (slice(start, min(start + rows + overlap, self.shape[0])), *self.whole[1:])


def _unrounded(angles: Floats) -> Floats:
    """Restore recurring fractions that were printed to ten or more decimals.

    >>> print(_unrounded(np.array([0.01666666667, 0.0166667])) * 60)
    [1.       1.000002]
    """
    tenths_of_seconds = np.rint(angles * 36000) / 36000
    return np.where(np.abs(angles - tenths_of_seconds) < _ROUNDING, tenths_of_seconds, angles)
