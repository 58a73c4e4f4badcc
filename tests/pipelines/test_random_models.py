"""PROJ against the evaluator on drawn models. GGXF_PROJ_EXAMPLES sets how many."""

import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, reject, seed, settings
from models import write_yaml
from random_models import METHODS, hard_model, models
from running import in_pyproj, is_defined, need

import ggxf_proj
from ggxf_core.crs.geodesy import separation
from ggxf_core.evaluation.evaluator import Evaluator
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.options import settings_of
from ggxf_proj.verification.reference import Reference
from proj_pipelines.planner import operation_for

pytestmark = pytest.mark.slow

EXAMPLES = int(os.environ.get("GGXF_PROJ_EXAMPLES", "8"))


def compare(content, options, folder):
    path = write_yaml(folder / "model.yaml", content)
    bundle = ggxf_proj.convert(path, folder / "bundle", **options)

    # The verifier accepts either side of a jump. At points that are on none, nothing is excused.
    with opened(path, {}) as (_, dataset):
        operation = operation_for(dataset, settings_of(dataset, options))
        chance, reference = np.random.default_rng(1), Reference(operation, None, 1e-4)
        geometry = dataset.grids[-1].geometry
        index = chance.uniform(-0.7, 1.7, (2, 300)) * (np.array(geometry.shape)[:, None] - 1)
        position = np.vstack([geometry.position(index), chance.uniform(0, 500, 300)])
        if geometry.is_geographic:
            position[:2] = (position[0] + 180) % 360 - 180, np.clip(position[1], -89, 89)
        epoch = chance.uniform(2000, 2025, 300)
        grid_side = reference.place(position, epoch)
        expected = operation.transform(Evaluator(), grid_side, epoch, reference.starts_at_target)
    direction = "INVERSE" if reference.starts_at_target else "FORWARD"
    got = np.array(in_pyproj(bundle).transform(*grid_side, epoch, direction=direction))[:3]
    assert np.array_equal(is_defined(got), is_defined(expected))
    axes, defined = reference.other_axes, is_defined(got)
    misses = separation(
        axes.to_canonical(got[:, defined]), axes.to_canonical(expected[:, defined]), axes
    )
    assert np.all(misses <= 1e-4)


def compare_in_cct(content, options, folder):
    report = ggxf_proj.verify(write_yaml(folder / "model.yaml", content), runner="cct", **options)
    assert report.passed, str(report)


@pytest.mark.parametrize(
    ("stream", "check", "methods"),
    [(1, compare, METHODS), (2, compare, METHODS), (3, compare_in_cct, ["bilinear"])],
    ids=["first", "second", "cct"],
)
def test_proj_agrees_with_the_evaluator(stream, check, methods):
    """The system's PROJ may be too old for any method but bilinear."""
    if check is compare_in_cct:
        need(shutil.which("cct"), "the program cct")

    @seed(stream)
    @settings(
        max_examples=EXAMPLES,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
    )
    @given(models(methods))
    def check_one(drawn):
        with tempfile.TemporaryDirectory() as folder:
            try:
                check(*drawn, Path(folder))
            except ggxf_proj.UnsupportedError as error:
                # A very long pipeline needs a newer PROJ than the system's may be. Another model
                # is drawn instead.
                if not (check is compare_in_cct and "it needs PROJ" in str(error)):
                    raise
                reject()

    check_one()


@pytest.mark.parametrize("number", [5169, 5185, 5262, 1_000_000_000, 48590530539948])
def test_models_that_are_hard_at_a_pole_a_hole_or_meeting_edges(tmp_path, number):
    compare(*hard_model(number), tmp_path)


@pytest.mark.parametrize("number", [5169, 5185, 1_000_000_000])
def test_the_hard_bilinear_models_in_the_systems_proj(tmp_path, number):
    need(shutil.which("cct"), "the program cct")
    compare_in_cct(*hard_model(number), tmp_path)
