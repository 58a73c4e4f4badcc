"""A cached bundle is that of the model's present files, verified by the present PROJ."""

import json

import pyproj
import pytest
from foreign_grids import NODES, write_raster
from models import box, geoid, grid, group, plane

import ggxf_proj
from ggxf_proj.conversion import cache, converting


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GGXF_PROJ_CACHE", str(tmp_path / "cache"))


def level(value):
    return geoid(group(box(40, 10, 42, 13, lambda *_: [value])))


def undulation(path):
    return -ggxf_proj.Transformer.from_ggxf(path).transform(41, 11, 0)[2]


def on_raster(save, path, driver):
    write_raster(path, [NODES], driver)
    header = grid([42, 0, -0.5, 10, 0.5, 0], (7, 5), plane)
    del header["data"]
    header["dataSource"] = {"dataSourceType": "GDAL", "gdalSource": path.name}
    return save(geoid(group(header)))


@pytest.mark.parametrize("name", ["model.yaml", "model.ggxf"])
@pytest.mark.parametrize(
    ("module", "step"), [(cache, "remembered_source"), (cache, "entry"), (converting, "gie_text")]
)
def test_a_model_replaced_in_its_first_use_leaves_no_wrong_entry(
    save, monkeypatch, name, module, step
):
    path, usual = save(level(1.0), name), getattr(module, step)

    def replace_first(*arguments):
        monkeypatch.setattr(module, step, usual)
        save(level(2.0), f"new-{name}").replace(path)
        return usual(*arguments)

    monkeypatch.setattr(module, step, replace_first)
    if step == "remembered_source":
        assert undulation(path) == pytest.approx(2)
    else:
        with pytest.raises(ggxf_proj.InputError, match="changed while it was being converted"):
            undulation(path)
        assert not ggxf_proj.list_cache()
    assert undulation(path) == pytest.approx(2)


@pytest.mark.parametrize("driver", ["EHdr", "ENVI"])
def test_a_bil_converts(save, tmp_path, driver):
    path = on_raster(save, tmp_path / "grid.bil", driver)
    assert undulation(path) == pytest.approx(plane(41, 11))


def test_a_changed_header_of_a_bil_is_noticed(save, tmp_path):
    path = on_raster(save, tmp_path / "grid.bil", "EHdr")
    header = (tmp_path / "grid.hdr").rename(tmp_path / "grid.HDR")
    assert undulation(path) == pytest.approx(plane(41, 11))
    header.write_text(f"{header.read_text()}NODATA {plane(41, 11)}\n")
    assert abs(undulation(path)) == float("inf")


def test_side_cars_are_recorded_and_not_required_of_older_bundles(save, tmp_path):
    path = on_raster(save, tmp_path / "grid.tif", "GTiff")
    side_cars = {"grid.tfw", "grid.tifw", "grid.prj", "grid.tif.aux.xml"}
    for name in (*side_cars, "grid.csv"):
        (tmp_path / name).touch()
    bundle = ggxf_proj.convert(path, tmp_path / "out")
    assert set(dict(bundle.manifest.source["data_files"])) == {"grid.tif", *side_cars}
    content = json.loads(bundle.files[-1].read_text())
    del content["source"]["data_files"][1:]
    bundle.files[-1].write_text(json.dumps(content))
    assert not ggxf_proj.verify(path, bundle.directory).warnings


def test_another_proj_verifies_for_itself(save, monkeypatch):
    path = save(geoid())
    assert cache.cached_bundle(path, {}) and cache.covering_bundle(path, {}, (11, 41, 12, 42))
    monkeypatch.setattr(pyproj, "proj_version_str", f"{pyproj.proj_version_str}0")
    assert cache.covering_bundle(path, {}, (11, 41, 12, 42)) is None
    cache.cached_bundle(path, {})
    assert len(ggxf_proj.list_cache()) == 2
