"""Steps that change nothing where the model is defined, and fail where it is not."""

import math
from collections.abc import Sequence

from ggxf_core.evaluation.component import Component
from proj_pipelines.file_roles import Role
from proj_pipelines.grids.components import box_geometry, extent_of, flat_grid
from proj_pipelines.grids.holes import hole_mask
from proj_pipelines.plan_builder import PlanBuilder
from proj_pipelines.step import Program, affine
from proj_pipelines.steps.lookup import add_to_z

_WINDOW = 1e-3
"""Half the width, in degrees, of the grid into which a converged pass's movement is scaled."""


def within_extent(builder: PlanBuilder, components: Sequence[Component], sign: int) -> Program:
    """At map coordinates: fail outside every group."""
    extent = enumerate(extent_of(components), start=1)
    grids = tuple(flat_grid(f"extent_{number}", geometry) for number, geometry in extent)
    zero = Component.of("extent", Role.EXTENT.value, *grids)
    return add_to_z(builder, zero, sign, strict=True)


def within_window(builder: PlanBuilder, units_per_metre: float) -> Program:
    """With a movement in x and y, which is lost: fail if it exceeds half the tolerance."""
    scale = math.radians(_WINDOW) / (builder.settings.tolerance / 2 * units_per_metre)
    window = flat_grid("window", box_geometry(-_WINDOW, -_WINDOW, _WINDOW, _WINDOW))
    converged = Component.of("converged", Role.WINDOW.value, window)
    return [affine(s11=scale, s22=scale), *add_to_z(builder, converged, 1, strict=True)]


def clear_of_holes(builder: PlanBuilder, components: Sequence[Component], sign: int) -> Program:
    """At map coordinates: make z not finite where a component would use a hole."""
    masks = (hole_mask(component) for component in components if builder.has_holes(component))
    return [step for mask in masks for step in add_to_z(builder, mask, sign, strict=False)]
