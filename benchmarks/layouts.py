"""Bundles of middling grids against the same grids in PROJ-data's layout, in plain pyproj."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyproj
import rasterio

import ggxf_proj
from benchmarks.measure import Figure
from benchmarks.points import IN_RADIANS

_SPACING = 0.01
_WEST, _NORTH = 0.0, 60.0
_PART = 600
"""Nodes each way in the part of a grid, whose 256-node tiles all fit in PROJ's cache."""
_HEIGHTS = ("vgridshift", "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL", "metre", ["geoid_undulation"])
_OFFSETS = (
    "hgridshift",
    "HORIZONTAL_OFFSET",
    "arc-second",
    ["latitude_offset", "longitude_offset"],
)
_CASES = {
    "0.3 million nodes": (_HEIGHTS, [500]),
    "1.2 million nodes": (_HEIGHTS, [1000]),
    "3 million nodes": (_HEIGHTS, [1580]),
    "10 million nodes": (_HEIGHTS, [2890]),
    "1.2 million nodes, two bands": (_OFFSETS, [1000]),
    "two nested grids of 1.2 million nodes": (_OFFSETS, [1001, 1001]),
}
"""The kind of grid, and each subgrid's rows. It has a fifth more columns, and a child half the
spacing. So 1.2 million nodes are twenty large tiles, which is about all that PROJ keeps."""


def _original(path: Path, kind: str, unit: str, bands: list[str], sides: list[int]) -> None:
    for level, side in enumerate(sides):
        spacing = _SPACING / 2**level
        width = side + side // 5
        row, column = np.ogrid[:side, :width]
        noise = np.random.default_rng(level).normal(0, 0.002, (len(bands), side, width))
        with rasterio.open(
            path,
            "w",
            driver="GTiff",
            width=width,
            height=side,
            count=len(bands),
            dtype="float32",
            crs="EPSG:4258",
            transform=rasterio.Affine(
                spacing, 0, _WEST - spacing / 2, 0, -spacing, _NORTH + spacing / 2
            ),
            tiled=True,
            compress="deflate",
            predictor=3,
            interleave="band",
            append_subdataset=bool(level),
        ) as raster:
            raster.update_tags(TYPE=kind, AREA_OR_POINT="Point", grid_name=f"level{level}")
            if level:
                raster.update_tags(parent_grid_name=f"level{level - 1}")
            raster.descriptions, raster.units = bands, [unit] * len(bands)
            raster.write(np.sin(row * spacing) + np.cos(column * spacing) + noise)


def _seconds(transformer: pyproj.Transformer, points: np.ndarray) -> float:
    start = time.process_time()
    assert np.isfinite(transformer.transform(*points)).all()
    return time.process_time() - start


def _rates(pipelines: list[str], points: np.ndarray) -> list[float]:
    """Points a second of processor time with the files open: the best of runs taken in turn."""
    transformers = [pyproj.Transformer.from_pipeline(pipeline) for pipeline in pipelines]
    samples = []
    for transformer in transformers:
        _seconds(transformer, points[:, :200])
        is_slow = _seconds(transformer, points[:, 200:300]) > 0.005
        samples.append(points[:, :100] if is_slow else points)
    pairs = list(zip(transformers, samples, strict=True))
    runs = [[sample.shape[1] / _seconds(each, sample) for each, sample in pairs] for _ in range(9)]
    return list(np.max(runs, axis=0))


def against_originals(work: Path) -> Iterator[Figure]:
    for number, (label, ((operator, kind, unit, bands), sides)) in enumerate(_CASES.items()):
        original, model = work / f"original{number}.tif", work / f"middling{number}.ggxf"
        original.unlink(missing_ok=True)
        _original(original, kind, unit, bands, sides)
        source, target = (4937, 5621) if operator == "vgridshift" else (4258, 4230)
        ggxf_proj.import_grid(
            original, model, source_crs=f"EPSG:{source}", target_crs=f"EPSG:{target}", force=True
        )
        bundle = ggxf_proj.convert(model, work / model.stem, verify=False, force=True)
        pyproj.datadir.append_data_dir(bundle.directory)
        baseline = IN_RADIANS.format(f"+proj={operator} +grids={original}")
        for area, side in (("all over", sides[0]), ("in a part", min(_PART, sides[0] // 2))):
            random = np.random.default_rng(1)
            south, east = random.uniform(1, [side - 2, 1.2 * side - 3], (30_000, 2)).T * _SPACING
            points = np.array([_NORTH - south, _WEST + east, 0 * east, 0 * east + 2020])
            ours, theirs = _rates([bundle.pipeline, baseline], points)
            basis = f"{ours:,.0f} points/s; the original {theirs:,.0f}"
            yield Figure(f"Plain pyproj, {label}, {area}", ours / theirs, basis, at_least=0.8)


def _nadcon5_page(path: Path, kind: str, bands: list[str], shape: tuple[int, int]) -> None:
    """Add a grid over Alaska to a file, as PROJ-data lays out NADCON5's."""
    dy, dx = 23 / (shape[0] - 1), 60 / (shape[1] - 1)
    values = np.random.default_rng(1).normal(0, 0.0001, (len(bands), *shape))
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=shape[1],
        height=shape[0],
        count=len(bands),
        dtype="float32",
        crs="EPSG:4759",
        transform=rasterio.Affine(dx, 0, 172 - dx / 2, 0, -dy, 73 + dy / 2),
        tiled=True,
        compress="deflate",
        interleave="pixel",
        append_subdataset=path.exists(),
    ) as raster:
        raster.update_tags(TYPE=kind, AREA_OR_POINT="Point", interpolation_method="biquadratic")
        raster.descriptions = bands
        raster.units = ["metre" if "height" in band else "arc-second" for band in bands]
        raster.write(values)


def nadcon5(work: Path) -> Iterator[Figure]:
    """The points lie within 10° of each other, so that PROJ keeps the original's tiles."""
    angles, height = _OFFSETS[3], ["ellipsoidal_height_offset"]
    cases = {
        "on one grid": [("GEOGRAPHIC_3D_OFFSET", angles + height, (277, 721))],
        "on a grid of their own": [
            ("HORIZONTAL_OFFSET", angles, (277, 721)),
            ("ELLIPSOIDAL_HEIGHT_OFFSET", height, (93, 241)),
        ],
        "on one grid of 5 million nodes": [("GEOGRAPHIC_3D_OFFSET", angles + height, (1381, 3601))],
    }
    points = np.random.default_rng(1).uniform([55, -160, 0, 0], [65, -150, 99, 0], (20_000, 4))
    for number, (label, pages) in enumerate(cases.items()):
        original, model = work / f"nadcon{number}.tif", work / f"nadcon-model{number}.ggxf"
        original.unlink(missing_ok=True)
        for page in pages:
            _nadcon5_page(original, *page)
        ends = {"source_crs": "EPSG:4893", "target_crs": "EPSG:6319"}
        ggxf_proj.import_grid(original, model, force=True, **ends)
        bundle = ggxf_proj.convert(model, work / model.stem, verify=False, force=True)
        pyproj.datadir.append_data_dir(bundle.directory)
        baseline = IN_RADIANS.format(f"+proj=gridshift +grids={original}")
        ours, theirs = _rates([bundle.pipeline, baseline], points.T.copy())
        basis = f"{ours:,.0f} points/s; the original {theirs:,.0f}"
        work_done = f"Plain pyproj, NADCON5 with heights {label}, time"
        yield Figure(work_done, theirs / ours, basis, at_most=1.25)
