"""``--content`` reaches every command that reads a model, the manifest and the cache."""

import models
import pytest
from running import cli

import ggxf_proj


@pytest.fixture
def unlabelled(save):
    return save(models.geoid() | {"content": "producerDefinedContent"})


@pytest.mark.parametrize(
    "command",
    "convert pipeline verify info plot transform sample install validate export".split(),
)
def test_every_command_that_reads_a_model_has_the_option(command):
    assert "--content TYPE" in cli(command, "--help").stdout


def test_a_bundle_remembers_its_content(unlabelled, build, tmp_path):
    bundle = ggxf_proj.convert(unlabelled, tmp_path / "out", content="geoidModel")
    assert bundle.manifest.content == bundle.manifest.options["content"] == "geoidModel"
    assert ggxf_proj.verify(unlabelled, bundle.directory).probes.count > 0
    assert ggxf_proj.verify(unlabelled, bundle.directory, content="geoidModel").passed
    with pytest.raises(ggxf_proj.OptionError, match="made with another --content"):
        ggxf_proj.verify(unlabelled, build(unlabelled), content="geoidModel")


def test_the_functions_take_it(unlabelled):
    assert ggxf_proj.info(unlabelled, content="geoidModel")["content"] == "geoidModel"
    assert "vgridshift" in ggxf_proj.pipeline(unlabelled, content="geoidModel")
    assert "read as geoidModel" in cli("validate", unlabelled, "--content", "geoidModel").stdout


def test_the_cache_does_not_lend_a_content_to_a_call_without_one(unlabelled):
    transformer = ggxf_proj.Transformer.from_ggxf(unlabelled, content="geoidModel")
    assert transformer.transform(41, 12, 100)[2] == pytest.approx(100 - 30, abs=1e-4)
    with pytest.raises(ggxf_proj.GgxfError, match="no coordinate operation"):
        ggxf_proj.Transformer.from_ggxf(unlabelled)


def test_a_bundle_of_bare_grids_verifies_once_its_file_is_recognised(save, build):
    bare = build(save(models.geoid() | {"content": "producerDefinedContent"}))
    report = ggxf_proj.verify(save(models.geoid()), bare)
    assert report.passed and report.nodes.count > 0 and not report.probes.count
