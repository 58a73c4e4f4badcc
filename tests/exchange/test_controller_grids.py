"""The formats of field controllers, against their layouts, PROJ and GDAL."""

import struct

import numpy as np
import pytest
import rasterio

from converters.writers.controller_grids import FORMATS, NodeGrid
from ggxf_core.errors import OptionError


def surface(east, north):
    """Bilinear, so that every reading between nodes has a closed form."""
    return -30 + 2 * east + 0.5 * north + 0.25 * east * north


def grid_from(west, hole=False):
    values = surface(np.arange(5) * 0.5, np.arange(4)[:, None] * 0.25).astype("f4")
    if hole:
        values[0, 0] = np.nan
    return NodeGrid("Vale", 42, west, 0.25, 0.5, values, is_geoid=True)


def written(folder, extension, grid):
    FORMATS[extension].write(grid, folder / f"vale{extension}")
    return folder / f"vale{extension}"


@pytest.mark.parametrize("west", [-85, 275, 179, -181, -1, -2, 0])
@pytest.mark.parametrize("extension", FORMATS)
def test_a_file_reads_back_anywhere(tmp_path, extension, west):
    east, north = np.array([0, 2, 0.3, 1.7, 2.1, 1]), np.array([0, 0.75, 0.1, 0.6, 0.1, -0.1])
    path = written(tmp_path, extension, grid_from(west))
    found = FORMATS[extension].sample(path, (west + east + 180) % 360 - 180, 42 + north)
    np.testing.assert_allclose(found, [*surface(east, north)[:4], np.nan, np.nan], 0, 1e-5)


@pytest.mark.parametrize("extension", FORMATS)
def test_a_hole_is_kept_or_refused(tmp_path, extension):
    if not FORMATS[extension].holds_holes:
        with pytest.raises(OptionError, match="holes"):
            written(tmp_path, extension, grid_from(10, hole=True))
        return
    (folder := tmp_path / "a, b").mkdir()
    path = written(folder, extension, grid_from(10, hole=True))
    found = FORMATS[extension].sample(path, np.array([10.4, 10.6]), np.array([42.2, 42.2]))
    np.testing.assert_allclose(found, [np.nan, surface(0.6, 0.2)], 0, 1e-5)


def test_a_geoid_height_that_equals_the_flag_of_gtx_is_no_hole(tmp_path):
    grid = NodeGrid("", 5, 80, 1, 1, np.full((2, 2), -88.8888, "f4"), is_geoid=True)
    found = FORMATS[".gtx"].sample(written(tmp_path, ".gtx", grid), np.r_[80.5], np.r_[5.5])
    assert found == pytest.approx(-88.8888, abs=6e-5)


def test_the_bytes_follow_the_layouts(tmp_path):
    grid = grid_from(-85)
    gtx, ngs, gsf, ggf, csv = (written(tmp_path, name, grid).read_bytes() for name in FORMATS)
    assert struct.unpack_from(">4d2i2f", gtx) == (42, -85, 0.25, 0.5, 4, 5, -30, -29)
    assert struct.unpack_from("<4d3i2f", ngs) == (42, 275, 0.25, 0.5, 4, 5, 1, -30, -29)
    assert list(map(float, gsf.split()[:8])) == [42, 275, 42.75, 277, 4, 3, -30, -29]
    assert ggf[:21] == b"\1\0TNL GRID FILE\0Vale\0"
    assert struct.unpack_from("<6d2I", ggf, 48) == (42, 42.75, 275, 277, 0.25, 0.5, 4, 5)
    assert struct.unpack_from("<8Bf", ggf, 138) == (0x84, 4, 2, 8, 2, 1, 0, 0, -29.625)
    assert struct.unpack("<2d", ggf[146 + 80 :]) == (-30, -25.25)
    assert csv.splitlines()[2] == b"42.0000000000,-84.5000000000,-29.00000"
    with rasterio.open(tmp_path / "vale.gtx") as raster:
        assert next(raster.sample([(-83, 42.75)])) == -25.25
