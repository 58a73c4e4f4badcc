"""What an iterated inverse needs around the model: values over its holes and past its edges.

The iteration starts from the shifted point, which may lie where the model is undefined. So it
runs on a field that is continued there, and a domain check then judges the point that it found.
"""

import math
from collections.abc import Sequence

from ggxf_core.evaluation.component import Component
from ggxf_core.evaluation.shift import Shift
from ggxf_core.model.statistics import degrees_per_metre
from proj_pipelines.accuracy.storage_rounding import amplitude, time_factor
from proj_pipelines.grids.components import extent_of
from proj_pipelines.grids.edge_padding import edge_padding
from proj_pipelines.grids.holes import fill_holes
from proj_pipelines.plan_builder import PlanBuilder
from proj_pipelines.step import Program, affine


def reach(builder: PlanBuilder, shift: Shift, components: Sequence[Component]) -> float:
    """The furthest, in metres, that the components move a point over the map."""
    total = 0.0
    for component in components:
        terms = [t for t in component.terms if t.axis < 2 or shift.space == "geocentric"]
        total += amplitude(builder, component, terms) * time_factor(builder, component)
    return total


def filled(builder: PlanBuilder, components: Sequence[Component]) -> list[Component]:
    def fill(c: Component) -> Component:
        return fill_holes(c, {t.parameter: builder.statistics(c, t).middle for t in c.terms})

    return [fill(c) if builder.has_holes(c) else c for c in components]


def edge_paddings(
    builder: PlanBuilder, shift: Shift, components: Sequence[Component]
) -> list[Component]:
    """Edge padding for components without holes, wide enough for any shifted point."""
    extent = extent_of(components)
    # Half as much again as the reach allows for the scale of a map, and half a metre for a shift
    # of nothing. Near a pole a metre is many degrees, and 20 is the most that is added.
    width = 1.5 * reach(builder, shift, components) + 0.5
    if extent[0].is_geographic:
        width = min(width * max(degrees_per_metre(geometry)[0] for geometry in extent), 20)
    suffix = f"{builder.stage}_apron".lstrip("_")
    made = (edge_padding(component, extent, width, suffix) for component in components)
    return [component for component in made if component]


def add_constant(shift: Shift, constant: Sequence[float]) -> Program:
    scale = math.pi / 180 if shift.space == "geographic" else 1.0
    x, y, z = constant
    return [affine(xoff=x * scale, yoff=y * scale, zoff=z)] if x or y or z else []
