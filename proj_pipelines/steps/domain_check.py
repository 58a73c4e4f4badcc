"""Steps that change nothing where the model is defined, and fail where it is not."""

from __future__ import annotations

from collections.abc import Sequence

from proj_pipelines.grids.components import Layer, extent_of, flat_grid, hole_mask
from proj_pipelines.plan_builder import Draft
from proj_pipelines.steps.lookup import add_to_z
from proj_pipelines.steps.step import Program


def within_extent(draft: Draft, layers: Sequence[Layer], sign: int) -> Program:
    """At map coordinates: fail outside every group."""
    extent = enumerate(extent_of(layers), start=1)
    grids = tuple(flat_grid(f"extent_{number}", geometry) for number, geometry in extent)
    return add_to_z(draft, Layer("extent", "where the model is defined", grids), sign, strict=True)


def clear_of_holes(draft: Draft, layers: Sequence[Layer], sign: int) -> Program:
    """At map coordinates: make z not finite where a layer would use a hole."""
    masks = (hole_mask(layer) for layer in layers if draft.has_holes(layer))
    return [step for mask in masks for step in add_to_z(draft, mask, sign, strict=False)]
