"""Conversions between canonical coordinates on one datum, and lengths on the ellipsoid."""

from functools import cache

import numpy as np
from pyproj import Transformer

from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import Axes
from ggxf_core.crs.identity import same_map


def metres_per_degree(latitude: Floats, ellipsoid: tuple[float, float]) -> tuple[Floats, Floats]:
    """Lengths of a degree east and a degree north, on the surface (OGC Topic 24).

    >>> east, north = metres_per_degree(np.array(0.0), (6378137.0, 6356752.314140))
    >>> print(east.round(3), north.round(3))
    111319.491 110574.276
    """
    a, b = ellipsoid
    phi = np.radians(latitude)
    w = np.hypot(a * np.cos(phi), b * np.sin(phi))
    return np.radians(a**2 * np.cos(phi) / w), np.radians((a * b) ** 2 / w**3)


def separation(first: Floats, second: Floats, axes: Axes) -> Floats:
    """Metres between nearby points in canonical coordinates."""
    with np.errstate(invalid="ignore"):
        difference = second - first
        if axes.is_geographic:
            east, north = metres_per_degree(first[1], axes.ellipsoid)
            difference[0] = ((difference[0] + 180) % 360 - 180) * east
            difference[1] *= north
        return np.asarray(np.sqrt((difference**2).sum(axis=0)))


def to_geodetic(canonical: Floats, axes: Axes) -> Floats:
    """Longitude from Greenwich, latitude and height."""
    result = np.array(canonical, dtype=float)
    if axes.kind == "geocentric":
        x, y, z = result
        result = np.array(_cartesian(axes.ellipsoid).transform(x, y, z, direction="INVERSE"))
    elif axes.kind == "projected":
        x, y = axes.declared.from_canonical(result[:2])
        unprojected = axes.projection.transform(x, y, direction="INVERSE")
        result[:2] = axes.base.to_canonical(np.array(unprojected))
    result[0] += axes.meridian
    return result


def from_geodetic(geodetic: Floats, axes: Axes) -> Floats:
    result = np.array(geodetic, dtype=float)
    result[0] -= axes.meridian
    if axes.kind == "geocentric":
        return np.array(_cartesian(axes.ellipsoid).transform(*result))
    if axes.kind == "projected":
        x, y = axes.base.from_canonical(result[:2])
        result[:2] = axes.declared.to_canonical(np.array(axes.projection.transform(x, y)))
    return result


def to_map(canonical: Floats, axes: Axes, interpolation: Axes) -> Floats:
    """Where points of a CRS on the interpolation CRS's datum lie among the grids."""
    if interpolation.is_geographic:
        return to_geodetic(canonical, axes)
    if same_map(axes, interpolation):
        return canonical
    return from_geodetic(to_geodetic(canonical, axes), interpolation)


def from_map(position: Floats, axes: Axes, interpolation: Axes) -> Floats:
    if interpolation.is_geographic:
        return from_geodetic(position, axes)
    if same_map(axes, interpolation):
        return position
    return from_geodetic(to_geodetic(position, interpolation), axes)


@cache
def _cartesian(ellipsoid: tuple[float, float]) -> Transformer:
    return Transformer.from_pipeline(f"+proj=cart +a={ellipsoid[0]!r} +b={ellipsoid[1]!r}")
