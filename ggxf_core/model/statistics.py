"""The span of a parameter's values, which decides how they can be stored."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ggxf_core.model.dataset import Grid


@dataclass(frozen=True)
class Range:
    """Without any value, ``low`` exceeds ``high``."""

    low: float = math.inf
    high: float = -math.inf
    has_holes: bool = False
    fits_32_bits: bool = True

    @classmethod
    def of(cls, grids: Iterable[Grid], names: Iterable[str]) -> Range:
        whole, names = cls(), list(names)
        for grid in grids:
            for window in grid.geometry.blocks():
                for values in (grid.read(name, window) for name in names):
                    with np.errstate(over="ignore"):
                        fits = np.array_equal(values.astype(np.float32), values, equal_nan=True)
                    whole = cls(
                        float(np.fmin(whole.low, np.fmin.reduce(values, axis=None))),
                        float(np.fmax(whole.high, np.fmax.reduce(values, axis=None))),
                        whole.has_holes or bool(np.isnan(values).any()),
                        whole.fits_32_bits and fits,
                    )
        return whole

    def flag(self, preferred: float | None) -> float:
        """A number that cannot be taken for one of the values."""
        if preferred is not None and not self.low <= preferred <= self.high:
            return float(preferred)
        if self.low > -9000:
            return -99999.0
        return -(2.0 ** min(math.frexp(self.low)[1] + 4, 1023))
