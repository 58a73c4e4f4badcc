"""The CRS that a LAS file states, and the records that state the new one."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import BinaryIO

from pyproj import CRS
from pyproj.exceptions import CRSError

from ggxf_core.crs.axes import Axes, vertical_part
from ggxf_core.crs.identity import (
    as_registered,
    same_horizontal,
    same_vertical_datum,
)
from ggxf_core.crs.parsing import parse_crs
from ggxf_core.errors import InputError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_proj.datasets.kind import Label
from ggxf_proj.datasets.point_clouds import geokeys
from ggxf_proj.datasets.point_clouds.container import FIRST_NEW_FORMAT, USES_WKT, Container

_USER = "LASF_Projection"
_WKT, _MATH_TRANSFORM, _LIBLAS_WKT = (_USER, 2112), (_USER, 2111), ("liblas", 2112)
_KEY_RECORDS = {
    geokeys.DIRECTORY: "GeoTIFF keys",
    geokeys.DOUBLES: "GeoTIFF numbers",
    geokeys.TEXTS: "GeoTIFF texts",
}
_WITH_EPOCH = re.compile(r"(?is)COORDINATEMETADATA\s*\[(.*),\s*EPOCH\s*\[\s*(\d+\.?\d*)\s*\]\s*\]")
_GEOID_GRIDS = re.compile(r',\s*EXTENSION\s*\[\s*"PROJ4_GRIDS"\s*,\s*"[^"]*"\s*\]')
"""Older GDAL names a geoid file in the vertical datum. It says nothing of the coordinates."""


@dataclass(kw_only=True)
class CloudLabel(Label):
    """``keyed`` is the horizontal CRS of the GeoTIFF ``keys``."""

    keys: geokeys.Keys = field(default_factory=dict)
    keyed: CRS | None = None


def read_label(stream: BinaryIO, container: Container, place: FileLocation) -> CloudLabel:
    try:
        return _read_label(stream, container, place)
    except InputError as error:
        return CloudLabel(place=place, crs_fault=error)


def without_epoch(wkt: str) -> tuple[str, float | None]:
    """The CRS's own text, and the coordinate epoch that may be wrapped around it."""
    match = _WITH_EPOCH.fullmatch(wkt)
    return (match[1], float(match[2])) if match else (wkt, None)


def _read_label(stream: BinaryIO, container: Container, place: FileLocation) -> CloudLabel:
    """Read both kinds of record. The one that the header names leads, and the other fills in."""
    label, written = CloudLabel(place=place), None
    record = container.find(_WKT) or container.find(_LIBLAS_WKT)
    text = record.read(stream).split(b"\0")[0].decode("utf-8", "replace") if record else ""
    text, label.epoch = without_epoch(text.strip("'\" \r\n"))
    if text:
        written = parse_crs(_GEOID_GRIDS.sub("", text), place.at("the WKT record"), "")
        if written.is_engineering:
            written = None
    wkt_leads = _uses_wkt(container) and written is not None
    if wkt_leads and written is not None and len(written.axis_info) == 3:
        label.crs = written
        return label

    records = {tag: container.find((_USER, tag)) for tag in _KEY_RECORDS}
    tags = {tag: record.read(stream) for tag, record in records.items() if record}
    if geokeys.DIRECTORY not in tags:
        label.crs = written
        return label
    label.keys = geokeys.unpack(tags, place)
    label.height_unit = geokeys.height_unit(label.keys, place)
    label.keyed = horizontal = geokeys.horizontal_crs(label.keys, place)
    if written is not None:
        if horizontal is None or same_horizontal(written, horizontal):
            horizontal = _horizontal(written, place)
        else:
            label.notes.append(
                f"The WKT record says {quoted(written.name)} and the GeoTIFF keys say "
                f"{quoted(horizontal.name)}. The header makes the "
                f"{'WKT' if wkt_leads else 'keys'} count."
            )
            horizontal, written = (written, written) if wkt_leads else (horizontal, None)
    if horizontal is not None:
        label.crs = geokeys.with_heights(horizontal, label.keys, place)
        if written is not None and _says_more(written, label.crs, label.height_unit):
            label.crs = written
    return label


def write_label(
    container: Container, crs: CRS, epoch: float | None, old: CloudLabel, place: FileLocation
) -> list[str]:
    """Replace every CRS record, in the form that the file's version allows. Returns notes."""
    uses_wkt = _uses_wkt(container) or (container.minor_version >= 4 and not old.keys)
    container.remove(_WKT, _MATH_TRANSFORM, _LIBLAS_WKT, *((_USER, tag) for tag in _KEY_RECORDS))
    notes = []
    text = _wkt1(crs, place)
    if text is None or epoch is not None:
        text = crs.to_wkt()
        if epoch is not None:
            text = f"COORDINATEMETADATA[{text},EPOCH[{epoch!r}]]"
        if container.minor_version < 5:
            notes.append("The CRS is written as WKT 2, which older LAS readers do not know.")
    # Beside keys it names what they cannot, such as a vertical datum without an EPSG code.
    container.add(_WKT, "OGC WKT coordinate system", text.encode() + b"\0")
    if uses_wkt:
        container["encoding"] |= USES_WKT
        return notes
    horizontal = _horizontal(crs, place)
    keeps_keys = old.keyed is not None and same_horizontal(old.keyed, horizontal)
    keys = geokeys.keys_of(crs, horizontal, old.keys if keeps_keys else None, place)
    for tag, data in geokeys.pack(keys).items():
        container.add((_USER, tag), _KEY_RECORDS[tag], data)
    return notes


def _uses_wkt(container: Container) -> bool:
    if container.minor_version < 4:
        return False
    return bool(container["encoding"] & USES_WKT) or container.point_format >= FIRST_NEW_FORMAT


def _horizontal(crs: CRS, place: FileLocation) -> CRS:
    return Axes.from_crs(crs, place).horizontal


def _says_more(written: CRS, keyed: CRS, height_unit: float | None) -> bool:
    """Whether a WKT record has heights, and the keys say nothing against them."""
    if len(written.axis_info) < 3:
        return False
    if height_unit and not math.isclose(height_unit, written.axis_info[2].unit_conversion_factor):
        return False
    if len(keyed.axis_info) < 3:
        return True
    one, other = vertical_part(written), vertical_part(keyed)
    if one is None or other is None:
        return one is other
    has_same_name = one.name.encode("ascii", "replace") == other.name.encode()
    return has_same_name or same_vertical_datum(one, other)


def _wkt1(crs: CRS, place: FileLocation) -> str | None:
    """The WKT 1 that LAS 1.4 asks for, unless PROJ would read it back as something else."""
    with suppress(CRSError, InputError):
        if len(crs.axis_info) == 3 and not (crs.is_compound or crs.is_geocentric):
            # WKT 1 has no 3D projected CRS. Its vertical datum type 2002 means the ellipsoid.
            axis = crs.axis_info[2]
            name, flat = crs.name.replace('"', '""'), as_registered(_horizontal(crs, place))
            text = (
                f'COMPD_CS["{name}",{flat.to_wkt("WKT1_GDAL")},'
                f'VERT_CS["Ellipsoid ({axis.unit_name})",VERT_DATUM["Ellipsoid",2002],'
                f'UNIT["{axis.unit_name}",{axis.unit_conversion_factor!r}],'
                'AXIS["Ellipsoidal height",UP]]]'
            )
        else:
            text = crs.to_wkt("WKT1_GDAL")
        back = parse_crs(text, place, "")
        if len(back.axis_info) == len(crs.axis_info) and same_horizontal(back, crs):
            is_flat = len(crs.axis_info) < 3
            if is_flat or _says_more(back, crs, crs.axis_info[2].unit_conversion_factor):
                return text
    return None
