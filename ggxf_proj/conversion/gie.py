"""The check points and some of the probes, as a test for PROJ's ``gie``."""

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_proj.verification.cases import case_of, numbers_in_use
from ggxf_proj.verification.departures import allowance
from ggxf_proj.verification.examples import invertible_pairs
from ggxf_proj.verification.probes import OUTSIDE
from ggxf_proj.verification.reference import Reference
from ggxf_proj.verification.report import PRESENT
from proj_pipelines.plan import Plan
from proj_pipelines.step import joined, reverse
from proj_pipelines.steps import axes as adapters

_PROBES = 300
"""Enough to meet most grids of a model, in a file that stays short."""
_LONGEST_LINE, _LONGEST_OPERATION = 900, 10_000
"""Characters. ``gie`` reads lines and operations into buffers of a fixed length."""

_Test = tuple[Floats, Floats, float, float]
"""Source and target in canonical coordinates, the epoch, and the tolerance in metres."""


def gie_text(plan: Plan, reference: Reference) -> str:
    """``gie`` measures in metres only if the result is in radians or metres, so steps that
    convert it follow the pipeline. Expected values are then east first, in degrees or metres.
    """
    assert plan.pipeline is not None
    operation = reference.operation
    tests, undefined = _probes(reference)
    tests = _check_points(plan, reference) + tests
    if plan.settings.plain:
        tests, undefined = _plain(plan, reference, tests), []
    forward = joined([], plan.pipeline, adapters.to_canonical(operation.target))
    inverse = joined(reverse(adapters.to_canonical(operation.source)), plan.pipeline, [])
    lines = [f"# Run 'gie {plan.settings.name}.gie' with this folder in PROJ_DATA.", "<gie>"]
    if len(forward.replace("+", "")) >= _LONGEST_OPERATION:
        lines.insert(0, "# This pipeline is longer than gie can read. Use 'ggxf-proj verify'.")
    for pipeline, direction in ((forward, "forward"), (inverse, "inverse")):
        is_inverse = direction == "inverse"
        if plan.settings.plain and is_inverse != reference.starts_at_target:
            continue  # Nothing bounds what a plain step's iteration departs by.
        if len(pipeline) >= _LONGEST_LINE:
            pipeline = pipeline.replace(" +step", "\n  +step")
        lines += ["", f"operation {pipeline}", f"direction {direction}"]
        axes, tolerance = operation.target if is_inverse else operation.source, None
        for source, target, epoch, allowed in tests:
            given, expected = (target, source) if is_inverse else (source, target)
            if allowed != tolerance:
                lines.append(f"tolerance {(tolerance := allowed) * 1000:.6f} mm")
            lines.append(f"accept {_row(axes.from_canonical(given), epoch)}")
            lines.append(f"expect {_row(expected, epoch)}")
        if is_inverse == reference.starts_at_target:
            for given, epoch in undefined:
                lines += [f"accept {_row(given, epoch)}", "expect failure"]
    return "\n".join([*lines, "</gie>", ""])


def _plain(plan: Plan, reference: Reference, tests: list[_Test]) -> list[_Test]:
    """The tests with the wider tolerance that a plain step is held to."""
    widened = []
    for source, target, epoch, allowed in tests:
        if plan.dataset.moves_to_epoch and not PRESENT[0] <= epoch <= PRESENT[1]:
            continue  # The departure of ``deformation`` grows with the square of the years.
        own = allowance(reference, plan.approximations, source[:, None], target[:, None])
        widened.append((source, target, epoch, allowed - reference.tolerance + float(own[0])))
    return widened


def _row(point: Floats, epoch: float) -> str:
    return " ".join(f"{value:.12f}".rstrip("0").rstrip(".") for value in (*point.ravel(), epoch))


def _probes(reference: Reference) -> tuple[list[_Test], list[tuple[Floats, float]]]:
    """Probes that have one right answer in both directions, and some off the model."""
    probes, grid_side, other_side = reference.probes, reference.grid_side, reference.other_side
    sources, targets, epochs = invertible_pairs(reference, _PROBES)
    rows = zip(sources.T, targets.T, epochs.tolist(), strict=True)
    tests = [(source, target, epoch, reference.tolerance) for source, target, epoch in rows]
    outside = np.flatnonzero(probes.kind == OUTSIDE)
    outside = outside[~reference.sums(*probes.at(outside))[1]]
    outside = outside[np.isnan(other_side[0, outside])][:20]
    return tests, [(grid_side[:, n], float(probes.epoch[n])) for n in outside]


def _check_points(plan: Plan, reference: Reference) -> list[_Test]:
    operation, dataset, tests = reference.operation, plan.dataset, []
    if dataset.is_subset or plan.settings.interpolation:
        return []
    for number in numbers_in_use(dataset):
        case = case_of(dataset, reference, number)
        epoch = case.bundle_epoch
        if epoch is None or np.isnan(case.target).all() or not reference.accepts(epoch):
            continue
        start = operation.source.from_canonical(case.source)
        own = operation.transform(reference.evaluator, start, np.array([epoch]))
        target = np.where(np.isnan(case.target), operation.target.to_canonical(own), case.target)
        if np.isfinite(target).all():
            allowed = reference.tolerance + float(np.linalg.norm(case.rounding))
            tests.append((case.source[:, 0], target[:, 0], epoch, allowed))
    return tests
