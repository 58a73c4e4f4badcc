"""``--nodata``: holes that a file marks with a flag which it does not declare."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ggxf_core.arrays import Floats, Mask
from ggxf_core.model.values import unpack
from ggxf_core.standard.conventions import is_uncertainty
from proj_pipelines.plan import Band, Subgrid

_ROUNDING = 1.2e-7
"""The share of itself by which a flag may have changed on its way through a 32-bit float."""
_BLOCK = 1_000_000
"""Nodes that are searched at a time, which keeps memory flat."""


@dataclass(frozen=True)
class Flagged:
    """A subgrid in whose bands ``flag`` stands for no value."""

    subgrid: Subgrid
    bands: Sequence[Band]
    flag: float

    def with_holes(self) -> Subgrid:
        def read(number: int, rows: slice, columns: slice) -> Floats:
            values = unpack(self.subgrid.read(number, rows, columns), [])
            return np.where(self._holes(number, rows, columns), np.nan, values)

        return replace(self.subgrid, read=read)

    def has_any(self) -> bool:
        width, height = self.subgrid.width, self.subgrid.height
        step = max(_BLOCK // width, 1)
        return any(
            self._holes(number, slice(start, min(start + step, height)), slice(0, width)).any()
            for start in range(0, height, step)
            for number in range(len(self.bands))
        )

    def _holes(self, number: int, rows: slice, columns: slice) -> Mask:
        numbers = [number]
        if self.flag == 0:
            # One component of a real shift may well be zero, so a hole needs all of them to be.
            names = (str(band.parameter) for band in self.bands)
            numbers = [n for n, name in enumerate(names) if not is_uncertainty(name)] or numbers
        return np.asarray(np.all([self._matches(n, rows, columns) for n in numbers], axis=0))

    def _matches(self, number: int, rows: slice, columns: slice) -> Mask:
        """The flag may be given as the file has it, or as a warning quotes it from the GGXF."""
        band, stored = self.bands[number], self.subgrid.read(number, rows, columns).astype(float)
        forms = (stored, band.scale * (stored + band.constant))
        with np.errstate(invalid="ignore"):
            near = [np.abs(form - self.flag) <= _ROUNDING * abs(self.flag) for form in forms]
        return np.asarray(near[0] | near[1])
