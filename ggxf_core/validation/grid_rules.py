"""The core requirements on how grids lie: nesting and priority."""

from collections.abc import Iterator, Sequence

import numpy as np

from ggxf_core.location import FileLocation, Finding
from ggxf_core.model.dataset import Dataset, Grid, walk
from ggxf_core.model.grid_geometry import GridGeometry
from ggxf_core.quoting import quoted


def check(dataset: Dataset) -> Iterator[Finding]:
    for group in dataset.groups:
        place = dataset.place.at("group", group.name)
        yield from _priorities(group.grids, place)
        for parent in walk(group.grids):
            yield from _priorities(parent.children, place)
            for child in parent.children:
                if not parent.closed.geometry.encloses(child.geometry):
                    message = f"it reaches outside its parent {quoted(parent.name)}"
                    yield Finding("req/core/nestedGrid", place.at("grid", child.name), message)


def _priorities(siblings: Sequence[Grid], group: FileLocation) -> Iterator[Finding]:
    if len(siblings) < 2:
        return
    west, south, east, north = np.array([grid.geometry.bounds for grid in siblings]).T
    priority = np.array([np.nan if g.priority is None else g.priority for g in siblings], float)
    for n, grid in enumerate(siblings):
        apart = (west + east - west[n] - east[n])[:n] / 2
        apart = (apart + 180) % 360 - 180 if grid.geometry.is_geographic else apart
        near = np.abs(apart) < (east - west + east[n] - west[n])[:n] / 2
        near &= (south[:n] < north[n]) & (north[:n] > south[n])
        undecided = near & ~(np.abs(priority[:n] - priority[n]) > 0)
        others = (siblings[other] for other in np.flatnonzero(undecided).tolist())
        if other := next((o for o in others if _overlap(grid.geometry, o.geometry)), None):
            message = f"it overlaps {quoted(other.name)}, so each needs a gridPriority of its own"
            yield Finding("req/core/gridPriority", group.at("grid", grid.name), message)


def _overlap(first: GridGeometry, second: GridGeometry) -> bool:
    """Whether two grids share more than an edge: no side of either keeps them apart."""
    for one, other in ((first, second), (second, first)):
        offset = other.corners - one.origin[:, None]
        offset[0] -= 360 * np.rint((other.centre - one.centre) / 360) * one.is_geographic
        index, slack = one.inverse @ offset, 100 * one.edge * one.cells_per_unit
        last = np.array(one.shape) - 1
        if ((index.max(axis=1) <= slack) | (index.min(axis=1) >= last - slack)).any():
            return False
    return True
