"""Every grid in a copy of PROJ-data, run by its name and compared with plain pyproj.

    python -m benchmarks.proj_data FOLDER [PATTERN ...]

pyproj runs the registered operation between its registered CRSs. The bare operator would not do:
it knows nothing of a method that subtracts its grid, or of a grid that is used in reverse.
"""

import argparse
import os
import sqlite3
import warnings
from collections import Counter
from contextlib import closing
from pathlib import Path

import numpy as np
import pyproj
import rasterio
from pyproj import CRS
from pyproj.crs import CompoundCRS
from pyproj.transformer import TransformerGroup

import ggxf_proj

POINTS = 50
TOLERANCE = 1e-4
EPOCH = 2018.5

QUERY = """
SELECT source_crs_auth_name || ':' || source_crs_code,
    target_crs_auth_name || ':' || target_crs_code,
    interpolation_crs_auth_name || ':' || interpolation_crs_code
FROM grid_transformation JOIN grid_alternatives ON grid_name = original_grid_name
WHERE proj_grid_name = ? AND NOT deprecated AND method_name NOT LIKE 'Geog3D to Geog2D+%'
ORDER BY auth_name != 'EPSG', code
"""


def registered(name):
    """The source, target and interpolation CRS of each operation that uses the grid."""
    database = Path(pyproj.datadir.get_data_dir().split(os.pathsep)[0], "proj.db")
    with closing(sqlite3.connect(f"{database.as_uri()}?mode=ro", uri=True)) as connection:
        rows = connection.execute(QUERY, (name,)).fetchall()
    return [[code and CRS(code) for code in row] for row in rows]


def last_datum(crs):
    part = (crs.sub_crs_list or [crs])[-1]
    return (part.datum or part).name.removesuffix(" ensemble")  # A vertical ensemble has none.


def reference(name, ours, uses):
    """pyproj's transformer for a registered use of the grid, and whether it joins our datums."""
    ends = last_datum(ours.source_crs), last_datum(ours.target_crs)
    for source, target, nodes in sorted(uses, key=lambda u: {*map(last_datum, u[:2])} != {*ends}):
        if (last_datum(target), last_datum(source)) == ends and ends[0] != ends[1]:
            source, target = target, source
        has_our_datums = (last_datum(source), last_datum(target)) == ends
        if "nadcon5" in name:  # Registered in 2D, where PROJ leaves out the heights.
            source, target = source.to_3d(), target.to_3d()
        if target.is_vertical:
            base = (nodes or ours.source_crs if source.is_vertical else source).to_2d()
            target = CompoundCRS(target.name, [base, target])
            source = CompoundCRS(source.name, [base, source]) if source.is_vertical else source
        group = TransformerGroup(source, target, always_xy=True, allow_superseded=True)
        using = [item for item in group.transformers if name in item.definition]
        if using:
            return min(using, key=lambda item: item.definition.count("step")), has_our_datums
    return None, False


def points(path, theirs):
    """A seeded spread over the grid, or else over the operation's area, in the source CRS."""
    west, south, east, north = theirs.area_of_use.bounds
    if path.suffix == ".tif":
        with rasterio.open(path) as raster:
            if raster.crs.is_geographic:
                west, south, east, north = raster.bounds
    east += 360 * (east < west)
    random = np.random.default_rng(0)
    x = (random.uniform(west, east, 20 * POINTS) + 180) % 360 - 180
    y = random.uniform(south, north, x.size)
    crs = theirs.source_crs
    if crs.is_projected:
        x, y = pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True).transform(x, y)
    given = np.array([x, y, np.full(x.size, 70.0), np.full(x.size, EPOCH)])
    return given[:, np.isfinite(theirs.transform(*given)).all(axis=0)][:, :POINTS]


def difference(path, ours, theirs):
    """The largest difference in metres, and at how many of the points ours gave a result."""
    given = points(path, theirs)
    got, expected = np.array(ours.transform(*given)), np.array(theirs.transform(*given))
    defined = np.isfinite(got).all(axis=0)
    got, expected = got[:, defined], expected[:, defined]
    if "xyzgridshift" in theirs.definition:
        got[2] = expected[2]  # Between the 2D CRSs that are registered, PROJ keeps the height.
    if theirs.target_crs.is_geographic:
        across = pyproj.Geod(ellps="GRS80").inv(*got[:2], *expected[:2])[2]
    else:
        across = np.hypot(*(got - expected)[:2])
    worst = np.hypot(across, got[2] - expected[2]).max() if defined.any() else np.inf
    return worst, f"{worst * 1000:.4f} mm at {defined.sum()} of {defined.size} points"


def outcome(path):
    uses = registered(path.name)
    try:
        ours = ggxf_proj.Transformer.from_ggxf(path.name, always_xy=True)
    except ggxf_proj.GgxfError as error:
        return "refused" if uses else "refused, unregistered", " ".join(str(error).split())
    ends = f"{ours.source_crs.name} to {ours.target_crs.name}"
    if not uses:
        return "unregistered", ends
    theirs, has_our_datums = reference(path.name, ours, uses)
    if theirs is None:
        return "not run by pyproj", ends
    if ours.source_crs.is_geocentric:
        ours = ggxf_proj.Transformer.from_ggxf(
            path.name, always_xy=True, from_crs=theirs.source_crs, to_crs=theirs.target_crs
        )
    worst, text = difference(path, ours, theirs)
    if not has_our_datums:
        text += f"; read as {ends}, but registered as {theirs.description}"
    if worst <= TOLERANCE:
        return "agrees", text
    ours = ggxf_proj.Transformer.from_ggxf(path.name, always_xy=True, interpolation="bilinear")
    worst, bilinear = difference(path, ours, theirs)
    return "agrees if bilinear" if worst <= TOLERANCE else "differs", f"{text}; bilinear {bilinear}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("patterns", nargs="*", default=["*_*.tif", "*_*.json"])
    arguments = parser.parse_args()
    pyproj.datadir.append_data_dir(arguments.folder)
    warnings.simplefilter("ignore")
    paths = {path for pattern in arguments.patterns for path in arguments.folder.glob(pattern)}
    tally = Counter()
    for path in sorted(paths, key=lambda path: path.stat().st_size):
        try:
            kind, text = outcome(path)
        except Exception as error:  # One grid's crash must not hide the others' results.
            kind, text = "crashed", repr(error)
        tally[kind] += 1
        print(path.name, kind, text, sep="\t", flush=True)
    print(dict(tally))


if __name__ == "__main__":
    main()
