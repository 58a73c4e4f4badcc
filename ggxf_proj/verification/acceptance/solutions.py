"""Whether a result solves the model's equations, where they have more than one solution.

Points here are canonical coordinates in the space in which the shifts are added.
"""

import itertools

import numpy as np

from ggxf_core.arrays import Floats, Integers
from ggxf_core.crs.axes import METRES_PER_DEGREE, Axes
from ggxf_core.crs.geodesy import from_map, separation
from ggxf_core.evaluation.shift import Shift, convert, in_space
from ggxf_proj.verification.acceptance.discontinuities import around, off_line
from ggxf_proj.verification.reference import Reference

_RADII = (0.001, 0.03, 0.3, 3.0, 30.0, 300.0)
"""Metres from a probe at which the far side of a jump is looked for."""
_STEPS = 3
"""Of an iteration. Each gains as many digits as the slope has zeros, which is four or more."""


def unsolved(
    reference: Reference, given: Floats, got: Floats, chosen: Integers, is_return: bool
) -> Floats:
    """Metres by which PROJ's results at the chosen probes fail to solve the model.

    A point on a line may take the shift of either side. ``given`` and ``got`` are in the
    pipeline's axes, and ``is_return`` says that ``given`` is on the other side.
    """
    grid_side, other_side = (got, given) if is_return else (given, got)
    first = _in_space(reference, grid_side, reference.grid_axes)
    second = _in_space(reference, other_side, reference.other_axes)
    epoch = reference.probes.epoch[chosen]
    if not reference.has_two_stages:
        return _apart(reference, _either_side(reference, reference.shift, first, epoch), second)
    if reference.shift.read_at_target:
        # Both ends are read where they stand, and must lead to one point between the stages.
        ours, theirs = (
            _either_side(reference, shift, points, epoch)
            for (shift, _), points in zip(reference.operation.stages, (first, second), strict=True)
        )
        sides = [_apart(reference, ours, side) for side in theirs.swapaxes(0, 1)]
        return np.asarray(np.min(sides, axis=0))
    return _through_middle(reference, first, second, chosen)


def _through_middle(
    reference: Reference, first: Floats, second: Floats, chosen: Integers
) -> Floats:
    """Look for a point that one stage carries to ``first``, and the other to ``second``.

    PROJ does not show the point that it found between the stages. The probe's own place is tried,
    and then iterations from ever further around it, which start on each side of a jump.
    """
    (own, _), (final, _) = reference.operation.stages

    def miss_from(middle: Floats, columns: Integers) -> Floats:
        epoch = reference.probes.epoch[chosen[columns]]
        misses = [
            _apart(reference, _either_side(reference, shift, middle, epoch), end[:, columns])
            for shift, end in ((own, first), (final, second))
        ]
        return np.asarray(np.max(misses, axis=0))

    def placed(position: Floats) -> Floats:
        return from_map(position, own.reading_axes, own.dataset.interpolation)

    best = miss_from(placed(reference.probes.position[:, chosen]), np.arange(len(chosen)))
    for radius in _RADII:
        waiting = np.flatnonzero(best > reference.tolerance)
        if not waiting.size:
            break
        position, epoch = around(reference, chosen[waiting], radius)
        middle, columns = placed(position), np.resize(waiting, len(epoch))
        for _ in range(_STEPS):
            middle = first[:, columns] - _displacement(reference, own, middle, epoch)
            np.minimum.at(best, columns, miss_from(middle, columns))
    return best


def _in_space(reference: Reference, points: Floats, axes: Axes) -> Floats:
    return convert(axes.to_canonical(points), axes, in_space(axes, reference.shift.space))


def _displacement(reference: Reference, shift: Shift, points: Floats, epoch: Floats) -> Floats:
    """What a shift adds to points in the direction that needs no iteration."""
    ends = shift.source, shift.target
    start, end = ends[::-1] if shift.read_at_target else ends
    given = convert(points, shift.reading_axes, start)
    moved = shift.apply(reference.evaluator, given, epoch, shift.read_at_target)
    return convert(moved, end, in_space(end, shift.space)) - points


def _either_side(reference: Reference, shift: Shift, points: Floats, epoch: Floats) -> Floats:
    """Points moved by the shift at and right around them: coordinate, direction and point."""
    axes = shift.reading_axes
    step = off_line(reference) / (METRES_PER_DEGREE if axes.is_geographic else 1)
    up = (0, -1, 1) if axes.kind == "geocentric" else (0,)
    ways = np.array(list(itertools.product((0, -1, 1), (0, -1, 1), up))).T
    beside = points[:, None] + ways[:, :, None] * step
    moved = _displacement(reference, shift, beside.reshape(3, -1), np.tile(epoch, ways.shape[1]))
    return points[:, None] + moved.reshape(beside.shape)


def _apart(reference: Reference, sides: Floats, goal: Floats) -> Floats:
    """Metres from each goal to the nearest of its sides, or infinity if none is defined."""
    goals = np.tile(goal, sides.shape[1])
    distance = separation(goals, sides.reshape(3, -1), reference.shift.reading_axes)
    return np.asarray(np.fmin.reduce(distance.reshape(sides.shape[1:]), axis=0, initial=np.inf))
