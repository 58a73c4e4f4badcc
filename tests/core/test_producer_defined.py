"""Files labelled producerDefinedContent by a producer that is not known, and ``--content``."""

import json

import numpy as np
import pytest
from models import box, geoid, group, model, offsets, parameter, plane
from running import assert_transforms, cli

import ggxf_proj

OWN = {"content": "producerDefinedContent", "producerDefinedContentCitation": "A report."}


def area(field, **more):
    return group(box(40, 10, 42, 13, field), **more)


def snow():
    return model("producerDefinedContent", ["snowDepth"], [area(plane)], None, None)


def velocities():
    names = [parameter(f"velocity{axis}", "m/yr") for axis in ("East", "North", "Up")]
    return model("velocityGrid", names, [area(lambda *_: (0, 0, 0.01))])


@pytest.mark.parametrize(
    ("content", "fitting"),
    [
        (geoid(), "geoidModel"),
        (offsets(area(lambda *_: (1, 2))), "geographic2dOffsets"),
        (velocities(), "velocityGrid"),
        (geoid(target=None), None),
        (geoid(target=4979), None),
        (snow(), None),
    ],
)
def test_a_content_that_fits_is_named_and_not_assumed(build, content, fitting):
    bundle = build(content | OWN)
    assert bundle.pipeline is None
    named = [warning.split("--content ")[1:] for warning in bundle.warnings]
    assert named == ([[fitting]] if fitting else [])


@pytest.mark.parametrize(
    "words", [["convert", "-o", "out"], ["install", "--dir", "out"], ["transform"], ["pipeline"]]
)
def test_each_command_names_the_option(save, tmp_path, words):
    done = cli(words[0], save(geoid() | OWN), *words[1:], stdin="41 11 100\n", cwd=tmp_path)
    assert "--content geoidModel" in done.stdout + done.stderr
    assert (done.returncode == 0) == (words[0] == "convert")


@pytest.mark.parametrize("label", ["producerDefinedContent", "quasigeoid"])
def test_the_option_gives_the_operation(save, tmp_path, label):
    path = save(geoid() | OWN | {"content": label})
    bundle = ggxf_proj.convert(path, tmp_path / "out", content="geoidModel")
    assert_transforms(bundle, (41, 11, 100), (41, 11, 100 - plane(41, 11)))
    assert len(bundle.warnings) == 1 and "as --content says" in bundle.warnings[0]
    opened = ggxf_proj.open(path, content="geoidModel")
    assert (opened.content, opened.declared_content) == ("geoidModel", label)


@pytest.mark.parametrize(
    ("content", "asked", "message"),
    [
        (geoid() | OWN, "geode", "--content is one of geoidModel, "),
        (geoid(), "hydroidModel", "it declares geoidModel"),
        (geoid() | OWN, "hydroidModel", "needs the parameters hydroidHeight"),
        (geoid() | OWN, "gravity", "needs the parameters gravityAnomaly"),
        (geoid(target=None) | OWN, "geoidModel", "targetCrsWkt is missing"),
        (geoid(target=4979) | OWN, "geoidModel", "to a vertical CRS"),
    ],
)
def test_a_wrong_option_is_refused(save, content, asked, message):
    for function in (ggxf_proj.info, ggxf_proj.validate):
        with pytest.raises(ggxf_proj.OptionError, match=message):
            function(save(content), content=asked)


def test_validate_tries_the_check_points_with_the_option(save):
    point = {"sourceCrsCoordinates": [41.0, 11.0, 100.0], "targetCrsCoordinates": [60.001]}
    result = ggxf_proj.validate(save(geoid(checkPoints=[point]) | OWN), content="geoidModel")
    assert result.passed and "it fails" in str(result)


@pytest.mark.slow
def test_install_without_an_operation_is_no_success(save, tmp_path):
    path, folder = save(snow()), tmp_path / "data"
    done = cli("install", path, "--dir", folder)
    assert done.returncode == 1 and done.stdout.startswith("NOT REGISTERED")
    assert "PASSED" not in done.stderr
    done = cli("install", path, "--dir", folder, "--json")
    assert done.returncode == 1 and json.loads(done.stdout)["registered"] is False


def test_install_of_velocities_says_that_only_the_pipeline_works(save, tmp_path):
    done = cli("install", save(velocities()), "--dir", tmp_path / "data", "--target-epoch", 2020)
    assert done.returncode == 0 and done.stdout.startswith("NOT REGISTERED")
    assert "cct -d 9" in done.stdout


@pytest.mark.parametrize("method", ["biquadratic", "bicubic"])
def test_no_uncertainty_is_negative(save, method):
    """The same spike as a height shows that the method undershoots there."""

    def field(lat, lon):
        return [np.where((lat == 41) & (np.abs(lon - 11.2) < 0.01), 0.5, 0.001)] * 2

    names = ["geoidHeight", "geoidHeightUncertainty"]
    path = save(geoid(area(field, method=method), parameters=names))
    values = ggxf_proj.sample(path, np.linspace(40, 42, 81), 11.2)
    assert values["geoidHeight"].min() < -0.01
    assert values["geoidHeightUncertainty"].min() >= 0


def test_validate_warns_of_a_negative_uncertainty_in_the_file(save):
    names = ["geoidHeight", "geoidHeightUncertainty"]
    path = save(geoid(area(lambda *_: (30, -1)), parameters=names))
    assert ggxf_proj.sample(path, 41, 11)["geoidHeightUncertainty"] == 1
    assert "no uncertainty is negative" in str(ggxf_proj.validate(path))
