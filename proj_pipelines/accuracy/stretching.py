"""What it costs that each subgrid is stretched, so that PROJ serves the points on its edge."""

import math
from collections.abc import Sequence

import numpy as np

from ggxf_core.crs.axes import EAST, METRES_PER_DEGREE
from ggxf_core.evaluation.component import Component
from ggxf_core.model.dataset import Grid, walk
from ggxf_core.model.grid_geometry import EDGE
from proj_pipelines.accuracy.storage_rounding import time_factor
from proj_pipelines.grids.subgrids import MOST_STRETCH
from proj_pipelines.plan_builder import STORAGE_SHARE, PlanBuilder

_MOVED = MOST_STRETCH * EDGE * METRES_PER_DEGREE
"""The most metres by which a node is moved: 0.06 mm."""


def charge_stretching(builder: PlanBuilder, components: Sequence[Component]) -> None:
    """Record the error, which is the slope of the shift times the distance that a node moves.

    Real shifts have slopes of under a thousandth. It counts only in grids such as Denmark's, whose
    polynomials run wild far from the land that they were fitted to.
    """
    allowed = STORAGE_SHARE * builder.settings.tolerance
    for component in components:
        factor = time_factor(builder, component)
        errors = []
        for term in component.terms:
            metres = abs(term.scale) * builder.metres[term.axis] * factor
            error = builder.statistics(component, term).slope * metres * _MOVED
            if error > allowed / 2:  # That bound is free, but twice too high in Denmark.
                is_longitude = term.axis == EAST and builder.metres[EAST] != 1
                grids = walk(component.group.grids)
                error = metres * max(_change(g, term.parameter, is_longitude) for g in grids)
            errors.append(error)
        if math.hypot(*errors) > allowed:
            text = (
                f"{component.title} is so steep that it matters that its nodes are moved by "
                f"{_MOVED * 1000:.2f} mm for PROJ to find its edges"
            )
            builder.approximate("stretching", component.label, text, math.hypot(*errors))


def _change(grid: Grid, parameter: str, is_longitude: bool) -> float:
    """The most by which a value changes. A longitude counts for less away from the equator."""
    geometry, rises = grid.geometry, np.zeros(2)
    for window in geometry.blocks(1_000_000, 1):
        values = grid.read(parameter, window)
        steps = (np.abs(np.diff(values, axis=axis)) for axis in (0, 1))
        rises = np.fmax(rises, [np.fmax.reduce(step, axis=None, initial=0) for step in steps])
    change = float(rises @ geometry.cells_per_unit) * geometry.edge * MOST_STRETCH
    _, south, _, north = geometry.bounds
    if is_longitude and geometry.is_geographic:
        change *= math.cos(math.radians(max(south, -north, 0)))
    return change
