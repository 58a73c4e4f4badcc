"""PROJ against the evaluator at the probes, there and back."""

import itertools

import numpy as np

from ggxf_core.areas.extents import map_to_geographic
from ggxf_core.arrays import Floats, Integers, Mask
from ggxf_core.crs.axes import METRES_PER_DEGREE, Axes
from ggxf_core.crs.geodesy import separation
from ggxf_proj.verification.cut_check import outside_box
from ggxf_proj.verification.acceptance.discontinuities import (
    borders_hole,
    borders_jump,
    borders_junction,
    half_cell_jump,
)
from ggxf_proj.verification.probes import KINDS
from ggxf_proj.verification.reference import Reference
from ggxf_proj.verification.report import Residual, Section
from ggxf_proj.verification.runners import Run

_EPSILON = 2e-5
"""Metres by which a point is moved to either side of a line: well within the tolerance."""


def misses(got: Floats, expected: Floats, axes: Axes) -> Floats:
    """Metres apart: zero where neither is defined, and infinite where one is."""
    distance = separation(axes.to_canonical(expected), axes.to_canonical(got), axes)
    neither = np.isnan(got).any(axis=0) & np.isnan(expected).any(axis=0)
    return np.where(neither, 0.0, np.nan_to_num(distance, nan=np.inf, posinf=np.inf))


def describe(point: Floats, axes: Axes, epoch: float | None) -> str:
    digits = 9 if axes.is_geographic else 3
    text = f"{point[0]:.{digits}f} {point[1]:.{digits}f}"
    return text if epoch is None else f"{text}, epoch {epoch:.6f}"


def check_probes(reference: Reference, run: Run) -> tuple[Section, Floats]:
    """The section, and rows of x, y and miss for a map."""
    probes, tolerance, flipped = reference.probes, reference.tolerance, reference.starts_at_target
    grid_side, other_side, epoch = reference.grid_side, reference.other_side, probes.epoch
    axes, other_axes = reference.grid_axes, reference.other_axes
    direct = _off_poles(reference, grid_side, axes) if reference.has_two_stages else grid_side
    got = run(direct, epoch, flipped)
    out = misses(got, other_side, other_axes)
    excused = _excuse_direct(reference, got, out)

    # Back from PROJ's own result. A probe without one is sent back as it stands: whatever
    # PROJ makes of that must be a point that the model carries there.
    arrived = np.asarray(np.isfinite(got).all(axis=0))
    start = np.where(arrived, got, other_axes.from_canonical(axes.to_canonical(grid_side)))
    returned = run(_off_poles(reference, start, other_axes), epoch, not flipped)
    back = misses(returned, np.where(arrived, grid_side, np.nan), axes)
    back[excused & (np.isnan(other_side[0]) | reference.has_two_stages)] = 0
    excused |= _excuse_iterated(reference, start, returned, back, arrived)

    if reference.whole:
        _excuse_margin(reference, grid_side, got, out, flipped)
        _excuse_margin(reference, start, returned, back, not flipped)

    residuals = []
    names = ("inverse", "forward") if flipped else ("forward", "inverse")
    for name, miss in zip(names, (out, back), strict=True):
        for kind in np.unique(probes.kind):
            of_kind = np.flatnonzero(probes.kind == kind)
            worst = of_kind[miss[of_kind].argmax()]
            when = float(epoch[worst]) if reference.operation.needs_epoch else None
            place = describe(grid_side[:, worst], axes, when)
            grid = probes.grid_names[probes.grid[worst]]
            what = f"{name}, {KINDS[kind]}"
            residuals.append(Residual(what, f"{place} in {grid}", float(miss[worst]), tolerance))
    worse = np.maximum(out, back)
    note = f"{excused.sum():,} lie on a jump or beside a hole, where either side is accepted"
    failed = worse > tolerance
    section = Section(len(epoch), int(failed.sum()), residuals, note if excused.any() else "")
    return section, np.vstack([probes.position[:2], worse])[:, np.isfinite(other_side[0]) | failed]


def _off_poles(reference: Reference, points: Floats, axes: Axes) -> Floats:
    """The points to iterate from: none on a pole, where the model has no inverse.

    There PROJ turns metres east into some 1e10 radians, and unwinds them a turn at a time.
    """
    if not (reference.shift.on_ellipsoid and axes.is_geographic):
        return points
    return np.where(np.abs(axes.to_canonical(points)[1]) > 90 - 1e-9, np.nan, points)


def _excuse_direct(reference: Reference, got: Floats, miss: Floats) -> Mask:
    """Clear the misses at probes on a line where the model has two values."""
    chosen = np.flatnonzero(miss > reference.tolerance)
    excused = np.zeros(len(miss), dtype=bool)
    if not chosen.size:
        return excused
    one_sided = np.isinf(miss[chosen])
    accepted = one_sided & borders_hole(reference, chosen)
    accepted |= miss[chosen] <= reference.tolerance + half_cell_jump(reference, chosen)
    if reference.has_two_stages:
        # One of the stages is iterated in this direction too.
        accepted |= borders_jump(reference, chosen)
        accepted |= _is_polar(reference, chosen, np.isfinite(got[0, chosen]))
        from_own_place = reference.between_stages(chosen)
        apart = misses(got[:, chosen], from_own_place, reference.other_axes)
        accepted |= one_sided & (apart <= reference.tolerance) & np.isfinite(from_own_place[0])
    elif reference.shift.on_ellipsoid:
        accepted |= one_sided & _stays_on_pole(reference, got[:, chosen], chosen)
    excused[chosen[accepted]], miss[chosen[accepted]] = True, 0
    return excused


def _excuse_iterated(
    reference: Reference, start: Floats, returned: Floats, miss: Floats, arrived: Mask
) -> Mask:
    """Clear the misses where the inverse has a second solution, or a jump keeps it from any."""
    chosen = np.flatnonzero(miss > reference.tolerance)
    excused = np.zeros(len(miss), dtype=bool)
    if not chosen.size:
        return excused
    found = np.isfinite(returned[0, chosen])
    solves = _closest_result(reference, returned[:, chosen], start[:, chosen], chosen)
    accepted = found & (solves <= reference.tolerance + half_cell_jump(reference, chosen))
    accepted |= ~found & borders_hole(reference, chosen)
    if not reference.shift.is_vertical:
        ill_posed = borders_jump(reference, chosen)
        accepted |= ill_posed & (~found | reference.has_two_stages)
        accepted |= ~found & borders_junction(reference, chosen)
        accepted |= _is_polar(reference, chosen, found)
    miss[chosen[accepted]] = 0
    excused[chosen[accepted & arrived[chosen]]] = True
    return excused


def _excuse_margin(
    reference: Reference, start: Floats, got: Floats, miss: Floats, inverse: bool
) -> None:
    """Clear the misses around a cutout's box where PROJ gives nothing, or the whole model's result.

    An iteration there may cross the surrounding holes in PROJ and not in the evaluator, or the
    other way about.
    """
    assert reference.whole is not None
    chosen = np.flatnonzero((miss > reference.tolerance) & outside_box(reference))
    if not chosen.size:
        return
    whole, epoch = reference.whole, reference.probes.epoch[chosen]
    expected = whole.transform(reference.evaluator, start[:, chosen], epoch, inverse)
    apart = misses(got[:, chosen], expected, whole.source if inverse else whole.target)
    is_absent = ~np.isfinite(got[:, chosen]).all(axis=0)
    miss[chosen[is_absent | (apart <= reference.tolerance)]] = 0


def _closest_result(
    reference: Reference, grid_side: Floats, other_side: Floats, chosen: Integers
) -> Floats:
    """How close the model carries ``grid_side`` to ``other_side``, from either side of a line."""
    axes, epoch = reference.grid_axes, reference.probes.epoch[chosen]
    epsilon = _EPSILON / (METRES_PER_DEGREE if axes.is_geographic else 1)
    up = (0, -1, 1) if axes.kind == "geocentric" else (0,)
    start, apart = axes.to_canonical(grid_side), []
    for way in itertools.product((0, -1, 1), (0, -1, 1), up):
        moved = axes.from_canonical(start + np.array(way)[:, None] * epsilon)
        apart.append(misses(reference.direct(moved, epoch), other_side, reference.other_axes))
    return np.asarray(np.min(apart, axis=0))


def _stays_on_pole(reference: Reference, got: Floats, chosen: Integers) -> Mask:
    """East has no direction at a pole, but a shift that is all but nothing needs none."""
    sums = reference.sums(*reference.probes.at(chosen))[0]
    expected = reference.grid_axes.to_canonical(reference.grid_side[:, chosen])
    expected[2] += sums[2]
    miss = misses(got, reference.other_axes.from_canonical(expected), reference.other_axes)
    is_close = miss + np.hypot(sums[0], sums[1]) <= reference.tolerance
    return np.asarray(is_close & _is_polar(reference, chosen, np.ones(len(chosen), dtype=bool)))


def _is_polar(reference: Reference, chosen: Integers, found: Mask) -> Mask:
    """A pole has a value for each longitude, and near it an iteration may find none."""
    latitude = map_to_geographic(reference.shift.dataset, reference.probes.position[:2, chosen])[1]
    by_pole = 90 - np.abs(latitude) < np.where(found, 1e-6, 0.01)
    return np.asarray(by_pole & (not reference.shift.is_vertical))
