"""From a block of stored values to heights, and back into the file's own type."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ggxf_core.arrays import Mask
from ggxf_core.location import FileLocation

Values = NDArray[Any]
Window = tuple[slice, slice]

_NEARLY = 4 * float(np.finfo(np.float32).eps)
"""GDAL takes a float within this share of the no-data value for no-data."""
_USUAL_FLAGS = (-9999, -32767, -32768, -99999, -999999, float(np.finfo(np.float32).min))


@dataclass
class Block:
    """``mask`` and ``alpha`` are 0 where a pixel is hidden. The rest is what ``convert`` found."""

    window: Window
    values: Values
    mask: Values | None = None
    alpha: Values | None = None
    others: dict[int, Values] = field(default_factory=dict)
    """The other bands, by their numbers."""
    valid: int = 0
    failed: int = 0
    first_failure: tuple[int, int] | None = None
    extremes: tuple[float, float] = (np.inf, -np.inf)
    """The least and the greatest value that is now stored."""
    uses_fill: bool = False
    undeclared_flag: float | None = None

    def pixel_of(self, value: float) -> tuple[int, int]:
        """The row and column in the raster of the first pixel that stores this value."""
        row, column = divmod(int((self.values == value).argmax()), self.values.shape[1])
        return self.window[0].start + row, self.window[1].start + column


@dataclass(frozen=True)
class Coding:
    """How a band stores heights: ``height = value * scale + offset``."""

    dtype: np.dtype[Any]
    scale: float
    offset: float
    nodata: float | None
    place: FileLocation

    @property
    def is_float(self) -> bool:
        return self.dtype.kind == "f"

    @property
    def fill(self) -> float:
        """What a pixel without a height holds."""
        if self.nodata is not None:
            return self.nodata
        if self.is_float:
            return np.nan
        limits = np.iinfo(self.dtype)
        return limits.min or limits.max

    def rounding(self, largest: float) -> float:
        """The most that storing changes a height, among stored values up to ``largest``."""
        step = float(np.spacing(self.dtype.type(largest))) if self.is_float else 1.0
        return abs(self.scale) * step / 2

    def as_floats(self, dtype: str) -> "Coding":
        """Plain heights in another type, under the same no-data value if the type has that."""
        kind, nodata = np.dtype(dtype), self.nodata
        with np.errstate(over="ignore"):
            if nodata is not None and float(kind.type(nodata)) != nodata:
                nodata = np.nan
        return replace(self, dtype=kind, scale=1.0, offset=0.0, nodata=nodata)

    def convert(
        self, block: Block, heights: Callable[[Window, Values], Values], output: "Coding"
    ) -> Block:
        """Give a block its new values. Most blocks have no gaps, and skip the work on masks."""
        stored = block.values
        for band, values in block.others.items():
            block.others[band] = self._copied(values, output)
            block.uses_fill |= self.nodata is None and bool((values == output.fill).any())
        lowest, highest = float(stored.min()), float(stored.max())
        empty = self._without_data(stored, lowest, highest)
        hidden = _any_of(*(layer == 0 for layer in (block.mask, block.alpha) if layer is not None))
        gaps = _any_of(empty, hidden)
        block.valid = stored.size - (0 if gaps is None else int(np.count_nonzero(gaps)))
        if not block.valid:
            block.values = self._copied(stored, output)
            if hidden is not None:
                block.values[hidden] = output.fill
            return block
        if lowest in _USUAL_FLAGS and (gaps is None or not gaps[stored == lowest].all()):
            block.undeclared_flag = lowest

        new = output._encoded(heights(block.window, self._decoded(stored, gaps)))
        lowest, highest = float(new.min()), float(new.max())
        missing = np.isnan(new) if np.isnan(lowest) else None
        if missing is not None:
            lowest, highest = (float(end.reduce(new, axis=None)) for end in (np.fmin, np.fmax))
            self._count_failures(block, missing if gaps is None else missing & ~gaps)
        if not np.isnan(lowest):
            output._require_room(lowest, highest)
            block.extremes = lowest, highest
            block.uses_fill |= output._avoid_fill(new, lowest, highest)
        if missing is not None:
            np.copyto(new, output.fill, where=missing)
        block.values = new.astype(output.dtype, copy=False)
        if empty is not None and output.dtype == self.dtype:
            np.copyto(block.values, stored, where=empty)  # NaN beside a no-data value stays NaN.
        return block

    def _copied(self, stored: Values, output: "Coding") -> Values:
        if output.dtype == self.dtype:
            return stored
        empty = self._like_nodata(stored, -np.inf, np.inf)
        values = stored if empty is None else np.where(empty, np.float64(output.fill), stored)
        return values.astype(output.dtype)

    def _without_data(self, stored: Values, lowest: float, highest: float) -> Mask | None:
        odd = None if np.isfinite([lowest, highest]).all() else ~np.isfinite(stored)
        return _any_of(odd, self._like_nodata(stored, lowest, highest))

    def _like_nodata(self, values: Values, lowest: float, highest: float) -> Mask | None:
        if self.nodata is None or not np.isfinite(self.nodata):
            return None
        margin = abs(self.nodata) * _NEARLY if self.is_float else 0
        low, high = self.nodata - margin, self.nodata + margin
        if highest < low or lowest > high:
            return None
        with np.errstate(over="ignore"):  # The no-data value is often the type's very limit.
            return (values >= low) & (values <= high)

    def _decoded(self, stored: Values, gaps: Mask | None) -> Values:
        if gaps is None and (self.scale, self.offset) == (1, 0) and self.is_float:
            return stored
        heights = stored.astype(np.float64)
        if gaps is not None:
            np.copyto(heights, np.nan, where=gaps)
        if (self.scale, self.offset) != (1, 0):
            heights *= self.scale
            heights += self.offset
        return heights

    def _encoded(self, heights: Values) -> Values:
        """The values to store, rounded, but still as floats so that NaN marks the gaps."""
        if (self.scale, self.offset) != (1, 0):
            heights -= self.offset
            heights /= self.scale
        if self.is_float:
            return heights.astype(self.dtype, copy=False)
        return np.rint(heights, out=heights)

    def _count_failures(self, block: Block, failed: Mask) -> None:
        block.failed = int(np.count_nonzero(failed))
        if not block.failed:
            return
        row, column = divmod(int(failed.argmax()), failed.shape[1])
        block.first_failure = block.window[0].start + row, block.window[1].start + column
        for layer in (block.mask, block.alpha):
            if layer is not None:
                layer[failed] = 0

    def _require_room(self, lowest: float, highest: float) -> None:
        limits = np.finfo(self.dtype) if self.is_float else np.iinfo(self.dtype)
        if lowest < limits.min or highest > limits.max:
            height = (lowest if lowest < limits.min else highest) * self.scale + self.offset
            raise self.place.unsupported(
                f"a new height, {height:g}, does not fit its type {self.dtype}: give --dtype "
                "float32"
            )

    def _avoid_fill(self, new: Values, lowest: float, highest: float) -> bool:
        """Keep results off the no-data value. True if one is what would be added as no-data."""
        if self.nodata is None:
            return self.fill in (lowest, highest)
        colliding = self._like_nodata(new, lowest, highest)
        if colliding is None or not colliding.any():
            return False
        if not (self.is_float and self.nodata == 0):
            remedy = "give --dtype float32"
            if self.is_float:
                remedy = "change that value first, as with gdalwarp -ot Float32 -dstnodata nan"
            raise self.place.unsupported(
                f"a new height would be stored as {self.nodata:g}, which means no-data: {remedy}"
            )
        new[colliding] = np.finfo(self.dtype).tiny  # Beside zero, floats lie close enough.
        return False


def _any_of(*masks: Mask | None) -> Mask | None:
    found = None
    for mask in masks:
        if mask is not None:
            found = mask if found is None else found | mask
    return found
