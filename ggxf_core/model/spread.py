"""The range, mean and spread of a vertical offset, which is the difference between two models."""

import math
from dataclasses import dataclass

import numpy as np

from ggxf_core.model.dataset import Dataset


@dataclass(frozen=True)
class Statistics:
    """Of the nodes that have a value, each counted alike, in the parameter's own unit."""

    parameter: str
    unit: str
    nodes: int
    minimum: float
    maximum: float
    mean: float
    standard_deviation: float

    def __str__(self) -> str:
        return (
            f"from {self.minimum:.4f} to {self.maximum:.4f} {self.unit}, mean {self.mean:.4f}, "
            f"standard deviation {self.standard_deviation:.4f}"
        )


def statistics_of(dataset: Dataset) -> Statistics | None:
    """None unless the model is one grid of vertical offsets: only then are its nodes the model."""
    grids = list(dataset.grids)
    if dataset.content != "verticalOffsets" or len(grids) != 1 or dataset.groups[0].time_functions:
        return None
    names = {"heightOffset", "depthOffset"}.intersection(dataset.groups[0].grid_parameters)
    if len(names) != 1:
        return None
    name, count, total, squares, least, greatest = names.pop(), 0, 0.0, 0.0, math.inf, -math.inf
    for window in grids[0].geometry.blocks():
        block = grids[0].read(name, window)
        if (values := block[np.isfinite(block)].astype(float)).size:
            count, total = count + values.size, total + float(values.sum())
            squares += float(np.square(values).sum())
            least, greatest = min(least, float(values.min())), max(greatest, float(values.max()))
    if not count:
        return None
    mean, unit = total / count, dataset.parameters[name].unit.name
    spread = math.sqrt(max(squares / count - mean**2, 0))
    return Statistics(name, unit, count, least, greatest, mean, spread)
