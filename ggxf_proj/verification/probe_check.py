"""PROJ against the evaluator at the probes, there and back."""

from __future__ import annotations

import numpy as np

from ggxf_core.arrays import Floats, Integers, Mask
from ggxf_core.crs import Axes
from ggxf_core.geodesy import separation
from ggxf_proj.verification.probes import KINDS
from ggxf_proj.verification.reference import AROUND, TIE, Reference
from ggxf_proj.verification.report import Residual, Section
from ggxf_proj.verification.runners import Run


def misses(got: Floats, expected: Floats, axes: Axes) -> Floats:
    """Metres apart: zero where neither is defined, and infinite where one is."""
    distance = separation(axes.to_normal(expected), axes.to_normal(got), axes)
    neither = np.isnan(got).any(axis=0) & np.isnan(expected).any(axis=0)
    return np.where(neither, 0.0, np.nan_to_num(distance, nan=np.inf, posinf=np.inf))


def describe(point: Floats, axes: Axes, epoch: float | None) -> str:
    digits = 9 if axes.is_geographic else 3
    text = f"{point[0]:.{digits}f} {point[1]:.{digits}f}"
    return text if epoch is None else f"{text}, epoch {epoch:.6f}"


def check_probes(reference: Reference, run: Run) -> tuple[Section, Floats]:
    """The section, and rows of x, y and miss for a map."""
    probes, tolerance, flipped = reference.probes, reference.tolerance, reference.starts_at_target
    near, far, epoch = reference.near, reference.far, probes.epoch
    got = run(near, epoch, flipped)
    out = misses(got, far, reference.far_axes)
    excused = _excuse_outward(reference, got, out)

    # Back from PROJ's own result. A probe without one is sent back as it stands: whatever
    # PROJ makes of that must be a point that the model carries there.
    arrived = np.isfinite(got).all(axis=0)
    beside = reference.far_axes.from_normal(reference.near_axes.to_normal(near))
    start = np.where(arrived, got, beside)
    returned = run(start, epoch, not flipped)
    back = misses(returned, np.where(arrived, near, np.nan), reference.near_axes)
    back[excused & (np.isnan(far[0]) | reference.has_two_legs)] = 0
    excused |= _excuse_homeward(reference, start, returned, back, arrived)

    residuals = []
    names = ("inverse", "forward") if flipped else ("forward", "inverse")
    for name, miss in zip(names, (out, back), strict=True):
        for kind in np.unique(probes.kind):
            of_kind = np.flatnonzero(probes.kind == kind)
            worst = of_kind[miss[of_kind].argmax()]
            when = float(epoch[worst]) if reference.operation.needs_epoch else None
            place = describe(near[:, worst], reference.near_axes, when)
            grid = probes.grid_names[probes.grid[worst]]
            residuals.append(Residual(f"{name}, {KINDS[kind]}", f"{place} in {grid}", float(miss[worst]), tolerance))
    worse = np.maximum(out, back)
    note = f"{excused.sum():,} lie on a jump or beside a hole, where either side is accepted"
    section = Section(len(epoch), int((worse > tolerance).sum()), residuals, note if excused.any() else "")
    return section, np.vstack([probes.position[:2], worse])[:, np.isfinite(far[0]) | (worse > tolerance)]


def _excuse_outward(reference: Reference, got: Floats, miss: Floats) -> Mask:
    """Clear the misses at probes on a line where the model has two values."""
    chosen = np.flatnonzero(miss > reference.tolerance)
    excused = np.zeros(len(miss), dtype=bool)
    if not chosen.size:
        return excused
    one_sided = np.isinf(miss[chosen])
    fair = one_sided & reference.borders_hole(chosen)
    if any(element.group.method == "biquadratic" for element in reference.shift.elements):
        fair |= _matches_neighbour(reference, reference.near[:, chosen], got[:, chosen], chosen)
    if reference.has_two_legs:
        fair |= _is_ill_posed(reference, chosen, miss[chosen])
    excused[chosen[fair]], miss[chosen[fair]] = True, 0
    return excused


def _excuse_homeward(
    reference: Reference, start: Floats, returned: Floats, miss: Floats, arrived: Mask
) -> Mask:
    """Clear the misses where the inverse has a second solution, or a jump keeps it from any."""
    chosen = np.flatnonzero(miss > reference.tolerance)
    excused = np.zeros(len(miss), dtype=bool)
    if not chosen.size:
        return excused
    epoch, found = reference.probes.epoch[chosen], np.isfinite(returned[0, chosen])
    solves = misses(reference.outward(returned[:, chosen], epoch), start[:, chosen], reference.far_axes)
    fair = found & (solves <= reference.tolerance)
    fair |= found & _matches_neighbour(reference, returned[:, chosen], start[:, chosen], chosen)
    fair |= ~found & reference.borders_hole(chosen)
    if not reference.shift.is_vertical:
        ill_posed = _is_ill_posed(reference, chosen, miss[chosen])
        fair |= ill_posed & (~found | reference.has_two_legs)
        fair |= ~found & _is_polar(reference, chosen)
    miss[chosen[fair]] = 0
    excused[chosen[fair & arrived[chosen]]] = True
    return excused


def _is_ill_posed(reference: Reference, chosen: Integers, miss: Floats) -> Mask:
    radius = np.where(np.isfinite(miss), np.clip(1.5 * miss, 0.03, 100), 0.03)
    return reference.borders_jump(chosen, radius) | reference.borders_jump(chosen)


def _is_polar(reference: Reference, chosen: Integers) -> Mask:
    """Within a kilometre of a pole, longitude is too sensitive for an iteration to settle."""
    if not reference.near_axes.is_geographic:
        return np.zeros(len(chosen), dtype=bool)
    return np.asarray(np.abs(reference.near_axes.to_normal(reference.near[:, chosen])[1]) > 89.99)


def _matches_neighbour(reference: Reference, near: Floats, far: Floats, chosen: Integers) -> Mask:
    """Whether ``far`` is the model's result a hair away from ``near``, less that hair."""
    axes = reference.near_axes
    hair = np.zeros((3, AROUND.shape[1], 1))
    hair[:2, :, 0] = AROUND * TIE / (111_000 if axes.is_geographic else 1)
    if axes.kind == "geocentric":
        hair[2, :, 0] = np.resize([TIE, -TIE, 0], AROUND.shape[1])
    moved = axes.from_normal((axes.to_normal(near)[:, None] + hair).reshape(3, -1))
    result = reference.outward(moved, np.tile(reference.probes.epoch[chosen], AROUND.shape[1]))
    normal = reference.far_axes.to_normal(result).reshape(3, AROUND.shape[1], -1)
    if reference.far_axes.kind == axes.kind:
        normal = normal - hair
    wanted = np.tile(reference.far_axes.to_normal(far), AROUND.shape[1])
    distance = separation(normal.reshape(3, -1), wanted, reference.far_axes)
    return np.asarray((distance <= reference.tolerance).reshape(AROUND.shape[1], -1).any(axis=0))
