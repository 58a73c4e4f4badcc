"""The files of ``controller_grids``, read bilinearly by code that shares nothing with the writers.

Each function takes longitudes and latitudes, and gives NaN outside the grid and beside a hole.
"""

import shutil
import struct
import tempfile
from collections import deque
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from pyproj import Transformer

from ggxf_core.arrays import Floats

_EDGE = 1e-9
"""Degrees by which rounding may put a point on the edge outside the grid."""


def _bilinear(values: NDArray[Any], box: tuple[float, ...], x: Floats, y: Floats) -> Floats:
    """``values`` has rows from the south, and ``box`` its west, south, east and north nodes."""
    west, south, east, north = box
    x, y = (np.asarray(x) - west + _EDGE) % 360 - _EDGE, np.asarray(y) - south
    is_inside = (x <= east - west + _EDGE) & (y >= -_EDGE) & (y <= north - south + _EDGE)
    rows, columns = values.shape
    u = np.where(is_inside, x, 0) * (columns - 1) / (east - west)
    v = np.where(is_inside, y, 0) * (rows - 1) / (north - south)
    i, j = np.minimum(u.astype(int), columns - 2), np.minimum(v.astype(int), rows - 2)
    u, v = u - i, v - j
    lower = (1 - u) * values[j, i] + u * values[j, i + 1]
    upper = (1 - u) * values[j + 1, i] + u * values[j + 1, i + 1]
    return np.where(is_inside, (1 - v) * lower + v * upper, np.nan)


def gtx(path: Path, longitudes: Floats, latitudes: Floats) -> Floats:
    with tempfile.TemporaryDirectory(prefix="ggxf-proj-") as folder:
        named = path.resolve()
        if named.suffix != ".gtx" or {",", '"'} & set(str(named)):
            # PROJ knows GTX by its extension, and takes a comma to part two grids.
            named = shutil.copyfile(path, Path(folder, "grid.gtx"))
        step = Transformer.from_pipeline(f'+proj=vgridshift +grids="{named}" +multiplier=1')
        heights = step.transform(longitudes, latitudes, np.zeros(np.shape(longitudes)))[2]
        del step  # Windows removes no file that is open.
    # Beside a hole PROJ answers from the other nodes, which is not the model's value.
    with path.open("rb") as file:
        south, west, dy, dx, rows, columns = struct.unpack(">4d2i", file.read(40))
        values = np.fromfile(file, ">f4").reshape(rows, columns)
    values[values == np.float32(-88.8888)] = np.nan
    box = west, south, west + (columns - 1) * dx, south + (rows - 1) * dy
    is_known = np.isfinite(heights) & np.isfinite(_bilinear(values, box, longitudes, latitudes))
    return np.where(is_known, heights, np.nan)


def ngs_bin(path: Path, longitudes: Floats, latitudes: Floats) -> Floats:
    with rasterio.Env(GDAL_CACHEMAX=16), rasterio.open(path, driver="NGSGEOID") as raster:
        box = *raster.xy(raster.height - 1, 0), *raster.xy(0, raster.width - 1)
        return _bilinear(raster.read(1)[::-1], box, longitudes, latitudes)


def gsf(path: Path, longitudes: Floats, latitudes: Floats) -> Floats:
    south, west, north, east, across, up = np.loadtxt(path, max_rows=6)
    values = np.loadtxt(path, np.float32, skiprows=6).reshape(int(up) + 1, int(across) + 1)
    box = west, south, east if east > west else east + 360, north
    return _bilinear(values, box, longitudes, latitudes)


def ggf(path: Path, longitudes: Floats, latitudes: Floats) -> Floats:
    with path.open("rb") as file:
        header = struct.unpack("<48x4d16x2I16xd14xB3x", file.read(146))
        south, north, west, east, rows, columns, hole, row_order = header
        values = np.fromfile(file, "<f4", rows * columns).reshape(rows, columns)
    values[values == hole] = np.nan
    northward = values[::-1] if row_order == 2 else values
    return _bilinear(northward, (west, south, east, north), longitudes, latitudes)


def csv(path: Path, longitudes: Floats, latitudes: Floats) -> Floats:
    with path.open(encoding="ascii") as file:
        start = next(islice(file, 1, None)).partition(",")[0] + ","
        columns = 1 + sum(1 for _ in takewhile(lambda line: line.startswith(start), file))
        file.seek(0)
        south, west, _ = map(float, next(islice(file, 1, None)).split(","))
        north, east, _ = map(float, deque(file, maxlen=1)[0].split(","))
    values = np.loadtxt(path, np.float32, delimiter=",", skiprows=1, usecols=2)
    return _bilinear(values.reshape(-1, columns), (west, south, east, north), longitudes, latitudes)
