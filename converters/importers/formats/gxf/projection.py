"""``#MAP_PROJECTION`` and ``#UNIT_LENGTH`` of a GXF file, as a CRS."""

import math
import re

from pyproj import CRS
from pyproj.exceptions import CRSError

from converters.importers.crs_definitions import geographic_crs, projected_crs
from converters.importers.formats.gxf.header import Objects
from ggxf_core import units
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted

_LABEL = "MAP_PROJECTION"

_PARAMETERS = {
    8801: "Latitude of natural origin",
    8802: "Longitude of natural origin",
    8805: "Scale factor at natural origin",
    8806: "False easting",
    8807: "False northing",
    8811: "Latitude of projection centre",
    8812: "Longitude of projection centre",
    8813: "Azimuth of initial line",
    8814: "Angle from Rectified to Skew Grid",
    8815: "Scale factor on initial line",
    8821: "Latitude of false origin",
    8822: "Longitude of false origin",
    8823: "Latitude of 1st standard parallel",
    8824: "Latitude of 2nd standard parallel",
    8826: "Easting at false origin",
    8827: "Northing at false origin",
}
_NATURAL, _UNSCALED = (8801, 8802, 8805, 8806, 8807), (8801, 8802, 8806, 8807)
_CONIC = (8821, 8822, 8823, 8824, 8826, 8827)
_PARALLELS_FIRST = (8823, 8824, 8821, 8822, 8826, 8827)
_HOTINE, _LABORDE = (8811, 8812, 8813, 8814, 8815, 8806, 8807), (8811, 8812, 8813, 8815, 8806, 8807)
_LAMBERT = (9802, "Lambert Conic Conformal (2SP)", _CONIC)
_SOUTH = (9808, "Transverse Mercator (South Orientated)", _NATURAL)
_MERCATOR = (9804, "Mercator (variant A)", _NATURAL)
_METHODS = {
    "hotineobliquemercator": (9812, "Hotine Oblique Mercator (variant A)", _HOTINE),
    "labordeobliquemercator": (9813, "Laborde Oblique Mercator", _LABORDE),
    "lambertconicconformal1sp": (9801, "Lambert Conic Conformal (1SP)", _NATURAL),
    "lambertconicconformal2sp": _LAMBERT,
    "lambertconformal2spbelgium": _LAMBERT,
    "lambertconicconformal2spbelgium": _LAMBERT,
    "mercator": _MERCATOR,
    "mercator1sp": _MERCATOR,
    "mercator2sp": (9805, "Mercator (variant B)", (8823, 8802, 8806, 8807)),
    "newzealandmapgrid": (9811, "New Zealand Map Grid", _UNSCALED),
    "obliquestereographic": (9809, "Oblique Stereographic", _NATURAL),
    "polarstereographic": (9810, "Polar Stereographic (variant A)", _NATURAL),
    "transversemercator": (9807, "Transverse Mercator", _NATURAL),
    "transversemercatorsouthoriented": _SOUTH,
    "transversemercatorsouthorientated": _SOUTH,
    "albersequalarea": (9822, "Albers Equal Area", _PARALLELS_FIRST),
    "equidistantconic": (1119, "Equidistant Conic", _PARALLELS_FIRST),
    "americanpolyconic": (9818, "American Polyconic", _UNSCALED),
}
"""Table 1: EPSG's code and name of each method, and its parameters in GXF's order."""

_BELGIAN_TURN = 29.2985 / 3600
"""Degrees by which EPSG's method 9803, the Belgian Lambert, turns the map."""


def length_unit(objects: Objects) -> float:
    """Metres. Table 2 prints the US survey foot to eight decimals, which is undone."""
    fields = objects.fields("UNIT_LENGTH") or ["m", "1"]
    (size,) = objects.numbers("UNIT_LENGTH", fields[1:2]) or [0.0]
    if len(fields) != 2 or size <= 0:
        place = objects.place_of("UNIT_LENGTH")
        raise place.error("#UNIT_LENGTH takes a name and a size in metres")
    return units.length_unit(size, rounding=1e-8).metres


def crs_of(objects: Objects) -> tuple[CRS | None, list[str]]:
    """The CRS, and any warning about it."""
    if (name := objects.line(_LABEL)) is None:
        return None, []
    name, place = name.strip('"'), objects.place_of(_LABEL)
    datum, *fields = objects.fields(_LABEL, 1) or [""]
    if len(fields) != 3:
        raise place.error("its second line takes a datum, an axis, a flattening and a meridian")
    major, shape, meridian = objects.numbers(_LABEL, fields)
    minor = major * (1 - 1 / shape if shape > 1 else math.sqrt(1 - min(shape**2, 1)))
    base = geographic_crs(datum, datum, (major, minor), meridian, place)
    has_third = len(objects.found[_LABEL][1]) > 2
    method, *fields = (objects.fields(_LABEL, 2) if has_third else None) or ["geographic"]
    key = re.sub(r"[\W_]", "", method).lower()
    if key == "geographic" or (key not in _METHODS and name == datum):
        if " / " in name:
            raise place.error(f"{quoted(name)} is projected, but no line gives its projection")
        return base, []  # A third line is a comment.
    if key not in _METHODS:
        raise place.error(f"{quoted(method)} is not a method of GXF: use --interpolation-crs")
    code, title, order = _METHODS[key]
    warnings = []
    if order is _CONIC and len(fields) == 5:
        # GDAL too reads a line that ends before the false northing.
        fields.append("0")
        warnings.append(f"{quoted(method)} lacks its last parameter, the false northing: 0 is used")
    if len(fields) != len(order):
        raise place.error(f"{quoted(method)} takes {len(order)} parameters, not {len(fields)}")
    numbers = objects.numbers(_LABEL, fields)
    if order is _CONIC:
        order, doubts = _conic_order(numbers, place)
        warnings += doubts
    values = dict(zip(order, numbers, strict=True))
    if code == 9810 and abs(values[8801]) != 90:
        raise place.error("a Polar Stereographic origin is a pole: use --interpolation-crs")
    if key.endswith("belgium"):
        # PROJ leaves out this method's turn, by 700 m. A shifted meridian is the same turn.
        values[8822] += _BELGIAN_TURN / _cone(values[8823], values[8824], major, minor, place)
    conversion = {
        "name": name.partition(" / ")[2] or title,
        "method": {"name": title, "id": {"authority": "EPSG", "code": code}},
        "parameters": [_parameter(number, values[number]) for number in sorted(values)],
    }
    try:
        return projected_crs(name, base, conversion, length_unit(objects), code == 9808), warnings
    except CRSError:
        raise place.error("PROJ cannot use this projection: use --interpolation-crs") from None


def _parameter(code: int, value: float) -> dict[str, object]:
    name = _PARAMETERS[code]
    unit = "unity" if "Scale" in name else "degree"
    if re.search("(?i)easting|northing", name):
        unit = "metre"
    return {"name": name, "value": value, "unit": unit, "id": {"authority": "EPSG", "code": code}}


def _conic_order(numbers: list[float], place: FileLocation) -> tuple[tuple[int, ...], list[str]]:
    """Table 1 puts the origin first, and the specification's own example the parallels."""

    def spread(first: float, second: float, origin: float) -> float:
        is_possible = max(abs(first), abs(second), abs(origin)) <= 90 and first * second >= 0
        return abs(first - second) if is_possible and abs(first - second) <= 40 else math.inf

    a, b, c, d = numbers[:4]
    by_table, by_example = spread(c, d, a), spread(a, b, c)
    if math.isinf(by_table) and math.isinf(by_example):
        raise place.error("no two parameters can be standard parallels: use --interpolation-crs")
    if math.isinf(by_table):
        return _PARALLELS_FIRST, []
    warning = f"{c:g} and {d:g} are read as the standard parallels, as in Table 1 of GXF; some "
    warning += "writers put the parallels first. If this one did, use --interpolation-crs"
    return _CONIC, [warning] if by_example < by_table else []


def _cone(first: float, second: float, major: float, minor: float, place: FileLocation) -> float:
    """The constant n of a Lambert cone with two standard parallels."""
    e = math.sqrt(1 - (minor / major) ** 2)
    phis = [math.radians(latitude) for latitude in (first, second)]
    if not abs(first - second) > 0 or max(abs(first), abs(second)) > 89 or not first + second:
        raise place.error("its standard parallels are not possible")
    m = [math.log(math.cos(phi) / math.sqrt(1 - (e * math.sin(phi)) ** 2)) for phi in phis]
    t = [e * math.atanh(e * math.sin(phi)) - math.asinh(math.tan(phi)) for phi in phis]
    return (m[0] - m[1]) / (t[0] - t[1])
