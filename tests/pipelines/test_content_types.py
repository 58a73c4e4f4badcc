"""Each content type, CRS and unit against a closed form, in real PROJ, forward and inverse."""

import numpy as np
import pyproj
import pytest
import rasterio
from models import (
    box,
    deformation,
    geoid,
    grid,
    group,
    model,
    moved,
    offsets,
    parameter,
    plane,
    reordered,
)
from running import DEGREE, assert_transforms

import ggxf_proj

LAT, LON = np.random.default_rng(1).uniform([40.1, 10.1], [41.9, 12.9], (40, 2)).T
EAST, NORTH = np.random.default_rng(2).uniform([501e3, 4501e3], [599e3, 4599e3], (40, 2)).T
METRES, FOOT, US_FOOT, YEAR = (1, 1, 1), 0.3048, 1200 / 3937, 31556925.445
STEADY = [{"functionType": "linear", "functionReferenceEpoch": 2000.0}]


def three(x, y):
    return 1 + 0.1 * (x - 40), -2 + 0.05 * (x - 40) * (y - 10), 0.3 - 0.2 * (y - 10)


def on_map(east, north):
    return three(40 + (east - 5e5) / 5e4, 10 + (north - 45e5) / 5e4)


def area(field, **more):
    return group(box(40, 10, 42, 13, field), **more)


def map_area(field, **more):
    return group(box(5e5, 45e5, 6e5, 46e5, field), **more)


@pytest.mark.parametrize("content", ["geoid", "hydroid"])
@pytest.mark.parametrize(
    ("target", "size"), [(3855, 1), (5715, -1), (8228, FOOT), (6358, -US_FOOT)]
)
def test_heights_and_depths_above_a_surface(build, content, target, size):
    bundle = build(model(f"{content}Model", [f"{content}Height"], [area(plane)], target=target))
    assert_transforms(bundle, (LAT, LON, 100), (LAT, LON, (100 - plane(LAT, LON)) / size))


@pytest.mark.parametrize(
    ("name", "source", "target", "expected"),
    [
        ("heightOffset", 5703, 3855, lambda offset: 100 + offset),
        ("depthOffset", 5715, 5336, lambda offset: 100 + offset),
        ("heightOffset", 6360, 5715, lambda offset: -(100 * US_FOOT + offset)),
    ],
)
def test_vertical_offsets(build, name, source, target, expected):
    bundle = build(model("verticalOffsets", [name], [area(plane)], source, target))
    assert_transforms(bundle, (LAT, LON, 100), (LAT, LON, expected(plane(LAT, LON))))


@pytest.mark.parametrize("method", ["bilinear", "biquadratic", "bicubic"])
def test_geographic_3d_offsets_are_all_read_at_the_source(build, method):
    names = [parameter(f"{axis}Offset", "arc-second") for axis in ("latitude", "longitude")]
    names.append(parameter("ellipsoidalHeightOffset"))
    bundle = build(model("geographic3dOffsets", names, [area(three, method=method)], 4979, 4937))
    north, east, up = three(LAT, LON)
    assert_transforms(bundle, (LAT, LON, 5), (LAT + north / 3600, LON + east / 3600, 5 + up))


@pytest.mark.parametrize("constant", [0, -5e6])
@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.slow
def test_cartesian_offsets(build, count, constant):
    def field(east, north):
        one, two, up = on_map(east, north)
        return (one + constant, two + constant, up)[:count]

    names = ["eastingOffset", "northingOffset", "heightOffset"][:count]
    crss = ("EPSG:23032+5703", "EPSG:25832+3855") if count == 3 else (23032, 25832)
    bundle = build(model(f"Cartesian{count}dOffsets", names, [map_area(field)], *crss, 23032))
    shift = (*field(EAST, NORTH), 0)
    target = EAST + shift[0], NORTH + shift[1], 7 + shift[2]
    assert_transforms(bundle, (EAST, NORTH, 7), target, METRES)


def test_westing_and_southing(build):
    grids = [map_area(lambda *at: on_map(*at)[:2])]
    content = model("Cartesian2dOffsets", ["westingOffset", "southingOffset"], grids, *[2053] * 3)
    west, south, _ = on_map(EAST, NORTH)
    assert_transforms(build(content), (EAST, NORTH, 0), (EAST + west, NORTH + south, 0), METRES)


@pytest.mark.parametrize("at_target", [False, True])
@pytest.mark.parametrize("geocentric", [False, True])
@pytest.mark.slow
def test_geocentric_translations(build, at_target, geocentric):
    def field(lat, lon):
        return np.add(three(lat, lon), np.reshape([-168, -60, 320], (3, *[1] * np.ndim(lat))))

    names = [f"geocentric{axis}Offset" for axis in "XYZ"]
    crss = (4978, 4936) if geocentric else (4979, 4937)
    content = model(
        "geocentricTranslations", names, [area(field)], *crss, 4258 if at_target else 4326
    )
    wgs84, etrs89 = (pyproj.Transformer.from_crs(*pair) for pair in ((4979, 4978), (4937, 4936)))
    xyz = np.array((etrs89 if at_target else wgs84).transform(LAT, LON, LAT * 0 + 50))
    source, target = (xyz - field(LAT, LON), xyz) if at_target else (xyz, xyz + field(LAT, LON))
    if not geocentric:
        source = wgs84.transform(*source, direction="INVERSE")
        target = etrs89.transform(*target, direction="INVERSE")
    assert_transforms(build(content), source, target, METRES if geocentric else (DEGREE, DEGREE, 1))


@pytest.mark.parametrize(
    ("unit", "ratio"),
    [("m/yr", 1 / YEAR), ("cm/yr", 0.01 / YEAR), ("mm/yr", 0.001 / YEAR), ("m/s", 1.0)],
)
def test_velocities_east_north_up(build, unit, ratio):
    names = [parameter(f"velocity{axis}", unit, ratio) for axis in ("East", "North", "Up")]
    grids = [area(lambda *at: np.multiply(three(*at), 0.01 / (ratio * YEAR)))]
    bundle = build(model("velocityGrid", names, grids, 7912, 7912, 9000), target_epoch=2030)
    east, north, up = np.multiply(three(LAT, LON), 0.01 * (2030 - 1995.5))
    assert_transforms(bundle, (LAT, LON, 0, 1995.5), (*moved(LAT, LON, east, north), up))


def test_velocities_x_y_z(build):
    names = [parameter(f"velocity{axis}", "mm/yr") for axis in "XYZ"]
    bundle = build(model("velocityGrid", names, [area(three)], 7789, 7789, 9000), target_epoch=2000)
    xyz = np.array(pyproj.Transformer.from_crs(7912, 7789).transform(LAT, LON, LAT * 0))
    assert_transforms(bundle, (*xyz, 2025), xyz - 0.025 * np.array(three(LAT, LON)), METRES)


def test_deformation_in_metres(build):
    bundle = build(deformation(area(lambda *at: np.divide(three(*at), 50), timeFunctions=STEADY)))
    east, north, up = np.divide(three(LAT, LON), 50) * 20
    assert_transforms(bundle, (LAT, LON, 9, 2020), (*moved(LAT, LON, east, north), 9 + up))


def test_deformation_in_degrees(build):
    names = [parameter(f"displacement{axis}", "degree") for axis in ("East", "North")]
    grids = area(lambda *at: np.multiply(three(*at)[:2], 1e-7), timeFunctions=STEADY)
    east, north, _ = np.multiply(three(LAT, LON), 2e-6)
    bundle = build(deformation(grids, parameters=names))
    assert_transforms(bundle, (LAT, LON, 9, 2020), (LAT + north, LON + east, 9))


def test_deformation_on_a_projected_crs(build):
    grids = map_area(lambda *at: np.divide(on_map(*at), 50), timeFunctions=STEADY)
    bundle = build(deformation(grids, source=23032, target=25832, interpolation=23032))
    east, north, up = np.divide(on_map(EAST, NORTH), 50) * 20
    assert_transforms(bundle, (EAST, NORTH, 9, 2020), (EAST + east, NORTH + north, 9 + up), METRES)


@pytest.mark.parametrize(
    ("content", "name", "unit"),
    [("gravity", "gravityAnomaly", "milligal"), ("producerDefinedContent", "snowDepth", "metre")],
)
def test_content_without_an_operation(save, build, content, name, unit):
    path = save(model(content, [parameter(name, unit)], [area(plane)], None, None))
    bundle = build(path)
    with rasterio.open(bundle.files[0]) as raster:
        assert (raster.descriptions, raster.units, bundle.pipeline) == ((name,), (unit,), None)
        assert next(raster.sample([(10.6, 41.5)])) == pytest.approx(plane(41.5, 10.6))
    assert ggxf_proj.sample(path, LAT, LON)[name] == pytest.approx(plane(LAT, LON))


@pytest.mark.parametrize(
    ("unit", "size"),
    [
        ("metre", 1),
        ("centimetre", 0.01),
        ("millimetre", 0.001),
        ("foot", FOOT),
        ("US survey foot", US_FOOT),
        ("smoot", 1.7018),
    ],
)
def test_units_of_length(build, unit, size):
    names = [parameter("geoidHeight", unit, size)]
    bundle = build(geoid(area(lambda *at: plane(*at) / size), parameters=names))
    assert_transforms(bundle, (LAT, LON, 0), (LAT, LON, -plane(LAT, LON)))


@pytest.mark.parametrize(
    ("unit", "degrees"),
    [
        ("radian", 180 / np.pi),
        ("degree", 1),
        ("arc-minute", 1 / 60),
        ("arc-second", 1 / 3600),
        ("milliarc-second", 1 / 3.6e6),
        ("centesimal second", 0.9e-4),
    ],
)
def test_units_of_angle(build, unit, degrees):
    names = [parameter(f"{a}Offset", unit, np.radians(degrees)) for a in ("latitude", "longitude")]
    grids = [area(lambda *at: np.divide(three(*at)[:2], 3600 * degrees))]
    north, east, _ = np.divide(three(LAT, LON), 3600)
    bundle = build(model("geographic2dOffsets", names, grids, 4230, 4258, 4230))
    assert_transforms(bundle, (LAT, LON, 0), (LAT + north, LON + east, 0))


def test_the_conventions_ratio_wins(build):
    bundle = build(geoid(parameters=[parameter("geoidHeight", "metre", 0.3048)]))
    assert_transforms(bundle, (LAT, LON, 0), (LAT, LON, -plane(LAT, LON)))
    assert "unitSiRatio" in bundle.warnings[0]


def test_grads_from_paris(build):
    paris = pyproj.CRS(4807)
    bundle = build(geoid(source=paris.to_3d(), interpolation=paris))
    assert_transforms(bundle, (LAT, LON, 0), (LAT, LON, -plane(LAT, LON)))
    greenwich = build(geoid(source=paris.to_3d(), interpolation=4275))
    grads = LAT / 0.9, LON / 0.9 - 2.5969213
    assert_transforms(greenwich, (*grads, 0), (*grads, -plane(LAT, LON)))


def test_each_end_keeps_its_own_axis_order(build):
    content = offsets(area(lambda *at: three(*at)[:2]), target=reordered(4258))
    north, east, _ = np.divide(three(LAT, LON), 3600)
    assert_transforms(build(content), (LAT, LON, 0), (LON + east, LAT + north, 0))
    bundle = build(content, always_xy=True)
    assert_transforms(bundle, (LON, LAT, 0), (LON + east, LAT + north, 0))


def test_a_projected_grid_under_a_geographic_source(build):
    bundle = build(geoid(map_area(lambda *at: on_map(*at)[1]), interpolation=32632))
    lat, lon = pyproj.Transformer.from_crs(32632, 4326).transform(EAST, NORTH)
    assert_transforms(bundle, (lat, lon, 0), (lat, lon, -on_map(EAST, NORTH)[1]))


def test_offsets_read_in_the_target_crs(build):
    bundle = build(offsets(area(lambda *at: three(*at)[:2]), interpolation=4258))
    north, east, _ = np.divide(three(LAT, LON), 3600)
    assert_transforms(bundle, (LAT - north, LON - east, 0), (LAT, LON, 0))


def test_an_unrelated_interpolation_datum_is_refused(build):
    with pytest.raises(ggxf_proj.UnsupportedError, match="without guessing"):
        build(geoid(interpolation=4230))


@pytest.mark.parametrize("method", ["trilinear", "tricubic"])
def test_three_dimensional_grids_are_sampled_and_not_converted(save, build, method):
    def field(lat, lon, height):
        return lat * lon + (height / 100) ** (2 if method == "tricubic" else 1)

    affine = [40, 0.5, 0, 0, 10, 0, 0.5, 0, -100, 0, 0, 100]
    grids = [group(grid(affine, (5, 7, 6), field), method=method)]
    names = [parameter("gravityAnomaly", "milligal")]
    path = save(model("gravity", names, grids, None, None, 4979))
    height = np.linspace(0, 300, len(LAT))
    values = ggxf_proj.sample(path, LAT, LON, height)["gravityAnomaly"]
    assert values == pytest.approx(field(LAT, LON, height), abs=1e-9)
    with pytest.raises(ggxf_proj.UnsupportedError, match="three-dimensional"):
        build(path)


def test_an_older_proj_is_served_or_the_release_named(build):
    assert build(geoid(), proj_version="7.0").manifest.oldest_proj == "7.0"
    with pytest.raises(ggxf_proj.UnsupportedError, match=r"needs PROJ 9\.2"):
        build(geoid(area(plane, method="biquadratic")), proj_version="9.1")


def test_the_miss_of_projs_biquadratic_inverse_is_measured(build):
    grids = area(
        lambda lat, lon: (20 * np.sin(3 * lat), 20 * np.cos(3 * lon)), method="biquadratic"
    )
    (warning,) = build(offsets(grids)).report.warnings
    assert "does not iterate" in warning and " mm" in warning
