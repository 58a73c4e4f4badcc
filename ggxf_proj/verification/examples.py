"""Points of a model with their results, to show to users and to try other programs with."""

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.crs.geodesy import separation
from ggxf_proj.verification.probes import EVENT, INTERIOR
from ggxf_proj.verification.reference import Reference


def invertible_pairs(reference: Reference, most: int) -> tuple[Floats, Floats, Floats]:
    """Canonical sources and targets, and epochs, that have one right answer both ways."""
    probes, axes = reference.probes, reference.grid_axes
    is_defined = np.isfinite(reference.other_side[0])
    chosen = np.flatnonzero(np.isin(probes.kind, (INTERIOR, EVENT)) & is_defined)
    chosen = chosen[:: len(chosen) // most + 1]
    back = reference.iterated(reference.other_side[:, chosen], probes.epoch[chosen])
    start = axes.to_canonical(reference.grid_side[:, chosen])
    chosen = chosen[separation(start, axes.to_canonical(back), axes) < 1e-6]
    grid_side = axes.to_canonical(reference.grid_side[:, chosen])
    other_side = reference.other_axes.to_canonical(reference.other_side[:, chosen])
    if reference.starts_at_target:
        return other_side, grid_side, probes.epoch[chosen]
    return grid_side, other_side, probes.epoch[chosen]


def example_point(reference: Reference) -> list[Floats]:
    """A source point well within the model, with its epoch, and its result."""
    probes = reference.probes
    usable = np.flatnonzero(
        (probes.kind == INTERIOR) & np.isfinite(reference.other_side).all(axis=0)
    )
    if not usable.size:
        return []
    stated = reference.shift.dataset.bounding_box
    first = next(item for item in reference.shift.components if item.defines_extent)
    geometry = first.group.grids[0].geometry
    middle = geometry.corners.mean(axis=1)
    if stated and geometry.is_geographic:
        west, south, east, north = stated
        middle = np.array([west + (east - west) % 360 / 2, (south + north) / 2])
    offset = probes.position[:2, usable] - middle[:, None]
    if geometry.is_geographic:
        offset[0] = (offset[0] + 180) % 360 - 180
    best = usable[np.hypot(*offset).argmin()]
    epoch = np.clip([2025.0], *(reference.time_range or (None, 2025.0)))
    position = probes.position[:, [best]].copy()
    position[2] = 100
    if geometry.is_geographic:
        position[0] = (position[0] + 180) % 360 - 180
    decimals = 6 if reference.grid_axes.is_geographic else 2
    grid_side = np.round(reference.place(position, epoch), decimals)
    other_side = reference.direct(grid_side, epoch)
    pair = (other_side, grid_side) if reference.starts_at_target else (grid_side, other_side)
    return [np.append(point, epoch) for point in pair] if np.isfinite(other_side).all() else []
