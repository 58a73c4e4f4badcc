"""The files beside a .shp."""

import os
import re
import shutil
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS
from pyproj.exceptions import CRSError

from ggxf_core.arrays import Mask
from ggxf_core.crs.building import compound, with_axes_swapped
from ggxf_core.crs.identity import same_crs
from ggxf_core.location import FileLocation, reading
from ggxf_proj.datasets.kind import Label, Work
from ggxf_proj.datasets.vectors.labels import agreed, faithful_wkt, label_of_text

READ_SUFFIXES = (".shx", ".dbf", ".cpg")
_DERIVED_SUFFIXES = (".qix", ".sbn", ".sbx", ".qpj", ".cpg")
_NAMED_SUFFIXES = (".qix", ".sbn", ".shp.xml", ".qmd", ".qml", ".sld", ".lyr")
HEADER, INDEX_ENTRY = 100, 8
"""Sizes in bytes, in a .shx."""
_HELD_TYPES = {"POINT": {1}, "MULTIPOINT": {1, 4}, "ARC": {2, 5}, "POLYGON": {3, 6}}
MULTIPATCH = 31
_TABLE_BYTES = 2**22
"""Read at a time."""


def beside(path: Path, suffix: str) -> Path | None:
    candidates = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def part(output: Path, suffix: str) -> Path:
    """The name for a file beside an output, in the same case."""
    return output.with_suffix(suffix.upper() if output.suffix.isupper() else suffix)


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


def is_multipatch(path: Path) -> bool:
    with path.open("rb") as stream:
        return int.from_bytes(stream.read(36)[32:], "little") == MULTIPATCH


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
    part(output, ".prj").write_text(text, encoding="utf-8")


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


def _table_blocks(table: Path) -> Iterator[tuple[slice, NDArray[np.uint8]]]:
    """The numbers of some records of a .dbf, and a row of bytes for each."""
    with reading(table), table.open("rb") as stream:
        count, header_size, size = struct.unpack_from("<IHH", stream.read(12).ljust(12, b"\0"), 4)
        if not size or header_size < 32 or header_size + count * size > table.stat().st_size:
            raise FileLocation(table).error("it is cut short or damaged")
        stream.seek(header_size)
        step = _TABLE_BYTES // size
        for start in range(0, count, step):
            rows = min(step, count - start)
            data = np.frombuffer(stream.read(rows * size), np.uint8)
            yield slice(start, start + rows), data.reshape(rows, size)


def live_records(source: Path, index: Path) -> Mask:
    """GDAL and ArcGIS pass over the shape of a record that a star marks as deleted."""
    live = np.ones((index.stat().st_size - HEADER) // INDEX_ENTRY, bool)
    if table := beside(source, ".dbf"):
        for numbers, rows in _table_blocks(table):
            live[numbers] = rows[:, 0] != ord("*")
    return live


def copy_attributes(source: Path, output: Path, kept: Mask) -> None:
    """Copy the table's records as bytes, which keeps its widths, values and encoding exactly."""
    table, encoding = beside(source, ".dbf"), beside(source, ".cpg")
    if encoding:
        shutil.copyfile(encoding, part(output, ".cpg"))
    if table is None:
        return
    with table.open("rb") as old, part(output, ".dbf").open("wb") as new:
        header = bytearray(old.read(12))
        header += old.read(int.from_bytes(header[8:10], "little") - 12)
        struct.pack_into("<I", header, 4, kept.sum())
        new.write(header)
        for numbers, rows in _table_blocks(table):
            new.write(rows[kept[numbers]].tobytes())
        new.write(b"\x1a")


def check_parts(path: Path, place: FileLocation) -> Path:
    """Returns the .shx."""
    if path.suffix.lower() != ".shp":
        raise place.error("this is a part of a Shapefile: name the file that ends in .shp")
    index, table = beside(path, ".shx"), beside(path, ".dbf")
    if index is None:
        raise place.error("its .shx file is missing: put it beside the .shp file")
    with reading(index), index.open("rb") as stream:
        stated = 2 * int.from_bytes(stream.read(28)[24:], "big")
    if index.stat().st_size < max(stated, HEADER):
        raise place.error("its .shx file is cut short")
    if path.stat().st_size < HEADER:
        raise place.error("it is cut short")
    if table is None:
        return index
    with reading(table), table.open("rb") as stream:
        records = int.from_bytes(stream.read(8)[4:], "little")
    shapes = (index.stat().st_size - HEADER) // INDEX_ENTRY
    if records != shapes:
        raise place.error(f"it has {shapes:,} shapes, but its .dbf has {records:,} records")
    return index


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
    """A record of the .shp, without its own header. One of no length is a null shape.

    One that is cut short gives no bytes, which counts as damaged.
    """
    index.seek(HEADER + INDEX_ENTRY * number)
    # Offsets and lengths count 16-bit words, and a record's own header has four.
    offset, length = (2 * words for words in struct.unpack(">II", index.read(INDEX_ENTRY)))
    if not length:
        return bytes(4)
    size = shapes.seek(0, os.SEEK_END)
    shapes.seek(offset + 4)
    if 2 * int.from_bytes(shapes.read(4), "big") == length - 8:
        length -= 8  # Some writers count that header in the .shx.
    return shapes.read(min(length, most)) if offset + 8 + length <= size else b""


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
