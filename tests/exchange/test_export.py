"""``export``, read back by netCDF4, PyYAML, GDAL and xarray."""

import json

import models
import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import xarray
import yaml
from running import EXAMPLES, cli, published, tool

import ggxf_proj

PUBLISHED = [
    ("annex-e/GGXFspec-E1", None),
    ("south-africa/SAGeoid2010_Dataset", None),
    ("puerto-rico/PRGEOID18", None),
    ("deflections/PRVI_DOV18", None),
    ("alaska/alaska_velocity", "grids"),
    ("new-zealand/nzgd2000-20180701", "nzdm"),
]
UNKNOWN = {
    "custom": {
        "flags": [1, 2, 3],
        "words": ["NO", "1e-6", "007"],
        "nested": [{"a": 1.5}, {"a": "x: y"}],
    },
    "single": ["one"],
    "note": "two\n  lines, ünï\n",
    "tiny": 1e-20,
}


def rough(lat, lon):
    return np.sin(lat * 37) * np.cos(lon * 23) * 3 + 30


def assert_same_layout(ours, theirs):
    assert {k: len(v) for k, v in ours.dimensions.items()} == {
        k: len(v) for k, v in theirs.dimensions.items()
    }
    assert list(ours.variables) == list(theirs.variables) and list(ours.groups) == list(
        theirs.groups
    )
    for name, variable in theirs.variables.items():
        assert ours[name].dimensions == variable.dimensions
        assert np.array_equal(ours[name][:].astype("f4"), variable[:])
    if "affineCoeffs" in theirs.ncattrs():
        assert ours.affineCoeffs.tolist() == theirs.affineCoeffs.tolist()
    missing = {key.split(".")[0] for key in {*theirs.ncattrs()} - {*ours.ncattrs()}}
    assert missing <= {"extent_description", "checkPoints"}  # New Zealand's YAML has no points.
    for name, group in theirs.groups.items():
        assert_same_layout(ours.groups[name], group)


@pytest.mark.parametrize(("name", "grids"), PUBLISHED)
def test_published_yaml_becomes_its_published_netcdf(tmp_path, name, grids):
    source = published(f"ogc/{name}.yaml")
    ggxf_proj.export(source, tmp_path / "a.ggxf", grid_dir=grids and source.parent / grids)
    with (
        netCDF4.Dataset(tmp_path / "a.ggxf") as ours,
        netCDF4.Dataset(source.with_suffix(".ggxf")) as theirs,
    ):
        assert_same_layout(ours, theirs)


@pytest.mark.parametrize(
    "middle",
    [
        {"format": "netcdf"},
        {"format": "netcdf", "compress": True},
        {"format": "ggxf-csv"},
        {"format": "yaml"},
    ],
)
def test_a_round_trip_keeps_every_value_and_attribute(save, tmp_path, middle):
    child = models.box(
        40.5, 10.6, 41, 11.8, lambda lat, lon: [rough(lat, lon), 1e-7], name="c", **UNKNOWN
    )
    parent = models.box(40, 10, 42, 13, lambda lat, lon: [rough(lat, lon), lat], children=[child])
    parent["data"][0, 0, 1] = -999
    parameters = [
        models.parameter("geoidHeight", parameterSet="both", **UNKNOWN),
        models.parameter("geoidHeightUncertainty", parameterSet="both", noDataFlag=-999),
    ]
    content = models.geoid(models.group(parent, **UNKNOWN), parameters=parameters, **UNKNOWN)
    source = save(content)
    source.write_text(source.read_text().replace(" 1e-6", " '1e-6'"))
    ggxf_proj.export(source, tmp_path / "middle", **middle)
    ggxf_proj.export(tmp_path / "middle", tmp_path / "back/model.yaml")
    assert yaml.safe_load((tmp_path / "back/model.yaml").read_text()) == models.plain(content)


def test_labels_of_netcdf_variables_survive_yaml(save, tmp_path):
    with netCDF4.Dataset(path := save(models.geoid(), "a.ggxf"), "a") as root:
        root["main/g/geoidHeight"].long_name = "Undulation"
    ggxf_proj.export(path, tmp_path / "b.yaml")
    ggxf_proj.export(tmp_path / "b.yaml", tmp_path / "c.ggxf")
    with netCDF4.Dataset(tmp_path / "c.ggxf") as root:
        variable = root["main/g/geoidHeight"]
        assert (variable.long_name, variable.dtype) == ("Undulation", np.float32)


def test_holes_get_a_flag_in_every_form(save, tmp_path):
    path = save(
        models.geoid(
            models.group(
                models.box(40, 10, 42, 13, lambda lat, lon: np.where(lat > 41.9, np.nan, lat))
            )
        ),
        "a.ggxf",
    )
    for name, options in (
        ("b.yaml", {}),
        ("c.yaml", {"format": "ggxf-csv"}),
        ("d.ggxf", {}),
        ("e.ggxf", {"precision": 0.001}),
    ):
        ggxf_proj.export(path, tmp_path / name, **options)
        values = ggxf_proj.sample(tmp_path / name, [41, 41.8], 11)["geoidHeight"]
        assert values[0] == pytest.approx(41) and np.isnan(values[1])
        assert ggxf_proj.validate(tmp_path / name).passed


@pytest.mark.parametrize(("precision", "dtype"), [(0.001, "int16"), (1e-6, "int32")])
@pytest.mark.slow
def test_packing_keeps_the_stated_precision(save, tmp_path, precision, dtype):
    grid = models.box(40, 10, 42, 13, rough, (200, 300))
    path = save(models.geoid(models.group(grid)), "a.ggxf", dtype="f8")
    assert (
        cli(
            "export", path, "-o", tmp_path / "b.ggxf", "--precision", precision, "--compress"
        ).returncode
        == 0
    )
    with netCDF4.Dataset(tmp_path / "b.ggxf") as root:
        variable = root["main/g/geoidHeight"]
        assert variable.dtype == dtype and variable.filters()["zlib"]
        assert np.abs(variable[:] - grid["data"][..., 0]).max() <= precision / 2 * 1.0001
    assert (tmp_path / "b.ggxf").stat().st_size < path.stat().st_size / 2


def test_coarse_packing_warns_of_the_check_points(tmp_path):
    written = ggxf_proj.export(EXAMPLES / "vale-geoid.yaml", tmp_path / "a.yaml", precision=0.1)
    assert "check point 1: it fails" in written.warnings[0]
    assert "31.2, 31.3, 31.4, 31.5" in (tmp_path / "a.yaml").read_text()


def assert_cut_is_right(path, cut, box, **options):
    """Inside the box nothing changes. Around it, a value is the same or there is none."""
    west, south, east, north = box
    east += 360 * (east < west)
    share = np.random.default_rng(1).uniform(-1, 2, (2, 20_000))
    share[:, :4] = [[0, 0, 1, 1], [0, 1, 0, 1]]
    lon, lat = west + share[0] * (east - west), south + share[1] * (north - south)
    whole = ggxf_proj.open(path)
    crs = whole.interpolation_crs
    points = pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True).transform(lon, lat)
    before, after = (
        m.sample(*points, always_xy=True, **options) for m in (whole, ggxf_proj.open(cut))
    )
    inside = ((share >= 0) & (share <= 1)).all(axis=0)
    for name, values in before.items():
        compared = inside | np.isfinite(after[name])
        assert np.allclose(
            after[name][compared], values[compared], rtol=0, atol=1e-8, equal_nan=True
        )
        assert np.isfinite(values[inside]).any()
    assert cut.stat().st_size < path.stat().st_size / 2


@pytest.mark.parametrize("method", ["bilinear", "biquadratic", "bicubic"])
@pytest.mark.parametrize(
    ("affine", "crs", "box"),
    [
        ([42, -0.01, 0, 10, 0, 0.01], 4326, (11.003, 40.5, 11.4, 40.777)),
        ([40, 0, 0.007, 10, 0.015, 0], 4326, (9, 39, 10.2, 40.2)),
        ([40, 0.01, -0.002, 10, 0.003, 0.01], 4326, (11, 40.5, 11.3, 40.7)),
        ([-20, 0.2, 0, 0, 0, 1.2], 4326, (170, -3, -175, 3)),
        ([-20, 0.2, 0, 0, 0, 1.2], 4326, (-5, -3, 5, 3)),
        ([600e3, 1e3, 0, 4400e3, 0, 1e3], 32632, (11, 40.5, 11.3, 40.7)),
    ],
)
def test_a_box_changes_no_result_inside_it(save, tmp_path, method, affine, crs, box):
    shape = (200, 300)
    grid = models.grid(affine, shape, np.random.default_rng(1).normal(size=shape))
    path = save(models.geoid(models.group(grid, method=method), interpolation=crs), "a.ggxf")
    ggxf_proj.export(path, tmp_path / "cut.ggxf", bbox=box)
    assert_cut_is_right(path, tmp_path / "cut.ggxf", box)
    assert ggxf_proj.validate(tmp_path / "cut.ggxf").passed


@pytest.mark.slow
def test_new_zealand_cut_to_a_box_still_verifies(tmp_path):
    path, cut = published("ogc/new-zealand/nzgd2000-20180701.ggxf"), tmp_path / "cut.ggxf"
    assert cli("export", path, "-o", cut, "--bbox", "165,-51,165.5,-50.5").returncode == 0
    assert_cut_is_right(path, cut, (165, -51, 165.5, -50.5), epoch=2002.0)
    report = ggxf_proj.verify(cut)
    assert report.passed and report.check_points.count == 2
    assert "req/core/nestedGrid" not in {
        item.requirement for item in ggxf_proj.validate(cut).errors
    }
    assert (
        "outside the model"
        in cli("export", path, "-o", tmp_path / "b.ggxf", "--bbox", 0, -1, 1, 1).stderr
    )


@pytest.mark.parametrize(
    "name",
    [
        "annex-e/GGXFspec-E1",
        "alaska/alaska_velocity",
        "deflections/PRVI_DOV18",
        "new-zealand/nzgd2000-20180701",
        "south-africa/SAGeoid2010_Dataset",
    ],
)
@pytest.mark.slow
def test_generated_check_points_are_marked_and_pass(tmp_path, name):
    path = published(f"ogc/{name}.ggxf")
    ggxf_proj.export(path, tmp_path / "a.ggxf", check_points=7)
    section = ggxf_proj.verify(tmp_path / "a.ggxf").check_points
    assert (section.count, section.failed) == (ggxf_proj.info(path)["check_points"] + 7, 0)
    assert section.note.startswith("7 were generated")
    with netCDF4.Dataset(tmp_path / "a.ggxf") as root:
        assert "Generated" in root.getncattr(f"checkPoints.{section.count - 1}.comment")


@pytest.mark.parametrize(
    ("crs", "affine", "point"),
    [
        (4326, [42, -0.5, 0, 10, 0, 0.5], (11.5, 41)),
        (4326, [40, 0, 0.5, 12, -0.5, 0], (11.5, 41)),
        (2193, [5e6, 0, 1e3, 16e5, 1e3, 0], (1601e3, 5002e3)),
        (2263, [1e6, 100, 0, 2e5, 0, 100], (1000200, 200300)),
    ],
)
@pytest.mark.slow
def test_gdal_and_xarray_place_cf_netcdf(save, tmp_path, crs, affine, point):
    is_north_first = pyproj.CRS(crs).axis_info[0].direction == "north"
    grid = models.grid(affine, (5, 6), lambda a, b: b + 3 * a if is_north_first else a + 3 * b)
    source = pyproj.CRS(crs).geodetic_crs.to_3d()
    path, cf = (
        save(models.geoid(models.group(grid), interpolation=crs, source=source)),
        tmp_path / "a.nc",
    )
    ggxf_proj.export(path, cf)
    expected = point[0] + 3 * point[1]
    with xarray.open_dataset(cf) as data:
        y, x = data["geoidHeight"].dims
        assert data["geoidHeight"].sel({x: point[0], y: point[1]}) == expected
        attributes = {key: value for key, value in data["crs"].attrs.items() if key != "crs_wkt"}
        assert pyproj.CRS(data["crs"].attrs["crs_wkt"]).to_epsg() == crs
        assert pyproj.CRS.from_cf(attributes).ellipsoid == pyproj.CRS(crs).ellipsoid
    with rasterio.open(cf) as raster:
        row, column = raster.index(*point)
        assert raster.read(1)[row, column] == expected and raster.xy(row, column) == point
    assert float(tool("gdallocationinfo", "-valonly", "-geoloc", cf, *point).stdout) == expected
    assert json.loads(tool("gdalinfo", "-json", cf).stdout)["stac"]["proj:epsg"] == crs
    ggxf_proj.import_grid(cf, tmp_path / "back.ggxf")
    assert ggxf_proj.sample(tmp_path / "back.ggxf", *point, always_xy=True)[
        "geoidHeight"
    ] == pytest.approx(expected, abs=1e-7)


def test_cf_holds_several_grids_in_groups_and_refuses_rotated_ones(save, tmp_path):
    ggxf_proj.export(EXAMPLES / "vale-motion.yaml", tmp_path / "a.nc")
    with xarray.open_dataset(tmp_path / "a.nc", group="patch") as data:
        assert data["displacementUp"].sel(lat=36.5, lon=-39.25) == 0.12
    rotated = models.grid([40, 0.1, 0.1, 10, -0.1, 0.1], (3, 3), models.plane)
    with pytest.raises(ggxf_proj.UnsupportedError, match="rotated"):
        ggxf_proj.export(save(models.geoid(models.group(rotated))), tmp_path / "b.nc")
    assert not (tmp_path / "b.nc").exists()


def test_one_group_can_be_taken_out(tmp_path):
    ggxf_proj.export(EXAMPLES / "vale-motion.yaml", tmp_path / "a.yaml", group="drift")
    assert ggxf_proj.validate(tmp_path / "a.yaml").findings == []
    values = ggxf_proj.sample(tmp_path / "a.yaml", 36.5, -39.25, epoch=2025)
    assert values == pytest.approx({"displacementEast": 0.3, "displacementNorth": 0.15})
