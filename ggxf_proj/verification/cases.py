"""Check points in canonical coordinates, with the rounding that their printed digits allow."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ggxf_core.areas.cropping import Cutout
from ggxf_core.areas.regions import region_of
from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import METRES_PER_DEGREE, UP
from ggxf_core.crs.geodesy import from_map, to_map
from ggxf_core.evaluation.evaluator import Evaluator
from ggxf_core.evaluation.operation import Operation, build_operation
from ggxf_core.evaluation.shift import convert
from ggxf_core.headers.header import decimals_of
from ggxf_core.location import FileLocation
from ggxf_core.model.dataset import CheckPoint, Dataset
from ggxf_proj.verification.probes import STATIC_EPOCH
from ggxf_proj.verification.reference import Reference

_PEERS = 50
"""Enough check points that one of them is all but sure to end in a digit other than zero."""

COARSEST = 0.006
"""Metres. A number such as 49.2 has lost its zeros, and is not taken as rounded to 5 cm."""


@dataclass(frozen=True)
class Case:
    """A check point in canonical coordinates. What its target tuple leaves out is NaN."""

    label: str
    source: Floats
    target: Floats
    rounding: Floats
    """Half a unit of the last digit of each target coordinate, in metres."""
    own_epoch: float
    bundle_epoch: float | None
    """The epoch to give the pipeline, or None if the bundle was made for other epochs."""
    plain: Operation


def numbers_in_use(dataset: Dataset) -> list[int]:
    """The check points' numbers, counted from 1, without those outside the box of a cutout."""
    numbers = list(range(1, len(dataset.check_points) + 1))
    if not isinstance(dataset, Cutout):
        return numbers
    region = region_of(dataset, dataset.box)
    return [number for number in numbers if region.holds(map_position(dataset, number))[0]]


def case_of(dataset: Dataset, reference: Reference, number: int) -> Case:
    point, place = dataset.check_points[number - 1], dataset.place.at(f"check point {number}")
    has_velocities = dataset.moves_to_epoch
    epoch = point.epoch or (None if has_velocities else point.target_epoch)
    goal = point.target_epoch
    moves = goal is not None and epoch is not None and goal != epoch
    if has_velocities:
        plain = build_operation(dataset, target_epoch=goal or STATIC_EPOCH + 1)
    else:
        plain = build_operation(dataset)
        if moves and plain.needs_epoch:
            plain = build_operation(dataset, target_epoch=goal)
    undated = epoch is None or (has_velocities and goal is None)
    if plain.needs_epoch and point.target and undated and not dataset.has_rates:
        raise place.error("the model depends on time, but the check point's epochs are missing")
    epoch = epoch or dataset.reference_epoch or STATIC_EPOCH
    source = _source(dataset, plain, point, place)
    target, rounding = _target(dataset, plain, point, place)
    return Case(
        label=f"check point {number}",
        source=source,
        target=target,
        rounding=rounding,
        own_epoch=epoch,
        bundle_epoch=_epoch_for(reference.operation, plain, epoch),
        plain=plain,
    )


def _epoch_for(bundled: Operation, plain: Operation, epoch: float) -> float | None:
    if not plain.needs_epoch:
        return epoch
    if bundled.dataset.moves_to_epoch:
        # Only the time elapsed matters.
        assert bundled.target_epoch is not None and plain.target_epoch is not None
        epoch += bundled.target_epoch - plain.target_epoch
    elif bundled.target_epoch != plain.target_epoch:
        return None
    return epoch if bundled.epoch is None or abs(bundled.epoch - epoch) < 1e-9 else None


def _source(dataset: Dataset, plain: Operation, point: CheckPoint, place: FileLocation) -> Floats:
    given = point.source
    if given and len(given) == 1 and point.interpolation:
        given = (*point.interpolation[:2], *given)
    if given is None:
        shift = plain.stages[0][0]
        position = _interpolation_position(dataset, point.interpolation, place)
        points = from_map(position, shift.reading_axes, dataset.interpolation)
        if not shift.read_at_target:
            return convert(points, shift.reading_axes, shift.source)
        target = convert(points, shift.reading_axes, shift.target)
        return shift.apply(Evaluator(), target, np.array([point.epoch or STATIC_EPOCH]), True)
    if len(given) not in (2, 3):
        raise place.error(f"sourceCrsCoordinates has {len(given)} numbers, not 2 or 3")
    return plain.source.to_canonical(np.array([*given, 0.0][:3])[:, None])


def _interpolation_position(
    dataset: Dataset, given: Sequence[float] | None, place: FileLocation
) -> Floats:
    if given is None or not dataset.dimensions <= len(given) <= 3:
        raise place.error(f"its position needs {dataset.dimensions} coordinates")
    return dataset.interpolation.position(np.array([*given, 0.0][:3])[:, None])


def _target(
    dataset: Dataset, plain: Operation, point: CheckPoint, place: FileLocation
) -> tuple[Floats, Floats]:
    target, rounding = np.full((3, 1), np.nan), np.zeros((3, 1))
    if point.target is None:
        return target, rounding
    if len(point.target) > 3:
        raise place.error(f"targetCrsCoordinates has {len(point.target)} numbers, not 1 to 3")
    axes = [2] if len(point.target) == 1 else list(range(len(point.target)))
    target[axes, 0] = point.target
    tuples = [p.target for p in peers(dataset, point) if p.target and len(p.target) == len(axes)]
    for column, axis in enumerate(axes):
        is_height = axis == 2 and plain.target.kind != "geocentric"
        alike = [column] if is_height else range(min(len(axes), 2))
        digits = max(decimals_of(values[other]) for values in tuples for other in {column, *alike})
        rounding[axis] = 0.5 * 10.0**-digits
    rounding = np.abs(plain.target.to_canonical(rounding))
    if plain.target.is_geographic:
        rounding[:2] *= METRES_PER_DEGREE
    if len(axes) == 3 and rounding[UP] > COARSEST and rounding[:2].max() < COARSEST / 10:
        rounding[UP] = 0.0005  # Nobody prints a position to the millimetre and its height coarser.
    return plain.target.to_canonical(target), np.minimum(rounding, COARSEST)


def peers(dataset: Dataset, point: CheckPoint) -> list[CheckPoint]:
    """The points that were printed alike, and so show how many zeros this one has lost."""
    alike = (other for other in dataset.check_points if other.is_generated == point.is_generated)
    return [point, *itertools.islice(alike, _PEERS)]


def map_position(dataset: Dataset, number: int) -> Floats:
    """Where a check point's own coordinates lie among the grids."""
    point, place = dataset.check_points[number - 1], dataset.place.at(f"check point {number}")
    source = dataset.source
    if point.interpolation or source is None or source.kind == "vertical":
        return _interpolation_position(dataset, point.interpolation or point.source, place)
    axes = source if len(source.roles) == 3 else source.with_height(1.0)
    canonical = axes.to_canonical(np.array([*(point.source or ()), 0.0, 0.0][:3])[:, None])
    return to_map(canonical, axes, dataset.interpolation)
