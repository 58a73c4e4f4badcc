"""GGXF time functions as PROJ's: exactly where it can, and piecewise within a bound elsewhere."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.standard.epochs import (
    FIRST_YEAR,
    LAST_YEAR,
    decimal_year,
    iso_date,
    second_at_or_before,
)
from ggxf_core.standard.time_functions import KINDS, TimeFunction, total
from proj_pipelines.plan import TimeModel

ALL_TIME = (float(FIRST_YEAR), float(LAST_YEAR))
EXACT_RANGE = (1600.0, 3000.0)
"""The epochs that a model runs over if it states none and every function maps exactly."""
DEFAULT_RANGE = (1900.0, 2100.0)
"""The epochs that it runs over if it states none and a function must be approximated."""

MOST_KNOTS = 100_000
"""More would take a master file past PROJ's limit of 10 MB."""

CONSTANT = TimeModel("constant")
_SECOND = 1 / (365 * 86400)
_SAMPLES = np.linspace(0, 1, 17)[1:-1, None]


@dataclass(frozen=True)
class Timing:
    """Functions whose sum is within ``error`` of the factor that was asked for."""

    models: tuple[TimeModel, ...]
    error: float = 0.0
    knots: int = 0
    moves_a_jump: bool = False
    """Whether a jump had to be moved back to a whole second."""


def is_curved(function: TimeFunction) -> bool:
    """Whether PROJ has no exact form for the function."""
    return not (KINDS[function.kind].is_piecewise_linear or function.kind == "exponential")


def velocity(reference: float) -> TimeModel:
    return TimeModel("velocity", {"reference_epoch": iso_date(reference)})


def largest_factor(functions: Sequence[TimeFunction], span: tuple[float, float]) -> float:
    """A bound on the magnitude of the functions' sum over a span of epochs."""
    if not functions:
        return 1.0
    epochs = np.concatenate([np.linspace(*span, 2001), _seeds(functions, span)])
    return float(sum(np.abs(function(epochs)).max() for function in functions))


def time_models(
    functions: Sequence[TimeFunction], factor: float, span: tuple[float, float], allowed: float
) -> Timing:
    """``factor`` times the sum of the functions over a span, within ``allowed`` if it can be.

    >>> step = TimeFunction("step", event=2010.5, reference=2011)
    >>> time_models([step], 1, (1900, 2100), 0).models
    (TimeModel(type='reverse_step', parameters={'step_epoch': '2010-07-02T12:00:00Z'}),)
    """
    if not functions:
        steady = [(epoch, factor) for epoch in span]
        return Timing((CONSTANT if factor == 1 else _piecewise(steady),))
    scaled = [replace(function, scale=function.scale * factor) for function in functions]
    decays = [_exponential(f) for f in scaled if f.kind == "exponential"]
    rest = [function for function in scaled if function.kind != "exponential"]
    timing = (_named(rest) or _fitted(rest, span, allowed)) if rest else Timing(())
    models = timing.models + tuple(model for model, _ in decays)
    return replace(timing, models=models, error=timing.error + sum(error for _, error in decays))


def _whole_second(epoch: float) -> float:
    return decimal_year(second_at_or_before(epoch))


def _named(functions: Sequence[TimeFunction]) -> Timing | None:
    """The plain velocity or step that one function is, if it is."""
    (f, *others), ends = functions, tuple(functions[0](ALL_TIME))
    if others or np.isfinite([f.start, f.end]).any():
        return None
    if f.kind == "linear" and f.scale == 1 and _whole_second(f.reference) == f.reference:
        return Timing((velocity(f.reference),))
    if f.kind == "step" and ends in ((0, 1), (-1, 0)):
        model = TimeModel("step" if ends[1] else "reverse_step", {"step_epoch": iso_date(f.event)})
        return Timing((model,), moves_a_jump=_whole_second(f.event) != f.event)
    return None


def _exponential(f: TimeFunction) -> tuple[TimeModel, float]:
    """A decay that is clamped to start late is still a decay, from what it has reached."""
    begin = max(f.event, f.start)
    initial = float(f(begin))
    to_come = f.scale * math.exp(-(begin - f.event) / f.time_constant) if f.end > begin else 0.0
    parameters = {
        "reference_epoch": iso_date(begin),
        "relaxation_constant": f.time_constant,
        "before_scale_factor": initial,
        "initial_scale_factor": initial,
        "final_scale_factor": initial + to_come,
    }
    dates = [begin]
    if begin < f.end < math.inf:
        parameters["end_epoch"] = iso_date(f.end)
        dates.append(f.end)
    moved = max(date - _whole_second(date) for date in dates)
    return TimeModel("exponential", parameters), abs(to_come) * moved / f.time_constant


def _fitted(functions: Sequence[TimeFunction], span: tuple[float, float], allowed: float) -> Timing:
    """One piecewise function: the jumps as they are, and chords of the continuous rest."""
    jumps: dict[float, float] = {}
    for f in functions:
        epoch = f.event if f.kind == "step" else f.start
        if f.kind == "step" or (f.kind == "ramp" and f.start == f.end):
            jump = float(f(epoch) - f(np.nextafter(epoch, 0)))
            if jump and span[0] < epoch <= span[1]:
                jumps[epoch] = jumps.get(epoch, 0.0) + jump

    def continuous(t: Floats) -> Floats:
        return np.asarray(total(functions, t) - sum(jump * (t >= at) for at, jump in jumps.items()))

    breaks = [epoch for f in functions for epoch in f.breaks if span[0] < epoch <= span[1]]
    # PROJ's dates are whole seconds, so a corner between two gets a knot on either side.
    after = [epoch + _SECOND for epoch in breaks if epoch - _whole_second(epoch) > 1e-11]
    first = [
        span[0],
        span[1] + _SECOND if _whole_second(span[1]) < span[1] else span[1],
        *breaks,
        *after,
    ]
    curved = [f for f in functions if is_curved(f)]
    epochs = [*first, *_seeds(curved, span)]
    knots, error = _refined(continuous, epochs, allowed if curved else math.inf)
    for epoch in breaks:
        miss = np.interp(epoch, knots, continuous(knots)) - continuous(np.array(epoch))
        error = max(error, abs(float(miss)))
    at_knots: dict[float, float] = {}
    for epoch, jump in jumps.items():
        at_knots[_whole_second(epoch)] = at_knots.get(_whole_second(epoch), 0.0) + jump
    points, jumped = [], 0.0
    for knot, value in zip(knots.tolist(), continuous(knots).tolist(), strict=True):
        points.append((knot, value + jumped))
        if knot in at_knots:
            jumped += at_knots[knot]
            points.append((knot, value + jumped))
    moved = not at_knots.keys() >= jumps.keys()
    error = error if error > 1e-9 or curved else 0.0  # Less is only the rounding of doubles.
    return Timing((_piecewise(points),), error, len(points), moved)


def _seeds(functions: Sequence[TimeFunction], span: tuple[float, float]) -> Floats:
    """Epochs close enough that no feature of a function can hide between two of them."""
    seeds: list[Floats] = [np.array([])]
    for f in functions:
        if f.kind == "cyclic" and f.frequency:
            start, end = max(span[0], f.start), min(span[1], f.end)
            quarter = max(1 / abs(4 * f.frequency), (end - start) / (2 * MOST_KNOTS))
            first = f.reference + math.ceil((start - f.reference) / quarter) * quarter
            seeds.append(np.arange(first, end, quarter))
        elif np.isfinite(f.time_constant):
            distances = f.time_constant * 2.0 ** np.arange(-2, 6)
            seeds.append(f.event + np.concatenate([-distances, distances]))
    epochs = np.concatenate(seeds)
    return epochs[(epochs > span[0]) & (epochs < span[1])]


def _refined(
    function: Callable[[Floats], Floats], epochs: Sequence[float], allowed: float
) -> tuple[Floats, float]:
    """Knots on whole seconds, added until every chord is close enough, and the largest miss."""
    knots = np.unique([_whole_second(epoch) for epoch in epochs])
    while True:
        values, widths = function(knots), np.diff(knots)
        chords = values[:-1] + np.diff(values) * _SAMPLES
        # The margin covers what lies between the samples.
        misses = 1.02 * np.abs(function(knots[:-1] + widths * _SAMPLES) - chords).max(axis=0)
        coarse = np.flatnonzero((misses > allowed) & (widths > 3 * _SECOND))
        parts = np.clip(np.ceil(np.sqrt(misses[coarse] / allowed) * 1.02), 2, 16).astype(int)
        if not coarse.size or len(knots) + (parts - 1).sum() > MOST_KNOTS:
            return knots, float(misses.max())
        added = [
            _whole_second(knots[at] + widths[at] * part / count)
            for at, count in zip(coarse, parts, strict=True)
            for part in range(1, count)
        ]
        knots = np.union1d(knots, added)


def _piecewise(points: Sequence[tuple[float, float]]) -> TimeModel:
    model = [{"epoch": iso_date(epoch), "scale_factor": value} for epoch, value in points]
    parameters = {"before_first": "constant", "after_last": "constant", "model": model}
    return TimeModel("piecewise", parameters)
