"""The scales and offsets that turn a LAS file's integers into coordinates."""

import math
from dataclasses import dataclass, field

import numpy as np

from ggxf_core.arrays import Floats

_LARGEST = 2**31 - 1
_ROUND_STEPS = 100_000
"""A new offset is a multiple of this many steps, so that neighbouring tiles share one lattice."""


@dataclass
class CloudExtent:
    """The least and the greatest x, y and z."""

    low: Floats = field(default_factory=lambda: np.full(3, np.inf))
    high: Floats = field(default_factory=lambda: np.full(3, -np.inf))

    @property
    def is_empty(self) -> bool:
        return bool(self.low[0] > self.high[0])

    def include(self, other: "CloudExtent") -> None:
        self.low, self.high = np.minimum(self.low, other.low), np.maximum(self.high, other.high)


@dataclass(frozen=True)
class Scaling:
    """A coordinate is its integer times the scale, plus the offset."""

    scales: Floats
    offsets: Floats

    def rounded(self, extent: CloudExtent) -> Floats:
        """The two ends of an extent as they are stored, in rows."""
        stored: Floats = self._steps(extent) * self.scales + self.offsets
        return stored

    def holds(self, extent: CloudExtent) -> bool:
        return extent.is_empty or bool(self._holds_axes(extent).all())

    def in_units(self, old_metres: Floats, new_metres: Floats) -> "Scaling":
        """For other units: on each axis that changes, the next power of ten that is no coarser."""
        steps = np.abs(self.scales) * old_metres / new_metres
        # The margin keeps a rounding error from costing a whole power of ten.
        powers = np.array([10.0 ** math.floor(math.log10(step) + 1e-9) for step in steps])
        same = np.isclose(old_metres, new_metres, rtol=1e-3)
        return Scaling(np.where(same, self.scales, powers), np.where(same, self.offsets, 0.0))

    def fitted(self, extent: CloudExtent) -> "Scaling":
        """With new offsets on the axes that overflow, and coarser scales if that is not enough."""
        fitted = Scaling(self.scales.copy(), self.offsets.copy())
        if extent.is_empty:
            return fitted
        for axis in range(3):
            middle = (extent.low[axis] + extent.high[axis]) / 2
            while not fitted._holds_axes(extent)[axis]:
                step = fitted.scales[axis] * _ROUND_STEPS
                fitted.offsets[axis] = round(middle / step) * step
                if not fitted._holds_axes(extent)[axis]:
                    fitted.scales[axis] *= 10
        return fitted

    def _steps(self, extent: CloudExtent) -> Floats:
        steps: Floats = np.rint((np.array([extent.low, extent.high]) - self.offsets) / self.scales)
        return steps

    def _holds_axes(self, extent: CloudExtent) -> np.ndarray:
        steps = self._steps(extent)
        return np.asarray(((steps >= -_LARGEST - 1) & (steps <= _LARGEST)).all(axis=0))
