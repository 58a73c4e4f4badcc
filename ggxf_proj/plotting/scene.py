"""What a map of a model shows, as arrays in map coordinates."""

import math
from dataclasses import dataclass

import numpy as np

from ggxf_core.areas.extents import geographic_bounds, outline
from ggxf_core.arrays import Floats, Mask
from ggxf_core.crs.axes import EAST, NORTH
from ggxf_core.errors import OptionError
from ggxf_core.evaluation.evaluator import Evaluator
from ggxf_core.model.dataset import Dataset
from ggxf_core.quoting import quoted
from ggxf_core.standard.conventions import EFFECTS, Effect, is_uncertainty
from ggxf_proj.verification.cases import map_position

_PIXELS = 720
"""Samples along each side of the map, so that the cost does not grow with the grid."""
_DEFAULT_EPOCH = 2025
"""A fixed year of present use, so that a plot does not depend on the day it is made."""
_DIRECTIONS = EFFECTS | {"deviationEast": Effect(EAST), "deviationNorth": Effect(NORTH)}


@dataclass(frozen=True)
class Scene:
    """Images have their first row in the south, and fill ``box``: west, east, south, north."""

    box: tuple[float, float, float, float]
    label: str
    values: Floats
    holes: Mask
    vectors: Floats | None
    """Images of the east and north components, in one unit of length."""
    outlines: list[Floats]
    check_points: Floats
    epoch: float | None


def compose(dataset: Dataset, parameter: str | None, epoch: float | None) -> Scene:
    if parameter is not None and parameter not in dataset.parameters:
        known = quoted(", ".join(dataset.parameters), 300)
        raise OptionError(f"{dataset.path}: no parameter {quoted(parameter)}; it has {known}")
    name = parameter or min(dataset.parameters, key=is_uncertainty)
    pair = _horizontal_pair(dataset, name)
    epoch = _default_epoch(dataset) if epoch is None else epoch
    box, evaluator = _box(dataset), Evaluator()
    position, shape = _pixels(dataset, box)
    when = None if epoch is None else np.array(epoch)
    sampled = evaluator.sample(dataset, position, when, names=pair or [name])
    values, label, vectors = sampled[name], name, None
    unit = dataset.parameters[name].unit
    if pair:
        units = [dataset.parameters[item].unit for item in pair]
        east, north = (
            sampled[item] * _DIRECTIONS[item].sign * other.si_ratio / unit.si_ratio
            for item, other in zip(pair, units, strict=True)
        )
        if unit.quantity == "angle" and name in EFFECTS and dataset.interpolation.is_geographic:
            east = east * np.cos(np.radians(position[1]))
        vectors = np.array([east, north]).reshape(2, *shape)
        if parameter is None:
            values, label = np.hypot(east, north), f"Length of {pair[0]}, {pair[1]}"
    inside = evaluator.covers(dataset, position)
    rings = [outline(grid.closed.geometry)[:2] for grid in dataset.grids]
    points = [map_position(dataset, n + 1)[:2] for n in range(len(dataset.check_points))]
    return Scene(
        box=box,
        label=f"{label} ({unit.name})",
        values=values.reshape(shape),
        holes=(inside & np.isnan(values)).reshape(shape),
        vectors=vectors,
        outlines=[_near(dataset, ring, box) for ring in rings],
        check_points=np.hstack(
            [np.empty((2, 0)), *(_near(dataset, point, box) for point in points)]
        ),
        epoch=epoch,
    )


def _horizontal_pair(dataset: Dataset, name: str) -> list[str]:
    """The east and north parameters, if ``name`` is one of them."""
    effects = {item: _DIRECTIONS[item] for item in dataset.parameters if item in _DIRECTIONS}
    found = {effect.axis: item for item, effect in effects.items() if not effect.is_geocentric}
    pair = [found[axis] for axis in (EAST, NORTH) if axis in found]
    return pair if len(pair) == 2 and name in pair else []


def _default_epoch(dataset: Dataset) -> float | None:
    """One after every event, for a model that has no values without an epoch."""
    functions = [function for group in dataset.groups for function in group.time_functions]
    if not functions:
        return None
    late = max([_DEFAULT_EPOCH, *(math.floor(at) + 1 for f in functions for at in f.breaks)])
    first, last = dataset.time_extent
    return min(max(late, first or late), last or math.inf)


def _box(dataset: Dataset) -> tuple[float, float, float, float]:
    if dataset.interpolation.is_geographic:
        west, south, east, north = geographic_bounds(dataset)
        return west, east + 360 if east < west else east, south, north
    corners = np.hstack([grid.geometry.corners[:2] for grid in dataset.grids])
    (west, south), (east, north) = corners.min(axis=1), corners.max(axis=1)
    return west, east, south, north


def _pixels(dataset: Dataset, box: tuple[float, ...]) -> tuple[Floats, tuple[int, int]]:
    """The middles of the pixels. Three-dimensional grids are cut half way up."""
    west, east, south, north = box
    share = (np.arange(_PIXELS) + 0.5) / _PIXELS
    x, y = np.meshgrid(west + share * (east - west), south + share * (north - south))
    level = dataset.grids[0].geometry.corners[-1].mean() if dataset.dimensions == 3 else 0
    return np.array([x.ravel(), y.ravel(), np.full(x.size, level)]), (_PIXELS, _PIXELS)


def _near(dataset: Dataset, points: Floats, box: tuple[float, ...]) -> Floats:
    """The points, moved together by whole turns to where the map is."""
    turns = np.rint((points[0].mean() - (box[0] + box[1]) / 2) / 360)
    return np.array([points[0] - 360 * turns * dataset.interpolation.is_geographic, points[1]])
