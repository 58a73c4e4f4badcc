"""CRS axes, and the canonical coordinates in which all computing is done.

Canonical coordinates are (east, north, up) or (X, Y, Z), in degrees and metres. Map coordinates,
in which grids are placed, are the canonical coordinates of the interpolation CRS with longitudes
counted from Greenwich.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from pyproj import CRS, Transformer, proj_version_str
from pyproj.exceptions import ProjError

from ggxf_core.arrays import Floats
from ggxf_core.crs.projections import releases_needed
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_core.units import US_FOOT

Kind = Literal["geographic", "projected", "geocentric", "vertical"]

EAST, NORTH, UP = 0, 1, 2

METRES_PER_DEGREE = 111_700.0
"""An upper bound, for turning angular errors into lengths."""

_DIRECTIONS = {
    "east": (EAST, 1),
    "west": (EAST, -1),
    "north": (NORTH, 1),
    "south": (NORTH, -1),
    "up": (UP, 1),
    "down": (UP, -1),
    "geocentricX": (0, 1),
    "geocentricY": (1, 1),
    "geocentricZ": (2, 1),
}


@dataclass(frozen=True)
class Axes:
    """How the coordinates of a CRS map to canonical ones.

    Axis ``n`` of the CRS, times ``scales[n]``, is canonical coordinate ``roles[n]``.

    >>> axes = Axes.from_crs(CRS("EPSG:4807"))
    >>> axes.roles, axes.scales, round(axes.meridian, 8)
    ((1, 0), (0.9, 0.9), 2.33722917)
    """

    crs: CRS
    kind: Kind
    roles: tuple[int, ...]
    scales: tuple[float, ...]

    @classmethod
    def from_crs(cls, crs: CRS, place: FileLocation | None = None) -> Axes:
        """A CRS that cannot be read is refused at ``place``, or else under its own name."""
        place = place or FileLocation(crs.name)
        kind: Kind = "projected"
        if crs.is_geographic:
            kind = "geographic"
        elif crs.is_geocentric:
            kind = "geocentric"
        elif len(crs.axis_info) == 1:
            kind = "vertical"
        directions = [axis.direction for axis in crs.axis_info]
        if kind == "projected" and directions[:2] in (["north"] * 2, ["south"] * 2):
            # Both axes of a polar projection point along meridians: go by their names.
            northing_first = crs.axis_info[0].name.lower().startswith("north")
            directions[:2] = ["north", "east"] if northing_first else ["east", "north"]
        found = [_DIRECTIONS.get(direction, (-1, 0)) for direction in directions]
        roles = tuple(role for role, _ in found)
        if sorted(roles) not in ([UP], [EAST, NORTH], [EAST, NORTH, UP]) or UP in roles[:-1]:
            raise place.unsupported(
                f"CRS {quoted(crs.name)} has axes pointing {', '.join(directions)}, "
                "which cannot be read as east, north and up"
            )
        scales = tuple(
            sign * _scale(axis.unit_conversion_factor, kind == "geographic" and role != UP)
            for axis, (role, sign) in zip(crs.axis_info, found, strict=True)
        )
        if not all(math.isfinite(scale) and scale for scale in scales):
            raise place.error(f"CRS {quoted(crs.name)} has a unit of no size")
        return cls(crs, kind, roles, scales)

    def to_canonical(self, coordinates: Floats | Sequence[Floats]) -> Floats:
        """Rows in the CRS's order and units, as rows of canonical coordinates."""
        order = np.argsort(self.roles[: len(coordinates)])
        canonical = np.empty((len(order), *np.shape(coordinates[0])))
        for role, axis in enumerate(order):
            np.multiply(coordinates[axis], self.scales[axis], out=canonical[role, ...])
        return canonical

    def position(self, coordinates: Floats | Sequence[Floats]) -> Floats:
        """Two or three rows in an interpolation CRS, as map coordinates."""
        axes = self if len(self.roles) >= len(coordinates) else self.with_height(1.0)
        position = axes.to_canonical(coordinates)
        if self.is_geographic and self.meridian:
            position[0] += self.meridian
        return position

    def from_canonical(self, canonical: Floats) -> Floats:
        pairs = zip(self.roles[: len(canonical)], self.scales, strict=False)
        return np.stack([canonical[role] / scale for role, scale in pairs])

    def with_height(self, scale: float) -> Axes:
        """These horizontal axes, with a third of the given signed scale in metres."""
        return replace(self, roles=(*self.roles[:2], UP), scales=(*self.scales[:2], scale))

    def east_first(self) -> Axes:
        """The traditional GIS order, as pyproj's ``always_xy`` and GDAL choose it."""
        if self.roles[:2] != (NORTH, EAST) or min(self.scales[:2]) < 0:
            return self
        scales = (self.scales[1], self.scales[0], *self.scales[2:])
        return replace(self, roles=(EAST, NORTH, *self.roles[2:]), scales=scales)

    @property
    def is_geographic(self) -> bool:
        return self.kind == "geographic"

    @property
    def metres_per_unit(self) -> Floats:
        """The size of each axis's unit. For an angle it is an upper bound."""
        across = METRES_PER_DEGREE if self.is_geographic else 1.0
        return np.abs(self.scales) * [1.0 if role == UP else across for role in self.roles]

    @cached_property
    def horizontal(self) -> CRS:
        """The CRS without its vertical part or a datum shift bound to it."""
        crs = unbound(self.crs)
        if crs.is_compound:
            crs = unbound(crs.sub_crs_list[0])
        return in_2d(crs) if len(crs.axis_info) == 3 and not crs.is_geocentric else crs

    @cached_property
    def meridian(self) -> float:
        """The prime meridian, in degrees east of Greenwich."""
        if self.kind == "geocentric" and not self.crs.is_geocentric:
            return 0.0
        return prime_meridian_of(self.horizontal)

    @cached_property
    def ellipsoid(self) -> tuple[float, float]:
        """The semimajor and semiminor axes in metres."""
        ellipsoid = self.horizontal.ellipsoid
        if ellipsoid is None:
            return math.nan, math.nan
        return ellipsoid.semi_major_metre, ellipsoid.semi_minor_metre

    @cached_property
    def base(self) -> Axes:
        """The geographic axes under a projected CRS."""
        geodetic = self.horizontal.geodetic_crs
        assert geodetic is not None
        return Axes.from_crs(geodetic)

    @cached_property
    def declared(self) -> Axes:
        """The horizontal axes in the order that the CRS defines, which ``east_first`` may not keep.

        Whatever PROJ derives from the CRS, such as ``projection``, takes and gives these.
        """
        return Axes.from_crs(self.horizontal)

    @cached_property
    def projection(self) -> Transformer:
        """The map projection from the axes of ``base`` to the ``declared`` ones.

        It is refused if pyproj's PROJ is too old to compute it rightly.
        """
        place = FileLocation(f"CRS {quoted(self.crs.name)}")
        try:
            projection = Transformer.from_crs(self.base.crs, self.horizontal, allow_ballpark=False)
        except ProjError:
            raise place.unsupported("PROJ cannot compute its map projection") from None
        conversion = self.horizontal.coordinate_operation
        if conversion and conversion.method_name == "Equidistant Cylindrical (Spherical)":
            # Given an ellipsoid, eqc means a sphere of its semimajor axis before PROJ 9.8 and the
            # ellipsoid from then on. A radius means the same to every release.
            sphere = f"proj=eqc R={self.ellipsoid[0]!r}"
            if not re.search(r"\bR(_\w+)?\b", projection.definition):
                projection = Transformer.from_pipeline(
                    projection.definition.replace("proj=eqc", sphere)
                )
        release, reason = max(releases_needed(projection.definition), default=((0, 0, 0), ""))
        if release > tuple(map(int, re.findall(r"\d+", proj_version_str)[:3])):
            needed = ".".join(map(str, release)).removesuffix(".0")
            raise place.unsupported(
                f"it needs PROJ {needed} or later for {reason}, and pyproj has "
                f"{proj_version_str}: install a newer pyproj"
            )
        return projection


@lru_cache(maxsize=256)
def in_2d(crs: CRS) -> CRS:
    """``crs.to_2d()``, remembered, since PROJ searches its database for the result."""
    return crs.to_2d()


@lru_cache(maxsize=256)
def in_3d(crs: CRS) -> CRS:
    """``crs.to_3d()``, remembered for the same reason as ``in_2d``."""
    return crs.to_3d()


def prime_meridian_of(crs: CRS, as_printed: bool = False) -> float:
    """Degrees east of Greenwich, or 0 for a CRS without a prime meridian.

    A grad counts as exactly 0.9 degrees, unless ``as_printed`` asks for the WKT's own ratio.
    The two differ in the last digits, which matters only where the number is hashed.
    """
    if (meridian := crs.prime_meridian) is None:
        return 0.0
    longitude, ratio = meridian.longitude, float(meridian.unit_conversion_factor)
    return math.degrees(longitude * ratio) if as_printed else longitude * _scale(ratio, True)


def unbound(crs: CRS) -> CRS:
    """A CRS without the datum shift that may be bound to it."""
    return unbound(crs.source_crs) if crs.is_bound and crs.source_crs else crs


def vertical_part(crs: CRS) -> CRS | None:
    """The vertical CRS that a CRS is or holds. An ellipsoidal height has none."""
    parts = crs.sub_crs_list or [crs]
    return next((part for part in parts if part.is_vertical), None)


def _scale(si_ratio: float, angular: bool) -> float:
    """A unit in degrees or metres. WKT prints ratios to 15 digits or fewer: undo that."""
    scale = math.degrees(si_ratio) if angular else si_ratio
    for exact in (1.0, 0.9, 1 / 3600) if angular else (US_FOOT.metres,):
        if math.isclose(scale, exact, rel_tol=1e-10):
            return exact
    return scale
