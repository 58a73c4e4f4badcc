"""A CRS as each format states it."""

from pyproj import CRS
from pyproj.exceptions import CRSError

from ggxf_core.crs.identity import epsg_code, epsg_codes_of_parts, same_crs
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


def faithful_wkt(crs: CRS, *versions: str) -> str | None:
    """The first of these versions of WKT that reads back as the same CRS."""
    for version in versions:
        try:
            text = crs.to_wkt(version)
            if text and same_crs(CRS.from_wkt(text), crs):
                return text
        except CRSError:
            continue
    return None


def geojson_member(crs: CRS) -> dict[str, object]:
    """The ``crs`` member of GeoJSON 2008. GDAL takes WKT for a name where there is no code."""
    if code := epsg_code(crs, any_axis_order=True):
        name = f"urn:ogc:def:crs:EPSG::{code}"
    elif parts := epsg_codes_of_parts(crs, any_axis_order=True):
        name = ",".join(["urn:ogc:def:crs", *(f"crs:EPSG::{part}" for part in parts)])
    else:
        name = crs.to_wkt()
    return {"type": "name", "properties": {"name": name}}
