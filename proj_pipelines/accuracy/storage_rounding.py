"""What 32-bit storage loses, and the constants that are split off to lessen it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ggxf_core.arrays import Floats, Window
from ggxf_core.evaluation.component import Component, Term
from ggxf_core.model.dataset import Grid
from ggxf_core.standard.interpolation import METHODS
from proj_pipelines.grids.components import covers, extent_of, is_exact_in_32_bits
from proj_pipelines.plan_builder import STORAGE_SHARE, PlanBuilder
from proj_pipelines.time_models import largest_factor

_HALF_ULP = 2.0**-24
"""The most that rounding to a 32-bit float changes a value, as a share of it."""


def time_factor(builder: PlanBuilder, component: Component) -> float:
    """The most by which the component's values are ever multiplied."""
    return abs(component.factor) * largest_factor(component.time_functions, builder.time_range)


def amplitude(
    builder: PlanBuilder, component: Component, terms: Sequence[Term] | None = None
) -> float:
    """The longest interpolated value of the component in metres, before its factor in time."""
    lengths = (
        builder.statistics(component, term).largest * term.scale * builder.metres[term.axis]
        for term in (component.terms if terms is None else terms)
    )
    return math.hypot(*lengths) * METHODS[component.group.method].gain


def storage_error(builder: PlanBuilder, component: Component) -> float:
    """Metres lost because PROJ reads grid values as 32-bit floats."""
    rounded = [
        term
        for term in component.terms
        if abs(term.scale) != 1
        or builder.metres[term.axis] != 1
        or (term.axis < 2 and not builder.dataset.interpolation.is_geographic)
        or not is_exact_in_32_bits(component.group.grids, term.parameter)
    ]
    return _HALF_ULP * amplitude(builder, component, rounded) * time_factor(builder, component)


def split_constant(
    builder: PlanBuilder, components: list[Component], axes: Sequence[int], always: bool = False
) -> tuple[list[Component], Floats]:
    """The components less a constant on some axes, if needed or ``always``, and the constant.

    Only a component that is steady in time and covers the whole model can give one up.
    """
    constant, extent, result = np.zeros(3), extent_of(components), []
    for component in components:
        needed = storage_error(builder, component) > STORAGE_SHARE * builder.settings.tolerance / 2
        if (always or needed) and not component.time_functions and covers(component, extent):
            terms = [term for term in component.terms if term.axis in axes]
            middles = {term.parameter: builder.statistics(component, term).middle for term in terms}
            for term in terms:
                constant[term.axis] += middles[term.parameter] * term.scale * component.factor
            component = _less(component, middles)
        result.append(component)
        if error := storage_error(builder, component):
            text = f"{component.title} is rounded to the 32-bit floats that PROJ reads"
            builder.approximate("storage", component.label, text, error)
    return result, constant


def _less(component: Component, constants: dict[str, float]) -> Component:
    def change(grid: Grid) -> Grid:
        def read(name: str, window: Window) -> Floats:
            return np.asarray(grid.read(name, window).astype(float) - constants.get(name, 0.0))

        return replace(grid, read=read)

    return component.derived("residual", change)
