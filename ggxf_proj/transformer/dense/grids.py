"""How far one grid's surface can depart from a bilinear lattice, as its nodes bound it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ggxf_core.arrays import Floats, Integers, Mask
from ggxf_core.encodings import gdal
from ggxf_core.location import FileLocation

_MOST_NODES = 1_000_000
"""Under one patch. More would take much memory, and such a patch is too coarse to gain."""
_READ_AHEAD = 32
"""Nodes read around those that are needed, so that the next patches need not open the file."""
_EDGE = 1e-3
"""In cells: ten times the distance by which PROJ may count a point as on a grid's edge."""


class _Gains(NamedTuple):
    """The largest derivatives of a method's surface, where the nodes' differences are at most 1."""

    slope: float
    curvature: float
    twist: float


# Along one axis, a quadratic or a Catmull-Rom cubic has weights whose sizes sum to 1.25 at most.
# Its slope is at most 2 first differences, and its curvature at most 3 second differences.
_GAINS = {
    "bilinear": _Gains(slope=1, curvature=0, twist=1),
    "biquadratic": _Gains(slope=2 * 1.25, curvature=3 * 1.25, twist=2 * 2),
    "bicubic": _Gains(slope=2 * 1.25, curvature=3 * 1.25, twist=2 * 2),
}


class Bound(NamedTuple):
    """The most metres by which interpolation in a lattice can miss."""

    smooth: float
    """In any cell. It falls with the square of the lattice's spacing."""
    breaks: Floats | float
    """More for each cell, from kinks and jumps. It is infinite at holes, edges and seams."""


UNBOUNDED = Bound(math.inf, math.inf)


@dataclass
class TiffSubgrid:
    """One grid of a TIFF. Pairs run north to south, then west to east, in degrees."""

    name: str
    place: FileLocation
    first: tuple[float, float]
    spacing: tuple[float, float]
    shape: tuple[int, int]
    _held: tuple[Integers, Integers, Floats] | None = None

    def bound(
        self, longitude: Floats, latitude: Floats, method: str, weight: float, rounding: float
    ) -> Bound:
        """The bound for a lattice, whose nodes' positions are indexed by height, row and column.

        Values times ``weight`` are metres in the result. ``rounding`` is the most metres by which
        a bicubic grid's stored second differences are off.
        """
        last = np.array(self.shape) - 1
        span = self.spacing[1] * last[1]
        turns = round(float(longitude.mean() - self.first[1] - span / 2) / 360)
        index = np.array(
            [
                (latitude - self.first[0]) / self.spacing[0],
                (longitude - 360 * turns - self.first[1]) / self.spacing[1],
            ]
        )
        # The map bends the lattice's lines, by an eighth of their second differences.
        bend = np.array([second_differences(part) for part in index])
        sides = np.abs(self.spacing)
        margin = _per_axis(bend + _EDGE * sides.sum() / sides)
        low, high = over_corners(np.minimum, index.min(1)), over_corners(np.maximum, index.max(1))
        low, high = low - margin, high + margin
        apart = (high < 0) | (low > _per_axis(last))
        inside = ((low >= 0) & (high <= _per_axis(last))).all(axis=0)
        if span + 1.5 * self.spacing[1] + 2 * np.ptp(longitude) > 360:
            # PROJ may join such a grid's ends, or the patch may reach it a whole turn away.
            apart[1] = False
            inside &= (low[1] >= 1) & (high[1] <= last[1] - 1)
        on_edge = np.where(inside | apart.any(axis=0), 0.0, np.inf)
        if not inside.any():
            return Bound(0.0, on_edge)

        # The nodes that each cell's points read run from ``start`` up to ``stop``.
        reach = 0 if method == "bilinear" else 1
        start = np.maximum(np.floor(low[:, inside]).astype(int) - reach, 0)
        stop = np.minimum(np.floor(high[:, inside]).astype(int) + reach + 1, last[:, None]) + 1
        corner, end = start.min(axis=1), stop.max(axis=1)
        if np.prod(end - corner) > _MOST_NODES:
            return UNBOUNDED
        nodes = self._nodes(corner, end) * weight

        # How far one step of the lattice goes along each axis of the grid.
        steps = np.array([[_largest(np.diff(part, axis=n)) for n in range(3)] for part in index])
        smooth, per_line = _from_differences(nodes, steps, bend, method, rounding)
        shift = 0.5 if method == "biquadratic" else 0.0
        lines = np.floor(high[:, inside] + shift) - np.floor(low[:, inside] + shift)
        breaks = (per_line[:, None] * lines).sum(axis=0)
        breaks[_has_hole(nodes, start - corner[:, None], stop - corner[:, None])] = np.inf
        on_edge[inside] = breaks
        return Bound(smooth, on_edge)

    def _nodes(self, start: Integers, stop: Integers) -> Floats:
        """A window of values, with NaN at holes."""
        import rasterio

        held = self._held
        if held is None or (start < held[0]).any() or (stop > held[1]).any():
            first = np.maximum(start - _READ_AHEAD, 0)
            end = np.minimum(stop + _READ_AHEAD, self.shape)
            # Not a ``session``, which sets GDAL's cache and Python's warnings for all threads.
            with rasterio.Env(), gdal.open_raster(self.name, self.place) as raster:
                window = tuple(zip(first.tolist(), end.tolist(), strict=True))
                values = raster.read(1, window=window).astype(float) * raster.scales[0]
            values[~np.isfinite(values)] = np.nan
            self._held = held = first, end, values
        (top, left), (bottom, right) = start - held[0], stop - held[0]
        return held[2][top:bottom, left:right]


def subgrids_of(path: Path) -> list[TiffSubgrid]:
    place = FileLocation(path.name)

    def described(name: str, raster: Any) -> TiffSubgrid:
        dx, _, west, _, dy, north = raster.transform[:6]
        return TiffSubgrid(name, place, (north + dy / 2, west + dx / 2), (dy, dx), raster.shape)

    with gdal.session(), gdal.open_raster(str(path), place) as raster:
        count = len(raster.subdatasets)
        subgrids = [described(str(path), raster)]
    for number in range(2, count + 1):
        name = f"GTIFF_DIR:{number}:{path}"
        with gdal.session(), gdal.open_raster(name, place) as raster:
            subgrids.append(described(name, raster))
    return subgrids


def second_differences(values: Floats) -> float:
    """The sum of the largest second difference along each axis."""
    return sum(_largest(np.diff(values, 2, axis)) for axis in range(values.ndim))


def over_corners(combine: np.ufunc, values: Any) -> Any:
    """One value for each cell of a lattice, from those at its four corners."""
    rows = combine(values[..., 1:, :], values[..., :-1, :])
    return combine(rows[..., 1:], rows[..., :-1])


def _from_differences(
    nodes: Floats, steps: Floats, bend: Floats, method: str, rounding: float
) -> tuple[float, Floats]:
    """The bound within the surface's smooth pieces, and for each line between them, by axis.

    Over a unit step, a chord misses by an eighth of the curvature, by a quarter of a change of
    slope, and by the whole of a jump. The misses along the lattice's axes add up.
    """
    gains = _GAINS[method]
    first, second, third = (
        np.array([_largest(np.diff(nodes, order, axis)) for axis in range(2)])
        for order in (1, 2, 3)
    )
    mixed = _largest(np.diff(np.diff(nodes, axis=0), axis=1))
    curvature = (
        gains.curvature * (second + rounding) @ (steps**2).sum(axis=1)
        + 2 * gains.twist * (mixed + rounding) * steps[0] @ steps[1]
        + gains.slope * (first + rounding) @ (2 * bend)  # Twice, since the bend is sampled.
    )
    if method == "biquadratic":
        # Two neighbouring parabolas differ by an eighth of a third difference at the half cell.
        # The jump may change its sign along the line, which at most doubles the miss.
        per_line = 2 * 1.25 * third / 8
    elif method == "bicubic":
        per_line = rounding * steps.sum(axis=1) / 4
    else:
        per_line = second * steps.sum(axis=1) / 4
    return float(curvature / 8), per_line


def _has_hole(nodes: Floats, start: Integers, stop: Integers) -> Mask:
    """Whether each window has a hole, by a table of the holes above and left of each node."""
    holes = np.isnan(nodes)
    if not holes.any():
        return np.zeros(start.shape[1], bool)
    table = np.pad(holes.cumsum(axis=0).cumsum(axis=1), (1, 0))
    (top, left), (bottom, right) = start, stop
    counts = table[bottom, right] - table[top, right] - table[bottom, left] + table[top, left]
    return np.asarray(counts > 0)


def _largest(values: Floats) -> float:
    """The largest size, passing over holes."""
    return float(np.fmax.reduce(np.abs(values), axis=None, initial=0.0))


def _per_axis(pair: Any) -> Any:
    return pair[:, None, None]
