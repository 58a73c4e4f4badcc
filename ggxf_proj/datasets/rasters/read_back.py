"""Some pixels of an input and its output, as rasterio reads them."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_proj.datasets.rasters.labels import crs_in_gdal
from ggxf_proj.verification.second_opinion.comparison import MOST_PLACES, Sample

_SPREAD = 10
"""Patches besides the corners and the extremes. Each costs the inflating of two blocks."""
_PATCH = 64
"""Pixels along a side of the window that is read around a place."""


def raster_sample(
    source: Any, band: int, staged: Path, notable: Sequence[tuple[int, int]]
) -> Sample:
    """``notable`` are the rows and columns of pixels that must be among them."""
    import rasterio

    given, written = [], []
    with rasterio.open(staged.absolute(), driver="GTiff") as output:
        for rows, columns in _pixels(source.shape, notable):
            given.append(_points(source, band, rows, columns))
            written.append(_points(output, band, rows, columns))
        crs, scale, offset = crs_in_gdal(output), output.scales[band - 1], output.offsets[band - 1]
        dtype = np.dtype(output.dtypes[0])
    before, after = np.hstack(given), np.hstack(written)
    after[:, np.isnan(before[2] + after[2])] = np.nan
    rounding = np.zeros_like(after)
    stored = np.abs(np.nan_to_num(after[2] - offset) / scale)
    rounding[2] = abs(scale) * (np.spacing(stored.astype(dtype)) if dtype.kind == "f" else 1) / 2
    return Sample(before, after, rounding=rounding, crs=crs)


def _pixels(shape: tuple[int, int], notable: Sequence[tuple[int, int]]) -> Iterator[Any]:
    """Rows and columns, patch by patch. Each has its place, and a seeded spread around that."""
    if shape[0] * shape[1] <= MOST_PLACES:
        yield np.indices(shape).reshape(2, -1)
        return
    random, last = np.random.default_rng(0), np.array(shape) - 1
    corners = [(row, column) for row in (0, last[0]) for column in (0, last[1])]
    places = np.array([*corners, *notable, *random.integers(shape, size=(_SPREAD, 2))])
    for place in places:
        first = place // _PATCH * _PATCH
        stop = np.minimum(first + _PATCH, shape)
        around = random.integers(first, stop, size=(MOST_PLACES // len(places) - 1, 2))
        yield np.unique([place, *around], axis=0).T


def _points(raster: Any, band: int, rows: Any, columns: Any) -> Floats:
    """The pixels' centres and heights. A height is NaN where the raster has none."""
    window = (rows.min(), rows.max() + 1), (columns.min(), columns.max() + 1)
    patch = raster.read(band, window=window, masked=True)
    if raster.colorinterp[-1].name == "alpha":  # GDAL masks by it only in some types.
        patch[raster.read(raster.count, window=window) == 0] = np.ma.masked
    values = patch[rows - window[0][0], columns - window[1][0]].astype(float).filled(np.nan)
    heights = values * raster.scales[band - 1] + raster.offsets[band - 1]
    heights[~np.isfinite(values)] = np.nan
    return np.array([*raster.xy(rows, columns), heights])
