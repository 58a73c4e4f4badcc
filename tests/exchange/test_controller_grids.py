"""The formats of field controllers, against their layouts, PROJ and GDAL."""

import struct

import netCDF4
import numpy as np
import pytest
import rasterio

import ggxf_proj
from converters.writers.controller_grids import FORMATS, NodeGrid
from ggxf_core.errors import GgxfError, OptionError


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


def imported(path, west=-85, **options):
    """The imported geoid in metres, beside the south-west node and further in, and the notes."""
    out = path.with_suffix(".ggxf")
    result = ggxf_proj.import_grid(path, out, source_crs=7912, target_crs=5714, **options)
    longitudes = (west + np.array([0.1, 1.7]) + 180) % 360 - 180
    heights = ggxf_proj.sample(out, np.array([42.1, 42.6]), longitudes)["geoidHeight"]
    with netCDF4.Dataset(out) as dataset:
        heights = heights * dataset.getncattr("parameters.0.unitSiRatio")
    return heights, " ".join(result.warnings)


EXPECTED = surface(np.array([0.1, 1.7]), np.array([0.1, 0.6]))


@pytest.mark.parametrize("west", [-85, 179, -1])
@pytest.mark.parametrize("extension", FORMATS)
def test_import_reads_each_format(tmp_path, extension, west):
    has_hole = FORMATS[extension].holds_holes
    options = {"content": "geoidModel"} if FORMATS[extension].holds_offsets else {}
    options |= {"interpolation_crs": 7912} if extension == ".csv" else {}
    heights, notes = imported(
        written(tmp_path, extension, grid_from(west, has_hole)), west, **options
    )
    np.testing.assert_allclose(heights, [np.nan if has_hole else EXPECTED[0], EXPECTED[1]], 0, 1e-5)
    assert ("if compose wrote it" in notes) == (extension == ".bin")


@pytest.mark.parametrize("extension", [".bin", ".ggf"])
def test_import_can_be_told_to_read_bilinearly(tmp_path, extension):
    grid = NodeGrid("", 42, -85, 1, 1, np.array([[0, 1, 4]] * 3, "f4"), is_geoid=True)
    path = written(tmp_path, extension, grid)
    if extension == ".ggf":
        path.write_bytes(path.read_bytes()[:140] + b"\x08" + path.read_bytes()[141:])
    assert imported(path)[0] == pytest.approx([0.1**2, 1.7**2])
    assert imported(path, interpolation="bilinear", force=True)[0] == pytest.approx([0.1, 3.1])


def ggf_file(folder, flags, values, scale=1):
    """Version 0, which has no footer."""
    header = struct.pack("<H14s32s", 0, b"TNL GRID FILE", b"Vale")
    header += struct.pack("<6d2I4dH", 42, 42.75, -85, -83, 0.25, 0.5, 4, 5, 0, 0, -32768, scale, 0)
    (folder / "a.ggf").write_bytes(header + bytes([*flags, 0, 0]) + values.tobytes())
    return folder / "a.ggf"


@pytest.mark.parametrize(
    ("flags", "per_metre", "dtype"),
    [
        ((0, 0, 2, 8, 1, 1), 1, "<f4"),
        ((0, 16, 2, 16, 2, 2), 3937 / 1200, "<f8"),
        ((0, 64, 2, 8, 2, 1), 1 / 0.3048, "<f4"),
        ((6, 4, 2, 2, 1, 1), 64, "<i2"),
        ((6, 1, 2, 4, 2, 1), 64000, "<i4"),
    ],
)
def test_import_follows_the_flags_of_ggf(tmp_path, flags, per_metre, dtype):
    values = grid_from(-85).values.astype(float) * per_metre
    values[0, 0] = -32768
    values = values[:: 1 if flags[4] == 1 else -1, :: 1 if flags[5] == 1 else -1].astype(dtype)
    heights, notes = imported(ggf_file(tmp_path, flags, values, scale=64))
    assert "its scale of 64" in notes
    np.testing.assert_allclose(heights, [np.nan, EXPECTED[1]], 0, 1e-5)


def test_import_refuses_a_ggf_that_it_would_have_to_guess(tmp_path):
    values = grid_from(-85).values
    with pytest.raises(GgxfError, match="kind of axes"):
        imported(ggf_file(tmp_path, (32, 4, 2, 8, 1, 1), values))
    spline = ggf_file(tmp_path, (0, 4, 4, 8, 1, 1), values)
    with pytest.raises(OptionError, match="--interpolation"):
        imported(spline)
    assert imported(spline, interpolation="bilinear")[0] == pytest.approx(EXPECTED, abs=1e-5)


@pytest.mark.parametrize("extension", [".gsf", ".ggf"])
def test_import_refuses_a_file_that_is_cut_short(tmp_path, extension):
    path = written(tmp_path, extension, grid_from(-85))
    path.write_bytes(path.read_bytes()[:-11])
    with pytest.raises(GgxfError, match="needs"):
        imported(path)
