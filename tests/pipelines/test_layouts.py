"""Where nodes lie and which grid serves a point, against closed forms in real PROJ."""

import itertools

import numpy as np
import pytest
from models import box, geoid, grid, group, model, offsets, parameter, plane
from running import assert_transforms, in_pyproj, is_defined

import ggxf_proj

LAT, LON = np.random.default_rng(1).uniform([40, 10], [42, 13], (40, 2)).T


def assert_geoid(bundle, lat, lon, expected):
    lat, lon = np.broadcast_arrays(np.array(lat, float), np.array(lon, float))
    assert_transforms(bundle, (lat, lon, 0), (lat, lon, -np.array(expected, float)))


def flat(value):
    return lambda lat, lon: lat * 0 + value


@pytest.mark.parametrize(("south", "west", "swap"), [*itertools.product((False, True), repeat=3)])
def test_eight_orientations_with_their_edges_and_corners(build, south, west, swap):
    rows = np.array(
        [[42, -1 / 3, 0] if south else [40, 1 / 3, 0], [13, 0, -0.6] if west else [10, 0, 0.6]]
    )
    affine, shape = (rows[:, [0, 2, 1]], (6, 7)) if swap else (rows, (7, 6))
    bundle = build(geoid(group(grid(affine.round(12).ravel(), shape, plane))))
    lat, lon = np.r_[LAT, 40, 40, 42, 42, 41, 40], np.r_[LON, 10, 13, 10, 13, 13, 11]
    assert_geoid(bundle, lat, lon, plane(lat, lon))
    beyond = in_pyproj(bundle).transform([39.999999, 41, 42.000001], [11, 13.000001, 11], [0] * 3)
    assert not is_defined(beyond).any()


def test_a_rotated_and_skewed_grid(build):
    bundle = build(geoid(group(grid([38, 1, 0.3, 10, -0.5, 1], (6, 7), plane))))
    assert_geoid(bundle, LAT, LON, plane(LAT, LON))
    assert not is_defined(in_pyproj(bundle).transform(38.1, 8, 0))  # Within its bounding box.


def test_deep_nesting(build):
    children = []
    for depth in range(12, 0, -1):
        size = 0.7**depth
        children = [
            box(40, 10, 40 + size, 10 + size, flat(depth), name=f"g{depth}", children=children)
        ]
    depths = np.arange(1, 13)
    assert_geoid(build(geoid(group(*children))), 40 + 0.9 * 0.7**depths, 10.001, depths)


def test_a_higher_priority_wins_with_its_children_over_anothers(build):
    fine = box(40.5, 11.5, 41, 12, flat(2), name="fine")
    low = box(40, 10, 42, 12, flat(1), name="low", gridPriority=1, children=[fine])
    high = box(40, 11.75, 42, 13, flat(3), name="high", gridPriority=5)
    assert_geoid(build(geoid(group(low, high))), 40.7, [10.5, 11.6, 11.8, 12.5], [1, 2, 3, 3])


@pytest.mark.parametrize("west", [175, -185])
def test_across_180_in_either_range(build, west):
    bundle = build(geoid(group(box(-5, west, 5, west + 10, lambda lat, lon: lon - west))))
    assert_geoid(bundle, 1, [176, 180, -180, -177, 183], [1, 5, 5, 8, 8])


@pytest.mark.parametrize("method", ["bilinear", "biquadratic", "bicubic"])
@pytest.mark.parametrize("west", [0, -180])
@pytest.mark.parametrize("columns", [360, 361])
def test_the_globe_with_or_without_the_repeated_column(build, method, west, columns):
    def field(lat, lon):
        return lat / 10 + 0.01 * np.cos(np.radians(lon))

    bundle = build(geoid(group(grid([-90, 45, 0, west, 0, 1], (5, columns), field), method=method)))
    lat, lon = np.meshgrid([-90, 12.3, 90], [-180, -179.7, -0.3, 0, 0.3, 179.7, 180, 359.7])
    assert_geoid(bundle, lat.ravel(), lon.ravel(), field(lat, lon).ravel())


def test_groups_add_up_over_different_extents(build):
    patch = group(box(41, 12, 43, 14, flat(0.5), name="p"), name="patch")
    bundle = build(geoid(group(box(40, 10, 42, 13, flat(30))), patch))
    assert_geoid(bundle, [40.5, 41.5, 42.5], [11, 12.5, 13.5], [30, 30.5, 0.5])
    assert not is_defined(in_pyproj(bundle).transform(42.5, 11, 0))


def test_one_group_can_be_chosen(build):
    patch = group(box(40, 10, 42, 13, flat(0.5), name="p"), name="patch")
    assert_geoid(build(geoid(group(box(40, 10, 42, 13, plane)), patch), group="patch"), 41, 11, 0.5)


def test_groups_that_split_the_horizontal_from_the_vertical(build):
    names = ["latitudeOffset", "longitudeOffset", "ellipsoidalHeightOffset"]
    groups = [
        group(box(40, 10, 42, 13, lambda *_: (9.0, -7.0)), gridParameters=names[:2]),
        group(box(40, 10, 42, 13, plane, name="h"), name="up", gridParameters=names[2:]),
    ]
    units = [parameter(name, "arc-second") for name in names[:2]] + names[2:]
    bundle = build(model("geographic3dOffsets", units, groups, 4979, 4937))
    assert_transforms(bundle, (LAT, LON, 0), (LAT + 9 / 3600, LON - 7 / 3600, plane(LAT, LON)))


def test_a_constant_parameter(build):
    constants = [{"parameterName": "longitudeOffset", "parameterValue": 3.6}]
    grids = box(40, 10, 42, 13, flat(7.2))
    content = offsets(group(grids, gridParameters=["latitudeOffset"], constantParameters=constants))
    assert_transforms(build(content), (LAT, LON, 0), (LAT + 0.002, LON + 0.001, 0))


@pytest.mark.parametrize("method", ["bilinear", "biquadratic", "bicubic"])
@pytest.mark.parametrize("horizontal", [False, True])
def test_a_hole_is_not_finite_and_leaves_later_points_right(save, build, method, horizontal):
    nodes = box(40, 10, 42, 13, lambda *at: [plane(*at)] * (1 + horizontal), shape=(21, 31))
    nodes["data"][10, 10, -1] = -9999
    content = (offsets if horizontal else geoid)(group(nodes, method=method))
    content["parameters"][-1]["noDataFlag"] = -9999
    lat, lon = np.array([[40.3, 12.5], [41.02, 11.03], [40.3, 12.5], [40.98, 10.97], [41.7, 12]]).T
    result = np.array(in_pyproj(build(content)).transform(lat, lon, lat * 0))
    good = is_defined(result)
    assert good.tolist() == [True, False, True, False, True]
    change = (result[0] - lat) * 3600 if horizontal else -result[2]
    assert change[good] == pytest.approx(plane(lat, lon)[good], abs=3e-6)
    values = list(ggxf_proj.sample(save(content), lat, lon).values())[-1]
    assert np.isfinite(values).tolist() == good.tolist()
