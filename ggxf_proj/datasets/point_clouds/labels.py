"""The CRS that a LAS file states, and the records that state the new one."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import BinaryIO

from pyproj import CRS
from pyproj.exceptions import CRSError

from ggxf_core.crs.axes import Axes, vertical_part
from ggxf_core.crs.identity import as_registered, same_horizontal, same_vertical_datum
from ggxf_core.errors import InputError
from ggxf_core.location import FileLocation
from ggxf_core.units import length_unit
from ggxf_proj.datasets.kind import Label
from ggxf_proj.datasets.point_clouds import geokeys
from ggxf_proj.datasets.point_clouds.agreement import merged
from ggxf_proj.datasets.point_clouds.container import USES_WKT, Container
from ggxf_proj.datasets.statements import label_of_wkt, stated_unit

_USER = "LASF_Projection"
_WKT, _MATH_TRANSFORM, _LIBLAS_WKT = (_USER, 2112), (_USER, 2111), ("liblas", 2112)
_KEY_RECORDS = {
    geokeys.DIRECTORY: "GeoTIFF keys",
    geokeys.DOUBLES: "GeoTIFF numbers",
    geokeys.TEXTS: "GeoTIFF texts",
}
_WITH_EPOCH = re.compile(r"(?is)COORDINATEMETADATA\s*\[(.*),\s*EPOCH\s*\[\s*(\d+\.?\d*)\s*\]\s*\]")
_UNIT_WITHOUT_CODE = re.compile(r'UNIT\["([^"]*)",([\d.]+)\]')
_NAMED_FOR_HEIGHTS = re.compile(r'((?:COMPD_CS|COMPOUNDCRS|VERT_CS|VERTCRS)\["(?:[^"]|"")*)')


@dataclass(kw_only=True)
class CloudLabel(Label):
    """``keyed`` is the horizontal CRS of the GeoTIFF ``keys``."""

    keys: geokeys.Keys = field(default_factory=dict)
    keyed: CRS | None = None


def read_label(stream: BinaryIO, container: Container, place: FileLocation) -> CloudLabel:
    """Every CRS record counts, whichever kind the header names: readers differ in their choice."""
    texts = [
        record.read(stream).split(b"\0")[0].decode("utf-8", "replace").strip("'\" \r\n")
        for record in container.vlrs + container.evlrs
        if record.kind in (_WKT, _LIBLAS_WKT)
    ]
    written = [_label_of_record(text, place) for text in dict.fromkeys(texts) if text]
    label = reduce(
        partial(merged, names=("one WKT record", "another")), written, Label(place=place)
    )
    records = {tag: container.find((_USER, tag)) for tag in _KEY_RECORDS}
    tags = {tag: record.read(stream) for tag, record in records.items() if record}
    if geokeys.DIRECTORY not in tags:
        return CloudLabel(**vars(label))
    keys, keyed = geokeys.Keys(), None
    try:
        keys = geokeys.unpack(tags, place)
        keyed = geokeys.horizontal_crs(keys, place)
    except InputError as error:
        label = replace(label, crs_fault=label.crs_fault or error)
    names = "the WKT record", "the GeoTIFF keys"
    label = merged(label, Label(place=place, crs=keyed), names)
    # What the keys leave unsaid of heights is the WKT's to say.
    position = label.crs
    if position is not None and not position.is_geocentric:
        position = _horizontal(position, place) if len(position.axis_info) > 1 else None
    heights = geokeys.with_heights(
        Label(place=place, crs=position, height_unit=stated_unit(label)), keys
    )
    return CloudLabel(**vars(merged(label, heights, names)), keys=keys, keyed=keyed)


def without_epoch(wkt: str) -> tuple[str, float | None]:
    """The CRS's own text, and the coordinate epoch that may be wrapped around it."""
    match = _WITH_EPOCH.fullmatch(wkt)
    return (match[1], float(match[2])) if match else (wkt, None)


def _label_of_record(text: str, place: FileLocation) -> Label:
    text, epoch = without_epoch(text)
    label = replace(label_of_wkt(text, place), epoch=epoch)
    return replace(label, crs=None) if label.crs and label.crs.is_engineering else label


def write_label(
    container: Container, crs: CRS, epoch: float | None, geoid: str, old: CloudLabel
) -> list[str]:
    """Replace every CRS record, in the form that the file's version allows. Returns notes."""
    container.remove(_WKT, _MATH_TRANSFORM, _LIBLAS_WKT, *((_USER, tag) for tag in _KEY_RECORDS))
    place, notes = old.place, []
    text = _wkt1(crs, place)
    if text is None or epoch is not None:
        text = crs.to_wkt()
        if epoch is not None:
            text = f"COORDINATEMETADATA[{text},EPOCH[{epoch!r}]]"
        if container.minor_version < 5:
            notes.append("The CRS is written as WKT 2, which older LAS readers do not know.")
    # The USGS Lidar Base Specification appends the geoid model to the vertical CRS's name.
    vertical, ending = vertical_part(crs), ""
    if geoid and vertical and geoid.upper() not in vertical.name.upper():
        ending = " - " + geoid.replace('"', "")
        text = _NAMED_FOR_HEIGHTS.sub(lambda name: name[0] + ending, text)
    container.add(_WKT, "OGC WKT coordinate system", text.encode() + b"\0")
    if container.minor_version >= 4:  # It forbids keys beside WKT, and keys can say less.
        container["encoding"] |= USES_WKT
        return notes
    horizontal = _horizontal(crs, place)
    keeps_keys = old.keyed is not None and same_horizontal(old.keyed, horizontal)
    keys = geokeys.keys_of(crs, horizontal, ending, old.keys if keeps_keys else None, place)
    for tag, data in geokeys.pack(keys).items():
        container.add((_USER, tag), _KEY_RECORDS[tag], data)
    return notes


def _horizontal(crs: CRS, place: FileLocation) -> CRS:
    return Axes.from_crs(crs, place).horizontal


def _wkt1(crs: CRS, place: FileLocation) -> str | None:
    """The WKT 1 that LAS 1.4 asks for, unless PROJ would read it back as something else."""
    with suppress(CRSError, InputError):
        if len(crs.axis_info) == 3 and not crs.is_geocentric:
            # Part by part, since the units and datums of a compound CRS lose their codes.
            name, flat = crs.name.replace('"', '""'), as_registered(_horizontal(crs, place))
            text = f'COMPD_CS["{name}",{flat.to_wkt("WKT1_GDAL")},{_vertical_wkt1(crs)}]'
        else:
            text = as_registered(crs).to_wkt("WKT1_GDAL")
        text = _UNIT_WITHOUT_CODE.sub(_with_code, text)
        back = label_of_wkt(text, place).crs
        if back and len(back.axis_info) == len(crs.axis_info) and same_horizontal(back, crs):
            one, other = vertical_part(back), vertical_part(crs)
            sizes = (each.axis_info[-1].unit_conversion_factor for each in (back, crs))
            same_datum = same_vertical_datum(one, other) if one and other else one is other
            if same_datum and math.isclose(*sizes):
                return text
    return None


def _with_code(node: re.Match[str]) -> str:
    """Many readers know a unit of length only by its code."""
    unit = length_unit(float(node[2]))
    if unit.name != node[1] or not unit.epsg_code:
        return node[0]
    return f'{node[0][:-1]},AUTHORITY["EPSG","{unit.epsg_code}"]]'


def _vertical_wkt1(crs: CRS) -> str:
    """WKT 1 has no 3D projected CRS. Its vertical datum type 2002 means the ellipsoid."""
    if vertical := vertical_part(crs):
        return as_registered(vertical).to_wkt("WKT1_GDAL")
    unit = length_unit(crs.axis_info[2].unit_conversion_factor)
    return (
        f'VERT_CS["Ellipsoid ({unit.name})",VERT_DATUM["Ellipsoid",2002],'
        f'UNIT["{unit.name}",{unit.metres!r}],AXIS["Ellipsoidal height",UP]]'
    )
