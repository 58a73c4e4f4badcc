"""A model cut down to a box, with every result inside the box unchanged.

Grids of different spacing cannot all end on one line, and where one ended before another their sum
would be wrong. Biquadratic and bicubic values also change in a grid's outermost cells. So nodes
past a common line become holes: near the cut, a result is right or absent.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ggxf_core.areas.boxes import Box, box_text, parse_box, width_of
from ggxf_core.areas.extents import geographic_bounds
from ggxf_core.areas.regions import Region, cell_size, region_of
from ggxf_core.arrays import Floats, Window
from ggxf_core.crs.axes import UP, Axes
from ggxf_core.errors import InputError, OptionError
from ggxf_core.model.dataset import Dataset, Grid, Group, walk
from ggxf_core.model.roles import parameter_roles
from ggxf_core.standard.conventions import BOX_KEYS, EFFECTS, NODE_COUNTS
from ggxf_core.standard.interpolation import REACH

SHIFT_MARGIN = 3000.0
"""Metres kept around the box if the model moves positions, since an inverse reads where it ends."""

FRAME_MARGIN = 10.0
"""Metres kept around the box of any operation: its corners may be given in a frame that differs
from the model's, as NAD83 does from the ITRF by up to four metres."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Cutout(Dataset):
    """The part of a model that its operation needs within ``box``. It has every check point."""

    whole: Dataset
    box: Box
    kept: Region
    """The box with its margin. The operation has no result outside it."""

    @property
    def counts_julian_years(self) -> bool:
        return self.whole.counts_julian_years

    @property
    def warnings(self) -> list[str]:
        west, _, east, _ = self.box
        if east < west and width_of(self.box) > 180:
            width = f"{width_of(self.box):g}"
            note = f"--bbox runs {width} degrees east from {west:g}: are west and east exchanged?"
            return [*self.whole.warnings, note]
        return self.whole.warnings


def cropped(dataset: Dataset, box: Sequence[float]) -> Dataset:
    """A model in which every group and parameter is right or absent, even when used alone.

    The groups and the stated extent are cut. Check points are left to the caller.
    """
    box = parse_box(box)
    wanted = _wanted(dataset, dataset.defining_groups, box).grown_by_metres(_shift_margin(dataset))
    cutter = _Cutter(dataset.interpolation)
    if len(dataset.grids) == 1 and not cutter.is_curved(dataset.groups[0]):
        return _with_groups(dataset, [cutter.group(dataset.groups[0], wanted)], box)
    kept = wanted.grown(cutter.reach(dataset.groups, wanted))
    return _with_groups(dataset, [cutter.group(item, kept, kept) for item in dataset.groups], box)


def cutout(dataset: Dataset, box: Sequence[float], method: str | None = None) -> Cutout:
    """A model whose operation is right or absent, with as few holes as that allows.

    Each group with holes costs a pipeline steps and files. ``method`` is an interpolation method
    that will replace the groups' own.
    """
    box = parse_box(box)
    leading = _leading_groups(dataset)
    wanted = _wanted(dataset, leading, box)
    wanted = wanted.grown_by_metres(max(_shift_margin(dataset), FRAME_MARGIN))
    cutter = _Cutter(dataset.interpolation, method)
    kept, cut = _lone_grid(cutter, leading, wanted) or _fenced(cutter, leading, wanted)
    # Rates and uncertainties count only where the leading groups give a result. They need no
    # holes, and however coarse they are, they do not widen the margin.
    groups = [cut.get(group) or cutter.group(group, kept) for group in dataset.groups]
    part = _with_groups(dataset, groups, box)
    if part.has_operation:
        try:
            parameter_roles(part)
        except InputError:
            part = replace(part, is_subset=True)  # A parameter's grids all lie outside the box.
    entries = {item.name: getattr(part, item.name) for item in fields(part)}
    return Cutout(**entries, whole=dataset, box=box, kept=kept)


def area_of(dataset: Dataset) -> Box:
    """The bounds of the model's grids, less the holes that surround a cutout."""
    west, south, east, north = bounds = geographic_bounds(dataset)
    if not (isinstance(dataset, Cutout) and dataset.kept.is_geographic):
        return bounds
    (left, bottom), (right, top) = dataset.kept.low.tolist(), dataset.kept.high.tolist()
    width = width_of(bounds)
    starts = (west + 360 * turn for turn in range(-3, 4))
    overlaps = [(max(s, left), min(s + width, right)) for s in starts if left - width < s < right]
    if overlaps and overlaps[-1][1] - overlaps[0][0] < width:
        west, east = (overlaps[0][0] + 180) % 360 - 180, 180 - (180 - overlaps[-1][1]) % 360
    south, north = max(south, bottom), min(north, top)
    return round(west, 8), round(south, 8), round(east, 8), round(north, 8)


def _leading_groups(dataset: Dataset) -> Sequence[Group]:
    """The groups that say where the operation is defined."""
    if not dataset.has_operation:
        return dataset.defining_groups
    moving = parameter_roles(dataset).keys()
    return [group for group in dataset.groups if moving & group.parameters]


def _wanted(dataset: Dataset, groups: Sequence[Group], box: Box) -> Region:
    region = region_of(dataset, box)
    if not _touched(groups, region):
        raise OptionError(
            f"{dataset.path}: --bbox {box_text(box)} lies outside the model, whose grids span "
            f"{box_text(geographic_bounds(dataset))} (west, south, east, north)"
        )
    return region


def _touched(groups: Iterable[Group], region: Region) -> list[tuple[Group, Grid]]:
    pairs = ((group, grid) for group in groups for grid in walk(group.grids))
    return [(group, grid) for group, grid in pairs if region.window(grid.closed.geometry)]


def _shift_margin(dataset: Dataset) -> float:
    effects = [EFFECTS[name] for name in dataset.parameters if name in EFFECTS]
    moves_positions = any(effect.axis != UP or effect.is_geocentric for effect in effects)
    return SHIFT_MARGIN if moves_positions else 0.0


def _lone_grid(
    cutter: _Cutter, groups: Sequence[Group], wanted: Region
) -> tuple[Region, dict[Group, Group]] | None:
    """One bilinear grid can end at any node, without holes, if no other grid reaches its part."""
    (group, _), *others = _touched(groups, wanted)
    if others or cutter.is_curved(group):
        return None
    part = cutter.group(group, wanted)
    geometry = part.grids[0].geometry
    kept = wanted.including(geometry)
    crosses_seam = geometry.is_geographic and geometry.bounds[2] - geometry.bounds[0] > 360 - 1e-6
    if crosses_seam or len(_touched(groups, kept)) > 1:
        return None
    return kept, {group: part}


def _fenced(
    cutter: _Cutter, groups: Sequence[Group], wanted: Region
) -> tuple[Region, dict[Group, Group]]:
    """The widest group gets a fence of holes, which serves every group that lies within it."""
    reach = cutter.reach(groups, wanted)
    kept = wanted.grown(reach)
    cut = {group: cutter.group(group, kept) for group in groups}
    widest = max(groups, key=lambda group: _share_covered(cut[group], kept))
    # Another group ends up to one reach past the line, and the parent of a nested grid up to two.
    fenced = kept.grown(2 * reach) if len(groups) > 1 else kept
    cut[widest] = cutter.group(widest, fenced, kept)
    fence = [grid.geometry for grid in cut[widest].grids]
    for group in groups:
        grids = walk(cut[group].grids)
        is_within = all(any(root.contains(grid.geometry) for root in fence) for grid in grids)
        if group is not widest and not is_within:
            cut[group] = cutter.group(group, kept, kept)
    return kept, cut


def _share_covered(group: Group, region: Region) -> float:
    """How much of the region the group's largest root covers, by a sample of points."""
    points = np.reshape(np.meshgrid(*np.linspace(region.low, region.high, 9).T), (2, -1))
    flat = (grid.geometry for grid in group.grids if len(grid.geometry.shape) == 2)
    return max((float(geometry.locate(points)[1].mean()) for geometry in flat), default=0.0)


def _with_groups(dataset: Dataset, groups: Iterable[Group], box: Box) -> Dataset:
    extent = dict(dataset.attributes.get("contentApplicabilityExtent") or {})
    extent.pop("boundingPolygon", None)
    extent["boundingBox"] = dict(zip(BOX_KEYS, box, strict=True))
    extent["extentDescription"] = f"Part of: {extent.get('extentDescription') or dataset.title}"
    return replace(
        dataset,
        groups=tuple(group for group in groups if group.grids),
        attributes={**dataset.attributes, "contentApplicabilityExtent": extent},
    )


@dataclass(frozen=True)
class _Cutter:
    """Cuts groups on the map ``axes``, for their own interpolation method and for ``method``."""

    axes: Axes
    method: str | None = None

    def is_curved(self, group: Group) -> bool:
        return not all(name.endswith("linear") for name in (group.method, self.method) if name)

    def reach(self, groups: Iterable[Group], region: Region) -> Floats:
        """How far outside the region a node can be that a point in it uses, and a trace more."""
        reaches = [
            cell_size(grid.geometry) * (REACH if self.is_curved(group) else 1)
            for group, grid in _touched(groups, region)
        ]
        return np.asarray(np.max(reaches, axis=0) * 1.001)

    def group(self, group: Group, region: Region, kept: Region | None = None) -> Group:
        """The nodes that the region uses. Those outside ``kept``, if it is given, are holes."""
        spare = 1 if self.is_curved(group) else 0
        return replace(group, grids=tuple(self._grids(group.grids, region, kept, spare)))

    def _grids(
        self, grids: Sequence[Grid], region: Region, kept: Region | None, spare: int
    ) -> Iterator[Grid]:
        for grid in grids:
            children, needed = tuple(self._grids(grid.children, region, kept, spare)), region
            for child in children:  # A child must stay within its parent.
                needed = needed.including(child.geometry)
            if window := needed.window(grid.closed.geometry, spare):
                yield replace(self._part(grid, window, kept), children=children)

    def _part(self, grid: Grid, window: Window, kept: Region | None) -> Grid:
        geometry = grid.closed.geometry.part(window)

        def read(name: str, within: Window) -> Floats:
            pairs = zip(window, within, strict=True)
            moved = tuple(slice(w.start + v.start, w.start + v.stop) for w, v in pairs)
            values = grid.closed.read(name, moved)
            if kept is None:
                return values
            inside = kept.holds(geometry.position(np.mgrid[within].reshape(len(within), -1)))
            return np.where(inside.reshape(values.shape), values, np.nan)

        attributes = {**grid.attributes, **dict(zip(NODE_COUNTS, geometry.shape, strict=False))}
        if any(axis.start for axis in window):
            attributes["affineCoeffs"] = geometry.affine(self.axes)
        return replace(grid, geometry=geometry, read=read, attributes=attributes)
