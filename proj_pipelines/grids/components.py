"""The extents of components, and flat grids that cover them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ggxf_core.evaluation.component import Component
from ggxf_core.model.dataset import Grid, walk
from ggxf_core.model.grid_geometry import GridGeometry
from ggxf_core.model.values import window_shape


def flat_grid(name: str, geometry: GridGeometry, value: float = 0.0) -> Grid:
    """One value over the extent of a grid geometry."""
    steps = geometry.steps * (np.array(geometry.shape) - 1)
    # Three nodes a side, unless that would pass for a global grid that lacks its last column.
    count = 4 if np.isclose(np.abs(steps[0]).max(), 240) else 3
    coarse = replace(geometry, steps=steps / (count - 1), shape=(count, count))
    return Grid(name, coarse, lambda _, window: np.full(window_shape(window), value))


def box_geometry(
    west: float, south: float, east: float, north: float, angular: bool = True
) -> GridGeometry:
    steps = np.diag([east - west, north - south])
    return GridGeometry(np.array([west, south]), steps, (2, 2), angular)


WORLD = box_geometry(-180, -90, 180, 90)


def outermost(components: Iterable[Component]) -> list[GridGeometry]:
    """Geometries that cover the components: all but those inside a parent or a larger root."""
    geometries = []
    for component in components:
        geometries += [grid.closed.geometry for grid in component.group.grids]
        for grid in walk(component.group.grids):
            inner = (child.closed.geometry for child in grid.children)
            geometries += [item for item in inner if not grid.closed.geometry.contains(item)]
    kept: list[GridGeometry] = []
    for geometry in sorted(geometries, key=_area, reverse=True):
        if not any(other.contains(geometry) for other in kept[:50]):  # Bounds the search.
            kept.append(geometry)
    return kept


def extent_of(components: Iterable[Component]) -> list[GridGeometry]:
    """Geometries that together cover where the model is defined."""
    return outermost(component for component in components if component.defines_extent)


def covers(component: Component, extent: Sequence[GridGeometry]) -> bool:
    own = outermost([component])
    return all(any(mine.contains(geometry) for mine in own) for geometry in extent)


def _area(geometry: GridGeometry) -> float:
    return float(abs(np.linalg.det(geometry.steps)) * np.prod(np.array(geometry.shape) - 1.0))


def is_exact_in_32_bits(grids: tuple[Grid, ...], parameter: str) -> bool:
    return all(grid.value_type(parameter) == np.float32 for grid in walk(grids))
