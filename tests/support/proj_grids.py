"""PROJ's own use of the published grids, as the expected value for their GGXF forms."""

import numpy as np
import pyproj
import rasterio
from running import DEGREE, assert_close, in_pyproj, in_radians, is_defined

_FRENCH = (
    "+proj=cart +ellps=clrk80ign +step +proj=xyzgridshift +grids={} "
    "+grid_ref=output_crs +ellps=GRS80 +step +inv +proj=cart +ellps=GRS80"
)
_VELOCITY = (
    "+proj=cart +ellps=GRS80 +step +proj=deformation +grids={} +dt=1 +ellps=GRS80 "
    "+step +inv +proj=cart +ellps=GRS80"
)
STEPS = {
    "ca_nrc_NVI93_05.tif": "+proj=hgridshift +grids={}",
    "cz_cuzk_table_-y-x_3_v1710.tif": "+proj=gridshift +grids={}",
    "eur_nkg_nkgrf17vel.tif": _VELOCITY,
    "fr_ign_gr3df97a.tif": _FRENCH,
    "nl_nsgi_nllat2018.tif": "+proj=vgridshift +grids={} +step +proj=axisswap +order=1,2,-3",
    "nl_nsgi_rdtrans2018.tif": "+proj=hgridshift +grids={}",
    "nz_linz_duneht1958-nzvd2016.tif": "+proj=vgridshift +grids={} +multiplier=1",
    "us_noaa_g2012bh0.tif": "+proj=vgridshift +grids={}",
    "us_noaa_g2018p0.tif": "+proj=vgridshift +grids={}",
    "us_noaa_nadcon5_nad83_2007_nad83_2011_prvi.tif": "+proj=gridshift +grids={}",
}


def rasters(path):
    with rasterio.open(path) as first:
        names = first.subdatasets if len(first.subdatasets) > 1 else [path]
    for name in names:
        with rasterio.open(name) as raster:
            yield raster


def points_clear_of_holes(path, count=300):
    """Rows of x and y in every grid of a file, at least two cells from a hole or its edge."""
    random, found = np.random.default_rng(1), []
    for raster in rasters(path):
        holes = np.ma.getmaskarray(raster.read(1, masked=True))
        row, column = (random.uniform(2, size - 3, count) for size in raster.shape)
        near = np.lib.stride_tricks.sliding_window_view(holes, (5, 5)).any(axis=(2, 3))
        clear = ~near[row.astype(int) - 2, column.astype(int) - 2]
        t = raster.transform
        found.append(np.array([t.c + t.a * (column + 0.5), t.f + t.e * (row + 0.5)])[:, clear])
    return np.hstack(found)


def assert_agrees_with_proj(bundle, path, steps):
    """Velocities are compared over the year that ends in 2021."""
    x, y = points_clear_of_holes(path)
    height, epoch, metres = np.zeros(len(x)), np.full(len(x), 2020.0), (DEGREE, DEGREE, 1)
    if np.abs(y).max() > 90:
        source, metres = (x, y, height), (1, 1, 1)
        expected = pyproj.Transformer.from_pipeline(steps.format(path)).transform(*source)
    else:
        source = (y, (x + 180) % 360 - 180, height)
        expected = in_radians(steps.format(path)).transform(*source, epoch)[:3]
    if bundle.manifest.operation.source.kind == "geocentric":
        source = pyproj.Transformer.from_pipeline("+proj=cart +ellps=clrk80ign").transform(
            x, y, height
        )
        expected = pyproj.Transformer.from_pipeline("+proj=cart +ellps=GRS80").transform(
            expected[1], expected[0], expected[2]
        )
        metres = (1, 1, 1)
    assert len(x) > 50 and is_defined(np.array(expected)).all()
    ours = in_pyproj(bundle)
    assert_close(ours.transform(*source, epoch), expected, metres)
    back = np.array(ours.transform(*expected, epoch, direction="INVERSE"))
    assert_close(back, source, metres)
