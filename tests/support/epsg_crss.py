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

HEIGHT = 100.0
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
        self.area = info.area_of_use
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
        """Longitude from the CRS's own meridian, and latitude, in the unit of ``base``.

        It lies off the middle of the area, where a projection's symmetry could hide a sign.
        """
        west, south, east, north = self.area.bounds
        longitude = west + 0.57 * ((east - west) % 360 or 360)
        longitude -= math.degrees(self.meridian.longitude * self.meridian.unit_conversion_factor)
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

    def in_base_order(self, pair, always_xy):
        """Longitude and latitude in the order of ``base``, or the other way round."""
        is_swapped = not always_xy and self.base.axis_info[0].direction == "north"
        return tuple(pair[::-1] if is_swapped else pair)

    def geoid_at(self, longitude, latitude):
        size = degrees_in_unit(self.base)
        return steep(latitude * size, longitude * size)

    def metres(self, crs):
        """The length of a unit of each coordinate."""
        unit = crs.axis_info[0].unit_conversion_factor
        return np.array([*[degrees_in_unit(crs) * DEGREE if crs.is_geographic else unit] * 2, 1])

    def error(self, transformer_of, always_xy, end):
        """Metres from pyproj's answer, with the CRS as the ``end`` "from_crs" or "to_crs".

        ``transformer_of`` takes the options of ``Transformer.from_ggxf`` for ``steep_geoid``.
        """
        transformer = transformer_of(always_xy=always_xy, **{end: self.flat})
        plain = self.projection(always_xy)
        start = self.in_base_order(self.place, always_xy)
        expected = plain.transform(*start)
        if end == "from_crs":
            # Some projections do not quite return to their start, so ask pyproj for this way too.
            start, expected = expected, plain.transform(*expected, direction="INVERSE")
        geographic = expected if end == "from_crs" else start
        height = HEIGHT - self.geoid_at(*self.in_base_order(geographic, always_xy))
        got = transformer.transform(*start, HEIGHT)
        metres = self.metres(self.base if end == "from_crs" else self.crs)
        return np.abs((np.array(got) - (*expected, height)) * metres).max()


def cases(*kinds):
    """Every CRS of these kinds that is not deprecated, in the order of their codes."""
    found = query_crs_info("EPSG", list(kinds))
    return (Case(info) for info in sorted(found, key=lambda info: int(info.code)))


@cache
def one_of_each():
    """A CRS for each combination of axes and method."""
    chosen = {}
    for case in cases("PROJECTED_CRS", "GEOGRAPHIC_2D_CRS"):
        chosen.setdefault((case.axes, case.method), case)
    return list(chosen.values())
