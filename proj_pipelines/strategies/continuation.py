"""What an iterated inverse needs around the model: values over its holes and past its edges.

The iteration starts from the shifted point, which may lie where the model is undefined. So it
runs on a field that is continued there, and a domain check then judges the point that it found.
"""

import math
from collections.abc import Sequence

from ggxf_core.crs.axes import UP
from ggxf_core.evaluation.component import Component
from ggxf_core.evaluation.shift import Shift
from ggxf_core.model.statistics import degrees_per_metre
from ggxf_core.standard.interpolation import METHODS
from proj_pipelines.accuracy.storage_rounding import amplitude, time_factor
from proj_pipelines.grids.components import extent_of
from proj_pipelines.grids.edge_padding import edge_padding
from proj_pipelines.grids.holes import fill_holes
from proj_pipelines.plan_builder import PlanBuilder
from proj_pipelines.step import Program, affine

_MOST_PASSES = 12
"""Each pass repeats every look-up. A point that needs more fails the check of convergence."""


def reach(builder: PlanBuilder, shift: Shift, components: Sequence[Component]) -> float:
    """The furthest, in metres, that the components move a point over the map."""
    total = 0.0
    for component in components:
        terms = [t for t in component.terms if t.axis < 2 or shift.space == "geocentric"]
        total += amplitude(builder, component, terms) * time_factor(builder, component)
    return total


def slope(builder: PlanBuilder, shift: Shift, components: Sequence[Component]) -> float:
    """The most by which that movement changes over one metre."""
    return sum(
        builder.statistics(component, term).slope
        * abs(term.scale * builder.metres[term.axis])
        * time_factor(builder, component)
        * METHODS[component.group.method].gain ** 2
        for component in components
        for term in component.terms
        if term.axis != UP or shift.space == "geocentric"
    )


def passes(builder: PlanBuilder, shift: Shift, components: Sequence[Component], goal: float) -> int:
    """How many bring an inverse within ``goal`` metres.

    After n passes the error is at most reach·slopeⁿ. A seam or a hole costs one more.
    """
    share = goal / max(reach(builder, shift, components), 1e-12)
    needed = math.log(share) / math.log(min(max(slope(builder, shift, components), 1e-12), 0.9))
    grids = sum(len(component.geometries) for component in components)
    jumps = grids > 1 or components[0].group.method == "biquadratic"
    return max(math.ceil(needed), 1) + jumps + any(map(builder.has_holes, components))


def written_passes(
    builder: PlanBuilder, shift: Shift, components: Sequence[Component], goal: float
) -> int:
    """The passes that a pipeline spells out, with a warning if they may be too few."""
    needed = passes(builder, shift, components, goal)
    if needed > _MOST_PASSES and not shift.needs_epoch:
        builder.warnings.append(
            "where the shift changes fastest, the direction that PROJ iterates may give no result"
        )
    return min(needed, _MOST_PASSES)


def filled(builder: PlanBuilder, components: Sequence[Component]) -> list[Component]:
    def fill(c: Component) -> Component:
        return fill_holes(c, {t.parameter: builder.statistics(c, t).middle for t in c.terms})

    return [fill(c) if builder.has_holes(c) else c for c in components]


def edge_paddings(
    builder: PlanBuilder, shift: Shift, components: Sequence[Component], zero_within: bool = True
) -> list[Component]:
    """Edge padding for components without holes, wide enough for any shifted point."""
    extent = extent_of(components)
    # Half as much again as the reach allows for the scale of a map, and half a metre for a shift
    # of nothing. Near a pole a metre is many degrees, and 20 is the most that is added.
    width = 1.5 * reach(builder, shift, components) + 0.5
    if extent[0].is_geographic:
        width = min(width * max(degrees_per_metre(geometry)[0] for geometry in extent), 20)
    suffix = f"{builder.stage}_apron".lstrip("_")
    made = (edge_padding(component, extent, width, suffix, zero_within) for component in components)
    return [component for component in made if component]


def add_constant(shift: Shift, constant: Sequence[float]) -> Program:
    scale = math.pi / 180 if shift.space == "geographic" else 1.0
    x, y, z = constant
    return [affine(xoff=x * scale, yoff=y * scale, zoff=z)] if x or y or z else []
