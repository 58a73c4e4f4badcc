"""The first ``transform`` with a big model and an empty cache, against converting all of it."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyproj
import rasterio

from benchmarks.conversion import converted
from benchmarks.geoid2022 import generate
from benchmarks.measure import Cost, Figure, run

_SIDE = 1000
"""Pixels of one metre: a common size for a tile of an elevation model."""


def ten_points_and_one_tile(work: Path) -> Iterator[Figure]:
    model = generate(work, "bicubic", True)
    whole = converted(model)[1]
    points = work / "ten-points.txt"
    points.write_text("".join(f"{42.3 + n / 50:.2f} {-84.7 + n / 50:.2f} 250\n" for n in range(10)))
    inputs = {
        "ten points": [points],
        "one tile": [_tile(work), "-o", work / "first-tile-out.tif", "--force"],
    }
    for label, arguments in inputs.items():
        cost = min(_with_empty_cache(model, *arguments, "--epoch", "2025") for _ in range(3))
        basis = f"{cost.seconds:.1f} s; `convert` of the whole model {whole.seconds:.1f} s"
        yield Figure(f"The first `transform` of {label}", cost.seconds / whole.seconds, basis, 0.15)


def _with_empty_cache(*arguments: object) -> Cost:
    with tempfile.TemporaryDirectory() as cache:
        return run(
            sys.executable, "-m", "ggxf_proj", "transform", *arguments, GGXF_PROJ_CACHE=cache
        )


def _tile(work: Path) -> Path:
    """Ellipsoidal heights in Michigan, in UTM zone 16 on ITRF2020."""
    path, affine = work / "first-tile.tif", rasterio.Affine(1, 0, 700_000, 0, -1, 4_700_000)
    conversion = pyproj.crs.coordinate_operation.UTMConversion(16)
    crs = pyproj.crs.ProjectedCRS(conversion, "ITRF2020 / UTM 16N", geodetic_crs=pyproj.CRS(9990))
    with rasterio.open(
        path, "w", "GTiff", _SIDE, _SIDE, 1, crs.to_wkt(), affine, "float32"
    ) as tile:
        tile.write(np.full((1, _SIDE, _SIDE), 250, "f4"))
    return path
