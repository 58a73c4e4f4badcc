"""Absurd nodes, made holes so that they cost a model their own cells and no more.

Storage, edge padding and iteration are all sized by a model's largest shift. One node that moves
a point across a continent would leave no part of the model within the tolerance.
"""

from dataclasses import replace

import numpy as np

from ggxf_core.arrays import Floats, Window
from ggxf_core.evaluation.shift import Shift
from ggxf_core.model.dataset import Dataset, Grid, Group
from ggxf_core.model.outliers import absurd_values, digits, occurrences
from ggxf_core.model.statistics import GridStatistics
from ggxf_core.quoting import printable
from proj_pipelines.time_models import EXACT_RANGE, largest_factor

_FARTHEST = 1000.0
"""Metres. A 32-bit float holds a shift up to this size within 0.06 mm, so a lesser node stays."""


def without_absurd_nodes(dataset: Dataset, shift: Shift) -> tuple[Dataset, list[str]]:
    """The model with a hole at each absurd node that moves a point far, and a warning for each.

    ``shift`` says how far each parameter moves a point. A shift of heights alone has no padding
    or iteration, and is left as it is.
    """
    if shift.is_vertical:
        return dataset, []
    metres = {
        (c.group.name, term.parameter): abs(term.scale * shift.metres[term.axis] * c.factor)
        * largest_factor(c.time_functions, EXACT_RANGE)
        for c in shift.components
        for term in c.terms
    }
    warnings: list[str] = []

    def cleared(group: Group, grid: Grid) -> Grid:
        dropped: dict[str, list[float]] = {}
        for name in group.grid_parameters:
            scale = metres.get((group.name, name), 0.0)
            if not scale or GridStatistics.of([grid], [name]).largest * scale <= _FARTHEST:
                continue
            dropped[name] = [v for v in absurd_values(grid, name) if abs(v) * scale > _FARTHEST]
            place = dataset.place.at("group", group.name).at("grid", grid.name)
            for item in occurrences(grid, name, dropped[name]):
                others = f" and {item.count - 1:,} more like it" if item.count > 1 else ""
                text = (
                    f"{place}: {item.describe(grid)}, holds the absurd {name} "
                    f"{digits(item.value)}: the cells around it{others} give no result"
                )
                warnings.append(printable(text))
        children = tuple(cleared(group, child) for child in grid.children)
        return replace(_with_holes(grid, dropped), children=children)

    groups = tuple(
        replace(group, grids=tuple(cleared(group, grid) for grid in group.grids))
        for group in dataset.groups
    )
    return (replace(dataset, groups=groups) if warnings else dataset), warnings


def _with_holes(grid: Grid, dropped: dict[str, list[float]]) -> Grid:
    def read(name: str, window: Window) -> Floats:
        values = grid.read(name, window)
        return np.where(np.isin(values, dropped.get(name, [])), np.nan, values)

    return replace(grid, read=read) if any(dropped.values()) else grid
