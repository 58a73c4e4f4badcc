"""Grids moved by whole turns into one span of 360°, as ``defmodel`` needs them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ggxf_core.evaluation.component import mapped
from ggxf_core.model.dataset import Dataset, Grid, walk
from ggxf_core.model.grid_geometry import GridGeometry
from proj_pipelines.plan import Box

_SLACK = 1e-6


def aligned(dataset: Dataset) -> Dataset:
    """The same model, with all its grids in one span if they fit, or else each group's."""
    if not dataset.interpolation.is_geographic:
        return dataset
    common = _start(dataset.grids)
    groups = []
    for group in dataset.groups:
        grids = list(walk(group.grids))
        start = next(s for s in (common, _start(grids), _first_west(grids)) if s is not None)
        groups.append(replace(group, grids=moved_into(group.grids, start)))
    return replace(dataset, groups=tuple(groups))


def moved_into(grids: Sequence[Grid], start: float) -> tuple[Grid, ...]:
    """The grids, each with its western edge in the 360° from ``start``."""

    def move(grid: Grid) -> Grid:
        shift = np.zeros(len(grid.geometry.shape))
        shift[0] = -360 * _turns(grid.geometry, start)
        return replace(grid, geometry=replace(grid.geometry, origin=grid.geometry.origin + shift))

    return mapped(grids, move)


def bounds_of(geometries: Sequence[GridGeometry]) -> Box:
    wests, souths, easts, norths = zip(*(geometry.bounds for geometry in geometries), strict=True)
    return min(wests), min(souths), max(easts), max(norths)


def fit_one_turn(geometries: Sequence[GridGeometry]) -> bool:
    west, _, east, _ = bounds_of(geometries)
    return not geometries[0].is_geographic or east - west <= 360 + _SLACK


def whole_turn(geometries: Sequence[GridGeometry]) -> Box:
    """The globe, with its seam clear of the grids if they leave room."""
    west, _, east, _ = bounds_of(geometries)
    centre = (west + east) / 2
    return centre - 180, -90.0, centre + 180, 90.0


def _turns(geometry: GridGeometry, start: float) -> int:
    return math.floor((geometry.bounds[0] - start + _SLACK) / 360)


def _first_west(grids: Sequence[Grid]) -> float:
    return _usual(grids[0].geometry.bounds[0])


def _usual(west: float) -> float:
    """PROJ wraps a longitude by one turn at most, so a span must start near the usual ranges."""
    return west if -270 <= west < 360 else (west + 180) % 360 - 180


def _start(grids: Sequence[Grid]) -> float | None:
    """The western end of the narrowest span that holds every grid, if 360° do."""
    bounds = np.array([grid.closed.geometry.bounds for grid in grids])
    wests, widths = bounds[:, 0], bounds[:, 2] - bounds[:, 0]
    starts = dict.fromkeys(wests[np.argsort(wests % 360, kind="stable")].tolist())
    spans = {s: ((wests - s + _SLACK) % 360 - _SLACK + widths).max() for s in starts}
    start = min(spans, key=lambda west: spans[west])
    return _usual(start) if spans[start] <= 360 + _SLACK else None
