"""The CRSs of PROJ's EPSG database, a geoid on the datum of each, and plain pyproj's answers."""

import math
from functools import cache, cached_property

import models
import numpy as np
import pyproj
from pyproj import CRS
from pyproj.database import query_crs_info
from pyproj.exceptions import ProjError
from running import DEGREE

import ggxf_proj

HEIGHT = 100.0
PROJ_RELEASE = tuple(map(int, pyproj.proj_version_str.split(".")[:2]))
_MERIDIANS = (-180, -90, 0, 90, 180)
_RIDGE = (0, 1350, 3375, 2250, 0)


def steep(latitude, longitude):
    """A worldwide geoid that rises 40 m in a degree north, and 12 to 25 m in one east or west."""
    return 40 * latitude + np.interp(longitude, _MERIDIANS, _RIDGE, period=360)


def steep_geoid(base):
    """``steep`` as a model in a geographic CRS, with its axis order, unit and prime meridian."""
    size = degrees_in_unit(base)
    latitude, longitude = np.meshgrid([-90, -45, 0, 45, 90], _MERIDIANS, indexing="ij")
    north, east = [-90 / size, 45 / size, 0], [-180 / size, 0, 90 / size]
    affine = north + east if base.axis_info[0].direction == "north" else east + north
    nodes = models.grid(affine, (5, 5), steep(latitude, longitude))
    content = models.geoid(models.group(nodes), source=base.to_3d(), interpolation=base)
    content["contentApplicabilityExtent"]["boundingBox"] = {
        "southBoundLatitude": -90.0,
        "westBoundLongitude": -180.0,
        "northBoundLatitude": 90.0,
        "eastBoundLongitude": 180.0,
    }
    return content


def degrees_in_unit(geographic):
    return round(math.degrees(geographic.axis_info[0].unit_conversion_factor), 12)


class Case:
    """A CRS, and a place in its area of use."""

    def __init__(self, info):
        self.code, self.method = f"EPSG:{info.code}", info.projection_method_name
        self.info = info
        self.crs = CRS(self.code)

    @cached_property
    def flat(self):
        """The code, or for a CRS with ellipsoidal heights, which no geoid gives, its 2D form."""
        return self.code if len(self.crs.axis_info) == 2 else self.crs.to_2d()

    @cached_property
    def base(self):
        base = self.crs.geodetic_crs
        return base.to_2d() if len(base.axis_info) == 3 else base

    @cached_property
    def axes(self):
        """Order, directions, unit and prime meridian. Only names tell polar axes apart."""
        first, second = self.crs.axis_info[:2]
        name = first.name if first.direction == second.direction else ""
        return first.direction, second.direction, name, first.unit_name, self.meridian.name

    @cached_property
    def meridian(self):
        return self.crs.prime_meridian

    @cached_property
    def place(self):
        """Longitude and latitude, in the unit and from the prime meridian of ``base``.

        It lies off the middle of the area, where a projection's symmetry could hide a sign.
        """
        west, south, east, north = self.info.area_of_use.bounds
        longitude = west + 0.57 * ((east - west) % 360 or 360)
        meridian = self.base.prime_meridian
        longitude -= math.degrees(meridian.longitude * meridian.unit_conversion_factor)
        degrees = np.array([(longitude + 180) % 360 - 180, south + 0.61 * (north - south)])
        return degrees / degrees_in_unit(self.base)

    def projection(self, always_xy):
        """Plain pyproj from ``base`` to the CRS, or None if it cannot do that."""
        try:
            return pyproj.Transformer.from_crs(
                self.base, self.crs, always_xy=always_xy, allow_ballpark=False
            )
        except ProjError:
            return None

    @cached_property
    def is_computable(self):
        """Before 9.8, PROJ runs the ellipsoidal Equidistant Cylindrical on a sphere."""
        if self.method == "Equidistant Cylindrical" and PROJ_RELEASE < (9, 8):
            return False
        return self.projection(always_xy=False) is not None

    def with_model_on_greenwich(self):
        """The case with its base's twin as the model's CRS: NTF for NTF (Paris). It may be None."""
        name = self.base.name.removesuffix(f" ({self.meridian.name})")
        code = _geographic_codes().get(name)
        if name == self.base.name or code is None:
            return None
        twin = Case(self.info)
        twin.base = CRS.from_epsg(code)
        return twin

    def in_base_order(self, pair, always_xy):
        """Longitude and latitude in the order of ``base``, or the other way round."""
        is_swapped = not always_xy and self.base.axis_info[0].direction == "north"
        return tuple(pair[::-1] if is_swapped else pair)

    def geoid_at(self, longitude, latitude):
        size = degrees_in_unit(self.base)
        return steep(latitude * size, longitude * size)

    def answer(self, always_xy, end):
        """A point, and its right result, with the CRS as the ``end`` "from_crs" or "to_crs"."""
        plain = self.projection(always_xy)
        geographic = self.in_base_order(self.place, always_xy)
        own = plain.transform(*geographic)
        if end == "from_crs":
            # Some projections do not quite return to their start, so ask pyproj for this way too.
            geographic = plain.transform(*own, direction="INVERSE")
        height = HEIGHT - self.geoid_at(*self.in_base_order(geographic, always_xy))
        start, result = (own, geographic) if end == "from_crs" else (geographic, own)
        return (*start, HEIGHT), (*result, height)

    def metres(self, end):
        """The length of a unit of each coordinate of the result."""
        crs = self.base if end == "from_crs" else self.crs
        unit = crs.axis_info[0].unit_conversion_factor
        if crs.is_geographic:
            unit = degrees_in_unit(crs) * DEGREE
        return np.array([unit, unit, 1])

    def error(self, model, always_xy, end):
        """Metres between ``answer`` and what a ``Transformer`` gives with ``steep_geoid``."""
        options = {"always_xy": always_xy, end: self.flat}
        transformer = ggxf_proj.Transformer.from_ggxf(model, **options)
        start, expected = self.answer(always_xy, end)
        difference = np.subtract(transformer.transform(*start), expected)
        return np.abs(difference * self.metres(end)).max()

    def model_in(self, folder):
        """The file of ``steep_geoid``. The CRSs of one datum share it, and so its conversion."""
        path = folder / f"geoid{self.base.to_epsg()}.yaml"
        return path if path.exists() else models.write_yaml(path, steep_geoid(self.base))


def cases(*kinds):
    """Every CRS of these kinds that is not deprecated, in the order of their codes."""
    found = query_crs_info("EPSG", list(kinds))
    return (Case(info) for info in sorted(found, key=lambda info: int(info.code)))


@cache
def _geographic_codes():
    return {info.name: info.code for info in query_crs_info("EPSG", "GEOGRAPHIC_2D_CRS")}


@cache
def one_of_each():
    """A CRS for each combination of axes and method."""
    chosen = {}
    for case in cases("PROJECTED_CRS", "GEOGRAPHIC_2D_CRS"):
        chosen.setdefault((case.axes, case.method), case)
    return list(chosen.values())
