"""Formats that ``transform`` does not take are named, with a GDAL command that works."""

import json

import numpy as np
import pyarrow
import pyarrow.parquet
import pyogrio.raw
import pytest
import rasterio
import shapely

import ggxf_proj
from ggxf_core.errors import UnsupportedError
from tests.support import models
from tests.support.running import TENTH_MM, tool

HEIGHT = 100 - models.plane(41, 11)
"""Of the point, and of the centre of the first pixel."""


def followed(model, source, words):
    with pytest.raises(UnsupportedError, match=words) as caught:
        ggxf_proj.transform(model, source)
    done = tool("sh", "-c", str(caught.value).splitlines()[-1])
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("name", "words"), [("a b.bag", "BAG"), ("a b.nc", "netCDF"), ("a b.img", "ERDAS")]
)
@pytest.mark.slow
def test_rasters(tmp_path, save, name, words):
    model, plain = save(models.geoid()), tmp_path / "a b.tif"
    affine = rasterio.Affine(0.25, 0, 10.875, 0, -0.25, 41.125)
    with rasterio.open(plain, "w", "GTiff", 2, 2, 1, "EPSG:4326", affine, "float32") as raster:
        raster.write(np.full((1, 2, 2), 100))
    tool("gdal_translate", plain, tmp_path / name)
    followed(model, tmp_path / name, words)
    ggxf_proj.transform(model, tmp_path / "a b-2.tif", tmp_path / "out.tif", band=1, from_crs=4979)
    with rasterio.open(tmp_path / "out.tif") as raster:
        assert raster.read(1)[0, 0] == pytest.approx(HEIGHT, abs=TENTH_MM)


@pytest.mark.parametrize(
    ("driver", "name", "words"),
    [
        ("DXF", "a.txt", "DXF"),
        ("KML", "a.xml", "KML"),
        ("LIBKML", "a.kmz", "KML"),
        ("GML", "a.xml", "GML"),
        ("OpenFileGDB", "a.gdb", "File Geodatabase"),
    ],
)
@pytest.mark.slow
def test_vector_files(tmp_path, save, driver, name, words):
    model, plain = save(models.geoid()), tmp_path / "plain.geojson"
    plain.write_text(json.dumps({"type": "Point", "coordinates": [11, 41, 100]}))
    tool("ogr2ogr", "-f", driver, "-a_srs", "EPSG:4326", tmp_path / name, plain)
    followed(model, tmp_path / name, words)
    ggxf_proj.transform(model, tmp_path / "a.gpkg", tmp_path / "out.gpkg", from_crs=4979)
    (point,) = shapely.from_wkb(pyogrio.raw.read(tmp_path / "out.gpkg")[2])
    assert point.z == pytest.approx(HEIGHT, abs=TENTH_MM)


def test_parquet_is_named(tmp_path, save):
    pyarrow.parquet.write_table(pyarrow.table({"geometry": [b""]}), tmp_path / "a.parquet")
    with pytest.raises(UnsupportedError, match=r"GeoParquet.*\nogr2ogr .*a\.gpkg .*a\.parquet"):
        ggxf_proj.transform(save(models.geoid()), tmp_path / "a.parquet")
