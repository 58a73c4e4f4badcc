"""What an iterated inverse needs around the model: values over its holes and past its edges.

The iteration starts from the shifted point, which may lie where the model is undefined. So it
runs on a field that is continued there, and a guard then judges the point that it found.
"""

import math
from collections.abc import Sequence

from ggxf_core.evaluation.shift import Shift
from proj_pipelines.accuracy.storage_rounding import amplitude, time_factor
from proj_pipelines.grids.components import Component, extent_of
from proj_pipelines.grids.edge_padding import edge_padding
from proj_pipelines.grids.holes import fill_holes
from proj_pipelines.grids.statistics import degrees_per_metre
from proj_pipelines.plan_builder import PlanBuilder
from proj_pipelines.step import Program, affine


def reach(builder: PlanBuilder, shift: Shift, components: Sequence[Component]) -> float:
    """The furthest, in metres, that the layers move a point over the map."""
    return sum(
        amplitude(
            builder,
            component,
            [t for t in component.terms if t.axis < 2 or shift.space == "geocentric"],
        )
        * time_factor(builder, component)
        for component in components
    )


def filled(builder: PlanBuilder, components: Sequence[Component]) -> list[Component]:
    return [
        fill_holes(
            component,
            {t.parameter: builder.statistics(component, t).middle for t in component.terms},
        )
        if builder.has_holes(component)
        else component
        for component in components
    ]


def edge_paddings(
    builder: PlanBuilder, shift: Shift, components: Sequence[Component]
) -> list[Component]:
    """Aprons for layers without holes, wide enough for any shifted point."""
    extent = extent_of(components)
    width = 1.5 * reach(builder, shift, components) + 0.5
    if extent[0].is_geographic:
        width = min(width * max(degrees_per_metre(geometry)[0] for geometry in extent), 20)
    made = (
        edge_padding(component, extent, width, f"{builder.stage}_apron".lstrip("_"))
        for component in components
    )
    return [component for component in made if component]


def add_constant(shift: Shift, constant: Sequence[float]) -> Program:
    scale = math.pi / 180 if shift.space == "geographic" else 1.0
    x, y, z = constant
    return [affine(xoff=x * scale, yoff=y * scale, zoff=z)] if x or y or z else []
