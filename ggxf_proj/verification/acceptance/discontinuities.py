"""Which probes lie where the model has two values, or its inverse has two solutions or none."""

import itertools

import numpy as np

from ggxf_core.areas.regions import cell_size
from ggxf_core.arrays import Floats, Integers, Mask
from ggxf_core.crs.axes import METRES_PER_DEGREE
from ggxf_core.evaluation.evaluator import assign
from ggxf_core.standard.time_functions import total
from ggxf_proj.verification.reference import Reference

AROUND = np.array([pair for pair in itertools.product((-1, 0, 1), repeat=2) if any(pair)]).T
"""Eight directions."""

TIE = 2.5e-4
"""Metres within which a point is on a line, as far as PROJ's stretched grids can tell."""

_ON_NODE = 1e-9
"""Cells within which the evaluator puts a point on a node, to keep it clear of a hole."""
_BESIDE = 0.03
"""Metres. This reaches a grid's edge from the probes that lie a centimetre outside it."""
_WIDEST_JUNCTION = 1000.0
"""Metres. It limits how much a model with huge shifts can have excused."""
_JUMP = 2e-6
"""Metres. PROJ's iteration does not converge across a larger jump."""


def around(reference: Reference, chosen: Integers, radius: float) -> tuple[Floats, Floats]:
    """Eight map positions about each chosen probe, in eight blocks, and their epochs."""
    if reference.shift.dataset.interpolation.is_geographic:
        radius = radius / METRES_PER_DEGREE
    position = np.repeat(reference.probes.position[:, None, chosen], AROUND.shape[1], axis=1)
    position[:2] += AROUND[:, :, None] * radius
    return position.reshape(3, -1), np.tile(reference.probes.epoch[chosen], AROUND.shape[1])


def off_line(reference: Reference) -> float:
    """Metres that take a point off a line of nodes, also in cells that are degrees wide."""
    groups = (item.group for item in reference.shift.components if item.defines_extent)
    cell = max(cell_size(grid.geometry).max() for group in groups for grid in group.grids)
    if reference.shift.dataset.interpolation.is_geographic:
        cell *= METRES_PER_DEGREE
    return max(TIE, float(2 * _ON_NODE * cell))


def borders_hole(reference: Reference, chosen: Integers) -> Mask:
    """Whether a probe is on the line between a good cell and one with a hole."""
    sums, within = reference.sums(*around(reference, chosen, off_line(reference)))
    hole, within = np.isnan(sums).any(axis=0).reshape(8, -1), within.reshape(8, -1)
    centre, inside = reference.sums(*reference.probes.at(chosen))
    good = (within & ~hole).any(axis=0) | (inside & np.isfinite(centre).all(axis=0))
    return np.asarray(inside & (within & hole).any(axis=0) & good)


def half_cell_jump(reference: Reference, chosen: Integers) -> Floats:
    """Metres between the values that biquadratic interpolation has on a half-cell line."""
    position, epoch = reference.probes.at(chosen)
    jump, metres, read = np.zeros(len(chosen)), reference.shift.metres, reference.evaluator.grid
    for component in (item for shift, _ in reference.operation.stages for item in shift.components):
        if component.group.method != "biquadratic":
            continue
        factor = np.abs(component.factor * total(component.time_functions, epoch))
        for grid, points, index in assign(component.group.grids, position):
            # Read a little way off in each direction, and so on both sides of the line.
            epsilon = 5 * grid.geometry.edge * grid.geometry.cells_per_unit[:, None]
            beside = [index + epsilon * way[:, None] for way in AROUND.T]
            for term in component.terms:
                sides = [read(grid, term.parameter, "biquadratic", at) for at in beside]
                spread = np.nan_to_num(np.fmax.reduce(sides) - np.fmin.reduce(sides))
                jump[points] += spread * abs(term.scale) * metres[term.axis] * factor[points]
    return jump


def borders_jump(reference: Reference, chosen: Integers) -> Mask:
    """Whether the model jumps right beside a probe, or by more than the distance to the jump.

    There an inverse has two solutions or none, or its iteration cannot get across.
    """
    found = _jumps(reference, chosen, _BESIDE, _JUMP)
    for radius in _BESIDE * 3.0 ** np.arange(1, 8):
        found[~found] = _jumps(reference, chosen[~found], radius, radius / 3)
    return found


def borders_junction(reference: Reference, chosen: Integers) -> Mask:
    """Whether a probe is on the model's edge, with another group's edge close to it.

    The inverse starts off the grids, where both groups are continued and their sum is wrong.
    A group is continued for one and a half times the sum of the largest shifts along each axis.
    The probes may not have met the largest, so twice their sum is taken here.
    """
    probes, shift = reference.probes, reference.shift
    sums = reference.sums(probes.position, probes.epoch)[0]
    largest = np.fmax.reduce(np.abs(sums), axis=1, initial=0) * shift.metres
    position, epoch = around(reference, chosen, min(2 * largest.sum() + 0.5, _WIDEST_JUNCTION))
    if shift.dataset.interpolation.is_geographic:
        # As far east and west on the ground as north and south.
        longitude, latitude = np.tile(probes.position[:2, chosen], AROUND.shape[1])
        shrinkage = np.cos(np.radians(np.clip(latitude, -88, 88)))
        position[0] = longitude + (position[0] - longitude) / shrinkage
    edges = np.zeros(len(chosen))
    for group in {component.group for component in shift.components}:
        inside = reference.evaluator.group(group, [], position)[1].reshape(8, -1)
        edges += inside.any(axis=0) & ~inside.all(axis=0)
    within = reference.sums(position, epoch)[1].reshape(8, -1)
    return np.asarray((edges > 1) & ~within.all(axis=0))


def _jumps(reference: Reference, chosen: Integers, radius: float, least: float) -> Mask:
    """Whether the shift jumps by more than ``least`` metres within ``radius`` of a probe.

    The second difference of the values at 0, 1 and 2 radii cancels a slope, but not a jump.
    """
    metres = np.array(reference.shift.metres)[:, None, None]
    position, epoch = reference.probes.at(chosen)
    found = np.zeros(len(chosen), dtype=bool)
    for shift, _ in reference.operation.stages:
        rings = []
        for scale in (1, 2):
            sums, within = shift.sum_at(
                reference.evaluator, *around(reference, chosen, radius * scale)
            )
            rings.append(np.where(within, sums, np.nan).reshape(3, 8, len(chosen)))
        centre = shift.sum_at(reference.evaluator, position, epoch)[0][:, None]
        found |= (np.abs(2 * rings[0] - rings[1] - centre) * metres > least).any(axis=(0, 1))
    return found
