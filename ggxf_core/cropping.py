"""A model cut down to a box, with every result inside the box unchanged.

Grids of different spacing cannot all end on one line, and where one ended before another their sum
would be wrong. So nodes past a common line become holes: near the cut, a result is right or absent.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ggxf_core.arrays import Floats, Mask, Window
from ggxf_core.conventions import BOX_KEYS, EFFECTS, NODE_COUNTS
from ggxf_core.crs import METRES_PER_DEGREE, UP, Axes
from ggxf_core.errors import OptionError
from ggxf_core.geodesy import from_geodetic
from ggxf_core.interpolation import REACH
from ggxf_core.lattice import Lattice
from ggxf_core.model import Dataset, Grid, Group, walk

SHIFT_MARGIN = 3000.0
"""Metres kept around the box if the model moves positions, since an inverse reads where it ends."""


@dataclass(frozen=True)
class Region:
    """A box in map coordinates, from its ``low`` corner to its ``high`` one."""

    low: Floats
    high: Floats
    is_geographic: bool

    def grown(self, margin: Floats) -> Region:
        return replace(self, low=self.low - margin, high=self.high + margin)

    def holds(self, position: Floats) -> Mask:
        offset = position[:2] - self.low[:, None]
        offset[0] = offset[0] % 360 if self.is_geographic else offset[0]
        return np.asarray(((offset >= 0) & (offset <= (self.high - self.low)[:, None])).all(axis=0))

    def window(self, lattice: Lattice, spare: int = 0) -> Window | None:
        """The nodes around all of the region that the grid has, and ``spare`` more each way."""
        corners = np.array(list(itertools.product(*zip(self.low, self.high, strict=True)))).T
        last, ends = np.array(lattice.shape[:2]) - 1, []
        for turn in range(-3, 4) if self.is_geographic else [0]:
            offset = corners - lattice.origin[:2, None] + [[360 * turn], [0]]
            index = np.linalg.solve(lattice.steps[:2, :2], offset)
            low, high = index.min(axis=1), index.max(axis=1)
            if (high > -1e-6).all() and (low < last + 1e-6).all():
                ends += [np.floor(low) - spare, np.ceil(high) + spare]
        if not ends:
            return None
        start = np.clip(np.min(ends, axis=0), 0, last - 1)
        stop = np.clip(np.max(ends, axis=0), start + 1, last) + 1
        return (
            *(slice(int(a), int(b)) for a, b in zip(start, stop, strict=True)),
            *lattice.whole[2:],
        )


def region_of(dataset: Dataset, box: Sequence[float]) -> Region:
    """From west, south, east and north in degrees. West exceeds east across 180°."""
    if len(box) != 4 or not (np.abs(box) <= 360).all() or not -90 <= box[1] < box[3] <= 90:
        raise OptionError("--bbox takes west, south, east and north, in degrees")
    west, south, east, north = map(float, box)
    corners = np.array([[west, south], [east + 360 * (east < west), north]])
    axes = dataset.interpolation
    if not axes.is_geographic:
        if axes.kind != "projected" or np.isnan(axes.ellipsoid).any():
            raise OptionError("--bbox needs an interpolation CRS that is geographic or projected")
        points = np.reshape(np.meshgrid(*np.linspace(corners[0], corners[1], 201).T), (2, -1))
        points = from_geodetic(points, axes)
        if not np.isfinite(points).all():
            raise OptionError("--bbox reaches past where the model's map projection is defined")
        slack = np.ptp(points, axis=1) * 1e-4
        corners = np.array([points.min(axis=1) - slack, points.max(axis=1) + slack])
    return Region(corners[0], corners[1], axes.is_geographic)


def cropped(dataset: Dataset, box: Sequence[float]) -> Dataset:
    """The groups and the stated extent are cut. Check points are left to the caller."""
    wanted = region_of(dataset, box)
    if not any(wanted.window(g.closed.lattice) for d in dataset.defining_groups for g in d.grids):
        raise OptionError(f"{dataset.path}: --bbox lies outside the model")
    wanted = wanted.grown(_shift_margin(dataset, box))
    used = [
        (group, grid)
        for group in dataset.groups
        for grid in walk(group.grids)
        if wanted.window(grid.closed.lattice)
    ]
    reaches = [
        np.abs(grid.lattice.steps[:2, :2]).sum(axis=1) * (REACH if _is_curved(group) else 1) * 1.001
        for group, grid in used
    ]
    is_simple = len(dataset.grids) == 1 and not _is_curved(dataset.groups[0])
    kept = wanted if is_simple else wanted.grown(np.max(reaches, axis=0))
    groups = (
        replace(
            group, grids=tuple(_cut(group.grids, group, kept, dataset.interpolation, is_simple))
        )
        for group in dataset.groups
    )
    extent = dict(dataset.attributes.get("contentApplicabilityExtent") or {})
    extent.pop("boundingPolygon", None)
    extent["boundingBox"] = dict(zip(BOX_KEYS, map(float, box), strict=True))
    extent["extentDescription"] = f"Part of: {extent.get('extentDescription') or dataset.title}"
    return replace(
        dataset,
        groups=tuple(group for group in groups if group.grids),
        attributes={**dataset.attributes, "contentApplicabilityExtent": extent},
    )


def _is_curved(group: Group) -> bool:
    return not group.method.endswith("linear")


def _shift_margin(dataset: Dataset, box: Sequence[float]) -> Floats:
    effects = [EFFECTS[name] for name in dataset.parameters if name in EFFECTS]
    margin = SHIFT_MARGIN * any(effect.axis != UP or effect.is_geocentric for effect in effects)
    if not dataset.interpolation.is_geographic:
        return np.array([margin, margin])
    narrowing = max(np.cos(np.radians(max(-box[1], box[3]))), 1e-4)
    return np.array(np.divide([margin / narrowing, margin], METRES_PER_DEGREE))


def _cut(
    grids: Sequence[Grid], group: Group, region: Region, axes: Axes, is_simple: bool
) -> Iterator[Grid]:
    for grid in grids:
        children = tuple(_cut(grid.children, group, region, axes, is_simple))
        lattice, reach = grid.closed.lattice, region
        for child in children:  # A child must stay within its parent.
            spare = np.abs(child.lattice.steps[:2, :2]).sum(axis=1)
            corners = child.lattice.corners[:2].copy()
            middle = (region.low[0] + region.high[0]) / 2
            corners[0] -= 360 * np.rint((child.lattice.centre - middle) / 360) * axes.is_geographic
            low, high = corners.min(axis=1) + spare * 1e-6, corners.max(axis=1) - spare * 1e-6
            reach = replace(
                reach, low=np.minimum(reach.low, low), high=np.maximum(reach.high, high)
            )
        if window := reach.window(lattice, spare=_is_curved(group)):
            part = _part(grid, window, None if is_simple else region, axes)
            yield replace(part, children=children)


def _part(grid: Grid, window: Window, region: Region | None, axes: Axes) -> Grid:
    lattice = grid.closed.lattice.part(window)

    def read(name: str, within: Window) -> Floats:
        pairs = zip(window, within, strict=True)
        values = grid.closed.read(
            name, tuple(slice(w.start + v.start, w.start + v.stop) for w, v in pairs)
        )
        if region is None:
            return values
        inside = region.holds(lattice.position(np.mgrid[within].reshape(len(within), -1)))
        return np.where(inside.reshape(values.shape), values, np.nan)

    attributes = {**grid.attributes, **dict(zip(NODE_COUNTS, lattice.shape, strict=False))}
    if any(axis.start for axis in window):
        attributes["affineCoeffs"] = lattice.affine(axes)
    return replace(grid, lattice=lattice, read=read, attributes=attributes)
