"""The sign and the interpolation that a registered method or a producer prescribes."""

import shutil
import struct

import numpy as np
import pyproj
import pytest
from foreign_grids import NODES, write_raster
from running import published

import ggxf_proj

CANADA = "ca_nrc_HT2_2010v70_CGG2013a.tif"
HEIGHTS = {"content": "verticalOffsets", "source_crs": 5714, "target_crs": 5703}
CURVED = np.tile(np.arange(7.0) ** 2, (5, 1))
"""Midway between its third and fourth columns, a parabola has 6.25 and a straight line 6.5."""


@pytest.fixture
def run(tmp_path):
    def run(source, *point, **options):
        written = ggxf_proj.import_grid(source, tmp_path / "out.ggxf", force=True, **options)
        height = ggxf_proj.Transformer.from_ggxf(written.files[0]).transform(*point)[2]
        return pytest.approx(height, abs=1e-4), "\n".join(written.warnings)

    return run


def write_grid(path, values):
    """Half a degree apart from 40°N 10°E, in the format that the extension names."""
    if path.suffix == ".tif":
        tags = {"TYPE": "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"}
        return write_raster(path, [values], crs="EPSG:6319", tags=tags)
    header = (40, 10, 0.5, 0.5, *values.shape)
    if path.suffix == ".asc":
        np.savetxt(path, values, header=" ".join(map(str, (*header, 1))), comments="")
    else:
        kind = struct.pack(">i", 1) if path.suffix == ".bin" else b""
        path.write_bytes(struct.pack(">4d2i", *header) + kind + values.astype(">f4").tobytes())
    return path


@pytest.mark.slow
def test_canadas_grid_is_subtracted(run, build, tmp_path):
    source = published(f"proj-awkward/{CANADA}")
    height, notes = run(source, 44.65, -63.58, 70)
    step = f"+proj=vgridshift +grids={source} +multiplier=-1"
    assert height == pyproj.Transformer.from_pipeline(step).transform(-63.58, 44.65, 70)[2]
    assert round(height.expected, 3) == 69.360 and "subtracted" in notes


def test_the_sign_follows_the_registered_direction(run, tmp_path):
    tags = {"TYPE": "VERTICAL_OFFSET_VERTICAL_TO_VERTICAL"}
    source = write_raster(tmp_path / CANADA, [0.5], crs="EPSG:8252", tags=tags)
    assert run(source, 41, 11, 70, source_crs=9245, target_crs=5713)[0] == 70.5
    assert run(source, 41, 11, 70, source_crs=5713, target_crs=9245)[0] == 69.5
    # The converted grid has the opposite sign, and must not be turned again.
    ggxf_proj.convert(tmp_path / "out.ggxf", tmp_path / "bundle", name=source.stem)
    assert run(tmp_path / "bundle" / CANADA, 41, 11, 70)[0] == 69.5
    renamed = shutil.copy(source, tmp_path / "copy.tif")
    assert "subtracts" in run(renamed, 41, 11, 70, source_crs=5713, target_crs=9245)[1]


@pytest.mark.parametrize(
    "name", ["us_noaa_g2018u0.tif", "g2018u0.bin", "g2018u0.asc", "g2018u0.gtx"]
)
def test_a_geoid_of_ngs_is_biquadratic(run, tmp_path, name):
    source = write_grid(tmp_path / name, CURVED)
    height, notes = run(source, 41, 11.25, 100)
    assert height == 100 - 6.25 and "--interpolation bilinear" in notes
    height, notes = run(source, 41, 11.25, 100, interpolation="bilinear")
    assert height == 100 - 6.5 and "biquadratic" not in notes


def test_bilinear_matches_proj():
    source = published("proj/us_noaa_g2018p0.tif")
    ours = ggxf_proj.Transformer.from_ggxf(source, always_xy=True, interpolation="bilinear")
    theirs = pyproj.Transformer.from_pipeline(f"+proj=vgridshift +grids={source}")
    point = -66.508, 18.208, 100
    assert ours.transform(*point)[2] == pytest.approx(theirs.transform(*point)[2], abs=1e-4)


@pytest.mark.parametrize(("parameter", "sign"), [("heightOffset", 1), ("depthOffset", -1)])
def test_an_open_sign_gets_a_worked_point(run, tmp_path, parameter, sign):
    source = write_grid(tmp_path / "tss.gtx", NODES / 70)
    options = HEIGHTS | {"source_crs": 5714 if sign > 0 else 5715, "interpolation_crs": 4269}
    options |= {"target_crs": 5703 if sign > 0 else 6357}
    result, notes = run(source, 41, 11.5, sign * 100, parameters=[parameter], **options)
    value = NODES[2, 3] / 70
    assert result == sign * 100 + value
    assert f"source height {'+' if sign > 0 else '-'} value" in notes
    assert f"41.000000, longitude 11.500000 the value is {value:.4f}" in notes
    assert f"100 m becomes {100 + sign * value:.4f} m" in notes


def test_a_geoid_starts_from_its_registered_frame(run, tmp_path):
    """PROJ's copy of Guam's geoid is tagged with the frame of the Pacific plate."""
    tags = {"TYPE": "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL", "target_crs_epsg_code": "6644"}
    source = write_raster(tmp_path / "us_noaa_g2012bg0.tif", [50], crs="EPSG:6321", tags=tags)
    height, notes = run(source, 41, 11, 100)
    assert height == 50 and "NAD83(PA11)" in notes
    assert ggxf_proj.open(tmp_path / "out.ggxf").source_crs.name == "NAD83(MA11)"
    run(source, 41, 11, 100, source_crs=6321)
    assert ggxf_proj.open(tmp_path / "out.ggxf").source_crs.name == "NAD83(PA11)"


def test_vertcon_is_in_millimetres(run, tmp_path):
    source = write_grid(tmp_path / "vertconw.gtx", np.full((5, 7), 1200.0))
    assert run(source, 41, 11, 100, interpolation_crs=4269)[0] == 101.2


@pytest.mark.slow
def test_a_wild_grid_names_a_tolerance_that_works(tmp_path):
    source = published("proj-awkward/dk_sdfi_gs_2022.tif")
    with pytest.raises(ggxf_proj.UnsupportedError, match=r"--tolerance \S+ can be met") as refusal:
        ggxf_proj.convert(source, tmp_path / "bundle")
    tolerance = float(str(refusal.value).split("--tolerance ")[1].split()[0])
    assert ggxf_proj.convert(source, tmp_path / "bundle", tolerance=tolerance).report.passed
