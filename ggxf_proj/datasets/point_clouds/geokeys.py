"""GeoTIFF keys, which hold the CRS of a LAS file before version 1.4."""

import math
import re
import struct
from contextlib import suppress

import numpy as np
from pyproj import CRS
from pyproj.crs import Datum  # type: ignore[attr-defined]
from pyproj.exceptions import CRSError

from ggxf_core.crs.axes import vertical_part
from ggxf_core.crs.building import compound, with_height_unit
from ggxf_core.crs.datums import registered_datum
from ggxf_core.crs.identity import epsg_code
from ggxf_core.encodings import gdal
from ggxf_core.location import FileLocation
from ggxf_core.units import METRE, LengthUnit, length_unit, length_unit_of_code

Keys = dict[int, int | str | tuple[float, ...]]

DIRECTORY, DOUBLES, TEXTS = 34735, 34736, 34737
"""The TIFF tags, whose numbers LAS gives to its records."""
_MODEL, _CITATION, _GEODETIC, _ANGLE_UNIT = 1024, 1026, 2048, 2054
_PROJECTED, _LENGTH_UNIT = 3072, 3076
_VERTICAL, _VERTICAL_CITATION, _VERTICAL_DATUM, _VERTICAL_UNIT = 4096, 4097, 4098, 4099
_IS_PROJECTED, _IS_GEOGRAPHIC, _IS_GEOCENTRIC = 1, 2, 3
_USER_DEFINED = 32767
_ELLIPSOIDS = range(5001, 5034)
_DATUMS = range(5101, 5107)
"""GeoTIFF 1.0 has these two sets of codes of its own for the vertical key: 5103 is NAVD88."""
_TIFF_TYPES = {DIRECTORY: (3, 2), DOUBLES: (12, 8), TEXTS: (2, 1)}
"""The TIFF type of each tag, and the bytes of one value."""


def unpack(tags: dict[int, bytes], place: FileLocation) -> Keys:
    """The keys in the three records. A key of zero says nothing, and is left out."""
    directory, keys = tags[DIRECTORY], Keys()
    try:
        for number in range(1, struct.unpack_from("<H", directory, 6)[0] + 1):
            key, tag, count, value = struct.unpack_from("<4H", directory, 8 * number)
            if tag == DOUBLES:
                keys[key] = struct.unpack_from(f"<{count}d", tags.get(DOUBLES, b""), 8 * value)
            elif tag == TEXTS:
                text = tags.get(TEXTS, b"")[value : value + count]
                keys[key] = text.decode("utf-8", "replace").rstrip("|\0")
            elif key and value and not tag:
                keys[key] = value
    except struct.error:
        raise place.error("its GeoTIFF keys are incomplete") from None
    return keys


def pack(keys: Keys) -> dict[int, bytes]:
    directory, doubles, texts = struct.pack("<4H", 1, 1, 0, len(keys)), b"", b""
    for key, value in sorted(keys.items()):
        if isinstance(value, str):
            text = value.encode("ascii", "replace") + b"|"
            directory += struct.pack("<4H", key, TEXTS, len(text), len(texts))
            texts += text
        elif isinstance(value, tuple):
            directory += struct.pack("<4H", key, DOUBLES, len(value), len(doubles) // 8)
            doubles += struct.pack(f"<{len(value)}d", *value)
        else:
            directory += struct.pack("<4H", key, 0, 1, value)
    tags = {DIRECTORY: directory, DOUBLES: doubles, TEXTS: texts + b"\0" if texts else b""}
    return {tag: data for tag, data in tags.items() if data}


def horizontal_crs(keys: Keys, place: FileLocation) -> CRS | None:
    is_projected = keys.get(_MODEL) == _IS_PROJECTED or _PROJECTED in keys
    if keys.get(_MODEL) in (_IS_GEOGRAPHIC, _IS_GEOCENTRIC) and _GEODETIC in keys:
        is_projected = False
    crs = _registered(keys.get(_PROJECTED if is_projected else _GEODETIC))
    if crs is not None:
        unit = keys.get(_LENGTH_UNIT if crs.is_projected else _ANGLE_UNIT)
        is_wrong_kind = keys.get(_MODEL) == _IS_GEOCENTRIC and not crs.is_geocentric
        if not is_wrong_kind and (unit is None or _is_unit(unit, crs)):
            return crs
    if not any(_GEODETIC <= key < _VERTICAL for key in keys):
        return None
    # A projection given by its parameters, or a code with another unit: GDAL knows these forms.
    model = _IS_PROJECTED if is_projected else keys.get(_MODEL, _IS_GEOGRAPHIC)
    tiff = _tiff_with(pack(_horizontal_part(keys) | {_MODEL: model}))
    with (
        gdal.session(GTIFF_SRS_SOURCE="GEOKEYS") as rasterio,
        gdal.failures(place),
        rasterio.MemoryFile(tiff) as memory,
        memory.open(driver="GTiff") as raster,
    ):
        crs = CRS.from_wkt(raster.crs.to_wkt(version="WKT2_2019")) if raster.crs else None
    return None if crs is None or crs.is_engineering else crs


def height_unit(keys: Keys, place: FileLocation) -> float | None:
    """The unit of heights in metres, if a key states it."""
    unit = _height_unit(keys, place)
    return unit.metres if unit else None


def _height_unit(keys: Keys, place: FileLocation) -> LengthUnit | None:
    code = keys.get(_VERTICAL_UNIT)
    unit = length_unit_of_code(code) if isinstance(code, int) else None
    if unit is None and code is not None:
        raise place.error(f"its GeoTIFF keys give heights the unknown unit {code}")
    return unit


def with_heights(horizontal: CRS, keys: Keys, place: FileLocation) -> CRS:
    """A horizontal CRS, together with what the vertical keys say."""
    if len(horizontal.axis_info) > 2:
        return horizontal
    code, unit = keys.get(_VERTICAL), _height_unit(keys, place)
    is_in_doubt = not unit and horizontal.is_projected and not _is_unit(METRE.epsg_code, horizontal)
    name = str(keys.get(_VERTICAL_CITATION, "")).removeprefix("VCS Name = ").split("|")[0].strip()
    datum_code = code if code in _DATUMS else keys.get(_VERTICAL_DATUM)
    vertical = None if code in _ELLIPSOIDS or code in _DATUMS else _registered(code)
    is_ellipsoidal = code in _ELLIPSOIDS or (vertical is not None and vertical.is_geographic)
    if is_ellipsoidal or (vertical is None and re.search("(?i)ellipsoid", name)):
        if is_in_doubt:
            return horizontal  # Metres would be a guess.
        return with_height_unit(horizontal.to_3d(), unit or METRE)
    if vertical is None or not vertical.is_vertical:
        datum = None
        if isinstance(datum_code, int):
            with suppress(CRSError):
                datum = Datum.from_epsg(datum_code).to_json_dict()
        if datum is None or datum["type"] != "VerticalReferenceFrame":
            if name.lower() in ("", "unknown"):
                if code in (None, _USER_DEFINED):
                    return horizontal
                raise place.error(f"its GeoTIFF keys give the unknown vertical CRS {code}")
            datum = {"type": "VerticalReferenceFrame", "name": name}
        if is_in_doubt:
            raise place.error("its GeoTIFF keys give a vertical datum, but no unit of heights")
        axis = {"name": "Height", "abbreviation": "H", "direction": "up", "unit": "metre"}
        vertical = CRS.from_json_dict(
            {
                "type": "VerticalCRS",
                "name": name or datum["name"],
                "datum": datum,
                "coordinate_system": {"subtype": "vertical", "axis": [axis]},
            }
        )
    # Many files pair NAVD88's metric code with feet.
    return compound(horizontal, with_height_unit(vertical, unit) if unit else vertical)


def keys_of(crs: CRS, horizontal: CRS, kept: Keys | None, place: FileLocation) -> Keys:
    """The keys of a CRS. ``kept`` holds keys that are right for its horizontal part."""
    keys = _horizontal_part(kept) if kept else _horizontal_keys(horizontal, place)
    if _CITATION in keys:
        keys[_CITATION] = crs.name  # The old text may name the old heights.
    if len(crs.axis_info) < 3 or crs.is_geocentric:
        return keys
    if unit_code := length_unit(crs.axis_info[2].unit_conversion_factor).epsg_code:
        keys[_VERTICAL_UNIT] = unit_code
    if (vertical := vertical_part(crs)) is None:
        # GeoTIFF 1.1 marks ellipsoidal heights with the code of the 3D geographic CRS.
        base = horizontal.geodetic_crs
        known = _key_code(base.to_3d()) if base else None
        return keys | {_VERTICAL: known or _USER_DEFINED, _VERTICAL_CITATION: "Ellipsoidal height"}
    keys |= {_VERTICAL: _key_code(vertical) or _USER_DEFINED, _VERTICAL_CITATION: vertical.name}
    if keys[_VERTICAL] == _USER_DEFINED:
        keys[_VERTICAL_DATUM] = registered_datum(vertical) or _USER_DEFINED
    return keys


def _horizontal_part(keys: Keys) -> Keys:
    return {key: value for key, value in keys.items() if key < _VERTICAL}


def _horizontal_keys(crs: CRS, place: FileLocation) -> Keys:
    if code := _key_code(crs):
        if crs.is_projected:
            return {_MODEL: _IS_PROJECTED, _PROJECTED: code}
        return {_MODEL: _IS_GEOCENTRIC if crs.is_geocentric else _IS_GEOGRAPHIC, _GEODETIC: code}
    profile = {"width": 1, "height": 1, "count": 1, "dtype": "uint8", "endianness": "little"}
    with gdal.session() as rasterio, gdal.failures(place), rasterio.MemoryFile() as memory:
        memory.open(driver="GTiff", crs=crs.to_wkt(), **profile).close()
        tags = _tags_in(bytes(memory.getbuffer()))
    return unpack(tags, place) if DIRECTORY in tags else {}


def _key_code(crs: CRS) -> int | None:
    """The EPSG code, if there is one and a key can hold it."""
    code, stated = epsg_code(crs, any_axis_order=True), crs.to_json_dict().get("id", {})
    if stated.get("authority") == "EPSG" and _registered(int(stated["code"])) is None:
        code = int(stated["code"])  # It is newer than this PROJ, which cannot check it.
    return code if code and code < _USER_DEFINED else None


def _registered(code: object) -> CRS | None:
    if isinstance(code, int) and code != _USER_DEFINED:
        with suppress(CRSError):
            return CRS.from_epsg(code)
    return None


def _is_unit(code: object, crs: CRS) -> bool:
    """Whether a unit code gives the horizontal unit of a CRS."""
    size = crs.axis_info[0].unit_conversion_factor
    if code in (9102, 9122):  # Both are degrees.
        return math.isclose(size, math.radians(1))
    return code == length_unit(size).epsg_code and not crs.is_geographic


def _tiff_with(tags: dict[int, bytes]) -> bytes:
    """A TIFF of one pixel, which carries these GeoTIFF tags to GDAL."""
    # Width, height, bits, photometric type, and the position and length of the only strip.
    plain = {256: 1, 257: 1, 258: 8, 262: 1, 273: 8, 279: 1}
    entries = [struct.pack("<HHII", tag, 3, 1, value) for tag, value in plain.items()]
    body = bytes(8)
    for tag, data in tags.items():
        kind, size = _TIFF_TYPES[tag]
        data = data.ljust(8 * math.ceil(len(data) / 8), b"\0")
        entries.append(struct.pack("<HHII", tag, kind, len(data) // size, 8 + len(body)))
        body += data
    directory = struct.pack("<H", len(entries)) + b"".join(entries) + bytes(4)
    return b"II*\0" + struct.pack("<I", 8 + len(body)) + body + directory


def _tags_in(tiff: bytes) -> dict[int, bytes]:
    start = struct.unpack_from("<I", tiff, 4)[0]
    count = struct.unpack_from("<H", tiff, start)[0]
    entries = np.frombuffer(tiff, "<u2,<u2,<u4,<u4", count, start + 2).tolist()
    return {
        tag: tiff[position : position + values * _TIFF_TYPES[tag][1]]
        for tag, _, values, position in entries
        if tag in _TIFF_TYPES
    }
