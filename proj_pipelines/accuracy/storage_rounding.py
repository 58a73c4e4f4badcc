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
SECONDS = 3600.0
"""In a degree. Angles are summed in z as arc-seconds, as PROJ's own grids hold them."""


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


def is_stored_exactly(builder: PlanBuilder, component: Component, term: Term, in_z: bool) -> bool:
    """Whether the values are 32-bit, and PROJ's file holds them in the unit that they have.

    A term that is summed ``in_z`` is held in metres or arc-seconds. Otherwise angles are held in
    degrees, and lengths along a map in the units of its grid space.
    """
    is_angle = builder.metres[term.axis] != 1
    if in_z:
        keeps_unit = math.isclose(abs(term.scale) * (SECONDS if is_angle else 1), 1, rel_tol=1e-14)
    else:
        is_along_map = term.axis < 2 and not builder.dataset.interpolation.is_geographic
        keeps_unit = abs(term.scale) == 1 and not is_angle and not is_along_map
    if keeps_unit and is_exact_in_32_bits(component.group.grids, term.parameter):
        return True  # The file's type says so, which saves a pass over a big grid.
    return keeps_unit and builder.statistics(component, term).fits_32_bits


def needs_own_unit(builder: PlanBuilder, component: Component) -> bool:
    """Whether a change of unit would round away too much of values that are exact in z."""
    allowed = STORAGE_SHARE * builder.settings.tolerance
    return (
        storage_error(builder, component, in_z=True) <= allowed < _least_error(builder, component)
    )


def _least_error(builder: PlanBuilder, component: Component) -> float:
    """What rounding costs at best, which is with the middle of each range split off."""
    lengths = []
    for term in component.terms:
        span = builder.statistics(component, term)
        if not is_stored_exactly(builder, component, term, in_z=False):
            lengths.append(
                max(span.high - span.low, 0) / 2 * term.scale * builder.metres[term.axis]
            )
    return _HALF_ULP * math.hypot(*lengths) * time_factor(builder, component)


def storage_error(builder: PlanBuilder, component: Component, in_z: bool = False) -> float:
    """Metres lost because PROJ reads grid values as 32-bit floats."""
    rounded = [t for t in component.terms if not is_stored_exactly(builder, component, t, in_z)]
    return _HALF_ULP * amplitude(builder, component, rounded) * time_factor(builder, component)


def hgridshift_error(builder: PlanBuilder, component: Component) -> float:
    """Metres lost because ``hgridshift`` rounds nodes to 32 bits again, as radians."""
    return _HALF_ULP * amplitude(builder, component)


def accept_rounding(builder: PlanBuilder, component: Component, error: float) -> bool:
    """Whether an error of storage is within its share, in which case it is recorded."""
    if error > STORAGE_SHARE * builder.settings.tolerance:
        return False
    _record(builder, component, error)
    return True


def _record(builder: PlanBuilder, component: Component, error: float) -> None:
    if error:
        text = f"{component.title} is rounded to the 32-bit floats that PROJ reads"
        builder.approximate("storage", component.label, text, error)


def split_constant(
    builder: PlanBuilder,
    components: list[Component],
    axes: Sequence[int],
    always: bool = False,
    in_z: bool = False,
) -> tuple[list[Component], Floats]:
    """The components less a constant on some axes, if needed or ``always``, and the constant.

    Only a component that is steady in time and covers the whole model can give one up. One that
    is exact ``in_z``, and would not be close enough without its constant, keeps it.
    """
    constant, extent, result = np.zeros(3), extent_of(components), []
    for component in components:
        needed = storage_error(builder, component) > STORAGE_SHARE * builder.settings.tolerance / 2
        is_wanted = (always or needed) and not (in_z and needs_own_unit(builder, component))
        if is_wanted and not component.time_functions and covers(component, extent):
            terms = [term for term in component.terms if term.axis in axes]
            middles = {term.parameter: builder.statistics(component, term).middle for term in terms}
            for term in terms:
                constant[term.axis] += middles[term.parameter] * term.scale * component.factor
            component = _less(component, middles)
        result.append(component)
        _record(builder, component, storage_error(builder, component, in_z))
    return result, constant


def _less(component: Component, constants: dict[str, float]) -> Component:
    def change(grid: Grid) -> Grid:
        def read(name: str, window: Window) -> Floats:
            return np.asarray(grid.read(name, window).astype(float) - constants.get(name, 0.0))

        return replace(grid, read=read)

    return component.derived("residual", change)
