"""Grids laid out as the sheets of one GeoTIFF, so that PROJ picks the grid that GGXF picks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import Axes
from ggxf_core.model.dataset import Grid, ranked, walk
from ggxf_core.model.grid_geometry import GridGeometry
from proj_pipelines.grids.grid_space import GridSpace
from proj_pipelines.names import safe_name
from proj_pipelines.plan import Subgrid


def lay_out(grids: Sequence[Grid], space: GridSpace, operator: str) -> tuple[Subgrid, ...]:
    """Sheets in the order in which ``operator`` must try them.

    PROJ compares extents exactly, so each sheet is stretched by a hair, a child by a little less
    than its parent. A child that would still not fit is listed before its parent, as a root.
    """
    names = _unique_names(grids)

    def tree(grid: Grid, depth: int) -> list[Subgrid]:
        own = _pieces(grid, names[grid], space, operator, _stretch(depth))
        below = [tree(child, depth + 1) for child in ranked(grid.children)]
        if len(own) == 1 and all(_nests(own[0], subgrids) for subgrids in below):
            return own + [
                subgrid if subgrid.parent else replace(subgrid, parent=own[0].name)
                for subgrids in below
                for subgrid in subgrids
            ]
        return [subgrid for subgrids in below for subgrid in subgrids] + own

    return tuple(subgrid for grid in ranked(grids) for subgrid in tree(grid, 1))


def lay_out_in_crs(grids: Sequence[Grid], axes: Axes) -> tuple[Subgrid, ...]:
    """Sheets in the interpolation CRS as GDAL orders it, for grids that PROJ cannot read as such.

    A geographic CRS is taken in degrees from Greenwich.
    """
    names = _unique_names(grids)
    matrix = np.eye(2) if axes.is_geographic else axes.east_first().from_canonical(np.eye(2))

    def tree(grid: Grid, parent: str | None, depth: int) -> Iterator[Subgrid]:
        geometry = grid.geometry
        placed = GridGeometry(
            matrix @ geometry.origin, matrix @ geometry.steps, geometry.shape, False
        )
        if placed.east_axis is None:
            (a, b), (d, e) = placed.steps[:, ::-1]
            nodes = (a, b, placed.origin[0], d, e, placed.origin[1])
            height, width = geometry.shape
            yield Subgrid(names[grid], parent, width, height, nodes, lambda n, *w: grid.read(n, w))
        else:
            margin = geometry.edge * _stretch(depth)
            subgrid = _stretched(_upright(grid, placed, names[grid]), margin, margin)
            yield replace(subgrid, parent=parent)
        for child in ranked(grid.children):
            yield from tree(child, names[grid], depth + 1)

    return tuple(subgrid for grid in ranked(grids) for subgrid in tree(grid, None, 1))


def _stretch(depth: int) -> float:
    """In edge tolerances. Where grids share an edge, the sliver between them must stay thin."""
    return max(1.05 - 0.001 * depth, 1.01)


def _unique_names(grids: Sequence[Grid]) -> dict[Grid, str]:
    names: dict[Grid, str] = {}
    taken = set()
    for number, grid in enumerate(walk(grids), start=1):
        name = safe_name(grid.name)
        names[grid] = name = f"{name}.{number}" if name in taken else name
        taken.add(name)
    return names


def _nests(parent: Subgrid, subgrids: list[Subgrid]) -> bool:
    west, south, east, north = np.array(parent.box) + np.array([1, 1, -1, -1]) * 1e-13
    boxes = (subgrid.box for subgrid in subgrids if subgrid.parent is None)
    return all(w >= west and s >= south and e <= east and n <= north for w, s, e, n in boxes)


def _pieces(
    grid: Grid, name: str, space: GridSpace, operator: str, stretch: float
) -> list[Subgrid]:
    """One sheet, or two where PROJ would take the one for a global grid and misread it.

    PROJ calls a grid global if one more column would complete the circle. ``vgridshift`` then
    wraps it as though that column were missing, and the others need the column to be there.
    """
    across, up = space.margins(grid.geometry) * stretch
    if space.is_map and operator == "vgridshift" and grid.geometry.lacks_closing_column:
        subgrid = _upright(grid, grid.geometry, name)
        return [
            _stretched(replace(subgrid, nodes=(360 / subgrid.width, *subgrid.nodes[1:])), 0, up)
        ]
    grid = grid.closed
    pieces = [_upright(grid, space.placed(grid.geometry), name)]
    is_global = pieces[0].box[2] - pieces[0].box[0] > 360 - 1e-6
    if operator == "vgridshift" or (operator == "defmodel" and not is_global):
        if _looks_global(pieces[0]):
            pieces = [_subdivided(pieces[0], math.ceil(pieces[0].nodes[0] / 90))]
        if _looks_global(pieces[0]):
            pieces = _halves(pieces[0])
    return [_stretched(subgrid, across, up) for subgrid in pieces]


def _looks_global(subgrid: Subgrid) -> bool:
    return subgrid.nodes[0] * subgrid.width > 360 - 1e-6


def _upright(grid: Grid, geometry: GridGeometry, name: str) -> Subgrid:
    """Columns from west to east and rows from north to south, from any of eight orientations."""
    east = geometry.east_axis
    assert east is not None
    dx, dy = float(geometry.steps[0, east]), float(geometry.steps[1, 1 - east])
    width, height = geometry.shape[east], geometry.shape[1 - east]

    def read(parameter: str, rows: slice, columns: slice) -> Floats:
        if dy > 0:
            rows = slice(height - rows.stop, height - rows.start)
        if dx < 0:
            columns = slice(width - columns.stop, width - columns.start)
        if east == 0:
            values = grid.read(parameter, (columns, rows)).T
        else:
            values = grid.read(parameter, (rows, columns))
        return values[:: -1 if dy > 0 else 1, :: -1 if dx < 0 else 1]

    west, _, _, north = geometry.bounds
    return Subgrid(name, None, width, height, (abs(dx), 0.0, west, 0.0, -abs(dy), north), read)


def _stretched(subgrid: Subgrid, across: float, up: float) -> Subgrid:
    dx, _, west, _, dy, north = subgrid.nodes
    dx, dy = dx + 2 * across / (subgrid.width - 1), dy - 2 * up / (subgrid.height - 1)
    return replace(subgrid, nodes=(dx, 0.0, west - across, 0.0, dy, north + up))


def _subdivided(subgrid: Subgrid, parts: int) -> Subgrid:
    """More columns, with the same bilinear surface."""

    def read(parameter: str, rows: slice, columns: slice) -> Floats:
        values = subgrid.read(parameter, rows, slice(0, subgrid.width))
        left, part = np.divmod(np.arange(columns.start, columns.stop), parts)
        right = left + (part > 0)
        return np.asarray(values[:, left] + (values[:, right] - values[:, left]) * (part / parts))

    nodes = (subgrid.nodes[0] / parts, *subgrid.nodes[1:])
    finer = replace(subgrid, width=(subgrid.width - 1) * parts + 1, nodes=nodes, read=read)
    return finer if parts > 1 else subgrid


def _halves(subgrid: Subgrid) -> list[Subgrid]:
    middle = subgrid.width // 2
    dx, _, west, *rest = subgrid.nodes

    def read_east(parameter: str, rows: slice, columns: slice) -> Floats:
        return subgrid.read(parameter, rows, slice(columns.start + middle, columns.stop + middle))

    return [
        replace(subgrid, name=f"{subgrid.name}.west", width=middle + 1),
        replace(
            subgrid,
            name=f"{subgrid.name}.east",
            width=subgrid.width - middle,
            nodes=(dx, 0.0, west + dx * middle, rest[0], rest[1], rest[2]),
            read=read_east,
        ),
    ]
