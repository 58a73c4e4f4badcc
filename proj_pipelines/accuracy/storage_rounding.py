"""The error budget: constants split off for 32-bit storage, and time functions fitted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ggxf_core.arrays import Floats, Window
from ggxf_core.errors import quoted
from ggxf_core.evaluation.shift import Term
from ggxf_core.model.dataset import Grid
from ggxf_core.standard.interpolation import METHODS
from proj_pipelines.accuracy.time_models import MOST_KNOTS, is_curved, largest_factor, time_models
from proj_pipelines.grids.components import Layer, covers, extent_of
from proj_pipelines.grids.statistics import is_exact_in_32_bits
from proj_pipelines.plan import TimeModel
from proj_pipelines.plan_builder import STORAGE_SHARE, TIME_SHARE, Draft

_HALF_ULP = 2.0**-24


def time_factor(draft: Draft, layer: Layer) -> float:
    """The most by which the layer's values are ever multiplied."""
    return abs(layer.factor) * largest_factor(layer.time_functions, draft.time_range)


def amplitude(draft: Draft, layer: Layer, terms: Sequence[Term] | None = None) -> float:
    """The longest interpolated value of the layer in metres, before its factor in time."""
    sizes = (
        draft.survey(layer, term).largest * term.size * draft.metres[term.axis]
        for term in (layer.terms if terms is None else terms)
    )
    return math.hypot(*sizes) * METHODS[layer.method].gain


def storage_error(draft: Draft, layer: Layer) -> float:
    """Metres lost because PROJ reads grid values as 32-bit floats."""
    rounded = [
        term
        for term in layer.terms
        if abs(term.size) != 1
        or draft.metres[term.axis] != 1
        or (term.axis < 2 and not draft.dataset.interpolation.is_geographic)
        or not is_exact_in_32_bits(layer.grids, term.parameter)
    ]
    return _HALF_ULP * amplitude(draft, layer, rounded) * time_factor(draft, layer)


def split_constant(
    draft: Draft, layers: list[Layer], axes: Sequence[int], always: bool = False
) -> tuple[list[Layer], Floats]:
    """The layers less a constant on some axes, if they need that or ``always``, and the constant.

    Only a layer that is steady in time and covers the whole model can give one up.
    """
    constant, extent, result = np.zeros(3), extent_of(layers), []
    for layer in layers:
        needed = storage_error(draft, layer) > STORAGE_SHARE * draft.settings.tolerance / 2
        if (always or needed) and not layer.time_functions and covers(layer, extent):
            terms = [term for term in layer.terms if term.axis in axes]
            middles = {term.parameter: draft.survey(layer, term).middle for term in terms}
            for term in terms:
                constant[term.axis] += middles[term.parameter] * term.size * layer.factor
            layer = _less(layer, middles)
        result.append(layer)
        if error := storage_error(draft, layer):
            text = f"{layer.title} is rounded to the 32-bit floats that PROJ reads"
            draft.approximate("storage", layer.label, text, error)
    return result, constant


def _less(layer: Layer, constants: dict[str, float]) -> Layer:
    def change(grid: Grid) -> Grid:
        def read(name: str, window: Window) -> Floats:
            return np.asarray(grid.read(name, window).astype(float) - constants.get(name, 0.0))

        return replace(grid, read=read)

    return layer.derived("residual", change)


def fit_time(draft: Draft, layers: Sequence[Layer]) -> None:
    """Settle each layer's time functions, sharing the tolerance among those that are curved."""
    curved = sum(any(map(is_curved, layer.time_functions)) for layer in layers)
    share = TIME_SHARE * draft.settings.tolerance / max(curved, 1)
    sizes: dict[tuple[object, ...], float] = {}
    for layer in layers:
        if any(map(is_curved, layer.time_functions)):
            sizes[_key(layer)] = max(sizes.get(_key(layer), 1e-12), amplitude(draft, layer))
    knots = 0
    for layer in layers:
        allowed = share / sizes.get(_key(layer), 1.0)
        timing = time_models(layer.time_functions, layer.factor, draft.time_range, allowed)
        draft.timings[_key(layer)] = timing
        knots += timing.knots
        if timing.error:
            first, last = draft.time_range
            text = f"{layer.title} follows a piecewise time function from {first:g} to {last:g}"
            draft.approximate("time", layer.label, text, timing.error * amplitude(draft, layer))
        if timing.moves_a_jump:
            text = f"a step of {layer.title} comes up to 1 s early: PROJ's dates are whole seconds"
            draft.approximate("event time", layer.label, text, 0.0)
        if knots > MOST_KNOTS:
            raise draft.dataset.place.unsupported(
                f"the time functions up to {quoted(layer.title)} need more than {MOST_KNOTS:,} "
                "knots, which PROJ will not load: shorten --time-range or raise --tolerance"
            )


def timing_of(draft: Draft, layer: Layer) -> tuple[TimeModel, ...]:
    """The fitted functions of a layer, or of one derived from it."""
    return draft.timings[_key(layer)].models


def _key(layer: Layer) -> tuple[object, ...]:
    return id(layer.time_functions), layer.factor
