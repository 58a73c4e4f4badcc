"""Many points that lie close together, interpolated in a lattice over the box around them."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_proj.transformer.columns import in_years
from ggxf_proj.transformer.dense.lattice import Lattice, Lattices, Patch

if TYPE_CHECKING:
    from ggxf_proj.transformer.transformer import Transformer

_FEWEST = 2048
"""PROJ does fewer points in less time than it takes to bound a lattice."""
_FEWEST_TO_SPLIT = 16 * _FEWEST
_MOST_SPLITS = 4
"""Enough to part a few stray points from a cloud, and little lost if all are scattered."""
_BLOCK = 16_384
"""Points interpolated at a time, so that they stay in the processor's cache."""
_PATCHES_KEPT = 16
_FARTHEST = 1e12
"""No coordinate is larger in any unit, and a box that is might overflow."""


class PointShortcut:
    """Transforms dense points, within the tolerance at each. Threads may share it.

    Parameters
    ----------
    transformer : Transformer
        Any transformer. Where no bound is known for it, every point goes through PROJ.
    bounds : tuple of float, optional
        What a file states of its points. It is not relied on, since headers are often wrong:
        each call measures its own points.
    """

    def __init__(self, transformer: Transformer, bounds: Any = None) -> None:
        self._needs_epoch = transformer.needs_epoch
        self._is_julian = transformer._chain.counts_julian_years
        self._lattices = Lattices(transformer)
        self._lattice_over = lru_cache(_PATCHES_KEPT)(self._lattices.over)

    def transform(self, x: Any, y: Any, z: Any, t: Any = None) -> tuple[Floats, Floats, Floats]:
        """Transform some points.

        Parameters
        ----------
        x, y, z : ndarray
            Their coordinates, in one dimension.
        t : float, date or ndarray, optional
            Their epoch, or that of each.

        Returns
        -------
        tuple of ndarray
            New arrays of x, y and z, all NaN for a point without a result.
        """
        x, y, z = np.broadcast_arrays(*(np.asarray(column, dtype=float) for column in (x, y, z)))
        epoch = self._common_epoch(t)
        if not self._lattices.are_possible or (self._needs_epoch and epoch is None):
            result = self._lattices.exact(x, y, z, t)
        else:
            result = self._transformed(x, y, z, epoch, _MOST_SPLITS)
        return result[0], result[1], result[2]

    def _common_epoch(self, t: Any) -> float | None:
        if t is None or not self._needs_epoch:
            return None
        years = np.ravel(in_years(t, self._is_julian))
        return float(years[0]) if years.size and (years == years[0]).all() else None

    def _transformed(
        self, x: Floats, y: Floats, z: Floats, epoch: float | None, splits: int
    ) -> Floats:
        if x.size < _FEWEST:
            return self._lattices.exact(x, y, z, epoch)
        west, east, south, north = box = x.min(), x.max(), y.min(), y.max()
        if np.abs(box).max() < _FARTHEST:
            left, width = _snapped(west, east, 1 / self._lattices.source_metres[0])
            bottom, height = _snapped(south, north, 1 / self._lattices.source_metres[1])
            patch = width, 0.0, left, 0.0, height, bottom
            lattice = self._lattice_over(patch, 1 << x.size.bit_length() - 1, epoch)
            if lattice is not None:
                return self._interpolated(lattice, patch, x, y, z, epoch)
            is_wide = east - west > north - south
            in_first = x < (west + east) / 2 if is_wide else y < (south + north) / 2
        else:
            in_first = (np.abs(x) < _FARTHEST) & (np.abs(y) < _FARTHEST)
        if not splits or x.size < _FEWEST_TO_SPLIT:
            return self._lattices.exact(x, y, z, epoch)
        result = np.empty((3, x.size))
        for part in map(np.flatnonzero, (in_first, ~in_first)):
            result[:, part] = self._transformed(x[part], y[part], z[part], epoch, splits - 1)
        return result

    def _interpolated(
        self, lattice: Lattice, patch: Patch, x: Floats, y: Floats, z: Floats, epoch: float | None
    ) -> Floats:
        width, _, left, _, height, bottom = patch
        cells = len(lattice.is_safe)
        result = np.empty((3, x.size))
        axes = [0, 1, 2]
        if self._lattices.keeps_position:
            result[0], result[1], axes = x, y, [2]
        terms = {axis: _terms(lattice, axis) for axis in axes}
        for start in range(0, x.size, _BLOCK):
            block = slice(start, start + _BLOCK)
            u, v = (x[block] - left) * (cells / width), (y[block] - bottom) * (cells / height)
            column, row = np.floor(u), np.floor(v)
            u -= column
            v -= row
            cell = (row * cells + column).astype(np.intp)
            for axis in axes:
                corner, along_u, along_v, twist = (term.take(cell) for term in terms[axis])
                with np.errstate(invalid="ignore", over="ignore"):
                    corner += z[block] * lattice.per_height[axis]
                result[axis, block] = corner + along_u * u + (along_v + twist * u) * v
        rest = np.flatnonzero(np.isnan(result[2]) | (z > lattice.highest) | (z < -lattice.highest))
        if rest.size:
            result[:, rest] = self._lattices.exact(x[rest], y[rest], z[rest], epoch)
        return result


def _terms(lattice: Lattice, axis: int) -> list[Floats]:
    """Each cell's coefficients of 1, u, v and uv. The first is NaN in a cell that is not safe."""
    nodes = lattice.nodes[axis]
    along_u = np.diff(nodes, axis=1)
    corner = np.where(lattice.is_safe, nodes[:-1, :-1], np.nan)
    terms = corner, along_u[:-1], np.diff(nodes, axis=0)[:, :-1], np.diff(along_u, axis=0)
    return [term.ravel() for term in terms]


def _snapped(least: float, most: float, shortest: float) -> tuple[float, float]:
    """The start and length of a round span, so that like chunks of a file share a lattice.

    It ends clear of ``most``, so that no point is rounded into a cell beyond the last.
    """
    unit = 2.0 ** math.ceil(math.log2(max(most - least, shortest))) / 8
    first, last = math.floor(least / unit), math.floor(most / unit + 0.01) + 1
    return first * unit, (last - first) * unit
