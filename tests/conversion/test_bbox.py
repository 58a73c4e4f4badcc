"""A bundle for a box gives the whole model's result inside it, and that or none outside."""

import json

import models
import numpy as np
import pyproj
import pytest
from models import box, geoid, grid, group, parameter
from running import EXAMPLES, assert_close, assert_transforms, cli, in_pyproj, is_defined, published

import ggxf_proj
from ggxf_core.areas.cropping import cutout
from ggxf_proj.inputs.opening import opened

METHODS = ["bilinear", "biquadratic", "bicubic"]
BOX = (11.003, 40.5, 11.4, 40.777)


def noise(size=0.01, bands=1):
    """Values without a pattern, so that any other node or weight gives another result."""
    return lambda x, _: [*np.random.default_rng(x.size).normal(0, size, (bands, *x.shape))]


def around(bbox, count=4000):
    """Latitudes and longitudes in, on and around a box, and which are in or on it."""
    west, south, east, north = bbox
    share = np.random.default_rng(1).uniform(-1, 2, (2, count))
    share[:, :4] = [[0, 0, 1, 1], [0, 1, 0, 1]]
    share[0, 4:100], share[1, 100:200] = np.arange(96) % 2, np.arange(100) % 2
    lon, lat = west + share[0] * ((east - west) % 360), south + share[1] * (north - south)
    return lat, (lon + 180) % 360 - 180, ((share >= 0) & (share <= 1)).all(axis=0)


def assert_same_or_none(whole, cut, bbox, epoch=2031.0):
    lat, lon, inside = around(bbox)
    points = lat, lon, np.full(len(lat), 50.0), np.full(len(lat), epoch)
    transformers = in_pyproj(whole), in_pyproj(cut)
    for direction in ("FORWARD", "INVERSE"):
        before, after = (np.array(t.transform(*points, direction=direction)) for t in transformers)
        defined = is_defined(after)
        assert defined[inside].any()
        assert (defined == is_defined(before))[inside].all()
        assert_close(after[:, defined], before[:, defined])


def size(bundle):
    return sum(path.stat().st_size for path in bundle.files if path.suffix == ".tif")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("affine", "crs", "bbox"),
    [
        ([42, -0.02, 0, 10, 0, 0.02], 4326, BOX),
        ([40, 0, 0.014, 10, 0.03, 0], 4326, (9, 39, 10.2, 40.2)),
        ([40, 0.02, -0.004, 10, 0.006, 0.02], 4326, BOX),
        ([-20, 0.4, 0, 0, 0, 2.4], 4326, (170.1, -3.1, -175, 3.1)),
        ([-20, 0.4, 0, 0, 0, 2.4], 4326, (-5, -3.1, 5, 3.1)),
        ([600e3, 2e3, 0, 4400e3, 0, 2e3], 32632, BOX),
    ],
    ids=["plain", "corner", "rotated", "across 180", "across the seam", "projected"],
)
def test_one_grid(save, build, method, affine, crs, bbox):
    content = geoid(group(grid(affine, (100, 150), noise()), method=method), interpolation=crs)
    path = save(content, "a.ggxf")
    whole, cut = build(path, verify=False), build(path, bbox=bbox)
    assert_same_or_none(whole, cut, bbox)
    assert size(cut) < size(whole) / 2
    west, south, east, north = cut.operation.area
    assert (east - west) % 360 < 3 * ((bbox[2] - bbox[0]) % 360)
    assert north - south < 3 * (bbox[3] - bbox[1])


def with_rates(method):
    static = grid([40, 0.02, 0, 260, 0, 0.02], (150, 200), noise())
    rates = grid([-90, 5, 0, 0, 0, 5], (37, 73), noise(0.001))
    return geoid(
        group(static, name="SGEOID2022", method=method, gridParameters=["geoidHeight"]),
        group(rates, name="DGEOID2022", method=method, gridParameters=["geoidVelocity"]),
        parameters=["geoidHeight", parameter("geoidVelocity", "m/yr")],
    )


@pytest.mark.parametrize("method", METHODS)
def test_coarse_rates_widen_neither_the_area_nor_the_pipeline(save, build, method):
    path, bbox = save(with_rates(method), "a.ggxf"), (-98.5, 41.0, -98.0, 41.5)
    whole, cut = build(path, verify=False), build(path, bbox=bbox)
    assert_same_or_none(whole, cut, bbox)
    assert cut.operation.area == pytest.approx(bbox, abs=0.05)
    assert cut.pipeline.count("+step") <= whole.pipeline.count("+step")


def test_only_the_nodes_near_the_box_are_read(save):
    with opened(save(with_rates("bicubic"), "a.ggxf"), {}) as (_, dataset):
        part = cutout(dataset, (-98.5, 41.0, -98.0, 41.5))
    static, rates = (item.geometry.shape for item in part.grids)
    # The box is 25 cells of the one, and lies within one cell of the other.
    assert max(static) <= 26 + 2 * 4 and rates == (4, 4)


def test_a_substituted_method_gets_the_nodes_that_it_needs(save, build):
    path = save(geoid(group(box(40, 10, 42, 13, noise(), (41, 61)))), "a.ggxf")
    whole, cut = (build(path, interpolation="biquadratic", bbox=bbox) for bbox in (None, BOX))
    assert_same_or_none(whole, cut, BOX)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_nested_offsets(save, build, method):
    def field(lat, lon):
        return [3 + item for item in noise(0.002, 2)(lat, lon)]

    child = box(40.6, 11.2, 41.2, 12, field, (31, 41), name="child")
    parent = box(40, 10, 42, 13, field, (21, 31), children=[child])
    path = save(models.offsets(group(parent, method=method)), "a.ggxf")
    assert_same_or_none(build(path, verify=False), build(path, bbox=BOX), BOX)


@pytest.mark.parametrize("options", [{}, {"target_epoch": 2005.0}])
@pytest.mark.slow
def test_a_deformation_model_of_unlike_groups(save, build, options):
    linear = [{"functionType": "linear", "functionReferenceEpoch": 2000.0}]
    step = [{"functionType": "step", "eventEpoch": 2010.0}]
    extents = {
        "patch": (40.3, 10.9, 41.1, 11.3, (28, 12)),
        "secular": (40, 10, 42, 13, (21, 31)),
        "coast": (39.5, 11.1, 40.6, 11.9, (12, 10)),
        "elsewhere": (41.6, 12.5, 41.9, 12.9, (5, 5)),
    }
    groups = (
        group(
            box(*sides, noise(0.01, 3), shape),
            name=name,
            timeFunctions=linear if name == "secular" else step,
        )
        for name, (*sides, shape) in extents.items()
    )
    path = save(models.deformation(*groups), "a.ggxf")
    cut = build(path, bbox=BOX, **options)
    assert_same_or_none(build(path, verify=False, **options), cut, BOX)
    assert not any("elsewhere" in item.name for item in cut.files)


@pytest.mark.slow
def test_new_zealand_keeps_the_check_points_in_the_box(build):
    path, bbox = published("ogc/new-zealand/nzgd2000-20180701.ggxf"), (165, -51, 165.5, -50.5)
    cut = build(path, bbox=bbox)
    assert cut.report.check_points.count == 2
    assert_same_or_none(build(path, verify=False), cut, bbox, epoch=2015.0)


def test_the_commands_and_verify_without_repeating_the_box(save, tmp_path):
    points = [
        {"sourceCrsCoordinates": [lat, lon, 0.0], "targetCrsCoordinates": [height]}
        for lat, lon, height in ((41.9, 12.9, -30.225), (40.6, 11.2, -30.0))
    ]
    path = save(geoid(group(box(40, 10, 42, 13, models.plane, (41, 61))), checkPoints=points))
    done = cli("convert", path, "-o", tmp_path / "out", "--bbox", ",".join(map(str, BOX)))
    assert done.returncode == 0 and "1 checked, 0 failed; 1 outside --bbox" in done.stderr
    bundle = ggxf_proj.Bundle.open(tmp_path / "out")
    assert bundle.manifest.options["bbox"] == list(BOX)
    assert_transforms(bundle, (40.5, 11.4, 0), (40.5, 11.4, -models.plane(40.5, 11.4)))
    assert ggxf_proj.verify(path, bundle).passed
    assert ggxf_proj.verify(path, bundle, bbox=np.array(BOX)).passed
    with pytest.raises(ggxf_proj.OptionError, match="made with another --bbox"):
        ggxf_proj.verify(path, bundle, bbox=(11, 40, 12, 41))
    operation = json.loads(ggxf_proj.pipeline(path, format="projjson", bbox=BOX))
    assert operation["bbox"]["north_latitude"] == pytest.approx(40.8)


def test_each_box_has_its_own_cache_entry(save):
    path = save(geoid(group(box(40, 10, 42, 13, models.plane, (41, 61)))))
    part, whole = (ggxf_proj.Transformer.from_ggxf(path, bbox=bbox) for bbox in (BOX, None))
    assert part.transform(40.6, 11.2, 0)[2] == pytest.approx(-30, abs=1e-4)
    assert not is_defined(part.transform(41.9, 12.9, 0))
    assert whole.transform(41.9, 12.9, 0)[2] == pytest.approx(-30.225, abs=1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_the_installed_extent_is_that_of_the_cut(save, tmp_path, method):
    path = save(geoid(group(box(40, 10, 42, 13, models.plane, (101, 151)), method=method)))
    done = ggxf_proj.install(path, dir=tmp_path / "proj", bbox=BOX)
    assert done.bundle.operation.area == pytest.approx(BOX, abs=0.05)
    assert any(trial.source_crs for trial in done.trials)


@pytest.mark.slow
def test_projected_offsets_by_a_large_constant(save, build):
    nodes = grid([600e3, 1e3, 0, 200e3, 0, 1e3], (80, 60), noise(0.05, 2))
    nodes["data"] += [2e6, 1e6]
    crss = {"source": 21781, "target": 2056, "interpolation": 21781}
    names = ["eastingOffset", "northingOffset"]
    path = save(models.model("Cartesian2dOffsets", names, [group(nodes)], **crss))
    bbox = (7.8, 47.1, 8.0, 47.2)
    lat, lon, inside = around(bbox)
    points = pyproj.Transformer.from_crs(4149, 21781).transform(lat[inside], lon[inside])
    whole, cut = (in_pyproj(build(path, bbox=item)) for item in (None, bbox))
    moved = whole.transform(*points)
    assert_close(cut.transform(*points), moved, (1, 1))
    assert_close(cut.transform(*moved, direction="INVERSE"), points, (1, 1))


@pytest.mark.parametrize(
    ("bbox", "message"),
    [
        ((-40, 36, -39), "takes west, south, east and north"),
        ("Vale", "takes west, south, east and north"),
        ((-40, 37, -39, 36), r"south \(37\) must be less than north"),
        ((-40, 36, -40, 37), "one meridian"),
        ((41, -120, 48, -110), "not both latitudes"),
        ((5e5, 36, 6e5, 37), "not both longitudes"),
        ((np.nan, 36, -39, 37), "not both longitudes"),
        ((39, 36, 40, 37), "lies outside the model, whose grids span -40"),
    ],
)
def test_a_bad_box_is_refused_with_its_cause(tmp_path, bbox, message):
    with pytest.raises(ggxf_proj.OptionError, match=message):
        ggxf_proj.convert(EXAMPLES / "vale-geoid.yaml", tmp_path / "out", bbox=bbox)
    assert not (tmp_path / "out").exists()


def test_a_cut_that_changes_results_fails_verification(save, build, monkeypatch):
    monkeypatch.setattr("ggxf_core.areas.cropping._Cutter.is_curved", lambda *_: False)
    path = save(geoid(group(box(40, 10, 42, 13, noise(), (41, 61)), method="bicubic")))
    with pytest.raises(ggxf_proj.VerificationError, match="differs from the whole model"):
        build(path, bbox=BOX)


def test_a_hole_among_cells_that_are_degrees_wide_verifies(build):
    nodes = box(0, 0, 40, 50, models.plane, (9, 11))
    nodes["data"][4, 5] = np.nan
    assert build(geoid(group(nodes))).report.passed


def test_west_and_east_exchanged_get_a_warning(build):
    assert "exchanged" in build(geoid(), bbox=(12, 40.5, 11, 41)).warnings[-1]
