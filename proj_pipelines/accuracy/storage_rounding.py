"""The error budget: constants split off for 32-bit storage, and time functions fitted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ggxf_core.arrays import Floats, Window
from ggxf_core.evaluation.shift import Term
from ggxf_core.model.dataset import Grid
from ggxf_core.quoting import quoted
from ggxf_core.standard.interpolation import METHODS
from proj_pipelines.accuracy.time_models import MOST_KNOTS, is_curved, largest_factor, time_models
from proj_pipelines.grids.components import Component, covers, extent_of
from proj_pipelines.grids.statistics import is_exact_in_32_bits
from proj_pipelines.plan import TimeModel
from proj_pipelines.plan_builder import STORAGE_SHARE, TIME_SHARE, PlanBuilder

_HALF_ULP = 2.0**-24


def time_factor(builder: PlanBuilder, component: Component) -> float:
    """The most by which the layer's values are ever multiplied."""
    return abs(component.factor) * largest_factor(component.time_functions, builder.time_range)


def amplitude(
    builder: PlanBuilder, component: Component, terms: Sequence[Term] | None = None
) -> float:
    """The longest interpolated value of the layer in metres, before its factor in time."""
    sizes = (
        builder.statistics(component, term).largest * term.scale * builder.metres[term.axis]
        for term in (component.terms if terms is None else terms)
    )
    return math.hypot(*sizes) * METHODS[component.method].gain


def storage_error(builder: PlanBuilder, component: Component) -> float:
    """Metres lost because PROJ reads grid values as 32-bit floats."""
    rounded = [
        term
        for term in component.terms
        if abs(term.scale) != 1
        or builder.metres[term.axis] != 1
        or (term.axis < 2 and not builder.dataset.interpolation.is_geographic)
        or not is_exact_in_32_bits(component.grids, term.parameter)
    ]
    return _HALF_ULP * amplitude(builder, component, rounded) * time_factor(builder, component)


def split_constant(
    builder: PlanBuilder, components: list[Component], axes: Sequence[int], always: bool = False
) -> tuple[list[Component], Floats]:
    """The layers less a constant on some axes, if they need that or ``always``, and the constant.

    Only a layer that is steady in time and covers the whole model can give one up.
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


def fit_time(builder: PlanBuilder, components: Sequence[Component]) -> None:
    """Settle each layer's time functions, sharing the tolerance among those that are curved."""
    curved = sum(any(map(is_curved, component.time_functions)) for component in components)
    share = TIME_SHARE * builder.settings.tolerance / max(curved, 1)
    sizes: dict[tuple[object, ...], float] = {}
    for component in components:
        if any(map(is_curved, component.time_functions)):
            sizes[_key(component)] = max(
                sizes.get(_key(component), 1e-12), amplitude(builder, component)
            )
    knots = 0
    for component in components:
        allowed = share / sizes.get(_key(component), 1.0)
        timing = time_models(
            component.time_functions, component.factor, builder.time_range, allowed
        )
        builder.timings[_key(component)] = timing
        knots += timing.knots
        if timing.error:
            first, last = builder.time_range
            text = f"{component.title} follows a piecewise time function from {first:g} to {last:g}"
            builder.approximate(
                "time", component.label, text, timing.error * amplitude(builder, component)
            )
        if timing.moves_a_jump:
            text = (
                f"a step of {component.title} comes up to 1 s early: PROJ's dates are whole seconds"
            )
            builder.approximate("event time", component.label, text, 0.0)
        if knots > MOST_KNOTS:
            raise builder.dataset.place.unsupported(
                f"the time functions up to {quoted(component.title)} need more than {MOST_KNOTS:,} "
                "knots, which PROJ will not load: shorten --time-range or raise --tolerance"
            )


def timing_of(builder: PlanBuilder, component: Component) -> tuple[TimeModel, ...]:
    """The fitted functions of a layer, or of one derived from it."""
    return builder.timings[_key(component)].models


def _key(component: Component) -> tuple[object, ...]:
    return id(component.time_functions), component.factor
