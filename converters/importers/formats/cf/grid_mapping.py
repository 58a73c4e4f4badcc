"""A CF grid mapping as a CRS: from ``crs_wkt``, today's attributes, or those proposed in 2007."""

import math
import re
from collections.abc import Mapping
from typing import Any

from pyproj import CRS
from pyproj.crs import Datum, Ellipsoid, PrimeMeridian  # type: ignore[attr-defined]
from pyproj.exceptions import CRSError

from converters.importers.crs_definitions import geographic_crs, has_shape, projected_crs
from ggxf_core.crs.identity import as_registered
from ggxf_core.crs.parsing import parse_crs
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted

_SYNONYMS = (
    ("latitude_of_projection_origin", "projection_origin_latitude"),
    (
        "longitude_of_projection_origin",
        "longitude_of_central_meridian",
        "projection_origin_longitude",
    ),
    ("scale_factor_at_central_meridian", "scale_factor_at_projection_origin", "scale_factor"),
    ("longitude_of_prime_meridian", "prime_meridian_longitude"),
    ("horizontal_datum_name", "geodetic_datum_name"),
    ("semi_major_axis", "earth_radius"),
)
_PASSED_ON = re.compile(
    r"grid_mapping_name|standard_parallel|false_\w+|\w*(latitude|longitude)\w*|scale_factor_\w+"
    r"|azimuth_of_central_line|perspective_point_height|(sweep|fixed)_angle_axis"
)
_ADVICE = "name it with --interpolation-crs"


def crs_of(mapping: Mapping[str, Any], metres: float, place: FileLocation) -> CRS | None:
    """None if nothing gives the figure of the Earth. ``metres`` is the unit of the coordinates."""
    place = place.at("grid mapping")
    if wkt := mapping.get("crs_wkt") or mapping.get("spatial_ref"):
        return as_registered(parse_crs(str(wkt), place, "req/core/interpolationCrs"))
    given = dict(mapping)
    for names in _SYNONYMS:
        if found := [mapping[name] for name in names if name in mapping]:
            given = dict.fromkeys(names, found[0]) | given
    try:
        return _resolved(given, metres, place)
    except KeyError as error:
        raise place.error(f"it lacks {quoted(error.args[0])}: {_ADVICE}") from None
    except (CRSError, TypeError, ValueError, IndexError, ZeroDivisionError) as error:
        raise place.error(f"PROJ cannot use it ({quoted(error, 100)}): {_ADVICE}") from None


def _resolved(given: Mapping[str, Any], metres: float, place: FileLocation) -> CRS | None:
    axes, meridian = _ellipsoid(given), _meridian(given)
    if code := _code(given, "crs_id"):
        crs = CRS.from_epsg(code)
        if axes and not has_shape(crs, axes, meridian):
            raise place.error(f"crs_id contradicts the ellipsoid or prime meridian: {_ADVICE}")
        return crs
    kind = str(given.get("grid_mapping_name", ""))
    is_geographic = kind.endswith(("lat_long", "latitude_longitude"))
    is_geographic |= str(given.get("crs_type")).startswith("geographic")
    name = str(given.get("geographic_crs_name") or (is_geographic and given.get("crs_name")) or "")
    if code := _code(given, "geodetic_datum_id"):
        base = _on_datum(code, name)
        if axes and not has_shape(base, axes, meridian):
            raise place.error(f"geodetic_datum_id contradicts the ellipsoid: {_ADVICE}")
    elif axes:
        datum = str(given.get("horizontal_datum_name", ""))
        base = geographic_crs(name, datum, axes, meridian or 0.0, place)
    else:
        return None
    if is_geographic and not kind.startswith("rotated"):
        return base
    numbers = {key: value for key, value in given.items() if _PASSED_ON.fullmatch(key)}
    numbers.pop("longitude_of_prime_meridian", None)
    numbers |= {key: float(numbers[key]) * metres for key in numbers if key.startswith("false_")}
    derived = CRS.from_cf(numbers).to_json_dict()
    if kind.startswith("rotated"):
        return CRS.from_json_dict(derived | {"base_crs": base.to_json_dict()})
    title = str(given.get("projected_crs_name") or given.get("crs_name") or "")
    return projected_crs(title, base, derived["conversion"])


def _code(given: Mapping[str, Any], key: str) -> int | None:
    """The EPSG code at the end of a URN, which may name a release of the database."""
    match = re.search(r"(?i)EPSG[:/](?:[\d.]*[:/])?(\d{1,9})\s*$", str(given.get(key, "")))
    return int(match[1]) if match else None


def _ellipsoid(given: Mapping[str, Any]) -> tuple[float, float] | None:
    if code := _code(given, "ellipsoid_id"):
        ellipsoid = Ellipsoid.from_epsg(code)
        return ellipsoid.semi_major_metre, ellipsoid.semi_minor_metre
    if "semi_major_axis" not in given:
        return None
    major, inverse = float(given["semi_major_axis"]), float(given.get("inverse_flattening", 0))
    minor = major * (1 - 1 / inverse) if inverse else float(given.get("semi_minor_axis", major))
    return major, minor


def _meridian(given: Mapping[str, Any]) -> float | None:
    if "longitude_of_prime_meridian" in given:
        return float(given["longitude_of_prime_meridian"])
    if code := _code(given, "prime_meridian_id"):
        meridian = PrimeMeridian.from_epsg(code)
        return math.degrees(meridian.longitude * float(meridian.unit_conversion_factor))
    return None


def _on_datum(code: int, name: str) -> CRS:
    datum = Datum.from_epsg(code).to_json_dict()
    content: dict[str, Any] = {"type": "GeographicCRS"}
    content["coordinate_system"] = CRS.from_epsg(4326).to_json_dict()["coordinate_system"]
    content["datum_ensemble" if datum["type"] == "DatumEnsemble" else "datum"] = datum
    return as_registered(CRS.from_json_dict(content | {"name": name or datum["name"]}))
