"""Coordinates in a CRS, as plain pyproj reads it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ggxf_core.arrays import Floats

_METRES_PER_DEGREE = 111_700.0


@dataclass(frozen=True)
class PlainCrs:
    """Three rows of coordinates: two in ``position`` and a height, or geocentric X, Y and Z."""

    position: CRS
    x_first: bool = False
    up: float = 1.0
    """Metres upward in one unit of the third row."""
    vertical: CRS | None = None
    states_heights: bool = False
    """If so, and there is no ``vertical`` CRS, they are ellipsoidal."""

    @classmethod
    def of(cls, crs: CRS, x_first: bool = False, rest: PlainCrs | None = None) -> PlainCrs:
        """``rest`` supplies the position or the unit of heights that the CRS lacks."""
        parts = [_unbound(part) for part in _unbound(crs).sub_crs_list or [crs]]
        last = parts[-1].axis_info[-1]
        if parts[-1].is_geocentric:
            return cls(parts[-1], up=last.unit_conversion_factor, states_heights=True)
        if last.direction not in ("up", "down"):
            return cls(parts[0], x_first, rest.up if rest else 1.0)
        up = last.unit_conversion_factor * (1 if last.direction == "up" else -1)
        if len(parts[-1].axis_info) == 3:
            return cls(_flat(parts[-1]), x_first, up, states_heights=True)
        position = rest.position if rest and len(parts) == 1 else parts[0]
        return cls(position, x_first, up, parts[-1], states_heights=True)

    def in_order(self, x_first: bool) -> PlainCrs:
        return replace(self, x_first=x_first)

    @cached_property
    def base(self) -> CRS | None:
        """The geodetic CRS under a projection or a rotated pole."""
        base = self.position.geodetic_crs
        while base is not None and base.is_derived:
            base = base.source_crs
        return base

    @cached_property
    def _rows(self) -> tuple[list[int], Floats]:
        """The rows that hold east, north and up, and what turns them into degrees or metres."""
        axes = self.position.axis_info
        if self.position.is_geocentric:
            return [0, 1, 2], np.full((3, 1), self.up)
        first, second = axes[:2]
        is_polar = first.direction == second.direction
        if is_polar:
            is_north_first, signs = first.name.lower().startswith("north"), [1, 1]
        else:
            is_north_first = first.direction in ("north", "south")
            signs = [-1 if axis.direction in ("west", "south") else 1 for axis in axes[:2]]
        sizes = [sign * a.unit_conversion_factor for sign, a in zip(signs, axes, strict=False)]
        if self.position.is_geographic:
            sizes = [math.degrees(size) for size in sizes]
        east, north = sizes[::-1] if is_north_first else sizes
        # GIS programs put x first only where the axes point north and east.
        stays = is_north_first and not (self.x_first and min(signs) > 0)
        return [1, 0, 2] if stays else [0, 1, 2], np.array([[east], [north], [self.up]])

    def east_north_up(self, points: Floats) -> Floats:
        order, sizes = self._rows
        return np.asarray(points[order] * sizes)

    def _from_east_north_up(self, points: Floats) -> Floats:
        order, sizes = self._rows
        return np.asarray((points / sizes)[order])

    def in_metres(self, steps: Floats, at: Floats) -> Floats:
        """The sizes of small steps in the coordinates, as rows of metres east, north and up."""
        lengths = self.east_north_up(steps)
        if self.position.is_geographic:
            lengths[0] = ((lengths[0] + 180) % 360 - 180) * _METRES_PER_DEGREE
            lengths[0] *= np.cos(np.radians(self.east_north_up(at)[1]))
            lengths[1] *= _METRES_PER_DEGREE
        return np.abs(lengths)

    def nudged(self, points: Floats, east: Floats, north: Floats) -> Floats:
        """The points, moved by about so many metres."""
        moved = self.east_north_up(points)
        if self.position.is_geographic:
            east = east / np.cos(np.radians(moved[1])) / _METRES_PER_DEGREE
            north = north / _METRES_PER_DEGREE
        moved[0] += east
        moved[1] += north
        return self._from_east_north_up(moved)

    def converted(self, points: Floats, other: PlainCrs) -> Floats:
        """The points in another CRS, which is taken to be on the same datum."""
        if _is_one_map(self.position, other.position):
            # Some projections do not come back from a round trip to within the tolerance.
            return other._from_east_north_up(self.east_north_up(points))
        return other.from_geodetic(self.geodetic(points))

    def geodetic(self, points: Floats) -> Floats:
        """Longitude from Greenwich and latitude in degrees, and metres upward."""
        result = self.east_north_up(points)
        if self.position.is_geocentric:
            x, y, z = result
            result = np.array(_cartesian(self.position).transform(x, y, z, direction="INVERSE"))
        elif self.position.is_derived:
            own, base = self.in_order(False), self._base_in_its_order()
            x, y, _ = own._from_east_north_up(result)
            angles = _projection(base.position, self.position).transform(x, y, direction="INVERSE")
            result = base.east_north_up(np.array([*angles, result[2]]))
        result[0] += _meridian(self._base_in_its_order().position)
        return result

    def from_geodetic(self, geodetic: Floats) -> Floats:
        result, base = geodetic.copy(), self._base_in_its_order()
        result[0] -= _meridian(base.position)
        if self.position.is_geocentric:
            result = np.array(_cartesian(self.position).transform(*result))
        elif self.position.is_derived:
            first, second, _ = base._from_east_north_up(result)
            x, y = _projection(base.position, self.position).transform(first, second)
            result[:2] = self.in_order(False).east_north_up(np.array([x, y, result[2]]))[:2]
        return self._from_east_north_up(result)

    def _base_in_its_order(self) -> PlainCrs:
        if self.base is None:
            raise ProjError(f"{self.position.name} is tied to no datum")
        return PlainCrs(self.base)


GEODETIC = PlainCrs(CRS("+proj=longlat +R=1"), x_first=True)
"""The rows that ``geodetic`` gives, on whichever datum the points are."""


def _unbound(crs: CRS) -> CRS:
    return _unbound(crs.source_crs) if crs.is_bound and crs.source_crs else crs


@lru_cache(maxsize=64)
def _flat(crs: CRS) -> CRS:
    return crs.to_2d()


@lru_cache(maxsize=64)
def _is_one_map(first: CRS, second: CRS) -> bool:
    """Whether two CRSs on one datum differ at most in the order, direction and unit of axes."""
    if first.geodetic_crs is None or second.geodetic_crs is None:
        return True
    shapes = [
        (crs.is_geocentric, crs.is_derived, crs.prime_meridian and crs.prime_meridian.longitude)
        for crs in (first, second)
    ]
    return shapes[0] == shapes[1] and first.coordinate_operation == second.coordinate_operation


@lru_cache(maxsize=64)
def _projection(base: CRS, crs: CRS) -> Transformer:
    method = crs.coordinate_operation.method_name if crs.coordinate_operation else ""
    if method == "Equidistant Cylindrical (Spherical)":
        raise ProjError(f"releases of PROJ differ on the projection of {crs.name}")
    return Transformer.from_crs(base, crs)


@lru_cache(maxsize=64)
def _cartesian(crs: CRS) -> Transformer:
    assert crs.ellipsoid is not None
    major, minor = crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre
    return Transformer.from_pipeline(f"+proj=cart +a={major!r} +b={minor!r}")


@lru_cache(maxsize=64)
def _meridian(base: CRS) -> float:
    """Degrees east of Greenwich, as PROJ computes with it. Its Paris is not quite EPSG's."""
    if base.prime_meridian is None or base.ellipsoid is None or not base.prime_meridian.longitude:
        return 0.0
    major, minor = base.ellipsoid.semi_major_metre, base.ellipsoid.semi_minor_metre
    greenwich = Transformer.from_crs(base, f"+proj=longlat +a={major!r} +b={minor!r}")
    origin = (major, 0.0, 0.0) if base.is_geocentric else (0.0, 0.0, 0.0)
    return float(greenwich.transform(*origin)[0])
