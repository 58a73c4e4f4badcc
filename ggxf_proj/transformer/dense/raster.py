"""The heights of a raster, interpolated in a lattice over each square of its pixels."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_proj.transformer.dense.lattice import Lattice, Lattices
from ggxf_proj.transformer.loaded_chain import LoadedChain

_SIDES = (1024, 2048, 4096)
"""Of a patch, in pixels. The larger it is, the less its bound costs for each pixel."""
_PATCH_METRES = 4000
"""A patch this wide is large enough, and its finest lattice still suits a rough geoid."""
_PATCHES_KEPT = 128
"""A row of them across a very wide raster, which may be read in strips."""
_BLOCK = 2**15
"""Pixels interpolated at a time, so that they stay in the processor's cache."""
_MOST_EXACT = 2**18
"""Pixels sent through PROJ at a time, which bounds memory."""


class RasterShortcut:
    """New heights for a raster, within the tolerance at every pixel. Threads may share it.

    Parameters
    ----------
    loaded : LoadedChain
        One that takes x first, keeps positions and needs no epoch.
    affine : rasterio.Affine
        From the column and row of a pixel's corner to x and y.
    shape : tuple of int
        The numbers of rows and columns.
    """

    def __init__(self, loaded: LoadedChain, affine: Any, shape: tuple[int, int]) -> None:
        self._lattices = Lattices(loaded)
        self._affine, self._shape = tuple(affine[:6]), shape
        a, b, _, d, e, _ = self._affine
        pixel = max(math.hypot(a, d), math.hypot(b, e)) * self._lattices.source_metres[0]
        side = next((side for side in _SIDES if side * pixel >= _PATCH_METRES), _SIDES[-1])
        self._side = min(side, 1 << (max(shape) - 1).bit_length())
        make = partial(_lattice, self._lattices, self._affine, shape, self._side)
        self._lattice_at = lru_cache(_PATCHES_KEPT)(make)

    def heights(self, window: tuple[slice, slice], values: Any) -> Floats:
        """The new heights of a block.

        Parameters
        ----------
        window : tuple of slice
            The block's rows and columns in the raster.
        values : ndarray
            Its heights, with NaN where there is none.

        Returns
        -------
        ndarray
            64-bit floats, with NaN also where the chain has no result.
        """
        values = np.asarray(values)
        result = np.empty(values.shape)
        top, left = (part.indices(size)[0] for part, size in zip(window, self._shape, strict=True))
        for row, rows in _pieces(top, values.shape[0], self._side):
            for column, columns in _pieces(left, values.shape[1], self._side):
                self._fill(result[rows, columns], values[rows, columns], row, column)
        return result

    def _fill(self, out: Floats, values: Any, top: int, left: int) -> None:
        """Do a part of one patch, whose first pixel is at ``top`` and ``left`` in the raster."""
        least, most = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
        if np.isnan(least):
            out[...] = np.nan
            return
        row, column = top % self._side, left % self._side
        lattice = self._lattice_at(top - row, left - column)
        if lattice is None:
            out[...] = np.nan
            is_exact = np.ones(values.shape, bool)
        else:
            step = self._side // len(lattice.is_safe)
            _interpolate(out, values, lattice, step, row, column)
            all_low = max(-float(least), float(most)) <= lattice.highest
            if all_low and lattice.is_safe.all():
                return
            height, width = values.shape
            is_exact = ~lattice.is_safe[np.arange(row, row + height) // step]
            is_exact = is_exact.take(np.arange(column, column + width) // step, axis=1)
            if not all_low:
                is_exact |= (values > lattice.highest) | (values < -lattice.highest)
        is_exact &= ~np.isnan(values)
        for _, band in _pieces(0, len(values), _MOST_EXACT // self._side):
            rows, columns = np.divmod(np.flatnonzero(is_exact[band]), values.shape[1])
            if rows.size:
                rows += band.start
                x, y = _centres(self._affine, top + rows, left + columns)
                given = values[rows, columns].astype(float)
                out[rows, columns] = self._lattices.exact(x, y, given)[2]


def _lattice(
    lattices: Lattices, affine: Any, shape: tuple[int, int], side: int, top: int, left: int
) -> Lattice | None:
    a, b, _, d, e, _ = affine
    x, y = _centres(affine, top, left)
    count = min(side, shape[0] - top) * min(side, shape[1] - left)
    lattice = lattices.over((a * side, b * side, x, d * side, e * side, y), count)
    # Many are kept, so each holds only the heights.
    return lattice and replace(lattice, nodes=lattice.nodes[-1:].copy())


def _interpolate(
    out: Floats, values: Any, lattice: Lattice, step: int, top: int, left: int
) -> None:
    """Along the lattice's rows first. A matrix product then gives the pixels between two rows."""
    height, width = values.shape
    first = top // step
    nodes = lattice.nodes[-1, first : (top + height - 1) // step + 2]
    cells, offsets = np.divmod(np.arange(left, left + width), step)
    lines = nodes.take(cells, axis=1) + np.diff(nodes).take(cells, axis=1) * (offsets / step)
    shares = np.arange(top, top + height) % step / step
    weights = np.column_stack([1 - shares, shares])
    factor = lattice.per_height[2]
    at_a_time = min(step, _BLOCK >> (width - 1).bit_length())
    for row, rows in _pieces(top, height, at_a_time):
        line, part = row // step - first, out[rows]
        np.matmul(weights[rows], lines[line : line + 2], out=part)
        if abs(factor - 1) < 1e-14:  # It is measured, so 1 comes with rounding.
            part += values[rows]
        else:
            part += np.multiply(values[rows], factor, dtype=float)


def _pieces(start: int, count: int, size: int) -> Iterator[tuple[int, slice]]:
    """A run of indices cut at the multiples of a size: each piece's first, and its place in it."""
    for edge in range(start - start % size, start + count, size):
        first, stop = max(edge, start), min(edge + size, start + count)
        yield first, slice(first - start, stop - start)


def _centres(affine: Any, rows: Any, columns: Any) -> tuple[Any, Any]:
    a, b, c, d, e, f = affine
    rows, columns = rows + 0.5, columns + 0.5
    return a * columns + b * rows + c, d * columns + e * rows + f
