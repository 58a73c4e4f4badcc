"""Axis orders, directions, units, prime meridians and methods, as the EPSG database has them.

The right answers are plain pyproj's, with the closed form of a steep geoid.
"""

import json

import epsg_crss
import laspy
import models
import numpy as np
import pyogrio.raw
import pyproj
import pytest
import rasterio
import rasterio.warp
import shapely
from epsg_crss import HEIGHT
from pyproj import CRS
from running import TENTH_MM, assert_close, published

import ggxf_proj

ENDS = ("from_crs", "to_crs")
CASES = epsg_crss.one_of_each()
COMPUTABLE = [case for case in CASES if case.is_computable]
BY_AXES = list({case.axes: case for case in reversed(COMPUTABLE)}.values())[::-1]


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=lambda case: case.code)


def at_either_end(test):
    """Files are slow: every kind of axes is read, and every order and direction is written."""
    by_direction = {case.axes[:3]: case for case in BY_AXES}.values()
    jobs = [(case, "from_crs") for case in BY_AXES] + [(case, "to_crs") for case in by_direction]
    names = [f"{end}-{case.code}" for case, end in jobs]
    return pytest.mark.parametrize(("case", "end"), jobs, ids=names)(test)


@pytest.fixture(scope="module")
def geoids(tmp_path_factory):
    return tmp_path_factory.mktemp("geoids")


def write_raster(path, crs, x, y, size=1.0):
    """Three pixels by three, with the point in the middle of the middle one."""
    corner = rasterio.Affine(size, 0, x - 1.5 * size, 0, -size, y + 1.5 * size)
    with rasterio.open(path, "w", "GTiff", 3, 3, 1, crs, corner, "float64") as raster:
        raster.write(np.full((1, 3, 3), HEIGHT))
    return path


def read_raster(path):
    with rasterio.open(path) as raster:
        return (*raster.xy(1, 1), raster.read(1)[1, 1])


def write_cloud(path, crs, x, y, z):
    header = laspy.LasHeader(version="1.4", point_format=6)
    header.add_crs(crs)
    header.offsets = [x, y, 0]
    header.scales = [*[1e-10 if crs.is_geographic else 1e-5] * 2, 1e-5]
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = np.transpose([[x, y, z]])
    cloud.write(path)
    return path


def write_vector(path, crs, *point):
    geometry = shapely.to_wkb([shapely.Point(point)])
    pyogrio.raw.write(path, geometry, [], [], crs=crs.to_wkt(), geometry_type="Point Z")
    return path


def read_vector(path):
    return shapely.from_wkb(pyogrio.raw.read(path)[2][0]).coords[0]


def test_the_choice_is_wide_and_little_is_refused():
    assert len(CASES) > 110
    assert len(BY_AXES) > 45
    assert len(CASES) - len(COMPUTABLE) <= 10


@each(COMPUTABLE)
def test_transformer(case, geoids):
    for always_xy in (False, True):
        for end in ENDS:
            assert case.error(case.model_in(geoids), always_xy, end) <= TENTH_MM, (always_xy, end)


@each([case for case in CASES if not case.is_computable])
def test_what_proj_cannot_compute_is_refused(case, geoids):
    for end in ENDS:
        with pytest.raises(ggxf_proj.UnsupportedError, match=r"cannot compute|needs PROJ 9\.8"):
            ggxf_proj.Transformer.from_ggxf(case.model_in(geoids), **{end: case.code})


@each([case for case in BY_AXES if case.crs.is_projected])
def test_gdal_puts_the_same_axis_first_as_always_xy(case):
    """So the files below are as GDAL reads them, whether polar, south-west or west-south."""
    start, expected = case.answer(True, "to_crs")
    got = rasterio.warp.transform(case.base.to_wkt(), case.crs.to_wkt(), start[:1], start[1:2])
    assert np.ravel(got) == pytest.approx(expected[:2], abs=1e-3)


@at_either_end
def test_table(case, end, geoids, tmp_path):
    points, output = tmp_path / "in.txt", tmp_path / "out.txt"
    for always_xy in (False, True):
        start, expected = case.answer(always_xy, end)
        points.write_text("{:.12f} {:.12f} {:.5f}\n".format(*start))
        options = {end: case.flat, "always_xy": always_xy, "height_unit": "m"}
        ggxf_proj.transform(case.model_in(geoids), points, output, force=True, **options)
        assert_close(np.loadtxt(output), expected, case.metres(end))


@each(BY_AXES)
def test_raster(case, geoids, tmp_path):
    """A raster's pixels stay where they are, so its CRS is at both ends."""
    start, expected = case.answer(True, "from_crs")
    size = 1e-5 if case.crs.is_geographic else 1.0
    dem = write_raster(tmp_path / "in.tif", case.flat, *start[:2], size)
    ggxf_proj.transform(case.model_in(geoids), dem, tmp_path / "out.tif", height_unit="m")
    assert_close(
        read_raster(tmp_path / "out.tif"), (*start[:2], expected[2]), case.metres("to_crs")
    )


def labels(case, end):
    """The CRSs of a file, and of its result."""
    return (CRS(case.flat), case.base) if end == "from_crs" else (case.base, CRS(case.flat))


@at_either_end
def test_point_cloud(case, end, geoids, tmp_path):
    (start, expected), (source, target) = case.answer(True, end), labels(case, end)
    cloud, output = write_cloud(tmp_path / "in.las", source, *start), tmp_path / "out.las"
    ggxf_proj.transform(case.model_in(geoids), cloud, output, to_crs=target, height_unit="m")
    assert_close(laspy.read(output).xyz[0], expected, case.metres(end))


@at_either_end
def test_vector_file(case, end, geoids, tmp_path):
    (start, expected), (source, target) = case.answer(True, end), labels(case, end)
    layer, output = write_vector(tmp_path / "in.gpkg", source, *start), tmp_path / "out.gpkg"
    ggxf_proj.transform(case.model_in(geoids), layer, output, to_crs=target, height_unit="m")
    assert_close(read_vector(output), expected, case.metres(end))


@each([twin for case in BY_AXES if (twin := case.with_model_on_greenwich())])
def test_another_prime_meridian_than_the_models(case, geoids):
    for always_xy, end in zip((False, True), ENDS, strict=True):
        assert case.error(case.model_in(geoids), always_xy, end) <= TENTH_MM, end


@pytest.mark.parametrize("is_projected", [True, False])
@pytest.mark.parametrize("always_xy", [False, True])
def test_a_model_whose_own_crs_is_northing_first(save, is_projected, always_xy):
    interpolation = CRS(2180) if is_projected else CRS(2180).geodetic_crs
    north, east = 486_766.0, 636_550.0
    first, second = pyproj.Transformer.from_crs(2180, interpolation).transform(north, east)
    reach = 1000 if is_projected else 0.01

    def plane(along_first, along_second):
        return 30 + (2 * (along_first - first) - 3 * (along_second - second)) / reach

    nodes = models.box(first - reach, second - reach, first + 3 * reach, second + 4 * reach, plane)
    source = CRS(2180).to_3d()
    model = save(models.geoid(models.group(nodes), source=source, interpolation=interpolation))
    position = (east, north) if always_xy else (north, east)
    transformer = ggxf_proj.Transformer.from_ggxf(model, always_xy=always_xy)
    assert_close(transformer.transform(*position, 100), (*position, 70), (1, 1, 1))
    sampled = ggxf_proj.sample(model, *position, from_crs=2180, always_xy=always_xy)
    assert sampled["geoidHeight"] == pytest.approx(30, abs=TENTH_MM)


def imported(name, folder, **options):
    ggxf_proj.import_grid(published(f"proj/{name}"), folder / "model.ggxf", **options)
    return folder / "model.ggxf"


@pytest.mark.slow
def test_a_dem_of_warsaw(tmp_path):
    name = "pl_gugik_geoid2021-PL-EVRF2007-NH.tif"
    x, y = pyproj.Transformer.from_crs(4258, 2180, always_xy=True).transform(21, 52.23)
    dem = write_raster(tmp_path / "in.tif", "EPSG:2180", x, y)
    ggxf_proj.transform(imported(name, tmp_path), dem, tmp_path / "out.tif")
    assert read_raster(tmp_path / "out.tif") == pytest.approx((x, y, 68.949), abs=5e-4)


@pytest.mark.slow
def test_lidar_of_wellington(tmp_path):
    x, y = pyproj.Transformer.from_crs(4167, 2193, always_xy=True).transform(174.8, -41.3)
    cloud = write_cloud(tmp_path / "in.las", CRS(2193), x, y, 100)
    model = published("ogc/new-zealand/nzgd2000-20180701.ggxf")
    ggxf_proj.transform(model, cloud, tmp_path / "out.las", epoch=2024)
    got = laspy.read(tmp_path / "out.las").xyz[0, :2]
    assert_close(got, (1750697.0463, 5426377.5041), (1, 1))


def test_geojson_from_the_new_zealand_map_grid(tmp_path):
    point = {"type": "Point", "coordinates": [2660739.6332499, 5988279.9970991]}
    layer = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::27200"}},
        "features": [{"type": "Feature", "properties": {}, "geometry": point}],
    }
    (tmp_path / "in.geojson").write_text(json.dumps(layer))
    model = imported("nz_linz_nzgd2kgrid0005.tif", tmp_path)
    ggxf_proj.transform(model, tmp_path / "in.geojson", tmp_path / "out.geojson", to_crs=2193)
    got = read_vector(tmp_path / "out.geojson")
    assert got == pytest.approx((1750717.440, 5426567.687), abs=5e-4)
