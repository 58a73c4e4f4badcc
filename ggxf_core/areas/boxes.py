"""Boxes of degrees, also across 180°: the user's, an area of use, or one around coordinates."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from pyproj import CRS

from ggxf_core.arrays import Floats, Mask
from ggxf_core.crs.axes import Axes
from ggxf_core.errors import OptionError
from ggxf_core.quoting import quoted

Box = Sequence[float]
"""West, south, east and north in degrees. West exceeds east across 180°."""

WORLD = (-180.0, -90.0, 180.0, 90.0)

_MARGIN = 0.02
"""Degrees of latitude around the points, some 2 km: more than any two datums differ by."""


def parse_box(given: Sequence[float]) -> Box:
    """Four numbers that make a box, or an error that says which of them does not."""
    usage = "--bbox takes west, south, east and north, in degrees"
    try:
        west, south, east, north = map(float, np.asarray(given, dtype=float).tolist())
    except (TypeError, ValueError):
        raise OptionError(f"{usage}, not {quoted(str(given))}") from None
    if not (abs(west) <= 360 and abs(east) <= 360):
        raise OptionError(f"{usage}: {west:g} and {east:g} are not both longitudes")
    if not (abs(south) <= 90 and abs(north) <= 90):
        raise OptionError(f"{usage}: {south:g} and {north:g} are not both latitudes")
    if south >= north:
        raise OptionError(f"{usage}: south ({south:g}) must be less than north ({north:g})")
    if not width_of((west, south, east, north)):
        raise OptionError(f"{usage}: west ({west:g}) and east ({east:g}) are one meridian")
    return west, south, east, north


def box_text(box: Box) -> str:
    return " ".join(f"{side:g}" for side in box)


def area_of(crs: CRS) -> Box | None:
    return crs.area_of_use.bounds if crs.area_of_use else None


def width_of(box: Box) -> float:
    """Degrees from the western side, going east, to the eastern one."""
    span = box[2] - box[0]
    return min(span, 360) if span >= 0 else span % 360


def size_of(box: Box) -> float:
    return width_of(box) * (box[3] - box[1])


def middle(area: Box) -> tuple[float, float]:
    """Longitude and latitude."""
    return (area[0] + width_of(area) / 2 + 180) % 360 - 180, (area[1] + area[3]) / 2


def holds_box(outer: Box, inner: Box) -> bool:
    reach = (inner[0] - outer[0]) % 360 + width_of(inner)
    is_across = width_of(outer) >= min(reach, 360)
    return is_across and outer[1] <= inner[1] and inner[3] <= outer[3]


def holds_places(box: Box, places: Floats) -> Mask:
    across = (places[0] - box[0]) % 360 <= width_of(box)
    return np.asarray(across & (places[1] >= box[1]) & (places[1] <= box[3]))


def areas_meet(first: Box, second: Box) -> bool:
    """Unlike in ``overlap``, a shared edge is enough.

    >>> areas_meet((170, -50, -170, -30), (-178, -45, -175, -43))
    True
    """
    if first[1] > second[3] or second[1] > first[3]:
        return False
    pairs = (first, second), (second, first)
    return any((other[0] - one[0]) % 360 <= width_of(one) for one, other in pairs)


def overlap(first: Box, second: Box) -> Box | None:
    """The larger part that two areas share, or None if they do not meet.

    >>> overlap((170, 0, -10, 90), (-100, -20, 20, 50))
    (-100, 0, -10, 50)
    """
    south, north = max(first[1], second[1]), min(first[3], second[3])
    if south >= north:
        return None
    if width_of(first) >= 360 or width_of(second) >= 360:
        narrower = min(first, second, key=width_of)
        return narrower[0], south, narrower[2], north
    # Each shared part starts at the western edge of one of the two.
    parts = []
    for inner, outer in ((first, second), (second, first)):
        room = width_of(outer) - (inner[0] - outer[0]) % 360
        east = inner[2] if width_of(inner) <= room else outer[2]
        parts.append((min(width_of(inner), room), inner[0], east))
    width, west, east = max(parts)
    return (west, south, east, north) if width > 0 else None


def narrowed(area: Box, others: Iterable[Box | None]) -> Box:
    """The area cut down by each of the others that it meets."""
    for other in others:
        if other is not None:
            area = overlap(area, other) or area
    return area


def union(first: Box, second: Box) -> Box:
    spans = [
        (max(width_of(one), (other[0] - one[0]) % 360 + width_of(other)), one[0])
        for one, other in ((first, second), (second, first))
    ]
    width, west = min(spans)
    return _box(west, min(first[1], second[1]), west + width, max(first[3], second[3]))


def grown(box: Box) -> Box:
    """The box with its margin. Its east is never less than its west."""
    west, south, _, north = box
    margin = _MARGIN / max(math.cos(math.radians(max(-south, north))), 1e-4)
    east = west + width_of(box) + margin
    return west - margin, max(south - _MARGIN, -90), east, min(north + _MARGIN, 90)


def box_around(axes: Axes, bounds: Sequence[float] | None, is_snapped: bool = True) -> Box | None:
    """The box of degrees around a file's bounds, which have x first."""
    if bounds is None or axes.kind == "geocentric" or not np.isfinite(bounds).all():
        return None
    sides = np.linspace(bounds[:2], bounds[2:], 21).T
    places = degrees_of(axes.east_first(), np.reshape(np.meshgrid(*sides), (2, -1)))
    return snapped(places) if is_snapped or not places.size else _box(*_tight(places))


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
    west, south, east, north = grown(_tight(places))
    return _box(math.floor(west), math.floor(south), math.ceil(east), math.ceil(north))


def unbroken(longitudes: Floats) -> Floats:
    """From -180° to 180° or from 0° to 360°, whichever keeps them closer together."""
    return min(((longitudes + 180) % 360 - 180, longitudes % 360), key=np.ptp)


def _tight(places: Floats) -> tuple[float, float, float, float]:
    longitudes = unbroken(places[0])
    return longitudes.min(), places[1].min(), longitudes.max(), places[1].max()


def _box(west: float, south: float, east: float, north: float) -> Box:
    if east - west >= 360:
        return -180, south, 180, north
    return (west + 180) % 360 - 180, south, 180 - (180 - east) % 360, north
