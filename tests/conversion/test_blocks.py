"""Blocks that PROJ can keep all at once, and tiles for what it cannot."""

import math

import models
import numpy as np
import pytest
import rasterio
from running import assert_transforms

import ggxf_proj
from converters.writers.blocks import LAYOUTS, strip_heights
from proj_pipelines.plan import Affine, Band, GridFile, Subgrid


def block_counts(*shapes, bands=1):
    subgrids = tuple(Subgrid("g", *shape, Affine(0, 0, 1, -1), None) for shape in shapes)
    file = GridFile("g.tif", "", None, (Band(),) * bands, subgrids, interleaved=bands > 1)
    heights = zip(subgrids, strip_heights(file, LAYOUTS["balanced"]), strict=True)
    return [rows and math.ceil(subgrid.height / rows) for subgrid, rows in heights]


@pytest.mark.parametrize(
    "shapes",
    [[(1200, 1000)], [(3500, 2900)], [(5000, 4000), (1200, 1000), (50, 50)], [(1200, 1000)] * 25],
)
def test_the_strips_of_a_file_fit_in_the_cache(shapes):
    counts = block_counts(*shapes)
    assert all(counts) and sum(count for count in counts if count > 1) <= 21


def test_only_what_is_too_large_to_keep_is_tiled():
    assert block_counts((10801, 5401), (1200, 1000), (600, 600)) == [None, 1, 1]
    assert block_counts((4000, 4000), bands=3) == [None]


def test_a_grid_in_strips_gives_its_values_in_every_strip(tmp_path):
    grid = models.box(40, 10, 42, 13, models.plane, shape=(1001, 1201))
    path = models.write_netcdf(tmp_path / "model.ggxf", models.geoid(models.group(grid)))
    bundle = ggxf_proj.convert(path, tmp_path / "out", verify=False)
    with rasterio.open(bundle.directory / "model.tif") as raster:
        assert raster.block_shapes == [(51, 1201)]
    lat, lon = np.linspace([40, 10], [42, 13], 200).T
    assert_transforms(bundle, (lat, lon, 0), (lat, lon, -models.plane(lat, lon)))


def test_a_biquadratic_grid_that_proj_can_keep_has_the_tiles_that_it_reads_fastest(tmp_path):
    group = models.group(models.box(40, 10, 42, 13, models.plane, (301, 401)), method="biquadratic")
    path = models.write_netcdf(tmp_path / "model.ggxf", models.geoid(group))
    bundle = ggxf_proj.convert(path, tmp_path / "out", verify=False)
    with rasterio.open(bundle.directory / "model.tif") as raster:
        assert raster.block_shapes == [(256, 256)]
    lat, lon = np.linspace([40, 10], [42, 13], 500).T
    assert_transforms(bundle, (lat, lon, 0), (lat, lon, -models.plane(lat, lon)))
