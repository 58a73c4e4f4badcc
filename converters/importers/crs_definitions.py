"""CRSs put together from the names and numbers that a format gives."""

import math
import re
from contextlib import suppress
from typing import Any

from pyproj import CRS
from pyproj.exceptions import CRSError

from ggxf_core.crs.axes import prime_meridian_of
from ggxf_core.crs.identity import as_registered
from ggxf_core.location import FileLocation
from ggxf_core.quoting import printable
from ggxf_core.units import length_unit

_ROUNDED_AXIS = 0.02
"""Metres by which an ellipsoid's axes may differ for want of digits."""


def has_shape(crs: CRS, axes: tuple[float, float], meridian: float | None) -> bool:
    if not (ellipsoid := crs.ellipsoid) or not crs.prime_meridian:
        return False
    own = ellipsoid.semi_major_metre, ellipsoid.semi_minor_metre
    is_on_meridian = meridian is None or abs(prime_meridian_of(crs) - meridian) < 1e-7  # 1 cm
    return math.dist(own, axes) < _ROUNDED_AXIS and is_on_meridian


def geographic_crs(
    name: str, datum: str, axes: tuple[float, float], meridian: float, place: FileLocation
) -> CRS:
    """A name is taken for EPSG's only if it is spelled the same and the numbers agree."""
    if not (1e3 < axes[1] <= axes[0] < 1e8 and abs(meridian) <= 180):
        raise place.error("its ellipsoid or prime meridian is not possible")
    if re.fullmatch(r"\w[\w ()/.'-]{1,80}", name):
        with suppress(CRSError):
            found = CRS.from_user_input(name).to_2d()
            if found.name == name and found.is_geographic and has_shape(found, axes, meridian):
                return found
    ellipsoid = {"name": "unknown", "semi_major_axis": axes[0], "semi_minor_axis": axes[1]}
    geodetic_datum = {
        "type": "GeodeticReferenceFrame",
        "name": printable(datum) or "unknown",
        "ellipsoid": ellipsoid,
        "prime_meridian": {"name": "unknown" if meridian else "Greenwich", "longitude": meridian},
    }
    system = _system("ellipsoidal", ("Latitude", "north"), ("Longitude", "east"), "degree")
    title = printable(name or datum) or "unknown"
    content = {"name": title, "datum": geodetic_datum, "coordinate_system": system}
    return as_registered(CRS.from_json_dict({"type": "GeographicCRS", **content}))


def projected_crs(
    name: str, base: CRS, conversion: dict[str, Any], metres: float = 1.0, is_south_up: bool = False
) -> CRS:
    """``conversion`` is PROJJSON, and ``metres`` is the size of the axes' unit."""
    unit = length_unit(metres, rounding=1e-12).to_json_dict()
    axes = ("Easting", "east"), ("Northing", "north")
    if is_south_up:
        axes = ("Westing", "west"), ("Southing", "south")
    content = {
        "type": "ProjectedCRS",
        "name": printable(name) or "unknown",
        "base_crs": base.to_json_dict(),
        "conversion": conversion,
        "coordinate_system": _system("Cartesian", *axes, unit),
    }
    return as_registered(CRS.from_json_dict(content))


def _system(kind: str, first: tuple[str, str], second: tuple[str, str], unit: object) -> object:
    letters = 3 if kind == "ellipsoidal" else 1
    axes = [
        {"name": name, "abbreviation": name[:letters], "direction": direction, "unit": unit}
        for name, direction in (first, second)
    ]
    return {"subtype": kind, "axis": axes}
