"""Many points that lie close together, interpolated in a lattice over the box around them."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_proj.transformer.columns import in_years
from ggxf_proj.transformer.dense.lattice import Lattice, Lattices, Patch
from ggxf_proj.transformer.loaded_chain import LoadedChain

_FEWEST = 2048
"""PROJ does fewer points in less time than it takes to bound a lattice."""
_FEWEST_TO_SPLIT = 16 * _FEWEST
_MOST_SPLITS = 4
"""Enough to part a few stray points from a cloud, and little lost if all are scattered."""
_BLOCK = 16_384
"""Points interpolated at a time, so that they stay in the processor's cache."""
_PATCHES_KEPT = 16
_IN_A_FILE = 2**20
"""The points that a lattice over a file's bounds is taken to serve."""
_FARTHEST = 1e12
"""No coordinate is larger in any unit, and a box that is might overflow."""


class PointShortcut:
    """Transforms dense points, within the tolerance at each. Threads may share it.

    Parameters
    ----------
    loaded : LoadedChain
        Any chain. Where no bound is known for it, every point goes through PROJ.
    bounds : tuple of float, optional
        The least x and y of all the points to come, then the greatest, so that calls can share
        one lattice. Bounds that are wrong or wide cost time, and never accuracy.
    """

    def __init__(self, loaded: LoadedChain, bounds: Any = None) -> None:
        self._needs_epoch = loaded.chain.needs_epoch
        self._is_julian = loaded.chain.counts_julian_years
        self._lattices = Lattices(loaded)
        self._cells_over = lru_cache(_PATCHES_KEPT)(partial(_Cells.over, self._lattices))
        self._making = threading.Lock()
        self._bounds = None if bounds is None else np.array(bounds, dtype=float)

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
        west, south, east, north = box = np.array([x.min(), y.min(), x.max(), y.max()])
        if np.abs(box).max() < _FARTHEST:
            if cells := self._cells_for(box, x.size, epoch):
                result = cells.interpolated(x, y, z)
                highest = cells.lattice.highest
                rest = np.flatnonzero(np.isnan(result[2]) | (z > highest) | (z < -highest))
                if rest.size:
                    result[:, rest] = self._lattices.exact(x[rest], y[rest], z[rest], epoch)
                return result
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

    def _cells_for(self, box: Floats, count: int, epoch: float | None) -> _Cells | None:
        """Cells over the stated bounds if those hold the box and are small, or else over it."""
        stated = self._bounds
        if stated is not None and count >= _FEWEST_TO_SPLIT and np.abs(stated).max() < _FARTHEST:
            # A header's bounds are rounded, and may fall just short.
            stated = stated + np.array([-1, -1, 1, 1]) / self._lattices.source_metres[[0, 1, 0, 1]]
            holds = (stated[:2] <= box[:2]).all() and (box[2:] <= stated[2:]).all()
            with self._making:  # Threads start together, and each would make the same lattice.
                cells = self._cells_over(self._patch(stated), _IN_A_FILE, epoch) if holds else None
            if cells:
                return cells
        return self._cells_over(self._patch(box), 1 << (count.bit_length() - 1), epoch)

    def _patch(self, box: Floats) -> Patch:
        left, width = _snapped(box[0], box[2], 1 / self._lattices.source_metres[0])
        bottom, height = _snapped(box[1], box[3], 1 / self._lattices.source_metres[1])
        return width, 0.0, left, 0.0, height, bottom


@dataclass(frozen=True)
class _Cells:
    """A lattice over an upright patch, with the terms of each coordinate that changes."""

    lattice: Lattice
    patch: Patch
    terms: dict[int, list[Floats]]

    @classmethod
    def over(
        cls, lattices: Lattices, patch: Patch, count: int, epoch: float | None
    ) -> _Cells | None:
        if (lattice := lattices.over(patch, count, epoch)) is None:
            return None
        axes = [2] if lattices.keeps_position else [0, 1, 2]
        return cls(lattice, patch, {axis: _terms(lattice, axis) for axis in axes})

    def interpolated(self, x: Floats, y: Floats, z: Floats) -> Floats:
        """The results of points in the patch, with NaN for z in a cell that is not safe."""
        width, _, left, _, height, bottom = self.patch
        cells = len(self.lattice.is_safe)
        result = np.empty((3, x.size))
        if 0 not in self.terms:
            result[0], result[1] = x, y
        for start in range(0, x.size, _BLOCK):
            block = slice(start, start + _BLOCK)
            u, v = (x[block] - left) * (cells / width), (y[block] - bottom) * (cells / height)
            column, row = np.floor(u), np.floor(v)
            u -= column
            v -= row
            cell = (row * cells + column).astype(np.intp)
            for axis, terms in self.terms.items():
                # Every index is in range, and "clip" spares the check.
                corner, along_u, along_v, twist = (term.take(cell, mode="clip") for term in terms)
                out = result[axis, block]
                with np.errstate(invalid="ignore", over="ignore"):
                    np.multiply(z[block], self.lattice.per_height[axis], out=out)
                # In place: out += corner + along_u·u + (along_v + twist·u)·v.
                twist *= u
                along_v += twist
                along_v *= v
                along_u *= u
                out += along_u
                out += along_v
                out += corner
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
