"""``pipeline --explain``."""

import re
import shutil

import models
import numpy as np
import pytest
from running import EXAMPLES, ROOT, cli

import ggxf_proj
from ggxf_core.errors import GgxfError, OptionError

STORED = ROOT / "tests" / "stored" / "format-1"


def named(text):
    return set(re.findall(r"[\w.-]+\.(?:tif|json)\b", text))


def stages(text):
    return re.findall(r"^ +\d+\. (.*)", text, re.MULTILINE)


def files_read(bundle):
    names = named(bundle.pipeline)
    masters = [bundle.directory / name for name in names if name.endswith(".json")]
    return names.union(*(named(path.read_text()) for path in masters))


def with_hole(lat, lon):
    return np.where((lat == 40) & (lon == 10), np.nan, np.sin(lat * lon))


@pytest.mark.parametrize("method", ["bilinear", "biquadratic", "bicubic"])
@pytest.mark.parametrize("kind", ["geoid", "offsets"])
def test_a_file_and_its_bundle_name_every_file_in_a_few_stages(tmp_path, kind, method):
    field = with_hole if kind == "geoid" else lambda *at: [with_hole(*at), with_hole(*at) / 2]
    content = getattr(models, kind)(models.group(models.box(40, 10, 42, 13, field), method=method))
    path = models.write_netcdf(tmp_path / "model.ggxf", content)
    bundle = ggxf_proj.convert(path, tmp_path / "out", verify=False)
    text = ggxf_proj.pipeline(path, explain=True, verbose=True)
    assert text == ggxf_proj.pipeline(bundle.directory, explain=True, verbose=True)
    assert named(text) == files_read(bundle)
    assert 1 <= len(stages(text)) <= 8
    assert ("bicubic one" in text) == (method == "bicubic")
    if method == "bicubic":
        counted = ggxf_proj.pipeline(path, explain=True)
        assert re.search(r"Reads \d+ files", counted) and named(counted) < named(text)


@pytest.mark.slow
def test_a_stored_bundle_names_the_grids_inside_its_master_files():
    text = cli("pipeline", STORED, "--explain").stdout
    assert named(text) == files_read(ggxf_proj.Bundle.open(STORED))
    assert stages(text)[0] == "Apply the model's displacements."


def test_changes_of_frame_surround_the_model():
    geoid = EXAMPLES / "vale-geoid.yaml"
    text = ggxf_proj.pipeline(geoid, from_crs="EPSG:9989", to_crs="EPSG:9990", explain=True)
    there, model, back, kept = stages(text)
    assert "[EPSG:9991], inverse" in there and "[EPSG:9991], accuracy" in back
    assert model.startswith("Shift the height") and kept.startswith("Put back the position")


def test_refusals(tmp_path):
    with pytest.raises(OptionError, match="leave out --format"):
        ggxf_proj.pipeline(STORED, format="wkt", explain=True)
    copy = shutil.copytree(STORED, tmp_path / "copy")
    (copy / "vale-motion.json").write_text("[]")
    with pytest.raises(GgxfError, match=r"vale-motion\.json: it is not a master file"):
        ggxf_proj.pipeline(copy, explain=True)
