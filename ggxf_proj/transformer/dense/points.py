"""Many points that lie close together."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ggxf_core.arrays import Floats

if TYPE_CHECKING:
    from ggxf_proj.transformer.transformer import Transformer


class PointShortcut:
    def __init__(self, transformer: Transformer, bounds: Any = None) -> None:
        self._transformer = transformer

    def transform(self, x: Any, y: Any, z: Any, t: Any = None) -> tuple[Floats, Floats, Floats]:
        columns = [np.asarray(column, dtype=float) for column in (x, y, z)]
        result = np.array(self._transformer.transform(*columns, t)[:3])
        result[:, ~np.isfinite(result).all(axis=0)] = np.nan
        return result[0], result[1], result[2]
