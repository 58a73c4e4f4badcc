"""``transform`` of an elevation model in UTM with a bicubic geoid: time and peak memory."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window

from benchmarks.geoid2022 import generate, rough
from benchmarks.measure import Figure, cli, run

_SIDE = 10_000
_ROWS = 512
_WEST, _NORTH = 480_000, 4_420_000
"""In Colorado, in UTM zone 13."""
_UTM = "+proj=utm +zone=13 +ellps=GRS80"
_CRS = (
    'PROJCS["ITRF2020 / UTM zone 13N",GEOGCS["ITRF2020",'
    'DATUM["International_Terrestrial_Reference_Frame_2020",'
    'SPHEROID["GRS 1980",6378137,298.257222101]],PRIMEM["Greenwich",0],'
    'UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","9990"]],'
    'PROJECTION["Transverse_Mercator"],PARAMETER["central_meridian",-105],'
    'PARAMETER["scale_factor",0.9996],PARAMETER["false_easting",500000],UNIT["metre",1]]'
)


def _dem(path: Path, side: int, relief: float, **layout: object) -> Path:
    """Pixels of one metre, which all have a height."""
    if path.exists():
        return path
    grid = {"crs": _CRS, "transform": rasterio.Affine(1, 0, _WEST, 0, -1, _NORTH)}
    hills = np.outer(np.sin(np.arange(_ROWS) * 2 * np.pi / _ROWS), np.cos(np.arange(side) / 300))
    values = (1600 + relief * hills).astype("float32")[None]
    part = path.with_suffix(".part")
    with rasterio.open(
        part, "w", "GTiff", side, side, 1, dtype="float32", nodata=-9999, **grid, **layout
    ) as raster:
        for top in range(0, side, _ROWS):
            rows = min(_ROWS, side - top)
            raster.write(values[:, :rows], window=Window(0, top, side, rows))
    return part.rename(path)


def _geoid_for_gdal(path: Path) -> Path:
    """The model's nodes from 42 to 38°N and 107 to 103°W, as a grid that PROJ reads bilinearly."""
    rows, columns = np.arange(42 * 60, 38 * 60 - 1, -1), np.arange(83 * 60, 87 * 60 + 1)
    affine = rasterio.Affine(1 / 60, 0, -107 - 1 / 120, 0, -1 / 60, 42 + 1 / 120)
    with rasterio.open(
        path, "w", "GTiff", len(columns), len(rows), 1, "EPSG:4326", affine, "float32"
    ) as raster:
        raster.write(rough(rows, columns).astype("float32"), 1)
    return path


def elevation_model(work: Path) -> Iterator[Figure]:
    model, dem = generate(work, "bicubic", False), _dem(work / "dem.tif", _SIDE, 200)
    ours_file, their_file = work / "dem-ours.tif", work / "dem-gdalwarp.tif"
    costs = []
    for _ in range(3):  # The first run fills the cache.
        ours_file.unlink(missing_ok=True)
        costs.append(cli("transform", model, dem, "-o", ours_file, "--force"))
    ours, peak = min(costs), max(cost.megabytes for cost in costs)
    geoid = _geoid_for_gdal(work / "dem-geoid.tif")
    theirs = run(
        *("gdalwarp", "-q", "-overwrite", "-vshift", "-multi", "-wo", "NUM_THREADS=ALL_CPUS"),
        *("-s_srs", f"{_UTM} +vunits=m", "-t_srs", f"{_UTM} +geoidgrids={geoid} +vunits=m"),
        *(dem, their_file),
    )
    with rasterio.open(ours_file) as first, rasterio.open(their_file) as second:
        window = Window(0, _SIDE // 2, _SIDE, 10)
        # Bilinear and bicubic interpolation of this geoid differ by a centimetre at most.
        assert np.allclose(first.read(window=window), second.read(window=window), 0, 0.02)
    their_file.unlink()
    ours_file.unlink()
    label = f"`transform`, a DEM of {_SIDE:,} × {_SIDE:,}"
    basis = (
        f"{ours.seconds:.1f} s, bicubic ({costs[0].seconds:.1f} s with an empty cache); "
        f"`gdalwarp -vshift` {theirs.seconds:.1f} s, bilinear, on all cores; both uncompressed"
    )
    yield Figure(label, theirs.seconds / ours.seconds, basis, at_least=10)
    yield Figure(f"{label}, peak memory", peak, "the most of three runs", at_most=500, unit=" MB")

    side = round(_SIDE * 10**0.5)
    layout = {"tiled": True, "compress": "ZSTD", "zstd_level": 1, "bigtiff": "YES"}
    large = _dem(work / "dem-tenfold.tif", side, 0, **layout)
    cost = cli("transform", model, large, "-o", ours_file, "--force")
    ours_file.unlink()
    basis = f"{side:,} × {side:,}, level ground in compressed tiles, {cost.seconds:.0f} s"
    label = "`transform`, a DEM ten times the size, peak memory"
    yield Figure(label, cost.megabytes, basis, at_most=500, unit=" MB")
