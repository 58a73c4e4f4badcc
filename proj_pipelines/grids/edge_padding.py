"""A component's edge values, continued beyond the model.

A point near the edge is shifted off the grids, and an inverse must start from there.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ggxf_core.evaluation.component import Component
from ggxf_core.model.dataset import Grid, by_precedence
from ggxf_core.model.grid_geometry import GridGeometry
from ggxf_core.model.values import gathered
from ggxf_core.standard.interpolation import METHODS
from proj_pipelines.grids.components import flat_grid

_Side = tuple[int, ...]
"""For each grid axis: −1 before the first node, 1 after the last, or 0 for all along."""

_SIDES: list[_Side] = [side for side in itertools.product((0, -1, 1), repeat=2) if any(side)]


def edge_padding(
    component: Component,
    extent: Sequence[GridGeometry],
    width: float,
    suffix: str,
    zero_within: bool,
) -> Component | None:
    """Strips ``width`` map units wide where the grids meet the model's edge.

    Padding that is added to the component must be ``zero_within`` the model. Padding that is
    listed after it is never read there.
    """
    exposed = [
        (grid.closed, side)
        for grid in by_precedence(component.group.grids)
        for side in _exposed_sides(grid.closed.geometry, extent)
    ]
    if not exposed:
        return None
    exposed.sort(key=lambda item: all(item[1]))  # Corners come after edges.
    inside = [flat_grid(f"inside_{n}", geometry) for n, geometry in enumerate(extent, start=1)]
    strips = [
        replace(_strip(grid, side, width, component.group.method), name=f"apron_{n}")
        for n, (grid, side) in enumerate(exposed, start=1)
    ]
    padding = component.with_grids(suffix, inside + strips if zero_within else strips)
    return replace(padding, defines_extent=False, counts_in_budget=False)


def _exposed_sides(geometry: GridGeometry, extent: Sequence[GridGeometry]) -> Iterator[_Side]:
    share, last = np.linspace(0, 1, 257), np.array(geometry.shape) - 1
    beyond = 4 * geometry.edge * geometry.cells_per_unit
    is_global = geometry.is_geographic and geometry.bounds[2] - geometry.bounds[0] > 360 - 1e-6
    for side in _SIDES:
        if is_global and geometry.east_axis is not None and side[geometry.east_axis]:
            continue
        index = [
            share * end if not way else np.full(len(share), end * (way > 0) + way * step)
            for way, end, step in zip(side, last, beyond, strict=True)
        ]
        position = geometry.position(np.array(index))
        for other in extent:
            position = position[:, ~other.locate(position)[1]]
        if position.size:
            yield side


def _strip(grid: Grid, side: _Side, width: float, method: str) -> Grid:
    geometry = grid.geometry
    # PROJ goes bilinear on both axes if either is short, and a strip must do as its grid does.
    across = 3 if min(geometry.shape) >= METHODS[method].fewest_nodes > 2 else 2
    # Bicubic samples each cell many times, and PROJ refuses a spacing below 1e-10 rad.
    margins = np.maximum(width * geometry.cells_per_unit, 0.01 if method == "bicubic" else 0)
    starts, spacings, nodes = [], [], []
    for way, count, margin in zip(side, geometry.shape, margins, strict=True):
        starts.append({0: 0, -1: -margin, 1: count - 1}[way])
        spacings.append(margin / (across - 1) if way else 1.0)
        nodes.append(np.full(across, (count - 1) * (way > 0)) if way else np.arange(count))
    part = replace(
        geometry,
        origin=geometry.position(np.array(starts, dtype=float)[:, None])[:, 0],
        steps=geometry.steps * spacings,
        shape=tuple(map(len, nodes)),
    )
    return Grid(grid.name, part, gathered(grid.read, tuple(nodes)))
