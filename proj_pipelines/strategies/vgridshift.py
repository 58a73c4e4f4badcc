"""Shifts of height alone: z += Σ layers. The position is unchanged, so no inverse iterates."""

from __future__ import annotations

from ggxf_core.crs.axes import UP
from ggxf_core.evaluation.shift import Shift
from proj_pipelines.accuracy.storage_rounding import split_constant
from proj_pipelines.grids.components import Layer, covers, extent_of
from proj_pipelines.plan_builder import Draft
from proj_pipelines.steps import axes as adapters
from proj_pipelines.steps.domain_check import clear_of_holes, within_extent
from proj_pipelines.steps.lookup import add_to_z
from proj_pipelines.steps.step import (
    Program,
    affine,
    forward_only,
    inverse_only,
    pop,
    push,
    two_way,
)


def add_heights(draft: Draft, shift: Shift, layers: list[Layer]) -> Program | None:
    if not shift.is_vertical:
        return None
    layers, constant = split_constant(draft, layers, [UP])
    extent = extent_of(layers)
    faint = [layer for layer in layers if layer.time_functions or not layer.factor]
    strict = [layer for layer in layers if layer not in faint and covers(layer, extent)]
    steps: Program = []
    if not any(layer.defines_extent for layer in strict):
        steps += two_way(*(within_extent(draft, layers, sign) for sign in (1, -1)))
    for layer in layers:
        steps += two_way(*(add_to_z(draft, layer, sign, layer in strict) for sign in (1, -1)))
    steps += two_way(*(clear_of_holes(draft, faint, sign) for sign in (1, -1)))
    if constant[UP]:
        steps.append(affine(zoff=constant[UP]))
    locate = adapters.to_map(shift.reading_axes, shift.dataset.interpolation)
    if locate:
        steps = [push(1, 2), *forward_only(locate), *steps, *inverse_only(locate), pop(1, 2)]
    return steps
