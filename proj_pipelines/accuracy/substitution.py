"""Another interpolation method in place of the file's, and what that costs."""

import itertools
from dataclasses import replace

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.evaluation.component import Component
from ggxf_core.evaluation.shift import Shift
from ggxf_core.model.dataset import Dataset, Grid, walk
from ggxf_core.model.values import grown
from ggxf_core.standard.interpolation import interpolate
from proj_pipelines.accuracy.storage_rounding import time_factor
from proj_pipelines.plan_builder import PlanBuilder

_ROUGHEST = 150
"""The nodes of each block around which methods are compared."""
_OFFSETS = (-0.75, -0.5001, -0.4999, -0.25, 0, 0.25, 0.4999, 0.5001, 0.75)
"""In cells. Biquadratic interpolation jumps halfway between nodes, so both sides are tried."""
_WITHIN_CELL = np.array(list(itertools.product(_OFFSETS, repeat=2))).T


def substituted(dataset: Dataset, method: str | None) -> Dataset:
    if method is None or dataset.dimensions == 3:
        return dataset
    return replace(dataset, groups=tuple(replace(g, method=method) for g in dataset.groups))


def cost(builder: PlanBuilder, component: Component, method: str, other: str) -> float:
    """The largest difference in metres between two methods, sought around the roughest nodes."""
    if method == other:
        return 0.0
    misses, grids = [], [grid.closed for grid in walk(component.group.grids)]
    for term in component.terms:
        miss = max(_largest_miss(grid, term.parameter, method, other) for grid in grids)
        misses.append(miss * term.scale * builder.metres[term.axis])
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
        roughest = np.argpartition(-roughness, count - 1, None)[:count]
        nodes = np.array(np.unravel_index(roughest, roughness.shape))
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
    groups = dict(zip(builder.dataset.groups, original.groups, strict=True))
    for own, component in zip(shift.components, components, strict=True):
        method = groups[own.group].method
        other = component.group.method
        if miss := cost(builder, component, method, other):
            text = f"{component.title} is read {other}, not {method} as its producer prescribes"
            if component.time_functions:
                text += " (over {:g} to {:g})".format(*builder.time_range)
            builder.approximate("interpolation", component.label, text, miss)
            builder.warnings.append(f"{text}: measured cost up to {miss * 1000:.2f} mm")
