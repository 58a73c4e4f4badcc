"""One file that GDAL shows with its holes, and in whose holes PROJ gives no result."""

import json

import models
import numpy as np
import pytest
import rasterio
from running import in_radians, tool

import ggxf_proj
from converters.writers.nodata_tag import tag_holes

LAT, LON = np.array([[45.5, 42.5, 45.5, 41.5], [10.5, 13.5, 10.5, 12.5]])
"""A good point, one beside the hole, the good one again, and another beside the hole."""
KINDS = {
    "vgridshift": ("VERTICAL_OFFSET_VERTICAL_TO_VERTICAL", ["vertical_offset"]),
    "gridshift": ("VERTICAL_OFFSET_VERTICAL_TO_VERTICAL", ["vertical_offset"]),
    "hgridshift": ("HORIZONTAL_OFFSET", ["latitude_offset", "longitude_offset"]),
}


def write(path, operator="vgridshift", west=10, **options):
    """Nodes from 46°N and ``west``: 2, with one 4, and a hole four rows down and three across."""
    kind, bands = KINDS[operator]
    values = np.full((len(bands), 7, 7), 2, "f4")
    values[:, 6, 6], values[:, 4, 3] = 4, np.inf
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, west - 0.5, 0, -1, 46.5)}
    with rasterio.open(
        path, "w", "GTiff", 7, 7, len(bands), dtype="float32", **place, **options
    ) as tif:
        tif.update_tags(TYPE=kind, AREA_OR_POINT="Point")
        tif.descriptions = bands
        tif.write(values)
    return path


def gdalinfo(name):
    done = tool("gdalinfo", "-json", "-stats", "-mm", name, GDAL_PAM_ENABLED="NO")
    assert not done.stderr
    return json.loads(done.stdout)["bands"][0]


@pytest.mark.parametrize("options", [{}, {"bigtiff": "YES"}, {"endianness": "BIG"}])
def test_gdal_leaves_out_the_holes_of_the_tagged_subgrids(tmp_path, options):
    path = write(tmp_path / "grid.tif", **options)
    for west in (20, 30, 40):
        write(path, west=west, append_subdataset="YES", **options)
    tag_holes(path, {0, 2, 3})
    for number in (1, 3, 4):
        with rasterio.open(f"GTIFF_DIR:{number}:{path}") as tif:
            assert tif.read(masked=True).count() == 48
    with rasterio.open(f"GTIFF_DIR:2:{path}") as tif:
        assert tif.nodata is None
    heights = in_radians(f"+proj=vgridshift +grids={path}").transform(45.5, 40.5, 0)
    assert heights[2] == -2
    band = gdalinfo(f"GTIFF_DIR:3:{path}")
    assert (band["minimum"], band["maximum"], band["computedMax"]) == (2, 4, 4)
    assert band["mean"] == pytest.approx(98 / 48, abs=1e-3)


@pytest.mark.parametrize("operator", KINDS)
def test_pyproj_does_not_see_the_tag(tmp_path, operator):
    bare, tagged = (write(tmp_path / f"{name}.tif", operator) for name in ("bare", "tagged"))
    tag_holes(tagged, {0})
    before, after = (
        np.array(in_radians(f"+proj={operator} +grids={path}").transform(LAT, LON, 0 * LAT))
        for path in (bare, tagged)
    )
    assert np.isfinite(after).all(axis=0).tolist() == [True, False, True, False]
    np.testing.assert_array_equal(after, before)


def test_a_converted_grid_has_finite_statistics(tmp_path):
    grid = models.box(40, 10, 42, 13, models.plane)
    grid["data"][2, 2] = np.nan
    path = models.write_netcdf(tmp_path / "model.ggxf", models.geoid(models.group(grid)))
    bundle = ggxf_proj.convert(path, tmp_path / "out")
    band = gdalinfo(bundle.directory / "model.tif")
    assert (band["minimum"], band["maximum"], band["computedMax"]) == (29.25, 31, 31)
    assert band["mean"] == pytest.approx(np.nanmean(grid["data"]), abs=1e-3)


def test_cct_does_not_see_the_tag(tmp_path):
    path = write(tmp_path / "grid.tif")
    tag_holes(path, {0})
    done = tool("cct", "+proj=vgridshift", f"+grids={path}", stdin="13.5 42.5 0 0\n10.5 45.5 0 0\n")
    assert "inf" in done.stdout or "ERROR" in done.stdout
    assert done.stdout.count("-2.0000") == 1


def test_a_tag_that_proj_can_read_gives_a_height_in_the_hole(tmp_path):
    path = write(tmp_path / "grid.tif", nodata=-32768)
    with rasterio.open(path, "r+") as tif:
        tif.write(np.nan_to_num(tif.read(), posinf=-32768))
    assert in_radians(f"+proj=vgridshift +grids={path}").transform(42.5, 13.5, 0)[2] == -2


def test_a_mask_band_hides_later_subgrids_from_proj(tmp_path):
    path = write(tmp_path / "grid.tif")
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), rasterio.open(path, "r+") as tif:
        tif.write_mask(np.isfinite(tif.read(1)))
    write(path, west=20, append_subdataset="YES")
    assert np.isinf(in_radians(f"+proj=vgridshift +grids={path}").transform(45.5, 20.5, 0)[2])
