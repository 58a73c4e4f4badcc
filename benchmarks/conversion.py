"""``convert``: time, size and peak memory."""

import shutil
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import rasterio

from benchmarks.geoid2022 import generate, with_method
from benchmarks.measure import Cost, Figure, cli, megabytes, run, timed
from converters.writers.geotiff import DEFLATE_LEVEL
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.conversion.converting import Conversion
from ggxf_proj.inputs.opening import opened

MICHIGAN = ("-90.5", "41.6", "-82.1", "48.4")
GDAL_LEVEL = 6
"""GDAL's default level of deflate, which the public recipe leaves as it is."""


@cache
def gdal_translate(work: Path, level: int = GDAL_LEVEL) -> tuple[Path, Cost]:
    """The public recipe: one variable as a tiled, deflated GeoTIFF with a predictor."""
    source, half = generate(work, "biquadratic", False), 1 / 120
    target = work / f"baseline-{level}.tif"
    cost = run(
        *("gdal_translate", "-q", "-a_srs", "EPSG:4326", "-a_nodata", "none", "-a_ullr"),
        *(170 - half, 90 + half, 350 + half, -half),
        *("-co", "TILED=YES", "-co", "COMPRESS=DEFLATE", "-co", "PREDICTOR=3"),
        *("-co", f"ZLEVEL={level}"),
        *("-mo", "TYPE=VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"),
        *(f'NETCDF:"{source}":/SGEOID2022/NA/geoidHeight', target),
        repeat=2,
    )
    with rasterio.open(target, "r+") as raster:
        raster.set_band_description(1, "geoid_undulation")
    return target, cost


@cache
def converted(source: Path, *flags: str, repeat: int = 1) -> tuple[Path, Cost]:
    """A bundle's folder and what it cost. It is made once, and the parts that need it share it."""
    folder, costs = source.with_name("".join([source.stem, *flags])), []
    for _ in range(repeat):
        shutil.rmtree(folder, ignore_errors=True)
        costs.append(cli("convert", source, "-o", folder, *flags))
    return folder, min(costs)


def one_grid(work: Path) -> Iterator[Figure]:
    source = generate(work, "biquadratic", False)
    folder, ours = converted(source, "--no-verify", repeat=2)
    size = megabytes(folder)
    for level in (GDAL_LEVEL, DEFLATE_LEVEL):
        baseline, theirs = gdal_translate(work, level)
        is_recipe = level == GDAL_LEVEL
        suffix = "" if is_recipe else ", at the same deflate level"
        levels = f"at level {DEFLATE_LEVEL}; `gdal_translate` at level {level}"
        yield Figure(
            f"`convert --no-verify`, time{suffix}",
            ours.seconds / theirs.seconds,
            f"{ours.seconds:.1f} s {levels}, {theirs.seconds:.1f} s",
            at_most=0.8 if is_recipe else None,
        )
        their_size = baseline.stat().st_size / 1e6
        yield Figure(
            f"`convert --no-verify`, size{suffix}",
            size / their_size,
            f"{size:.0f} MB {levels}, {their_size:.0f} MB",
            at_most=1.1 if is_recipe else None,
        )
    for method in ("biquadratic", "bicubic"):
        cost = converted(generate(work, method, False))[1]
        label = f"`convert`, verification included, {method}"
        yield Figure(label, cost.seconds, f"{cost.megabytes:.0f} MB at the peak", unit=" s")
    with opened(source, {}) as (document, dataset):
        # Timed alone: as the difference of two runs it would be lost in their noise.
        conversion = Conversion.prepare(document, dataset, {})
        extra = timed(lambda: conversion.check(Bundle.open(folder)), repeat=1)
    yield Figure("Verification inside `convert`", extra / ours.seconds, f"{extra:.2f} s", 1.0)


def whole_model(work: Path) -> Iterator[Figure]:
    sizes = []
    for method in ("biquadratic", "bicubic"):
        source = generate(work, method, True)
        folder, cost = converted(source)
        sizes.append(megabytes(folder))
        basis = f"{cost.seconds:.0f} s, verification included"
        yield Figure(f"Peak memory, whole model, {method}", cost.megabytes, basis, 500, unit=" MB")
    basis = f"{sizes[1]:.0f} MB; biquadratic {sizes[0]:.0f} MB"
    yield Figure("Bicubic bundle, whole model, size", sizes[1] / sizes[0], basis, 2.5)
    folder, part = converted(source, "--bbox", *MICHIGAN)
    size = megabytes(folder)
    basis = (
        f"{size:.1f} MB in {part.seconds:.1f} s; whole {sizes[1]:.0f} MB in {cost.seconds:.0f} s"
    )
    yield Figure(
        "Bicubic bundle, `--bbox` of Michigan, size", 100 * size / sizes[1], basis, 1, unit="%"
    )
    imports = run(sys.executable, "-c", "import netCDF4, pyproj", repeat=9).seconds
    point = work / "point.txt"
    point.write_text("40 -100 2025.0\n")
    for command in ("info", "sample"):
        cost = cli(command, source, stdin=point, repeat=9)
        basis = f"{cost.seconds:.2f} s and {cost.megabytes:.0f} MB; the imports {imports:.2f} s"
        label = "`info`" if command == "info" else "`sample` of one point"
        yield Figure(f"{label}, whole model", cost.seconds / imports, basis, 2.5)


def tenfold(work: Path) -> Iterator[Figure]:
    source = generate(work, "biquadratic", False, scale=10).rename(work / "tenfold.ggxf")
    folder = work / "tenfold"
    for method in ("biquadratic", "bicubic"):
        small = converted(generate(work, method, False))[1]
        large = cli("convert", with_method(source, method), "-o", folder, "--force")
        shutil.rmtree(folder)
        basis = (
            f"{small.megabytes:.0f} MB at one time; {large.seconds:.0f} s and {small.seconds:.0f} s"
        )
        label = f"Peak memory at ten times the nodes, {method}"
        yield Figure(label, large.megabytes, basis, 500, unit=" MB")
    source.unlink()
