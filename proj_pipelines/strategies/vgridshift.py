"""Shifts of height alone: z += Σ components. The position is unchanged, so no inverse iterates.

If the grids lie on another map, the true x and y wait on their stacks while the registers hold
map coordinates. z takes each component in turn, and t is only read.
"""

from ggxf_core.crs.axes import UP
from ggxf_core.evaluation.component import Component
from ggxf_core.evaluation.shift import Shift
from proj_pipelines.accuracy.storage_rounding import split_constant
from proj_pipelines.grids.components import covers, extent_of
from proj_pipelines.plan_builder import BICUBIC_SHARE, TIME_SHARE, PlanBuilder
from proj_pipelines.step import Program, affine, forward_only, inverse_only, pop, push, two_way
from proj_pipelines.steps import axes as adapters
from proj_pipelines.steps.domain_check import clear_of_holes, within_extent
from proj_pipelines.steps.lookup import add_to_z
from proj_pipelines.time_models import is_curved


def add_heights(builder: PlanBuilder, shift: Shift, components: list[Component]) -> Program | None:
    if not shift.is_vertical:
        return None
    components, constant = split_constant(builder, components, [UP])
    # No inverse is iterated, and time takes no share unless its functions are curved.
    is_fitted = any(is_curved(f) for c in components for f in c.time_functions)
    builder.share_bicubic(components, BICUBIC_SHARE if is_fitted else BICUBIC_SHARE + TIME_SHARE)
    extent = extent_of(components)
    # Where its factor is zero a component is not read, so its edges and holes need checks apart.
    vanishing = [c for c in components if c.time_functions or not c.factor]
    strict = [c for c in components if c not in vanishing and covers(c, extent)]
    steps: Program = []
    if not any(component.defines_extent for component in strict):
        steps += two_way(*(within_extent(builder, components, sign) for sign in (1, -1)))
    for c in components:
        steps += two_way(*(add_to_z(builder, c, sign, c in strict) for sign in (1, -1)))
    steps += two_way(*(clear_of_holes(builder, vanishing, sign) for sign in (1, -1)))
    if constant[UP]:
        steps.append(affine(zoff=constant[UP]))
    locate = adapters.to_map(shift.reading_axes, shift.dataset.interpolation)
    if locate:
        steps = [push(1, 2), *forward_only(locate), *steps, *inverse_only(locate), pop(1, 2)]
    return steps
