"""The rules that accept a difference at a probe. Each takes no result, or a bounded one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ggxf_core.areas.extents import map_to_geographic
from ggxf_core.arrays import Floats, Integers, Mask
from ggxf_core.crs.axes import METRES_PER_DEGREE
from ggxf_core.crs.geodesy import separation
from ggxf_proj.verification.acceptance.discontinuities import (
    borders_hole,
    borders_jump,
    borders_junction,
    half_cell_jump,
)
from ggxf_proj.verification.acceptance.solutions import unsolved
from ggxf_proj.verification.cut_check import outside_box
from ggxf_proj.verification.reference import Reference
from ggxf_proj.verification.trips import Trip, misses

_PASSES = 9
"""PROJ's ``defmodel`` makes ten, and needs the last to see that it has converged."""
_CONVERGED = 6e-6
"""Metres: the 1e-12 radians at which ``defmodel`` stops."""
_STEP = 0.01
"""Metres over which a slope is measured: far inside a cell, and far above rounding."""

_ON_POLE, _NEAR_POLE = 1e-6, 0.01
"""Degrees: about 0.1 m, and about 1 km."""

Judgement = tuple[Mask, Floats | float]
"""Which of the chosen probes a rule accepts, and the metres that it allows a finite result."""


@dataclass(frozen=True)
class Rule:
    name: str
    bound: str
    """What the rule requires of PROJ's result, in words."""
    judge: Callable[[Trip, Integers], Judgement]


def apply_rules(trip: Trip) -> tuple[Integers, Floats]:
    """For each probe, the first of ``RULES`` that accepts it or else -1, and what that allows."""
    numbers, limits = np.full(len(trip.miss), -1), np.zeros(len(trip.miss))
    waiting = np.flatnonzero((trip.miss > trip.reference.tolerance) | trip.withheld)
    for number, rule in enumerate(RULES):
        if not waiting.size:
            break
        accepted, limit = rule.judge(trip, waiting)
        limits[waiting] = np.where(accepted & trip.found[waiting], limit, 0)
        numbers[waiting[accepted]] = number
        waiting = waiting[~accepted]
    return numbers, limits


def _among(chosen: Integers, eligible: Mask, test: Callable[[Integers], Mask | Floats]) -> Floats:
    """A costly measure of the eligible probes alone. The others get NaN."""
    result = np.full(len(chosen), np.nan)
    if eligible.any():
        result[eligible] = test(chosen[eligible])
    return result


def _no_result(trip: Trip, chosen: Integers, where: Callable[[Integers], Mask]) -> Judgement:
    """Accept that an iteration finds nothing at places of one kind."""
    return _among(chosen, ~trip.found[chosen] & trip.iterates, where) == 1, 0.0


def _solves(trip: Trip, chosen: Integers, eligible: Mask) -> Judgement:
    def measure(some: Integers) -> Floats:
        given, got = trip.given[:, some], trip.got[:, some]
        return unsolved(trip.reference, given, got, some, trip.is_return)

    eligible = eligible & trip.found[chosen]
    limit = _allowance(trip, chosen, eligible)
    return _among(chosen, eligible, measure) <= limit, limit


def _allowance(trip: Trip, chosen: Integers, eligible: Mask) -> Floats:
    """The tolerance, and on a half-cell line of biquadratic interpolation its jump as well."""
    jump = _among(chosen, eligible, lambda some: half_cell_jump(trip.reference, some))
    return trip.reference.tolerance + jump


def _is_polar(trip: Trip, chosen: Integers, degrees: float) -> Mask:
    reference = trip.reference
    latitude = map_to_geographic(reference.shift.dataset, reference.probes.position[:2, chosen])[1]
    return np.asarray(90 - np.abs(latitude) < degrees)


def _not_run(trip: Trip, chosen: Integers) -> Judgement:
    return trip.withheld[chosen] & ~trip.found[chosen], 0.0


def _half_cell_line(trip: Trip, chosen: Integers) -> Judgement:
    limit = _allowance(trip, chosen, np.isfinite(trip.miss[chosen]))
    return trip.miss[chosen] <= limit, limit


def _edge_of_hole(trip: Trip, chosen: Integers) -> Judgement:
    one_sided = np.isinf(trip.miss[chosen])
    on_edge = _among(chosen, one_sided, lambda some: borders_hole(trip.reference, some)) == 1
    solves, limit = _solves(trip, chosen, on_edge)
    return on_edge & (solves | ~trip.found[chosen]), limit


def _another_solution(trip: Trip, chosen: Integers) -> Judgement:
    may_differ = trip.is_return or trip.reference.has_two_stages
    return _solves(trip, chosen, np.full(len(chosen), may_differ))


def _beside_jump(trip: Trip, chosen: Integers) -> Judgement:
    return _no_result(trip, chosen, lambda c: borders_jump(trip.reference, c))


def _meeting_edges(trip: Trip, chosen: Integers) -> Judgement:
    return _no_result(trip, chosen, lambda c: borders_junction(trip.reference, c))


def _steep_slope(trip: Trip, chosen: Integers) -> Judgement:
    return _no_result(trip, chosen, lambda c: _is_too_steep(trip.reference, c))


def _near_pole(trip: Trip, chosen: Integers) -> Judgement:
    return _no_result(trip, chosen, lambda c: _is_polar(trip, c, _NEAR_POLE))


def _on_pole(trip: Trip, chosen: Integers) -> Judgement:
    """A pole has a shift for each longitude, so a round trip may go by one and return by another.

    Where the shift is in metres, east has no direction there. One that is all but nothing needs
    none, and the point stays.
    """
    reference, axes = trip.reference, trip.axes
    eligible = _is_polar(trip, chosen, _ON_POLE) & trip.found[chosen]
    if not eligible.any():
        return eligible, 0.0
    start = reference.grid_axes.to_canonical(reference.grid_side[:, chosen])
    got = axes.to_canonical(trip.got[:, chosen])
    if trip.iterates:
        limit = reference.tolerance + 2 * _largest_on_parallel(trip, chosen)
        return eligible & (separation(start, got, axes) <= limit), limit
    east, north, up = reference.sums(*reference.probes.at(chosen))[0]
    start[2] += up
    stays = separation(start, got, axes) + np.hypot(east, north) <= reference.tolerance
    return eligible & stays & reference.shift.on_ellipsoid, reference.tolerance


def _largest_on_parallel(trip: Trip, chosen: Integers) -> Floats:
    """Metres: the largest shift at each probe's latitude and epoch, summed over the stages."""
    reference, longitudes = trip.reference, np.arange(0.0, 360.0, 5.0)
    position, epoch = reference.probes.at(np.tile(chosen, len(longitudes)))
    if reference.shift.dataset.interpolation.is_geographic:
        position[0] += np.repeat(longitudes, len(chosen))
    largest = np.zeros(len(chosen))
    for shift, _ in reference.operation.stages:
        sums = shift.sum_at(reference.evaluator, position, epoch)[0]
        lengths = np.linalg.norm(sums * np.array(shift.metres)[:, None], axis=0)
        largest += np.fmax.reduce(lengths.reshape(len(longitudes), -1), axis=0, initial=0)
    return largest


def _outside_box(trip: Trip, chosen: Integers) -> Judgement:
    """Around a cutout, an iteration may cross the surrounding holes in PROJ and not in the
    evaluator, or the other way about.
    """
    reference, whole = trip.reference, trip.reference.whole
    if whole is None:
        return np.zeros(len(chosen), dtype=bool), 0.0
    epoch = reference.probes.epoch[chosen]
    expected = whole.transform(reference.evaluator, trip.given[:, chosen], epoch, trip.is_inverse)
    agrees = misses(trip.got[:, chosen], expected, trip.axes) <= reference.tolerance
    return outside_box(reference)[chosen] & (agrees | ~trip.found[chosen]), reference.tolerance


RULES = (
    Rule("not run from a pole", "no iteration starts where east has no direction", _not_run),
    Rule("half-cell line", "within the jump of biquadratic interpolation there", _half_cell_line),
    Rule("edge of a hole", "no result, or that of the cell beside the hole", _edge_of_hole),
    Rule("another solution", "the result solves the model's equations too", _another_solution),
    Rule("beside a jump", "no result, within a few times its size, at most 190 m", _beside_jump),
    Rule("meeting edges", "no result, where two groups end within 1.5 km", _meeting_edges),
    Rule("near a pole", "no result, within 0.01 degrees of the pole", _near_pole),
    Rule("on a pole", "within twice the largest shift on the pole", _on_pole),
    Rule("steep slope", "no result, where the shift changes too fast to iterate", _steep_slope),
    Rule("outside --bbox", "no result, or that of the whole model", _outside_box),
)


def _is_too_steep(reference: Reference, chosen: Integers) -> Mask:
    """Whether each probe's shift, times the slope there for each pass, is still not settled."""
    shift = reference.shift
    if reference.has_two_stages or shift.space == "geocentric":
        return np.zeros(len(chosen), dtype=bool)
    position, epoch = reference.probes.at(chosen)
    unit = METRES_PER_DEGREE if shift.dataset.interpolation.is_geographic else 1.0

    def moved(at: Floats) -> Floats:
        sums, within = reference.sums(at, epoch)
        return np.where(within, sums[:2] * np.array(shift.metres)[:2, None], np.nan)

    here, columns = moved(position), []
    for offset in np.eye(len(position))[:2, :, None] * _STEP / unit:
        # The gentler side is taken, so that a jump does not pass for a slope.
        sides = [np.linalg.norm(moved(position + way * offset) - here, axis=0) for way in (1, -1)]
        columns.append(np.fmin(*sides) / _STEP)
    slope = np.minimum(np.hypot(*columns), 1)
    return np.asarray(np.linalg.norm(here, axis=0) * slope**_PASSES > _CONVERGED)
