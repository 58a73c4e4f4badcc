"""The four vector formats, and how each is told from its first bytes."""

import re
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Format:
    name: str
    driver: str
    suffixes: tuple[str, ...]
    holds_measures: bool = True
    holds_curves: bool = True


GEOPACKAGE = Format("GeoPackage", "GPKG", (".gpkg",))
SHAPEFILE = Format("Shapefile", "ESRI Shapefile", (".shp",), holds_curves=False)
FLATGEOBUF = Format("FlatGeobuf", "FlatGeobuf", (".fgb",))
GEOJSON = Format(
    "GeoJSON", "GeoJSON", (".geojson", ".json"), holds_measures=False, holds_curves=False
)
FORMATS = (GEOPACKAGE, SHAPEFILE, FLATGEOBUF, GEOJSON)

_JSON_OBJECT = re.compile(rb'(\xef\xbb\xbf)?\s*\{\s*"')
_GEOJSON_MEMBER = re.compile(
    rb'"type"\s*:\s*"(Feature|FeatureCollection)"|"(features|geometries|coordinates)"\s*:\s*\['
)
_SHAPEFILE_CODE = (9994).to_bytes(4, "big")


def format_of(path: Path, head: bytes) -> Format | None:
    if head.startswith(b"SQLite format 3\0"):
        return GEOPACKAGE
    if head.startswith(_SHAPEFILE_CODE):
        return SHAPEFILE
    if head.startswith(b"fgb\x03fgb"):
        return FLATGEOBUF
    is_named_so = path.suffix.lower() in GEOJSON.suffixes
    if _JSON_OBJECT.match(head) and (is_named_so or _GEOJSON_MEMBER.search(head)):
        return GEOJSON
    return None


def format_named_by(path: Path) -> Format | None:
    return next((item for item in FORMATS if path.suffix.lower() in item.suffixes), None)
