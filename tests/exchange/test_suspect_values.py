"""Undeclared flags, absurd nodes and misplaced grids, and what converts in spite of them."""

import models
import numpy as np
import pytest
import xarray as xr
from pyproj import Transformer
from running import published

import ggxf_proj

GEOID = {"content": "geoidModel", "source_crs": 7912, "target_crs": 5714, "unit": "metre"}
LAT, LON = np.linspace(56, 57, 5), np.linspace(24, 25, 5)


def heights(changes=(), dtype="f4"):
    values = (20 + 2 * (LAT[:, None] - 56) + (LON - 24) / 2).astype(dtype)
    for node, value in changes:
        values[node] = value
    return xr.DataArray(values, {"lat": LAT, "lon": LON}, attrs={"crs": "EPSG:9000"})


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("flag", [0, -88.888, 9999, -1])
def test_a_flag_is_named_and_nodata_makes_it_a_hole(tmp_path, flag, dtype):
    grid, path = heights([(np.s_[3:, :2], flag)], dtype), tmp_path / "a.ggxf"
    (warning,) = ggxf_proj.import_grid(grid, path, **GEOID).warnings
    assert "looks like a flag" in warning and f"--nodata {flag}," in warning
    assert f"--nodata {flag}," in str(ggxf_proj.validate(path))
    assert not ggxf_proj.import_grid(grid, path, nodata=flag, force=True, **GEOID).warnings
    transformer = ggxf_proj.Transformer.from_ggxf(path)
    assert not np.isfinite(transformer.transform(56.7, 24.3, 100)[2])
    assert transformer.transform(56.2, 24.8, 100)[2] == pytest.approx(79.2, abs=1e-4)


def test_nodata_that_marks_nothing_is_reported(tmp_path):
    written = ggxf_proj.import_grid(heights(), tmp_path / "a.yaml", nodata=-5, **GEOID)
    assert written.warnings == ["--nodata -5 marks no node that had a value"]


def test_zero_is_a_hole_only_in_every_component(tmp_path):
    north, east = heights([((0, 0), 0), ((4, 4), 0)]), heights([((0, 0), 0)])
    shifts, path = (
        xr.Dataset({"latitudeOffset": north, "longitudeOffset": east}),
        tmp_path / "a.ggxf",
    )
    options = {"source_crs": 9000, "target_crs": 4258, "unit": "arc-second", "nodata": 0}
    ggxf_proj.import_grid(shifts, path, content="geographic2dOffsets", **options)
    found = ggxf_proj.open(path).sample([56, 57], [24, 25])["latitudeOffset"]
    np.testing.assert_array_equal(found, [np.nan, 0])


def test_a_slipped_decimal_point_is_placed(tmp_path):
    written = ggxf_proj.import_grid(heights([((2, 1), 211.25)]), tmp_path / "a.ggxf", **GEOID)
    (warning,) = written.warnings
    assert "node (2, 1), at east 24.25, north 56.5, holds 211.25, which is absurd" in warning


def test_a_grid_that_misses_its_crs(tmp_path):
    options = GEOID | {"source_crs": 4949, "target_crs": 7700, "interpolation_crs": 4661}
    assert not ggxf_proj.import_grid(heights(), tmp_path / "a.ggxf", **options).warnings
    swapped = heights().rename(lat="lon", lon="lat")
    (warning,) = ggxf_proj.import_grid(swapped, tmp_path / "b.ggxf", **options).warnings
    assert "miss the area of use" in warning and "swapped" in warning


@pytest.mark.slow
def test_a_published_earthquake_raises_no_alarm():
    found = ggxf_proj.validate(published("ogc/new-zealand/nzgd2000-20180701.ggxf"))
    assert "--nodata" not in str(found) and "area of use" not in str(found)


def test_an_absurd_corner_costs_only_its_cell(tmp_path):
    east, path = heights([((0, 0), -13202069)]), tmp_path / "a.ggxf"
    velocities = xr.Dataset({"velocityEast": east, "velocityNorth": heights()})
    ggxf_proj.import_grid(velocities, path, content="velocityGrid", source_crs=9000, unit="mm/yr")
    bundle = ggxf_proj.convert(path, tmp_path / "out", target_epoch=2020)
    assert any("at east 24, north 56, holds the absurd" in text for text in bundle.warnings)
    assert ggxf_proj.verify(path, bundle).passed
    transform = ggxf_proj.Transformer.from_bundle(tmp_path / "out").transform
    assert not np.isfinite(transform(56.1, 24.1, 0, 2010)[0])
    expected = models.moved(56.5, 24.5, 0.2125, 0.2125)
    assert transform(56.5, 24.5, 0, 2010)[:2] == pytest.approx(tuple(expected), abs=5e-10)


@pytest.mark.slow
def test_large_32_bit_shifts_lose_nothing(tmp_path):
    source, path = published("proj-awkward/dk_sdfi_s34j_2022.tif"), tmp_path / "a.ggxf"
    ggxf_proj.import_grid(source, path)
    bundle = ggxf_proj.convert(path, tmp_path / "out")
    assert {item.kind for item in bundle.manifest.approximations} <= {"stretching"}
    lat, lon = np.array([57.8, 56.003, 54.42]), np.array([7.234, 9.507, 12.2])
    own = Transformer.from_pipeline(f"+proj=hgridshift +grids={source}").transform(lon, lat)
    ours = ggxf_proj.Transformer.from_bundle(tmp_path / "out").transform(lat, lon)
    # PROJ's own operator rounds each node to 32 bits of a radian, by up to 0.4 mm here.
    np.testing.assert_allclose(ours, own[::-1], rtol=0, atol=1e-8)
    nodes = ggxf_proj.open(path).sample(lat, lon)
    exact = lat + nodes["latitudeOffset"] / 3600, lon + nodes["longitudeOffset"] / 3600
    np.testing.assert_allclose(ours, exact, rtol=0, atol=5e-10)


def test_the_rim_of_a_hole_is_right_or_has_no_result(tmp_path):
    path = tmp_path / "a.ggxf"
    ggxf_proj.import_grid(heights([((3, 1), np.nan)]), path, **GEOID)
    transform = ggxf_proj.Transformer.from_ggxf(path).transform
    on_node = transform(56.5, 24.5, 100)[2]
    assert not np.isfinite(on_node) or on_node == pytest.approx(78.75, abs=1e-4)
    assert transform(56.5 - 9e-10, 24.5, 100)[2] == pytest.approx(78.75, abs=1e-4)
