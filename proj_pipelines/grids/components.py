"""Layers: sets of grids that are added up, and the grids that are derived from them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ggxf_core.evaluation.shift import Term
from ggxf_core.model.dataset import Grid, Group, walk
from ggxf_core.model.grid_geometry import GridGeometry
from ggxf_core.model.values import window_shape
from ggxf_core.standard.time_functions import TimeFunction

UNIT = (Term("value", 2, 1.0),)
"""The terms of a layer whose one value is added to z as it is."""


@dataclass(frozen=True, eq=False)
class Component:
    """Grids of which the first to contain a point gives ``terms``, scaled in time.

    ``label`` goes into file names. ``group`` is set while the values are that group's own.
    """

    label: str
    title: str
    grids: tuple[Grid, ...]
    method: str = "bilinear"
    terms: tuple[Term, ...] = UNIT
    time_functions: tuple[TimeFunction, ...] = ()
    factor: float = 1.0
    defines_extent: bool = True
    group: Group | None = None
    counts_in_budget: bool = True
    """False if the layer adds nothing within the model."""

    @property
    def geometries(self) -> list[GridGeometry]:
        return [grid.closed.geometry for grid in walk(self.grids)]

    def derived(self, suffix: str, change: Callable[[Grid], Grid]) -> Component:
        """A layer of the same structure with each grid changed."""
        label = "_".join(filter(None, (self.label, suffix)))
        return replace(self, label=label, grids=mapped(self.grids, change), group=None)

    def steady(self) -> Component:
        """The values alone, without their factor in time."""
        return replace(self, time_functions=(), factor=1.0)


def mapped(grids: Iterable[Grid], change: Callable[[Grid], Grid]) -> tuple[Grid, ...]:
    return tuple(replace(change(grid), children=mapped(grid.children, change)) for grid in grids)


def flat_grid(name: str, geometry: GridGeometry, value: float = 0.0) -> Grid:
    """One value over the extent of a lattice."""
    steps = geometry.steps * (np.array(geometry.shape) - 1)
    # Three nodes a side, unless that would pass for a global grid that lacks its last column.
    count = 4 if np.isclose(np.abs(steps[0]).max(), 240) else 3
    coarse = replace(geometry, steps=steps / (count - 1), shape=(count, count))
    return Grid(name, coarse, lambda _, window: np.full(window_shape(window), value))


def box_geometry(
    west: float, south: float, east: float, north: float, angular: bool = True
) -> GridGeometry:
    return GridGeometry(
        np.array([west, south]), np.diag([east - west, north - south]), (2, 2), angular
    )


WORLD = box_geometry(-180, -90, 180, 90)


def outermost(components: Iterable[Component]) -> list[GridGeometry]:
    """Lattices that together cover the layers: all but those inside a parent or a larger root."""
    geometries = []
    for component in components:
        geometries += [grid.closed.geometry for grid in component.grids]
        for grid in walk(component.grids):
            inner = (child.closed.geometry for child in grid.children)
            geometries += [item for item in inner if not grid.closed.geometry.contains(item)]
    kept: list[GridGeometry] = []
    for geometry in sorted(geometries, key=_area, reverse=True):
        if not any(other.contains(geometry) for other in kept[:50]):
            kept.append(geometry)
    return kept


def extent_of(components: Iterable[Component]) -> list[GridGeometry]:
    """Lattices that together cover where the model is defined."""
    return outermost(component for component in components if component.defines_extent)


def covers(component: Component, extent: Sequence[GridGeometry]) -> bool:
    own = outermost([component])
    return all(any(mine.contains(geometry) for mine in own) for geometry in extent)


def _area(geometry: GridGeometry) -> float:
    return float(abs(np.linalg.det(geometry.steps)) * np.prod(np.array(geometry.shape) - 1.0))
