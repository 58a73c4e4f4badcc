"""Exact results on a lattice over a patch, and the cells in which they may be interpolated."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ggxf_core.arrays import Floats, Mask
from ggxf_proj.inputs.options import DEFAULT_TOLERANCE
from ggxf_proj.transformer.dense.grids import UNBOUNDED, Bound, over_corners, second_differences
from ggxf_proj.transformer.dense.lookups import taken_apart
from ggxf_proj.transformer.loaded_chain import LoadedChain

_HIGHEST = 12_000.0
"""Metres above or below zero, which take in every summit and trench. The rest goes through PROJ."""
_HEIGHT_SHARE = 0.1
"""Of what is left of the tolerance, for taking the result as affine in height."""
_SMOOTH_SHARE = 0.85
"""Of the rest, so that a faint kink does not send a whole line of cells through PROJ."""
_FEWEST_CELLS = 4
"""Along a side: enough for second differences to show how the map bends."""
_MOST_CELLS = 256
"""Along a side, which keeps a lattice within a few megabytes."""
_NODE_COST = 4
"""A node is located, bounded and transformed, which takes as long as this many exact points."""

Patch = tuple[float, float, float, float, float, float]
"""The affine coefficients, in rasterio's order, that carry the unit square onto a patch."""


@dataclass(frozen=True)
class Lattice:
    nodes: Floats
    """x, y and z of the result at a height of zero, by row and column. Zero where there is none."""
    is_safe: Mask
    """For each cell, whether interpolation keeps the tolerance all over it."""
    per_height: Floats
    """What one unit of height adds to x, y and z."""
    highest: float
    """The largest size of height for which that holds."""


class Lattices:
    """Makes the lattices of one chain."""

    def __init__(self, loaded: LoadedChain) -> None:
        self.exact = loaded.results
        chain = loaded.chain
        self.keeps_position = chain.keeps_position
        self.source_metres = chain.source.axes.metres_per_unit
        self._target_metres = chain.target.axes.metres_per_unit
        self._changes_frame = chain.changes_frame
        self._highest = _HIGHEST / self.source_metres[2]
        manifests = [bundle.manifest for bundle in loaded.bundles]
        tolerance = min(item.options.get("tolerance") or DEFAULT_TOLERANCE for item in manifests)
        self._spent = sum(
            item.bound
            for manifest in manifests
            for item in manifest.approximations
            if item.kind != "interpolation"  # The user chose that method: it is no error.
        )
        self._left = tolerance - self._spent
        self._parts = taken_apart(chain, loaded.pins) if self._left > 0 else None

    @property
    def are_possible(self) -> bool:
        return self._parts is not None

    def over(self, patch: Patch, count: int, epoch: float | None = None) -> Lattice | None:
        """A lattice for ``count`` points, with a power of two of cells each way, if one pays."""
        allowed = (1 - _HEIGHT_SHARE) * self._left
        cells, most = _FEWEST_CELLS, min(_MOST_CELLS, math.sqrt(count / _NODE_COST))
        if not self.are_possible or cells > most:
            return None
        while True:
            points = self._points(patch, cells)
            bound = self._bound(points, epoch)
            if bound.smooth > _SMOOTH_SHARE * allowed:
                needed = cells * math.sqrt(bound.smooth / (_SMOOTH_SHARE * allowed))
                if needed > most or (cells := 2 ** math.ceil(math.log2(needed))) > most:
                    return None
                continue
            is_safe = np.broadcast_to(bound.smooth + bound.breaks <= allowed, (cells, cells))
            # Halving the spacing halves the points that lie in cells along a line.
            saved = count * (1 - is_safe.mean()) / 2
            if 2 * cells > most or saved < _NODE_COST * (2 * cells) ** 2:
                return self._filled(points, is_safe, epoch)
            cells *= 2

    def _points(self, patch: Patch, cells: int) -> Floats:
        """Nodes by height, row and column. Only a change of frame lets a height move a point."""
        heights = [-self._highest, 0.0, self._highest] if self._changes_frame else [0.0]
        shares = np.linspace(0, 1, cells + 1)
        z, row, column = np.meshgrid(heights, shares, shares, indexing="ij")
        a, b, c, d, e, f = patch
        return np.array([a * column + b * row + c, d * column + e * row + f, z])

    def _bound(self, points: Floats, epoch: float | None) -> Bound:
        assert self._parts is not None
        lookups, formulas = self._parts
        bounds = []
        # A group's factor, which may depend on the epoch, is the same all over the map.
        corner = points[:, points.shape[1] // 2, :1, 0]
        without = formulas(corner, epoch)
        if not np.isfinite(without).all():
            return UNBOUNDED
        for lookup in lookups:
            change = (lookup.with_one(corner, epoch) - without)[:, 0]
            weight = math.hypot(*change * self._target_metres)
            bounds.append(lookup.bound(points, epoch, weight, self._spent))
        if self._changes_frame or not self.keeps_position:
            result = formulas(points[:, points.shape[1] // 2], epoch)
            if not np.isfinite(result).all():
                return UNBOUNDED
            # A chord misses by an eighth of the second difference. That is sampled, so it is
            # doubled. A jump, as at 180°, shows as a second difference of its own size.
            misses = np.array([second_differences(part) for part in result]) / 4
            bounds.append(Bound(math.hypot(*misses * self._target_metres), 0.0))
        return Bound(sum(item.smooth for item in bounds), sum(item.breaks for item in bounds))

    def _filled(self, points: Floats, is_safe: Mask, epoch: float | None) -> Lattice | None:
        x, y, z = points[:, points.shape[1] // 2]
        nodes = self.exact(x, y, z, epoch)
        is_safe = is_safe & over_corners(np.logical_and, np.isfinite(nodes[2]))
        if not is_safe.any():
            return None
        rows, columns = np.nonzero(over_corners(np.logical_or, np.pad(is_safe, 1)))
        if not self._changes_frame:
            # Heights are then only scaled, by the same factor everywhere.
            rows, columns = rows[:1], columns[:1]
        below, above = (
            self.exact(x[rows, columns], y[rows, columns], height, epoch) - nodes[:, rows, columns]
            for height in (-self._highest, self._highest)
        )
        rise = (above - below).mean(axis=1, keepdims=True) / 2
        misses = np.maximum(np.abs(above - rise), np.abs(below + rise)).max(axis=1)
        miss = math.hypot(*misses * self._target_metres)
        if math.isnan(miss):
            return None
        # The miss has a linear and a quadratic part, so it shrinks at least as the height does.
        allowed = _HEIGHT_SHARE * self._left
        return Lattice(
            nodes=np.nan_to_num(nodes),
            is_safe=is_safe,
            per_height=rise[:, 0] / self._highest,
            highest=self._highest * allowed / max(miss, allowed),
        )
