"""A CRS as each format states it."""

from pyproj import CRS
from pyproj.exceptions import CRSError

from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted


def read_crs(text: str, place: FileLocation) -> CRS:
    """A PROJ string is not taken, because it can name files."""
    try:
        if "[" in text:
            return CRS.from_wkt(text.strip())
        if "=" not in text:
            return CRS.from_user_input(text)
    except CRSError:
        pass
    raise place.error(f"its CRS cannot be read: {quoted(text, 80)}; correct or remove it")


def epsg_code(crs: CRS) -> int | None:
    """The code of this very CRS, whatever its axis order. Vector formats put x first."""
    code = crs.to_epsg(min_confidence=90)
    return code if code and _is_same(CRS.from_epsg(code), crs) else None


def faithful_wkt(crs: CRS, *versions: str) -> str | None:
    """The first of these versions of WKT that reads back as the same CRS."""
    for version in versions:
        try:
            text = crs.to_wkt(version)
            if text and _is_same(CRS.from_wkt(text), crs):
                return text
        except CRSError:
            continue
    return None


def geojson_member(crs: CRS) -> dict[str, object]:
    """The ``crs`` member of GeoJSON 2008. GDAL takes WKT for a name where there is no code."""
    code = epsg_code(crs)
    parts = [epsg_code(part) for part in crs.sub_crs_list]
    if code:
        name = f"urn:ogc:def:crs:EPSG::{code}"
    elif parts and all(parts):
        name = ",".join(["urn:ogc:def:crs", *(f"crs:EPSG::{part}" for part in parts)])
    else:
        name = crs.to_wkt()
    return {"type": "name", "properties": {"name": name}}


def _is_same(first: CRS, second: CRS) -> bool:
    # PROJ overlooks the axis order of a geographic CRS only where it stands alone.
    ours, theirs = first.sub_crs_list or [first], second.sub_crs_list or [second]
    return len(ours) == len(theirs) and all(
        one.equals(other, ignore_axis_order=True) for one, other in zip(ours, theirs, strict=True)
    )
