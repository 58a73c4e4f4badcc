"""Another interpolation method in place of the file's, and what that costs."""

import itertools
from dataclasses import replace

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.evaluation.shift import Shift
from ggxf_core.model.dataset import Dataset, Grid, walk
from ggxf_core.model.values import grown
from ggxf_core.standard.interpolation import interpolate
from proj_pipelines.accuracy.storage_rounding import time_factor
from proj_pipelines.grids.components import Component
from proj_pipelines.plan_builder import PlanBuilder

_ROUGHEST = 150
_WITHIN_CELL = np.array(
    list(
        itertools.product((-0.75, -0.5001, -0.4999, -0.25, 0, 0.25, 0.4999, 0.5001, 0.75), repeat=2)
    )
).T


def substituted(dataset: Dataset, method: str | None) -> Dataset:
    if method is None or dataset.dimensions == 3:
        return dataset
    return replace(dataset, groups=tuple(replace(g, method=method) for g in dataset.groups))


def cost(builder: PlanBuilder, component: Component, method: str, other: str) -> float:
    """The largest difference in metres between two methods, sought around the roughest nodes."""
    if method == other:
        return 0.0
    misses = [
        max(
            _largest_miss(grid.closed, term.parameter, method, other)
            for grid in walk(component.grids)
        )
        * term.scale
        * builder.metres[term.axis]
        for term in component.terms
    ]
    return float(np.linalg.norm(misses)) * time_factor(builder, component)


def _largest_miss(grid: Grid, name: str, method: str, other: str) -> float:
    shape, worst = grid.geometry.shape, 0.0
    for window in grid.geometry.blocks(500_000):
        outer = grown(window, 3, shape)
        values, start = grid.read(name, outer), (outer[0].start, 0)
        # A straight line misses by the second difference, and a parabola by the third.
        roughness = _roughness(values, 2 if "bilinear" in (method, other) else 3)
        roughness = roughness[window[0].start - start[0] : window[0].stop - start[0]]
        count = min(_ROUGHEST, roughness.size)
        nodes = np.array(
            np.unravel_index(np.argpartition(-roughness, count - 1, None)[:count], roughness.shape)
        )
        nodes[0] += window[0].start
        index = (nodes[:, :, None] + _WITHIN_CELL[:, None, :]).reshape(2, -1)
        one, two = (interpolate(values, start, shape, way, index) for way in (method, other))
        worst = max(worst, float(np.nan_to_num(np.abs(one - two)).max()))
    return worst


def _roughness(values: Floats, order: int) -> Floats:
    result = np.zeros(values.shape, dtype=np.float32)
    for axis in range(2):
        if values.shape[axis] > order:
            edges = [(1, order - 1) if other == axis else (0, 0) for other in range(2)]
            result += np.pad(np.nan_to_num(np.abs(np.diff(values, order, axis))), edges, "edge")
    return result


def charge_substitution(
    builder: PlanBuilder, original: Dataset, shift: Shift, components: list[Component]
) -> None:
    methods = {
        new: old.method for new, old in zip(builder.dataset.groups, original.groups, strict=True)
    }
    for original_component, component in zip(shift.components, components, strict=True):
        method = methods[original_component.group]
        if miss := cost(builder, component, method, component.method):
            text = f"{component.title} is read {component.method}, not {method} as its producer prescribes"
            if component.time_functions:
                text += " (over {:g} to {:g})".format(*builder.time_range)
            builder.approximate("interpolation", component.label, text, miss)
            builder.warnings.append(f"{text}: measured cost up to {miss * 1000:.2f} mm")
