"""The heights of a raster."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from ggxf_proj.transformer.transformer import Transformer


class RasterShortcut:
    def __init__(self, transformer: Transformer, affine: Any, shape: tuple[int, int]) -> None:
        self._transformer, self._affine, self._shape = transformer, affine, shape

    def heights(self, window: tuple[slice, slice], values: Any) -> Any:
        row, column = np.mgrid[window] + 0.5
        a, b, c, d, e, f = self._affine[:6]
        x, y = a * column + b * row + c, d * column + e * row + f
        result = self._transformer.transform(x, y, np.asarray(values, dtype=float))[2]
        return np.where(np.isfinite(result), result, np.nan)
