"""Grids laid out as the subgrids of one GeoTIFF, so that PROJ picks the grid that GGXF picks."""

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
from proj_pipelines.plan import Affine, Subgrid

MOST_STRETCH = 1.05
"""Edge tolerances by which the outermost nodes of a subgrid are moved outward."""


def lay_out(grids: Sequence[Grid], space: GridSpace, operator: str) -> tuple[Subgrid, ...]:
    """Subgrids in the order in which ``operator`` must try them.

    PROJ compares extents exactly, so each subgrid is stretched by an epsilon, a child by a little
    less than its parent. A child that still does not fit is listed before its parent, as a root.
    """
    names = _unique_names(grids)

    def tree(grid: Grid, depth: int) -> list[Subgrid]:
        own = _pieces(grid, names[grid], space, operator, _stretch(depth))
        below = [item for child in ranked(grid.children) for item in tree(child, depth + 1)]
        if len(own) == 1 and _nests(own[0], below):
            return own + [replace(item, parent=item.parent or own[0].name) for item in below]
        return below + own

    return tuple(subgrid for grid in ranked(grids) for subgrid in tree(grid, 1))


def lay_out_in_crs(grids: Sequence[Grid], axes: Axes) -> tuple[Subgrid, ...]:
    """Subgrids in the interpolation CRS as GDAL orders it, for grids that PROJ cannot read as such.

    A geographic CRS is taken in degrees from Greenwich.
    """
    names = _unique_names(grids)
    matrix = np.eye(2) if axes.is_geographic else axes.east_first().from_canonical(np.eye(2))

    def tree(grid: Grid, parent: str | None, depth: int) -> Iterator[Subgrid]:
        geometry = grid.geometry
        origin, steps = matrix @ geometry.origin, matrix @ geometry.steps
        placed = GridGeometry(origin, steps, geometry.shape, False)
        if placed.east_axis is None:
            (x_per_row, dx), (dy, y_per_column) = steps
            affine = Affine(origin[0], origin[1], dx, dy, x_per_row, y_per_column)
            height, width = geometry.shape
            yield Subgrid(names[grid], width, height, affine, lambda n, *w: grid.read(n, w), parent)
        else:
            margin = geometry.edge * _stretch(depth)
            subgrid = _stretched(_upright(grid, placed, names[grid]), margin, margin)
            yield replace(subgrid, parent=parent)
        for child in ranked(grid.children):
            yield from tree(child, names[grid], depth + 1)

    return tuple(subgrid for grid in ranked(grids) for subgrid in tree(grid, None, 1))


def _stretch(depth: int) -> float:
    """In edge tolerances. Where grids share an edge, the sliver between them must stay thin."""
    return max(MOST_STRETCH - 0.001 * depth, 1.01)


def _unique_names(grids: Sequence[Grid]) -> dict[Grid, str]:
    names: dict[Grid, str] = {}
    taken = set()
    for number, grid in enumerate(walk(grids), start=1):
        name = safe_name(grid.name)
        names[grid] = name = f"{name}.{number}" if name in taken else name
        taken.add(name)
    return names


def _nests(parent: Subgrid, subgrids: list[Subgrid]) -> bool:
    # The margin covers the rounding of the extents that PROJ computes from the file.
    west, south, east, north = np.array(parent.box) + np.array([1, 1, -1, -1]) * 1e-13
    boxes = (subgrid.box for subgrid in subgrids if subgrid.parent is None)
    return all(w >= west and s >= south and e <= east and n <= north for w, s, e, n in boxes)


def _pieces(
    grid: Grid, name: str, space: GridSpace, operator: str, stretch: float
) -> list[Subgrid]:
    """One subgrid, or two where PROJ would take the one for a global grid and misread it.

    PROJ calls a grid global if one more column would complete the circle. ``vgridshift`` then
    wraps it as though that column were missing, and the others need the column to be there.
    """
    across, up = space.margins(grid.geometry) * stretch
    if space.is_map and operator == "vgridshift" and grid.geometry.lacks_closing_column:
        subgrid = _upright(grid, grid.geometry, name)
        affine = subgrid.affine._replace(dx=360 / subgrid.width)
        return [_stretched(replace(subgrid, affine=affine), 0, up)]
    grid = grid.closed
    pieces = [_upright(grid, space.placed(grid.geometry), name)]
    is_global = pieces[0].box[2] - pieces[0].box[0] > 360 - 1e-6
    if operator == "vgridshift" or (operator == "defmodel" and not is_global):
        if _looks_global(pieces[0]):
            # Columns at most 90° apart, so that neither half can look global in its turn.
            pieces = [_subdivided(pieces[0], math.ceil(pieces[0].affine.dx / 90))]
        if _looks_global(pieces[0]):
            pieces = _halves(pieces[0])
    return [_stretched(subgrid, across, up) for subgrid in pieces]


def _looks_global(subgrid: Subgrid) -> bool:
    return subgrid.affine.dx * subgrid.width > 360 - 1e-6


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
    return Subgrid(name, width, height, Affine(west, north, abs(dx), -abs(dy)), read)


def _stretched(subgrid: Subgrid, across: float, up: float) -> Subgrid:
    west, north, dx, dy, _, _ = subgrid.affine
    dx, dy = dx + 2 * across / (subgrid.width - 1), dy - 2 * up / (subgrid.height - 1)
    return replace(subgrid, affine=Affine(west - across, north + up, dx, dy))


def _subdivided(subgrid: Subgrid, parts: int) -> Subgrid:
    """More columns, with the same bilinear surface."""

    def read(parameter: str, rows: slice, columns: slice) -> Floats:
        values = subgrid.read(parameter, rows, slice(0, subgrid.width))
        left, part = np.divmod(np.arange(columns.start, columns.stop), parts)
        right = left + (part > 0)
        return np.asarray(values[:, left] + (values[:, right] - values[:, left]) * (part / parts))

    affine = subgrid.affine._replace(dx=subgrid.affine.dx / parts)
    finer = replace(subgrid, width=(subgrid.width - 1) * parts + 1, affine=affine, read=read)
    return finer if parts > 1 else subgrid


def _halves(subgrid: Subgrid) -> list[Subgrid]:
    middle = subgrid.width // 2
    affine = subgrid.affine._replace(x=subgrid.affine.x + subgrid.affine.dx * middle)

    def read_east(parameter: str, rows: slice, columns: slice) -> Floats:
        return subgrid.read(parameter, rows, slice(columns.start + middle, columns.stop + middle))

    west = replace(subgrid, name=f"{subgrid.name}.west", width=middle + 1)
    east = replace(subgrid, name=f"{subgrid.name}.east", width=subgrid.width - middle)
    return [west, replace(east, affine=affine, read=read_east)]
