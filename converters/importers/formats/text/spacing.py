"""The evenly spaced rows or columns that a table's coordinates stand for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ggxf_core import limits
from ggxf_core.arrays import Floats
from ggxf_core.location import FileLocation

_NOISE = 1e-3
"""The share of a spacing by which any coordinate may be off, as in GDAL's XYZ driver."""
_COARSEST_ROUNDING = 0.1
"""The share of a spacing past which rounding cannot be told from an uneven grid."""
_EXACT = 1e-14
"""The relative error of a few operations on 64-bit floats."""
_ROUND_ANGLES = (1 / 60, 1 / 240, 1 / 3600, 1 / 36000)
"""Degrees, of which spacings are usually multiples: 1′, 15″, 1″ and 0.1″."""


@dataclass(frozen=True)
class Spacing:
    start: float
    step: float
    count: int
    rounding: float = 0.0
    """The farthest that a written coordinate lies from its node."""

    def indices(self, coordinates: Floats) -> NDArray[np.int64]:
        return np.asarray(np.rint((coordinates - self.start) / self.step), np.int64)


def last_decimal(values: Floats) -> float:
    """The unit of the last decimal that any of the values needs.

    >>> last_decimal(np.array([24.0, 24.25]))
    0.01
    """
    for decimals in range(12):
        if (np.abs(np.round(values, decimals) - values) <= _EXACT * np.abs(values)).all():
            return 1 / 10.0**decimals
    return 1e-12


def unwrapped(longitudes: Floats, turn: float) -> Floats:
    """Longitudes without the jump of a grid that crosses 180°, or 0° when counted to 360°."""
    distinct = np.unique(longitudes)
    gaps = np.diff(distinct)
    if len(gaps) < 2:
        return longitudes
    around = turn - (distinct[-1] - distinct[0])
    if around < 0 or gaps.max() < 1.5 * max(around, float(np.median(gaps))):
        return longitudes
    is_eastern = longitudes <= distinct[gaps.argmax()]
    if distinct[0] >= 0:
        return np.where(is_eastern, longitudes, longitudes - turn)
    return np.where(is_eastern, longitudes + turn, longitudes)


def fit(coordinates: Floats, in_degrees: bool, name: str, place: FileLocation) -> Spacing:
    """Raises unless every coordinate is a node's, to the decimals that were written."""
    distinct = np.unique(coordinates)
    gaps, exact = np.diff(distinct), _EXACT * float(np.abs(distinct).max()) + 1e-13
    if not len(gaps) or gaps.max() < 1e-9:
        raise place.error(f"every node has the same {name}: check --columns")
    # Tiny gaps lie between two spellings of one coordinate, and wide ones at missing rows.
    real = gaps[gaps > min(_NOISE * gaps.max(), 2 * _NOISE * np.quantile(gaps, 0.9))]
    usual = float(np.quantile(real, 0.5, method="lower"))
    worst = distinct[0]
    for guess in (float(real.min()), usual):
        spacing = real[np.abs(real - guess) < guess / 2].mean()
        indices = np.concatenate([[0], np.cumsum(np.rint(gaps / spacing))])
        if not 0 < indices[-1] < limits.AXIS_NODES:
            continue
        start, step = float(distinct[0]), float((distinct[-1] - distinct[0]) / indices[-1])
        errors = np.abs(start + indices * step - distinct)
        count = int(indices[-1]) + 1
        if errors.max() <= exact:
            # One slip, such as 24.3 for 24.25, must not pass for a finer grid that is mostly holes.
            if 2 * len(distinct) > count or step > usual / 2:
                return Spacing(start, step, count)
            continue
        rounding = min(last_decimal(distinct), _COARSEST_ROUNDING * step)
        allowed = max(rounding, _NOISE * step) + exact
        rounder = list(_round_grids(start, step)) if in_degrees else []
        for origin, interval in rounder:
            error = float(np.abs(origin + indices * interval - distinct).max())
            if error <= max(rounding, 2 * float(errors.max())) and error <= allowed:
                return Spacing(origin, interval, count, error if error > exact else 0.0)
        if errors.max() <= allowed:
            return Spacing(start, step, count, float(errors.max()))
        worst = distinct[errors.argmax()]
    raise place.error(
        f"its {name}s are not evenly spaced (near {worst:.12g}), so it is not a grid along the "
        "axes of its CRS: check the rows, and --columns"
    )


def _round_grids(start: float, step: float) -> Iterator[tuple[float, float]]:
    """Origins and spacings in whole minutes or seconds near those given, the roundest first."""
    for angle in _ROUND_ANGLES:
        if interval := round(step / angle) * angle:
            # Nodes lie at multiples of the spacing, or at the centres of such cells.
            for unit in (interval / 2, angle):
                yield round(start / unit) * unit, interval
