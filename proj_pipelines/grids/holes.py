"""Components derived from another's holes: masked, spread or filled."""

from dataclasses import replace

import numpy as np

from ggxf_core.arrays import Floats, Window
from ggxf_core.evaluation.component import UNIT, Component
from ggxf_core.model.dataset import Grid
from ggxf_core.model.values import grown, within
from proj_pipelines.file_roles import Role


def hole_mask(component: Component) -> Component:
    """Zero at every node, but a hole wherever any of the component's terms has one."""

    def mask(grid: Grid) -> Grid:
        def read(_: str, window: Window) -> Floats:
            return np.asarray(sum(grid.read(t.parameter, window) * 0.0 for t in component.terms))

        return replace(grid, read=read)

    masked = replace(component.derived(Role.HOLES.value, mask).steady(), terms=UNIT)
    if component.group.method != "bicubic":
        return masked
    spread = spread_holes(masked)
    return replace(spread, group=replace(spread.group, method="bilinear"))


def spread_holes(component: Component) -> Component:
    """Holes grown by one node, so that bilinear cells are undefined where bicubic ones are."""

    def spread(grid: Grid) -> Grid:
        def read(name: str, window: Window) -> Floats:
            outer = grown(window, 1, grid.geometry.shape)
            values = grid.read(name, outer)
            near_hole = np.isnan(_neighbours(values, 0.0)).any(axis=0)
            return np.where(near_hole, np.nan, values)[within(window, outer)]

        return replace(grid, read=read)

    return component.derived("spread", lambda grid: spread(grid.closed))


def fill_holes(component: Component, typical: dict[str, float]) -> Component:
    """Holes given nearby values, so that an iteration can pass over them."""
    rings = 3  # Of nodes that take their neighbours' mean. Deeper ones take the typical value.

    def fill(grid: Grid) -> Grid:
        def read(name: str, window: Window) -> Floats:
            outer = grown(window, rings, grid.geometry.shape)
            values = grid.read(name, outer)
            for _ in range(rings):
                around = _neighbours(values, np.nan)
                with np.errstate(invalid="ignore"):
                    mean = np.nansum(around, axis=0, dtype=float) / np.isfinite(around).sum(axis=0)
                values = np.where(np.isnan(values), mean, values)
            return np.nan_to_num(values[within(window, outer)], nan=typical[name])

        return replace(grid, read=read)

    return component.derived("filled", fill)


def _neighbours(values: Floats, outside: float) -> Floats:
    padded, (rows, columns) = np.pad(values, 1, constant_values=outside), values.shape
    return np.stack([padded[i : i + rows, j : j + columns] for i in range(3) for j in range(3)])
