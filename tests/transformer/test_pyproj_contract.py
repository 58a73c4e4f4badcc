"""The methods and properties of ``pyproj.Transformer`` other than ``transform``."""

import copy
import datetime
import gc
import json
import pickle
import shutil
import tempfile

import numpy as np
import pyproj
import pytest
from models import box, geoid, group, offsets, plane
from pyproj.exceptions import ProjError
from running import EXAMPLES

import ggxf_proj
from ggxf_proj import EpochError, Transformer

GEOID, MOTION = EXAMPLES / "vale-geoid.yaml", EXAMPLES / "vale-motion.yaml"


def shifted(west, east):
    """Every point moves 0.001° north and 0.002° east."""
    return offsets(group(box(40, west, 42, east, lambda lat, lon: [3.6 + 0 * lat, 7.2 + 0 * lat])))


@pytest.mark.parametrize("always_xy", [False, True])
@pytest.mark.parametrize(("grid", "west", "east"), [((10, 13), 11, 12), ((178, 182), 179, -179)])
def test_bounds_move_with_the_model(save, grid, west, east, always_xy):
    transformer = Transformer.from_ggxf(save(shifted(*grid)), always_xy=always_xy)
    order = [1, 0, 3, 2] if always_xy else [0, 1, 2, 3]
    given = np.array([40.5, west, 41.5, east])[order]
    moved = np.array([40.501, west + 0.002, 41.501, east + 0.002])[order]
    assert transformer.transform_bounds(*given) == pytest.approx(moved, abs=1e-9)
    assert transformer.transform_bounds(*moved, direction="inverse") == pytest.approx(given, 1e-11)
    in_radians = transformer.transform_bounds(*np.radians(given), radians=True)
    assert np.degrees(in_radians) == pytest.approx(moved, abs=1e-9)
    point = transformer.transform(*np.radians(given[:2]), radians=True)
    assert np.degrees(point) == pytest.approx(moved[:2], abs=1e-9)
    from_wkt = pyproj.Transformer.from_pipeline(transformer.to_wkt())
    assert from_wkt.transform(*given[:2]) == pytest.approx(moved[:2], abs=1e-9)
    assert transformer.source_crs.axis_info[0].direction == ("east" if always_xy else "north")


def test_bounds_past_the_model_and_bad_arguments(save):
    transformer = Transformer.from_ggxf(save(geoid()))
    assert transformer.transform_bounds(39, 9, 43, 14) == pytest.approx((40, 10, 42, 13), abs=0.03)
    assert transformer.transform_bounds(0, 0, 1, 1) == (np.inf,) * 4
    for arguments in ({"errcheck": True}, {"densify_pts": -1}, {"densify_pts": 1}):
        with pytest.raises(ProjError):
            transformer.transform_bounds(39, 9, 43, 14, **arguments)


@pytest.mark.parametrize(
    ("crs", "grid", "bounds"),
    [
        (32632, (40, 10, 42, 13), (6e5, 45e5, 7e5, 46e5)),
        (32660, (40, 178, 42, 182), (7e5, 45e5, 8e5, 46e5)),
        (3413, (80, -180, 90, 180), (-2e5, -3e5, 1e5, 2e5)),
    ],
)
def test_bounds_of_a_chain_are_those_of_its_projection(save, crs, grid, bounds):
    model = save(geoid(group(box(*grid, lambda lat, lon: 30 + 0 * lat))))
    ours = Transformer.from_ggxf(model, from_crs=crs)
    expected = pyproj.Transformer.from_crs(crs, 4326).transform_bounds(*bounds, densify_pts=9)
    assert ours.transform_bounds(*bounds, densify_pts=9) == pytest.approx(expected, abs=1e-9)
    assert ours.source_crs.to_2d() == pyproj.CRS(crs)


def test_bounds_of_a_time_dependent_model_take_an_epoch():
    transformer, bounds = Transformer.from_ggxf(MOTION), (36.3, -39.7, 36.5, -39.3)
    with pytest.raises(EpochError):
        transformer.transform_bounds(*bounds)
    moved = transformer.transform_bounds(*bounds, epoch="2025-01-01")
    assert moved != bounds and moved == pytest.approx(bounds, abs=1e-4)


def test_the_operation_is_described(save):
    path = save(geoid(operationAccuracy=0.03))
    transformer, back = Transformer.from_ggxf(path), Transformer.from_ggxf(path, inverse=True)
    assert transformer.source_crs.to_epsg() == 4979 and transformer.target_crs.is_compound
    assert back.source_crs == transformer.target_crs and back != transformer
    assert transformer.area_of_use.bounds == pytest.approx((10, 40, 13, 42))
    assert transformer.accuracy == 0.03 and transformer.has_inverse
    assert transformer.bundle.manifest.title in repr(transformer)
    assert transformer.get_last_used_operation() == transformer
    assert not transformer.operations
    assert Transformer.from_ggxf(save(geoid(), "unstated.yaml")).accuracy == -1


def test_a_chain_lists_its_operations():
    chain = Transformer.from_ggxf(MOTION, then=GEOID, to_crs=9990)
    assert len(chain.operations) == len(chain.steps) > 2
    assert chain.operations[1].name == chain.bundles[1].manifest.title
    assert chain.target_crs.sub_crs_list[0] == pyproj.CRS(9990)


def test_copies_are_equal_and_other_grids_are_not(save):
    transformer = Transformer.from_ggxf(save(geoid()))
    for twin in (pickle.loads(pickle.dumps(transformer)), copy.deepcopy(transformer)):
        assert twin == transformer and twin.is_exact_same(transformer)
        assert len({twin, transformer}) == 1 and str(twin) == str(transformer)
    higher = geoid(group(box(40, 10, 42, 13, lambda lat, lon: plane(lat, lon) + 1)))
    assert transformer != Transformer.from_ggxf(save(higher))
    assert transformer != "text" and not transformer.is_exact_same(None)
    assert transformer == Transformer.from_pipeline(transformer.definition)
    assert transformer != Transformer.from_crs(4326, 3857)


def test_errcheck_finds_a_hole_but_lets_nan_pass(save):
    holed = box(40, 10, 42, 13, lambda lat, lon: np.where(lat > 41.9, np.nan, 30.0))
    transformer = Transformer.from_ggxf(save(geoid(group(holed)), "holed.ggxf"))
    with pytest.raises(ProjError):
        list(transformer.itransform([(40.2, 11, 0), (41.8, 11, 0)], errcheck=True))
    for point in ((np.nan, 11, 0), (40.2, np.nan, 0), (40.2, 11, np.nan)):
        assert np.isnan(transformer.transform(*point, errcheck=True)[2])
        assert np.isnan(next(transformer.itransform([point], errcheck=True))[2])


def test_itransform_takes_dates():
    transformer = Transformer.from_ggxf(MOTION)
    points = [(36.5, -39.25, 100, when) for when in ("2025-01-01", datetime.date(2025, 1, 1))]
    for point in transformer.itransform(points):
        assert point[2:] == pytest.approx((100.12, 2025), abs=1e-5)
    assert np.isnan(transformer.transform(36.5, -39.25, 100, np.nan, errcheck=True)[2])


@pytest.mark.parametrize("name", ["a b", "a#b", "a;b"])
@pytest.mark.slow
def test_text_outlasts_the_transformer_in_any_folder(name, tmp_path, monkeypatch):
    temporary = tmp_path / name / "temporary"
    temporary.mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    monkeypatch.setenv("GGXF_PROJ_CACHE", str(tmp_path / name / "cache"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    bundle = ggxf_proj.convert(MOTION, tmp_path / name / "bundle")
    ours = Transformer.from_bundle(bundle, then=GEOID)
    point = 36.5, -39.25, 100.0, 2025.0
    expected = ours.transform(*point)
    assert np.isfinite(expected).all()
    texts = [ours.to_proj4(), str(ours), ours.to_wkt(), json.dumps(ours.to_json_dict())]
    del ours
    gc.collect()
    shutil.rmtree(bundle.directory)
    assert not list(temporary.iterdir())
    for text in texts:
        result = pyproj.Transformer.from_pipeline(text).transform(*point)
        assert result == pytest.approx(expected, abs=1e-9)
    ggxf_proj.clear_cache()
    assert not list(tmp_path.rglob("*.tif"))
