"""Steps that change nothing where the model is defined, and fail where it is not."""

from collections.abc import Sequence

from ggxf_core.evaluation.component import Component
from proj_pipelines.grids.components import extent_of, flat_grid
from proj_pipelines.grids.holes import hole_mask
from proj_pipelines.plan_builder import PlanBuilder
from proj_pipelines.step import Program
from proj_pipelines.steps.lookup import add_to_z


def within_extent(builder: PlanBuilder, components: Sequence[Component], sign: int) -> Program:
    """At map coordinates: fail outside every group."""
    extent = enumerate(extent_of(components), start=1)
    grids = tuple(flat_grid(f"extent_{number}", geometry) for number, geometry in extent)
    zero = Component.of("extent", "where the model is defined", *grids)
    return add_to_z(builder, zero, sign, strict=True)


def clear_of_holes(builder: PlanBuilder, components: Sequence[Component], sign: int) -> Program:
    """At map coordinates: make z not finite where a component would use a hole."""
    masks = (hole_mask(component) for component in components if builder.has_holes(component))
    return [step for mask in masks for step in add_to_z(builder, mask, sign, strict=False)]
