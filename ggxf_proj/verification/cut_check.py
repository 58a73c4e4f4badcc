"""A bundle for a box, against the whole model: the same inside, and the same or none around it."""

import numpy as np

from ggxf_core.areas.cropping import Cutout
from ggxf_core.areas.regions import region_of
from ggxf_core.arrays import Floats, Mask
from ggxf_proj.verification.probes import INTERIOR, SEED
from ggxf_proj.verification.reference import Reference

_POINTS = 200
"""Points in the box besides the probes, enough for dozens along its sides."""
_INSET = 1e-4 * np.pi
"""The share of the box by which points keep off its sides, where a half-cell line may lie."""
_ROUNDING = 1e-6
"""Metres. The cut grids have the same nodes, and only their origins are rounded differently."""


def outside_box(reference: Reference) -> Mask:
    """Which probes lie outside the box of a cutout. None do in a whole model."""
    dataset, position = reference.shift.dataset, reference.probes.position
    if not isinstance(dataset, Cutout):
        return np.zeros(position.shape[1], dtype=bool)
    return ~region_of(dataset, dataset.box).holds(position)


def cut_faults(reference: Reference) -> list[str]:
    """The probes hold PROJ to the cutout. This holds the cutout to the file's whole grids."""
    dataset, probes = reference.shift.dataset, reference.probes
    if reference.whole is None or not isinstance(dataset, Cutout):
        return []
    region = region_of(dataset, dataset.box)
    # A third of the shares are clipped to an end, so many points lie along sides and in corners.
    share = np.random.default_rng(SEED).uniform(-0.25, 1.25, (2, _POINTS))
    share = np.clip(share, _INSET, 1 - _INSET)
    in_box: Floats = region.low[:, None] + share * (region.high - region.low)[:, None]
    interior = probes.kind == INTERIOR
    position = np.hstack([in_box, probes.position[:2, interior]])
    epoch = np.resize(probes.epoch[interior], position.shape[1])

    results = []
    for shift in (reference.shift, reference.whole.stages[0][0]):
        sums, within = shift.sum_at(reference.evaluator, position, epoch)
        results.append(np.where(within, sums * np.array(shift.metres)[:, None], np.nan))
    part, whole = results
    has_part, has_whole = (np.isfinite(result).all(axis=0) for result in results)
    differs = has_part & ~(np.linalg.norm(part - whole, axis=0) <= _ROUNDING)
    wrong = np.flatnonzero(differs | (has_whole & ~has_part & region.holds(position)))
    if not wrong.size:
        return []
    x, y = position[:, wrong[0]]
    return [f"the part for --bbox differs from the whole model, as at {x:.9g} {y:.9g}"]
