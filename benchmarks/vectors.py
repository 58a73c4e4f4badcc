"""``transform`` of vector files with a bicubic geoid, against ``ogr2ogr``'s copy."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow
import pyogrio
import pyproj
import shapely

from benchmarks.geoid2022 import HEADER, generate
from benchmarks.measure import Figure, cli, run

_VERTICES = 10
_FORMATS = (
    ("Shapefile", ".shp", 200_000, 1.5, 2),
    ("GeoPackage", ".gpkg", 200_000, 1, 1),
    ("GeoJSON", ".geojson", 100_000, 1, 1),
)
"""Each one's name, extension, lines, target and runs. GDAL is slow to write and copy GeoJSON."""


def roads(path: Path, count: int) -> Path:
    """Invented lines with heights, to the millimetre, scattered over 50 km of Colorado."""
    if path.exists():
        return path
    random = np.random.default_rng(1)
    starts = random.uniform([400e3, 4300e3, 2000], [450e3, 4350e3, 3000], (count, 1, 3))
    steps = random.normal(0, [20, 20, 1], (count, _VERTICES, 3))
    lines = shapely.linestrings((starts + steps.cumsum(axis=1)).round(3))
    columns = {
        "name": [f"Road {number}" for number in range(count)],
        "lanes": random.integers(1, 5, count, dtype=np.int32),
        "width": random.uniform(3, 20, count).round(1),
        "geom": shapely.to_wkb(lines, flavor="iso"),
    }
    base = pyproj.CRS(HEADER["interpolationCrsWkt"])
    zone = pyproj.crs.coordinate_operation.UTMConversion("13")
    crs = pyproj.crs.ProjectedCRS(zone, "ITRF2020 / UTM zone 13N", geodetic_crs=base)
    is_geojson = path.suffix == ".geojson"
    # GDAL states only a CRS that has a code in GeoJSON.
    member = json.dumps({"crs": {"type": "name", "properties": {"name": crs.to_wkt()}}})
    pyogrio.write_arrow(
        pyarrow.table(columns),
        path,
        geometry_name="geom",
        geometry_type="LineString Z",
        crs=crs.to_wkt(),
        layer_options={"FOREIGN_MEMBERS_COLLECTION": member} if is_geojson else {},
    )
    return path


def against_ogr2ogr(work: Path) -> Iterator[Figure]:
    model = generate(work, "bicubic", False, scale=0.01)
    cli("transform", model, roads(work / "road.shp", 1), "-o", work / "road.gpkg", "--force")
    for name, suffix, count, target, repeat in _FORMATS:
        source, output = roads(work / f"roads{suffix}", count), work / f"roads-output{suffix}"
        copies = []
        for _ in range(repeat):
            for stale in work.glob("roads-output.*"):
                stale.unlink()
            copies.append(run("ogr2ogr", output, source))
        theirs = min(copies)
        ours = cli("transform", model, source, "-o", output, "--force", repeat=repeat)
        basis = (
            f"{ours.seconds:.1f} s and {ours.megabytes:.0f} MB; "
            f"`ogr2ogr` copies it in {theirs.seconds:.1f} s"
        )
        label = f"`transform`, a {name} of {count:,} lines of {_VERTICES} vertices"
        yield Figure(label, ours.seconds / theirs.seconds, basis, at_most=target)
