"""The time functions of OGC Topic 24. Times are decimal years."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ggxf_core.arrays import Floats


@dataclass(frozen=True)
class TimeFunction:
    """One term of a group's time behaviour. An attribute that does not apply is NaN.

    >>> ramp = TimeFunction("ramp", start=2010, end=2012, reference=2012, scale=2)
    >>> ramp([2000, 2011, 2020]).tolist()
    [-2.0, -1.0, 0.0]
    """

    kind: str
    event: float = np.nan
    time_constant: float = np.nan
    frequency: float = np.nan
    reference: float = np.nan
    start: float = -np.inf
    end: float = np.inf
    scale: float = 1.0

    def __call__(self, epoch: ArrayLike) -> Floats:
        value = self._clamped(np.asarray(epoch, dtype=float))
        if not np.isnan(self.reference):
            value = value - self._clamped(np.asarray(self.reference))
        return self.scale * value

    def _clamped(self, epoch: Floats) -> Floats:
        # A ramp clamps itself. Clamping one of no length first would erase its step.
        if self.kind != "ramp":
            epoch = np.clip(epoch, self.start, self.end)
        return np.asarray(KINDS[self.kind].base(self, epoch), dtype=float)

    @property
    def breaks(self) -> list[float]:
        """The epochs at which the function may jump or change its slope."""
        return [epoch for epoch in (self.event, self.start, self.end) if np.isfinite(epoch)]


@dataclass(frozen=True)
class FunctionType:
    """A type of time function: its base value, and the attributes that it must have."""

    base: Callable[[TimeFunction, Floats], ArrayLike]
    required: tuple[str, ...]
    is_piecewise_linear: bool = False


def _ramp(f: TimeFunction, t: Floats) -> ArrayLike:
    return t >= f.end if f.start == f.end else np.clip((t - f.start) / (f.end - f.start), 0, 1)


def _elapsed(f: TimeFunction, t: Floats) -> Floats:
    return np.asarray(np.maximum(t - f.event, 0) / f.time_constant)


_DECAY = ("event", "time_constant")

KINDS = {
    "linear": FunctionType(lambda f, t: t - f.reference, ("reference",), is_piecewise_linear=True),
    "quadratic": FunctionType(lambda f, t: (t - f.reference) ** 2, ("reference",)),
    "step": FunctionType(lambda f, t: t >= f.event, ("event",), is_piecewise_linear=True),
    "ramp": FunctionType(_ramp, ("start", "end"), is_piecewise_linear=True),
    "exponential": FunctionType(lambda f, t: -np.expm1(-_elapsed(f, t)), _DECAY),
    "logBaseE": FunctionType(lambda f, t: np.log1p(_elapsed(f, t)), _DECAY),
    "logBase10": FunctionType(lambda f, t: np.log10(1 + _elapsed(f, t)), _DECAY),
    "hyperbolicTangent": FunctionType(
        lambda f, t: (1 + np.tanh((t - f.event) / f.time_constant)) / 2, _DECAY
    ),
    "cyclic": FunctionType(
        lambda f, t: np.sin(2 * np.pi * f.frequency * (t - f.reference)),
        ("reference", "frequency"),
    ),
}


def total(functions: Sequence[TimeFunction], epoch: ArrayLike) -> Floats:
    """The factor on a group's values: the sum of its functions, or 1 if it has none."""
    epochs = np.asarray(epoch, dtype=float)
    if not functions:
        return np.ones_like(epochs)
    return np.asarray(sum(function(epochs) for function in functions))
