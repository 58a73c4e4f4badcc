"""Boxes of whole degrees around coordinates in any CRS, also across 180°."""

import math
from collections.abc import Sequence

import numpy as np

from ggxf_core.areas.regions import Box, width_of
from ggxf_core.arrays import Floats, Mask
from ggxf_core.crs.axes import Axes

_MARGIN = 0.02
"""Degrees of latitude around the points, some 2 km: more than any two datums differ by."""


def box_around(axes: Axes, bounds: Sequence[float] | None) -> Box | None:
    """The box of whole degrees around a file's bounds, which have x first."""
    if bounds is None or axes.kind == "geocentric" or not np.isfinite(bounds).all():
        return None
    sides = np.linspace(bounds[:2], bounds[2:], 21).T
    return snapped(degrees_of(axes.east_first(), np.reshape(np.meshgrid(*sides), (2, -1))))


def degrees_of(axes: Axes, points: Floats) -> Floats:
    """Longitudes from Greenwich and latitudes, on the points' own datum."""
    if axes.kind == "geocentric":
        x, y, z = axes.to_canonical(points)
        major, minor = axes.ellipsoid
        # This latitude is exact on the ellipsoid, and within 0.001 degrees at any mountain top.
        latitude = np.arctan2(z * (major / minor) ** 2, np.hypot(x, y))
        places = np.degrees([np.arctan2(y, x), latitude])
    elif axes.is_geographic:
        places = axes.to_canonical(points[:2])
    elif axes.horizontal.geodetic_crs is None:
        return np.empty((2, 0))
    else:
        first, second = axes.declared.from_canonical(axes.to_canonical(points[:2]))
        angles = axes.projection.transform(first, second, direction="INVERSE")
        places = axes.base.to_canonical(np.array(angles))
    places[0] += axes.meridian
    return np.asarray(places[:, np.isfinite(places[0]) & (np.abs(places[1]) <= 90)])


def snapped(places: Floats) -> Box | None:
    """Whole degrees, so that neighbouring files share a box."""
    if not places.size:
        return None
    longitudes = min(((places[0] + 180) % 360 - 180, places[0] % 360), key=np.ptp)
    box = longitudes.min(), places[1].min(), longitudes.max(), places[1].max()
    west, south, east, north = grown(box)
    return _box(math.floor(west), math.floor(south), math.ceil(east), math.ceil(north))


def grown(box: Box) -> Box:
    """The box with its margin. Its east is never less than its west."""
    west, south, _, north = box
    margin = _MARGIN / max(math.cos(math.radians(max(-south, north))), 1e-4)
    east = west + width_of(box) + margin
    return west - margin, max(south - _MARGIN, -90), east, min(north + _MARGIN, 90)


def _box(west: float, south: float, east: float, north: float) -> Box:
    if east - west >= 360:
        return -180, south, 180, north
    return (west + 180) % 360 - 180, south, 180 - (180 - east) % 360, north


def union(first: Box, second: Box) -> Box:
    spans = [
        (max(width_of(one), (other[0] - one[0]) % 360 + width_of(other)), one[0])
        for one, other in ((first, second), (second, first))
    ]
    width, west = min(spans)
    return _box(west, min(first[1], second[1]), west + width, max(first[3], second[3]))


def holds_places(box: Box, places: Floats) -> Mask:
    across = (places[0] - box[0]) % 360 <= width_of(box)
    return np.asarray(across & (places[1] >= box[1]) & (places[1] <= box[3]))


def size_of(box: Box) -> float:
    return width_of(box) * (box[3] - box[1])
