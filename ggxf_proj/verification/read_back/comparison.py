"""Stored values against expected ones, and the count of what was compared."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ggxf_core.arrays import Floats, Window
from ggxf_proj.verification.read_back.tiffs import MismatchError, StoredSubgrid
from ggxf_proj.verification.report import Residual

ROUNDING = 2e-7
"""A 32-bit float is rounded by up to 6e-8 of its value, and may be so more than once."""
_FLOOR = 1e-14
"""What the order of sums in doubles can change, as a share of the largest value near by."""
_SHOWN = 20


@dataclass(frozen=True)
class Expected:
    """What one band must hold, once the TIFF's own scale and offset are applied."""

    read: Callable[[Window], Floats]
    """The values over a window of the TIFF, with NaN at holes."""
    slack: float = 0.0
    """What is allowed beyond the rounding of the stored type."""
    is_filled: bool = False
    """Whether a hole stands for any finite value."""


@dataclass
class Findings:
    count: int = 0
    failed: int = 0
    residuals: list[Residual] = field(default_factory=list)

    def show(self, residual: Residual) -> None:
        if len(self.residuals) < _SHOWN:
            self.residuals.append(residual)

    def mismatch(self, file: str, cause: object) -> None:
        self.count, self.failed = self.count + 1, self.failed + 1
        self.show(Residual(str(cause), file, np.inf, 0.0))

    def add(self, other: "Findings") -> None:
        self.count, self.failed = self.count + other.count, self.failed + other.failed
        for residual in other.residuals:
            self.show(residual)


def compare(subgrid: StoredSubgrid, *sources: Sequence[Expected]) -> Findings:
    """Read every node, and hold it to each source, which has one entry for each band."""
    raster, findings = subgrid.raster, Findings()
    if raster.nodata is not None and not np.array_equal(raster.nodata, subgrid.hole, True):
        raise MismatchError(f"a no-data tag of {raster.nodata:g}")
    for window, block in subgrid.blocks():
        wrong = np.zeros(block.shape[1:], dtype=bool)
        for source in sources:
            for band, (stored, expected) in enumerate(zip(block, source, strict=True)):
                misses = _misses(subgrid, band, stored, expected, window)
                if misses is not None:
                    wrong |= misses[0] > misses[1]
                    findings.show(_worst(subgrid, band, window, *misses))
        findings.count += wrong.size
        findings.failed += int(np.count_nonzero(wrong))
    return findings


def _misses(
    subgrid: StoredSubgrid, band: int, stored: Any, expected: Expected, window: Window
) -> tuple[Floats, Floats] | None:
    """Each node's miss and what it is allowed, or None if all are right."""
    scale, offset = subgrid.raster.scales[band], subgrid.raster.offsets[band]
    wanted = expected.read(window)
    is_plain = (scale, offset) == (1, 0)
    if is_plain and np.array_equal(stored, wanted):
        return None  # Most large grids are copied bit for bit.
    with np.errstate(all="ignore"):
        values = stored if is_plain else stored * float(scale) + offset
        miss = np.abs(values - wanted)
        if stored.dtype.kind == "f":
            size = np.abs(wanted)
            largest = float(np.fmax.reduce(size, axis=None, initial=1e-20))
            share = ROUNDING if stored.dtype.itemsize == 4 else _FLOOR
            allowed = size * share + (largest * _FLOOR + expected.slack)
        else:  # Rounded to the nearest count, with a thousandth to spare for a tie.
            allowed = np.broadcast_to(0.501 * abs(scale) + expected.slack, miss.shape)
        if (miss <= allowed).all():
            return None
    holes = np.isnan(wanted)
    if expected.is_filled:
        is_right = np.isfinite(stored)
    else:
        is_right = np.isnan(stored) if np.isnan(subgrid.hole) else stored == subgrid.hole
    miss = np.where(holes & is_right, 0, np.where(np.isnan(miss), np.inf, miss))
    allowed = np.broadcast_to(np.nan_to_num(allowed), miss.shape)
    return (miss, allowed) if (miss > allowed).any() else None


def _worst(
    subgrid: StoredSubgrid, band: int, window: Window, miss: Floats, allowed: Floats
) -> Residual:
    node = np.unravel_index((miss - allowed).argmax(), miss.shape)
    x, y = subgrid.position(node[0] + window[0].start, node[1] + window[1].start)
    unit = subgrid.raster.units[band] or ""
    return Residual(
        what=subgrid.raster.descriptions[band] or f"band {band + 1}",
        place=f"{x:.9g} {y:.9g} in {subgrid.file}",
        miss=float(miss[node]),
        allowed=float(allowed[node]),
        unit="m" if unit == "metre" else unit,
    )
