"""GeoTIFF keys, which hold the CRS of a LAS file before version 1.4."""

import math
import re
import struct
from contextlib import suppress
from dataclasses import replace

import numpy as np
from pyproj import CRS
from pyproj.crs import CoordinateOperation  # type: ignore[attr-defined]
from pyproj.exceptions import CRSError

from ggxf_core.crs.axes import unbound, vertical_part
from ggxf_core.crs.datums import crss_on, query_database, registered_datum
from ggxf_core.crs.identity import epsg_code
from ggxf_core.encodings import gdal
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_core.units import is_foot, length_unit, length_unit_of_code
from ggxf_proj.datasets import statements
from ggxf_proj.datasets.kind import Label

Keys = dict[int, int | str | tuple[float, ...]]

DIRECTORY, DOUBLES, TEXTS = 34735, 34736, 34737
"""The TIFF tags, whose numbers LAS gives to its records."""
_MODEL, _GEODETIC, _ANGLE_UNIT = 1024, 2048, 2054
_PROJECTED, _LENGTH_UNIT = 3072, 3076
_VERTICAL, _VERTICAL_CITATION, _VERTICAL_DATUM, _VERTICAL_UNIT = 4096, 4097, 4098, 4099
_DEFINING = {_GEODETIC, 2050, 2056, 2057, _PROJECTED, 3074, 3075}
"""A CRS, datum, ellipsoid or projection. The other keys only qualify these."""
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
    if _DEFINING.isdisjoint(keys):
        return None  # GDAL would make up a geographic CRS.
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
    if crs is None or crs.is_engineering:
        return None
    _refuse_metres_as_feet(unbound(crs), place)
    return crs


def _refuse_metres_as_feet(crs: CRS, place: FileLocation) -> None:
    """Keys give a false easting in the unit of positions, but many writers leave it in metres.

    That shows where EPSG has a projection with the same numbers in metres, and none in feet.
    """
    projection = crs.coordinate_operation
    if projection is None or not is_foot(crs.axis_info[0].unit_conversion_factor):
        return
    ours = sorted(float(parameter.value) for parameter in projection.params)
    largest = max(ours, key=abs, default=0)
    columns = ", ".join(f"param{number}_value" for number in range(1, 8))
    statement = f"SELECT code FROM conversion_table WHERE auth_name = 'EPSG' AND ? IN ({columns})"
    twins = {}
    for (code,) in query_database(statement, round(largest, 4)) if largest > 360 else ():
        known = CoordinateOperation.from_epsg(code)
        theirs = sorted(float(parameter.value) for parameter in known.params)
        if len(theirs) == len(ours) and np.allclose(ours, theirs, rtol=0, atol=1e-4):
            twins[max(known.params, key=lambda each: float(each.value)).unit_name] = known.name
    if set(twins) == {"metre"}:
        raise place.error(
            f"its GeoTIFF keys put the origin at {largest:.12g} feet, where "
            f"{quoted(twins['metre'])} has as many metres"
        )


def with_heights(label: Label, keys: Keys) -> Label:
    """A label of a horizontal CRS or of none, with what the keys and citations say of heights."""
    if (unit_code := keys.get(_VERTICAL_UNIT)) is not None:
        if unit := length_unit_of_code(unit_code) if isinstance(unit_code, int) else None:
            label = replace(label, height_unit=unit.metres)
        else:
            cause = f"its GeoTIFF keys give heights the unknown unit {unit_code}"
            label = statements.with_unit_fault(label, cause)
    if label.crs is None or len(label.crs.axis_info) == 2:
        label = _with_vertical_keys(label, keys)
    for _, text in sorted(keys.items(), reverse=True):
        if isinstance(text, str):
            label = statements.with_citation(label, text)
    return label


def _with_vertical_keys(label: Label, keys: Keys) -> Label:
    code = keys.get(_VERTICAL)
    name = str(keys.get(_VERTICAL_CITATION, "")).removeprefix("VCS Name = ").split("|")[0].strip()
    cited = statements.with_citation(label, name)
    label = replace(label, height_unit=cited.height_unit)
    vertical = None if code in _ELLIPSOIDS or code in _DATUMS else _registered(code)
    is_ellipsoidal = code in _ELLIPSOIDS or (vertical is not None and vertical.is_geographic)
    if vertical is not None and vertical.is_vertical:
        # Many files pair NAVD88's metric code with feet, so that code gives way to a stated unit.
        own = vertical.axis_info[0].unit_conversion_factor
        if label.height_unit and own != 1 and length_unit(own) != length_unit(label.height_unit):
            unit = length_unit(label.height_unit).name
            cause = f"its GeoTIFF keys give {quoted(vertical.name)} the unit {unit}"
            label = statements.with_unit_fault(label, cause)
        label = replace(label, height_unit=label.height_unit or own)
        return statements.with_vertical(label, vertical)
    datum = code if code in _DATUMS else keys.get(_VERTICAL_DATUM)
    known = crss_on(datum, is_vertical=True) if isinstance(datum, int) else []
    upward = [crs for crs in known if crs.axis_info[0].direction == "up"]
    if upward and not is_ellipsoidal:
        return statements.with_vertical(label, min(upward, key=lambda crs: len(crs.name)))
    if is_ellipsoidal or re.search("(?i)ellipsoid", name):
        return statements.with_vertical(label, None)
    if name.lower() not in ("", "unknown"):
        return statements.with_vertical(label, statements.vertical_named(name))
    if code in (None, _USER_DEFINED):
        return label
    return statements.with_fault(label, f"its GeoTIFF keys give the unknown vertical CRS {code}")


def keys_of(crs: CRS, horizontal: CRS, geoid: str, kept: Keys | None, place: FileLocation) -> Keys:
    """The keys of a CRS. ``kept`` holds keys that are right for its horizontal part.

    ``geoid`` is appended to the name of a vertical CRS.
    """
    keys = _horizontal_part(kept) if kept else _horizontal_keys(horizontal, place)
    silent = Label(place=place, crs=horizontal)
    for key, text in keys.items():
        if isinstance(text, str) and statements.with_citation(silent, text) != silent:
            keys[key] = horizontal.name  # The old text speaks of the old heights.
    if len(crs.axis_info) < 3 or crs.is_geocentric:
        return keys
    if unit_code := length_unit(crs.axis_info[2].unit_conversion_factor).epsg_code:
        keys[_VERTICAL_UNIT] = unit_code
    if (vertical := vertical_part(crs)) is None:
        # GeoTIFF 1.1 marks ellipsoidal heights with the code of the 3D geographic CRS.
        base = horizontal.geodetic_crs
        known = _key_code(base.to_3d()) if base else None
        return keys | {_VERTICAL: known or _USER_DEFINED, _VERTICAL_CITATION: "Ellipsoidal height"}
    keys |= {
        _VERTICAL: _key_code(vertical) or _USER_DEFINED,
        _VERTICAL_CITATION: vertical.name + geoid,
    }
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
