"""PROJ against the evaluator on drawn models. GGXF_PROJ_EXAMPLES sets how many."""

import os
import random
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, seed, settings
from models import write_yaml
from random_models import drawn_model, models
from running import in_pyproj, is_defined, system_can_run

import ggxf_proj
from ggxf_core.crs.geodesy import separation
from ggxf_core.evaluation.evaluator import Evaluator
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.options import settings_of
from ggxf_proj.verification.reference import Reference
from proj_pipelines.planner import operation_for

EXAMPLES = int(os.environ.get("GGXF_PROJ_EXAMPLES", "40"))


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
    if system_can_run(bundle):
        report = ggxf_proj.verify(path, bundle, runner="cct")
        assert report.passed, str(report)


@pytest.mark.parametrize("stream", [1, 2])
def test_proj_agrees_with_the_evaluator(stream):
    @seed(stream)
    @settings(
        max_examples=EXAMPLES,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
    )
    @given(models())
    def check(drawn):
        with tempfile.TemporaryDirectory() as folder:
            compare(*drawn, Path(folder))

    check()


@pytest.mark.parametrize("number", [5169, 5185, 1_000_000_000])
def test_models_that_are_hard_at_a_pole_or_beside_a_hole(tmp_path, number):
    compare(*drawn_model(random.Random(number)), tmp_path)
