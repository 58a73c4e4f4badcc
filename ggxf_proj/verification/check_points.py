"""The producer's check points: coordinates through PROJ, and parameter values."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.conventions import EFFECTS
from ggxf_core.crs import METRES_PER_DEGREE, UP, Axes
from ggxf_core.errors import EpochError, Place, quoted
from ggxf_core.evaluation import Evaluator
from ggxf_core.geodesy import from_map, metres_per_degree, to_map
from ggxf_core.header import decimals_of
from ggxf_core.model import CheckPoint, Dataset
from ggxf_core.operation import Operation, build_operation
from ggxf_core.shift import convert
from ggxf_proj.verification.probe_check import misses
from ggxf_proj.verification.probes import STATIC_EPOCH
from ggxf_proj.verification.reference import Reference
from ggxf_proj.verification.report import Residual, Section
from ggxf_proj.verification.runners import Run

_PEERS = 50
_COARSEST = 0.006
"""Metres. A number such as 49.2 has lost its zeros, and is not taken as rounded to 5 cm."""


@dataclass(frozen=True)
class Case:
    """A check point in normal coordinates. What its target tuple leaves out is NaN."""

    label: str
    source: Floats
    target: Floats
    rounding: Floats
    """Half a unit of the last digit of each target coordinate, in metres."""
    own_epoch: float
    bundle_epoch: float | None
    """The epoch to give the pipeline, or None if the bundle was made for other epochs."""
    plain: Operation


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
    for number, point in enumerate(dataset.check_points, start=1):
        case = case_of(dataset, reference, number) if reference else None
        found = list(_values(dataset, evaluator, point, number, case, tolerance))
        if reference and case and run:
            found += _coordinates(reference, run, case, tolerance, cost)
        failed += not all(residual.passed for residual in found)
        residuals += found
    made = sum(point.is_generated for point in dataset.check_points)
    note = f"{made:,} were generated from the grids, and are not the producer's" * bool(made)
    return Section(len(dataset.check_points), failed, residuals, note)


def case_of(dataset: Dataset, reference: Reference, number: int) -> Case:
    point, place = dataset.check_points[number - 1], dataset.place.at(f"check point {number}")
    is_velocity = dataset.content == "velocityGrid"
    epoch = point.epoch or (None if is_velocity else point.target_epoch)
    goal = point.target_epoch
    moves = goal is not None and epoch is not None and goal != epoch
    if is_velocity:
        plain = build_operation(dataset, target_epoch=goal or STATIC_EPOCH + 1)
    else:
        plain = build_operation(dataset)
        if moves and plain.needs_epoch:
            plain = build_operation(dataset, target_epoch=goal)
    undated = epoch is None or (is_velocity and goal is None)
    if plain.needs_epoch and point.target and undated and not dataset.has_rates:
        raise place.error("the model depends on time, but the check point's epochs are missing")
    epoch = epoch or dataset.reference_epoch or STATIC_EPOCH
    source = _source(dataset, plain, point, place)
    target, rounding = _target(dataset, plain, point, place)
    return Case(
        f"check point {number}",
        source,
        target,
        rounding,
        epoch,
        _epoch_for(reference.operation, plain, epoch),
        plain,
    )


def _epoch_for(bundled: Operation, plain: Operation, epoch: float) -> float | None:
    if not plain.needs_epoch:
        return epoch
    if bundled.dataset.content == "velocityGrid":
        # Only the time elapsed matters.
        assert bundled.target_epoch is not None and plain.target_epoch is not None
        epoch += bundled.target_epoch - plain.target_epoch
    elif bundled.target_epoch != plain.target_epoch:
        return None
    return epoch if bundled.epoch is None or abs(bundled.epoch - epoch) < 1e-9 else None


def _source(dataset: Dataset, plain: Operation, point: CheckPoint, place: Place) -> Floats:
    given = point.source
    if given and len(given) == 1 and point.interpolation:
        given = (*point.interpolation[:2], *given)
    if given is None:
        shift, position = (
            plain.legs[0][0],
            _interpolation_position(dataset, point.interpolation, place),
        )
        near = from_map(position, shift.reading_axes, dataset.interpolation)
        near = convert(
            near, shift.reading_axes, shift.target if shift.read_at_target else shift.source
        )
        if shift.read_at_target:
            return shift.apply(Evaluator(), near, np.array([point.epoch or STATIC_EPOCH]), True)
        return near
    if len(given) not in (2, 3):
        raise place.error(f"sourceCrsCoordinates has {len(given)} numbers, not 2 or 3")
    return plain.source.to_normal(np.array([*given, 0.0][:3])[:, None])


def _interpolation_position(
    dataset: Dataset, given: Sequence[float] | None, place: Place
) -> Floats:
    if given is None or not dataset.dimensions <= len(given) <= 3:
        raise place.error(f"its position needs {dataset.dimensions} coordinates")
    return dataset.interpolation.position(np.array([*given, 0.0][:3])[:, None])


def _target(
    dataset: Dataset, plain: Operation, point: CheckPoint, place: Place
) -> tuple[Floats, Floats]:
    target, rounding = np.full((3, 1), np.nan), np.zeros((3, 1))
    if point.target is None:
        return target, rounding
    if len(point.target) > 3:
        raise place.error(f"targetCrsCoordinates has {len(point.target)} numbers, not 1 to 3")
    axes = [2] if len(point.target) == 1 else list(range(len(point.target)))
    target[axes, 0] = point.target
    tuples = [p.target for p in _peers(dataset, point) if p.target and len(p.target) == len(axes)]
    for column, axis in enumerate(axes):
        alike = (
            [column]
            if axis == 2 and plain.target.kind != "geocentric"
            else range(min(len(axes), 2))
        )
        digits = max(decimals_of(values[other]) for values in tuples for other in {column, *alike})
        rounding[axis] = 0.5 * 10.0**-digits
    rounding = np.abs(plain.target.to_normal(rounding))
    if plain.target.is_geographic:
        rounding[:2] *= METRES_PER_DEGREE
    if len(axes) == 3 and rounding[UP] > _COARSEST and rounding[:2].max() < _COARSEST / 10:
        rounding[UP] = 0.0005  # Nobody prints a position to the millimetre and its height coarser.
    return plain.target.to_normal(target), np.minimum(rounding, _COARSEST)


def _peers(dataset: Dataset, point: CheckPoint) -> list[CheckPoint]:
    """The points that were printed alike, and so show how many zeros this one has lost."""
    alike = (other for other in dataset.check_points if other.is_generated == point.is_generated)
    return [point, *itertools.islice(alike, _PEERS)]


def _coordinates(
    reference: Reference, run: Run, case: Case, tolerance: float, cost: float
) -> Iterator[Residual]:
    operation, span = reference.operation, reference.time_range
    epoch = case.bundle_epoch
    if epoch is None or (span and not span[0] <= epoch <= span[1]):
        start = case.plain.source.from_normal(case.source)
        result = case.plain.transform(reference.evaluator, start, np.array([case.own_epoch]))
        what = "coordinates by the evaluator (the bundle is for other epochs)"
        if np.isfinite(case.target).any():
            yield _compare(
                what,
                case,
                case.plain.target.to_normal(result),
                case.target,
                operation.target,
                tolerance,
            )
        return
    when, start = np.array([epoch]), operation.source.from_normal(case.source)
    got = run(start, when, False)
    if not np.isfinite(case.target).any():
        # The evaluator answers for the parameter values, and PROJ must agree with it there.
        miss = misses(got, operation.transform(reference.evaluator, start, when), operation.target)
        yield Residual("PROJ against those values", case.label, float(miss[0]), tolerance)
        return
    result = operation.target.to_normal(got)
    yield _compare("forward", case, result, case.target, operation.target, tolerance + cost)
    stated = operation.target.from_normal(np.where(np.isnan(case.target), result, case.target))
    returned = run(stated, when, True)
    if np.isnan(returned).any():
        returned = run(got, when, True)  # Rounding can put a point on the edge just outside.
    source = operation.source.to_normal(returned)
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
    rounding = (
        case.rounding
        if axes.kind == case.plain.target.kind
        else case.rounding * 0 + np.linalg.norm(case.rounding)
    )
    beyond = float(np.linalg.norm(np.maximum(np.abs(difference) - rounding, 0)))
    return Residual(
        what,
        case.label,
        miss,
        tolerance + miss - beyond if beyond else tolerance + max(miss, float(rounding.min())),
    )


def _values(
    dataset: Dataset,
    evaluator: Evaluator,
    point: CheckPoint,
    number: int,
    case: Case | None,
    tolerance: float,
) -> Iterator[Residual]:
    place = dataset.place.at(f"check point {number}")
    for name in point.values.keys() - dataset.parameters.keys():
        raise place.error(f"{quoted(name)} is not among the parameters")
    if not point.values:
        return
    epoch = None if point.epoch is None else np.array([point.epoch])
    try:
        values = evaluator.sample(
            dataset,
            _position(dataset, evaluator, number, case),
            epoch,
            names=list(point.values),
        )
    except EpochError:
        raise place.error("the model depends on time, but the check point has no epoch") from None
    for name, stated in point.values.items():
        unit = dataset.parameters[name].unit
        digits = max(
            decimals_of(p.values[name]) for p in _peers(dataset, point) if name in p.values
        )
        miss, rounding = abs(float(values[name][0]) - stated), 0.5 * 10.0**-digits
        miss = np.inf if np.isnan(miss) else miss
        size = (
            unit.size("length")
            if unit.quantity == "length"
            else unit.size("angle") * METRES_PER_DEGREE
        )
        is_shift = name in EFFECTS and unit.quantity == "angle" and EFFECTS[name].axis != UP
        if not unit.is_rate and (unit.quantity == "length" or is_shift):
            yield Residual(
                name,
                f"check point {number}",
                miss * size,
                tolerance + min(rounding * size, max(_COARSEST, size / 2000)),
            )
        else:
            yield Residual(
                name,
                f"check point {number}",
                miss,
                min(rounding, 0.05) + 1e-6 * max(abs(stated), rounding),
                unit.name,
            )


def map_position(dataset: Dataset, number: int) -> Floats:
    """Where a check point's own coordinates lie among the grids."""
    point, place = dataset.check_points[number - 1], dataset.place.at(f"check point {number}")
    source = dataset.source
    if point.interpolation or source is None or source.kind == "vertical":
        return _interpolation_position(dataset, point.interpolation or point.source, place)
    axes = source if len(source.roles) == 3 else source.with_height(1.0)
    normal = axes.to_normal(np.array([*(point.source or ()), 0.0, 0.0][:3])[:, None])
    return to_map(normal, axes, dataset.interpolation)


def _position(dataset: Dataset, evaluator: Evaluator, number: int, case: Case | None) -> Floats:
    if case is None or dataset.check_points[number - 1].interpolation:
        return map_position(dataset, number)
    shift = case.plain.legs[0][0]
    near = convert(case.source, shift.source, shift.reading_axes)
    if shift.read_at_target:
        moved = shift.apply(evaluator, case.source, np.array([case.own_epoch]), False)
        near = convert(moved, shift.target, shift.reading_axes)
    return to_map(near, shift.reading_axes, dataset.interpolation)
