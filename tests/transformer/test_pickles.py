"""Transformers that each release pickled. They name their files from ``tests/stored``."""

import pickle
import pickletools

import pyproj
import pytest
from running import EXAMPLES, ROOT, assert_close, in_pyproj

import ggxf_proj

STORED = ROOT / "tests" / "stored"
POINT = 36.5, -39.25, 100.0, 2025.0


@pytest.fixture
def load(monkeypatch):
    monkeypatch.chdir(STORED)
    return lambda name: pickle.loads((STORED / "pickles" / f"{name}.pickle").read_bytes())


@pytest.fixture(scope="module")
def in_itrf2014(tmp_path_factory):
    """The point through the stored model's own pipeline, in plain pyproj."""
    folder = tmp_path_factory.mktemp("plain") / "bundle"
    folder.symlink_to(STORED / "format-1")
    return in_pyproj(ggxf_proj.Bundle.open(folder)).transform(*POINT)


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0"])
def test_a_model_of_each_release_loads_and_pickles_again(load, in_itrf2014, release):
    transformer = load(f"{release}-model")
    assert_close(transformer.transform(*POINT), in_itrf2014)
    assert pickle.loads(pickle.dumps(transformer)) == transformer


@pytest.mark.parametrize("release", ["0.2.0", "0.3.0"])
def test_a_chain_keeps_its_change_of_frame(load, in_itrf2014, release):
    expected = pyproj.Transformer.from_crs(7912, 9989).transform(*in_itrf2014)
    assert_close(load(f"{release}-chain").transform(*POINT), expected)


def test_a_pickle_with_swapped_axes_and_a_lost_cache_entry_gives_the_right_answer(
    load, in_itrf2014
):
    latitude, longitude, height, _ = in_itrf2014
    expected = *pyproj.Proj("+proj=utm +zone=24 +ellps=GRS80")(longitude, latitude), height
    assert_close(load("0.2.0-swapped").transform(-39.25, 36.5, 100.0), expected, (1, 1, 1))


def test_a_new_pickle_names_one_function_of_ours_and_no_class():
    model = EXAMPLES / "vale-geoid.yaml"
    content = pickle.dumps(ggxf_proj.Transformer.from_ggxf(model, to_crs="EPSG:32624"), protocol=2)
    named = [item for code, item, _ in pickletools.genops(content) if code.name == "GLOBAL"]
    ours = [name for name in named if name.startswith(("ggxf_", "proj_pipelines"))]
    assert ours == ["ggxf_proj.pickles load_transformer"]
