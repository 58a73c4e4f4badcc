"""A DEM in US survey feet keeps its unit's name and code on a datum that EPSG may lack."""

import shlex
from pathlib import Path

import numpy as np
import pytest
import rasterio
from pyproj import CRS

from tests.support.running import cli, tool

STAND_INS = Path(__file__).parents[2] / "examples" / "stand-ins"


def transformed(folder, *options):
    source, output = folder / "in.tif", folder / "out.tif"
    place = rasterio.Affine(1, 0, 1_122_785, 0, -1, 212_918)
    profile = {"width": 8, "height": 8, "count": 1, "dtype": "float32", "transform": place}
    with rasterio.open(source, "w", crs="EPSG:6539+6360", **profile) as raster:
        raster.write(np.full((1, 8, 8), 100, "float32"))
    job = "--inverse", "--then", STAND_INS / "geoid2022.yaml", "--epoch", "2010"
    return cli("transform", STAND_INS / "geoid18.yaml", source, *job, "-o", output, *options)


def assert_in_us_feet(path):
    """As GDAL reads the TIFF's own keys, without the side-car."""
    with rasterio.Env(GDAL_PAM_ENABLED="NO"), rasterio.open(path) as raster:
        crs = CRS(raster.crs.to_wkt(version="WKT2_2019"))
    assert "NAPGD2022" in crs.sub_crs_list[1].name
    assert (crs.axis_info[2].unit_name, crs.axis_info[2].unit_code) == ("US survey foot", "9003")


def test_the_unit_has_its_name_and_code(tmp_path):
    done = transformed(tmp_path)
    assert done.returncode == 0, done.stderr
    assert "0.3048" not in done.stdout + done.stderr
    assert_in_us_feet(tmp_path / "out.tif")
    with rasterio.open(tmp_path / "out.tif") as raster:
        assert CRS(raster.crs.to_wkt()).axis_info[2].unit_name == "US survey foot"
        assert raster.read(1) == pytest.approx(98.851, abs=1e-3)


@pytest.mark.slow
def test_the_gdalwarp_command_keeps_the_vertical_crs(tmp_path):
    words = shlex.split(transformed(tmp_path, "--to", "EPSG:6347").stderr.partition("it:")[2])
    assert words[0] == "gdalwarp"
    done = tool(*words)
    assert done.returncode == 0, done.stderr
    assert_in_us_feet(tmp_path / "out.tif")
    with rasterio.open(tmp_path / "out.tif") as raster:
        assert np.nanmedian(raster.read(1)) == pytest.approx(98.851, abs=1e-3)
