"""The files beside a .shp."""

import re
import shutil
import struct
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from pyproj import CRS
from pyproj.exceptions import CRSError

from ggxf_core.crs.building import compound, with_axes_swapped
from ggxf_core.crs.identity import same_crs
from ggxf_core.location import FileLocation, reading
from ggxf_proj.datasets.kind import Label, Work
from ggxf_proj.datasets.vectors.labels import agreed, faithful_wkt, label_of_text

READ_SUFFIXES = (".shx", ".dbf", ".cpg")
_DERIVED_SUFFIXES = (".qix", ".sbn", ".sbx", ".qpj", ".cpg")
_NAMED_SUFFIXES = (".qix", ".sbn", ".shp.xml", ".qmd", ".qml", ".sld", ".lyr")
HEADER, _INDEX_ENTRY = 100, 8
"""Sizes in bytes, in a .shx."""
_HELD_TYPES = {"POINT": {1}, "MULTIPOINT": {1, 4}, "ARC": {2, 5}, "POLYGON": {3, 6}}
_MULTIPATCH = 31
_SHAPES = {1: "POINT", 3: "ARC", 5: "POLYGON", 8: "MULTIPOINT"}
"""By the last digit of the shape type. 10 is added for Z, and 20 for M alone."""


def beside(path: Path, suffix: str) -> Path | None:
    candidates = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def stated_label(path: Path) -> Label:
    """What the .prj says, and the .qpj in which older QGIS wrote the same CRS more fully."""
    label = Label(place=FileLocation(path))
    for suffix in (".prj", ".qpj"):
        if found := beside(path, suffix):
            with reading(found):
                text = found.read_text(encoding="utf-8-sig", errors="replace").strip(" \t\r\n\0")
            if text:
                stated = label_of_text(text, FileLocation(found))
                label = agreed(label, stated, "it and the .qpj") if label.crs else stated
    return label


def shape_type(path: Path, has_m: bool = False) -> str | None:
    """The file's shape type, as GDAL's option SHPT names it."""
    with path.open("rb") as stream:
        (code,) = struct.unpack_from("<i", stream.read(36), 32)
    if code == _MULTIPATCH:
        return "MULTIPATCH"
    tens, shape = divmod(code, 10)
    if shape not in _SHAPES:
        return None
    return _SHAPES[shape] + {1: "ZM" if has_m else "Z", 2: "M"}.get(tens, "")


def write_prj(work: Work, output: Path, crs: CRS) -> None:
    """In ESRI's WKT if that reads back as the CRS, and otherwise in a WKT that does."""
    text = _esri_wkt(crs)
    if text is None and (text := faithful_wkt(crs, "WKT1_GDAL")) and not crs.is_geocentric:
        work.tally.note(
            f"The .prj is in OGC's WKT, which not all programs read: in ESRI's, {crs.name} "
            "would not be read back whole."
        )
    elif text is None or crs.is_geocentric:
        text = crs.to_wkt()
        work.tally.note(
            f"Warning: only WKT 2 states {crs.name}, and GDAL reads no CRS from such a .prj: "
            "a .gpkg output has no such limit."
        )
    output.with_suffix(".prj").write_text(text, encoding="utf-8")


def _esri_wkt(crs: CRS) -> str | None:
    # GDAL passes over a VERTCS that follows a GEOGCS, and so would lose the heights' label.
    if crs.is_compound and crs.is_geographic:
        return None
    # This WKT states no axes: x comes first in a Shapefile, whatever the CRS says.
    horizontal, *vertical = crs.sub_crs_list or [crs]
    expected = crs
    if crs.is_projected and [axis.direction for axis in crs.axis_info[:2]] == ["north", "east"]:
        swapped = with_axes_swapped(horizontal)
        expected = compound(swapped, *vertical) if vertical else swapped
    with suppress(CRSError):
        text = crs.to_wkt("WKT1_ESRI")
        if crs.is_projected and not vertical and len(crs.axis_info) == 3:
            # PROJ labels ellipsoidal heights as metres, whatever they are in.
            up = crs.axis_info[2]
            if up.unit_conversion_factor != 1:
                unit = f'UNIT["{up.unit_name}",{up.unit_conversion_factor:.15g}]]'
                text = re.sub(r'UNIT\["Meter",1\.0\]\]$', lambda _: unit, text)
        if text and same_crs(CRS.from_wkt(text), expected):
            return text
    return None


def copy_attributes(source: Path, output: Path, dropped: set[int]) -> None:
    """Copy the table record by record, which keeps its widths, values and encoding exactly."""
    table, encoding = beside(source, ".dbf"), beside(source, ".cpg")
    output.with_suffix(".cpg").unlink(missing_ok=True)
    if encoding:
        shutil.copyfile(encoding, output.with_suffix(".cpg"))
    if table is None:
        return
    with table.open("rb") as old, output.with_suffix(".dbf").open("wb") as new:
        count, header_size, record_size = struct.unpack_from("<IHH", old.read(12), 4)
        old.seek(0)
        new.write(old.read(header_size))
        written = 0
        for number in range(count):
            record = old.read(record_size)
            if len(record) < record_size:
                raise FileLocation(table).error("it is cut short")
            # GDAL passes over the shape of a record that a star marks as deleted.
            if number not in dropped and not record.startswith(b"*"):
                new.write(record)
                written += 1
        new.write(b"\x1a")
        new.seek(4)
        new.write(struct.pack("<I", written))


def check_parts(path: Path, place: FileLocation) -> None:
    if path.suffix.lower() != ".shp":
        raise place.error("this is a part of a Shapefile: name the file that ends in .shp")
    index, table = beside(path, ".shx"), beside(path, ".dbf")
    if index is None:
        raise place.error("its .shx file is missing: put it beside the .shp file")
    if table is None:
        return
    with reading(table), table.open("rb") as stream:
        records = int.from_bytes(stream.read(8)[4:], "little")
    shapes = (index.stat().st_size - HEADER) // _INDEX_ENTRY
    if records != shapes:
        raise place.error(f"it has {shapes:,} shapes, but its .dbf has {records:,} records")


def name_what_is_left(work: Work, source: Path) -> None:
    left = [found.name for suffix in _NAMED_SUFFIXES if (found := beside(source, suffix))]
    if left:
        work.tally.note(f"{work.place}: not copied: {', '.join(left)}")


def shape_for(types: set[int], has_z: bool, has_m: bool, place: FileLocation) -> str | None:
    """The shape type that holds geometries of these WKB types."""
    if not types:
        return None
    for shape, held in _HELD_TYPES.items():
        if types <= held:
            return shape + ("Z" if has_z else "") + ("M" if has_m else "")
    raise place.unsupported(
        "a Shapefile holds only points, only lines or only polygons: write a .gpkg"
    )


def record(shapes: BinaryIO, index: BinaryIO, number: int, most: int = 2**32) -> bytes:
    """A record of the .shp, without its own header. One of no length is a null shape."""
    index.seek(HEADER + _INDEX_ENTRY * number)
    # Offsets and lengths count 16-bit words, and a record's own header has four.
    offset, length = (2 * words for words in struct.unpack(">II", index.read(_INDEX_ENTRY)))
    shapes.seek(offset + 8)
    return shapes.read(min(length, most)) if length else bytes(4)


def check_null_shapes(path: Path, numbers: list[int], place: FileLocation) -> None:
    """GDAL gives no geometry for a shape that it cannot read, as for one that is null."""
    with path.with_suffix(".shx").open("rb") as index, path.open("rb") as shapes:
        for number in numbers:
            start = record(shapes, index, number, most=44)
            # A shape without vertices has zero counts after its type and bounding box.
            is_null = start[:4] == bytes(4) or (len(start) >= 40 and not any(start[36:]))
            if not is_null:
                raise place.at(f"feature {number}").error("its geometry is damaged or cut short")


def stale_names(output: Path) -> list[str]:
    """Files left from an earlier Shapefile of this name, which would misdescribe the new one."""
    return [found.name for suffix in _DERIVED_SUFFIXES if (found := beside(output, suffix))]
