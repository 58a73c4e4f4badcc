"""The producer's check points: coordinates through PROJ, and parameter values."""

from collections.abc import Iterator

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import METRES_PER_DEGREE, UP, Axes
from ggxf_core.crs.geodesy import metres_per_degree, to_map
from ggxf_core.errors import EpochError
from ggxf_core.evaluation.evaluator import Evaluator
from ggxf_core.evaluation.shift import convert
from ggxf_core.headers.header import decimals_of
from ggxf_core.model.dataset import CheckPoint, Dataset
from ggxf_core.quoting import quoted
from ggxf_core.standard.conventions import EFFECTS
from ggxf_proj.verification.cases import (
    COARSEST,
    Case,
    case_of,
    map_position,
    numbers_in_use,
    peers,
)
from ggxf_proj.verification.reference import Reference
from ggxf_proj.verification.report import Residual, Section
from ggxf_proj.verification.runners import Run
from ggxf_proj.verification.trips import misses


def check_points(
    dataset: Dataset, reference: Reference | None, run: Run | None, tolerance: float, cost: float
) -> Section:
    """``cost`` is what another interpolation method, chosen by the user, may add."""
    if not dataset.check_points:
        return Section(note="none in this file, so nothing confirms the producer's own results")
    if dataset.is_subset:
        return Section(note="not used, because they are for all groups together")
    evaluator = reference.evaluator if reference else Evaluator()
    residuals, failed = [], 0
    points = {number: dataset.check_points[number - 1] for number in numbers_in_use(dataset)}
    for number, point in points.items():
        case = case_of(dataset, reference, number) if reference else None
        found = list(_values(dataset, evaluator, point, number, case, tolerance))
        if reference and case and run:
            found += _coordinates(reference, run, case, tolerance, cost)
        failed += not all(residual.passed for residual in found)
        residuals += found
    notes = []
    if made := sum(point.is_generated for point in points.values()):
        notes.append(f"{made:,} were generated from the grids, and are not the producer's")
    if outside := len(dataset.check_points) - len(points):
        notes.append(f"{outside:,} outside --bbox not used")
    return Section(len(points), failed, residuals, "; ".join(notes))


def _coordinates(
    reference: Reference, run: Run, case: Case, tolerance: float, cost: float
) -> Iterator[Residual]:
    operation, epoch = reference.operation, case.bundle_epoch
    if epoch is None or not reference.accepts(epoch):
        start = case.plain.source.from_canonical(case.source)
        result = case.plain.transform(reference.evaluator, start, np.array([case.own_epoch]))
        what = "coordinates by the evaluator (the bundle is for other epochs)"
        if np.isfinite(case.target).any():
            result = case.plain.target.to_canonical(result)
            yield _compare(what, case, result, case.target, operation.target, tolerance)
        return
    when, start = np.array([epoch]), operation.source.from_canonical(case.source)
    got = run(start, when, False)
    if not np.isfinite(case.target).any():
        # The evaluator answers for the parameter values, and PROJ must agree with it there.
        miss = misses(got, operation.transform(reference.evaluator, start, when), operation.target)
        yield Residual("PROJ against those values", case.label, float(miss[0]), tolerance)
        return
    result = operation.target.to_canonical(got)
    yield _compare("forward", case, result, case.target, operation.target, tolerance + cost)
    stated = operation.target.from_canonical(np.where(np.isnan(case.target), result, case.target))
    returned = run(stated, when, True)
    if np.isnan(returned).any():
        returned = run(got, when, True)  # Rounding can put a point on the edge just outside.
    source = operation.source.to_canonical(returned)
    yield _compare("inverse", case, source, case.source, operation.source, tolerance + cost)


def _compare(
    what: str, case: Case, got: Floats, stated: Floats, axes: Axes, tolerance: float
) -> Residual:
    """Rounding is allowed for on each axis alone, so few digits in one cannot hide a miss in
    another.
    """
    difference = np.where(np.isnan(stated), 0.0, got - stated)
    if np.isnan(got).any():
        return Residual(what, case.label, np.inf, tolerance)
    if axes.is_geographic:
        difference[0] = (difference[0] + 180) % 360 - 180
        difference[:2] *= metres_per_degree(got[1], axes.ellipsoid)
    miss = float(np.linalg.norm(difference))
    rounding = case.rounding
    if axes.kind != case.plain.target.kind:  # Along other axes, it may fall on any one.
        rounding = np.full_like(rounding, np.linalg.norm(rounding))
    beyond = float(np.linalg.norm(np.maximum(np.abs(difference) - rounding, 0)))
    # `allowed` is set so that the miss passes just when `beyond` is within the tolerance.
    allowed = tolerance + miss - beyond if beyond else tolerance + max(miss, float(rounding.min()))
    return Residual(what, case.label, miss, allowed)


def _values(
    dataset: Dataset,
    evaluator: Evaluator,
    point: CheckPoint,
    number: int,
    case: Case | None,
    tolerance: float,
) -> Iterator[Residual]:
    place = dataset.place.at(label := f"check point {number}")
    if unknown := point.values.keys() - dataset.parameters.keys():
        raise place.error(f"{quoted(min(unknown))} is not among the parameters")
    if not point.values:
        return
    epoch = None if point.epoch is None else np.array([point.epoch])
    try:
        position = _position(dataset, evaluator, number, case)
        values = evaluator.sample(dataset, position, epoch, names=list(point.values))
    except EpochError:
        raise place.error("the model depends on time, but the check point has no epoch") from None
    for name, stated in point.values.items():
        unit = dataset.parameters[name].unit
        digits = max(decimals_of(p.values[name]) for p in peers(dataset, point) if name in p.values)
        miss, rounding = abs(float(values[name][0]) - stated), 0.5 * 10.0**-digits
        miss = np.inf if np.isnan(miss) else miss
        is_length = unit.quantity == "length"
        scale = unit.scale("length") if is_length else unit.scale("angle") * METRES_PER_DEGREE
        is_shift = name in EFFECTS and unit.quantity == "angle" and EFFECTS[name].axis != UP
        if not unit.is_rate and (is_length or is_shift):
            allowed = tolerance + min(rounding * scale, max(COARSEST, scale / 2000))
            yield Residual(name, label, miss * scale, allowed)
        else:
            allowed = min(rounding, 0.05) + 1e-6 * max(abs(stated), rounding)
            yield Residual(name, label, miss, allowed, unit.name)


def _position(dataset: Dataset, evaluator: Evaluator, number: int, case: Case | None) -> Floats:
    if case is None or dataset.check_points[number - 1].interpolation:
        return map_position(dataset, number)
    shift = case.plain.stages[0][0]
    grid_side = convert(case.source, shift.source, shift.reading_axes)
    if shift.read_at_target:
        moved = shift.apply(evaluator, case.source, np.array([case.own_epoch]), False)
        grid_side = convert(moved, shift.target, shift.reading_axes)
    return to_map(grid_side, shift.reading_axes, dataset.interpolation)
