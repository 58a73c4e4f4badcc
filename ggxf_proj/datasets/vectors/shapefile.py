"""The files beside a .shp."""

import shutil
import struct
from pathlib import Path

from pyproj import CRS

from ggxf_core.location import FileLocation, reading
from ggxf_proj.datasets.kind import Work
from ggxf_proj.datasets.vectors.labels import faithful_wkt, read_crs

READ_SUFFIXES = (".shx", ".dbf", ".cpg")
_DERIVED_SUFFIXES = (".qix", ".sbn", ".sbx", ".qpj", ".cpg")
_NAMED_SUFFIXES = (".qix", ".sbn", ".shp.xml", ".qmd", ".qml", ".sld", ".lyr")
_HEADER, _INDEX_ENTRY = 100, 8
"""Sizes in bytes, in a .shx."""
_HELD_TYPES = {"POINT": {1}, "MULTIPOINT": {1, 4}, "ARC": {2, 5}, "POLYGON": {3, 6}}
_MULTIPATCH = 31
_SHAPES = {1: "POINT", 3: "ARC", 5: "POLYGON", 8: "MULTIPOINT"}
"""By the last digit of the shape type. 10 is added for Z, and 20 for M alone."""


def beside(path: Path, suffix: str) -> Path | None:
    candidates = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def stated_crs(path: Path) -> CRS | None:
    prj = beside(path, ".prj")
    if prj is None:
        return None
    with reading(prj):
        text = prj.read_text(encoding="utf-8-sig", errors="replace")
    return read_crs(text, FileLocation(prj)) if text.strip() else None


def shape_type(path: Path, has_m: bool) -> str | None:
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
    # GDAL passes over a VERTCS that follows a GEOGCS, and so would lose the heights' label.
    text = None if crs.is_compound and crs.is_geographic else faithful_wkt(crs, "WKT1_ESRI")
    if text is None:
        text = faithful_wkt(crs, "WKT1_GDAL") or crs.to_wkt()
        work.tally.note(
            f"The .prj is in OGC's WKT, which not all programs read: in ESRI's, {crs.name} "
            "would not be read back whole."
        )
    output.with_suffix(".prj").write_text(text, encoding="utf-8")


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
    shapes = (index.stat().st_size - _HEADER) // _INDEX_ENTRY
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


def check_null_shapes(path: Path, numbers: list[int], place: FileLocation) -> None:
    """GDAL gives no geometry for a shape that it cannot read, as for one that is null."""
    with path.with_suffix(".shx").open("rb") as index, path.open("rb") as shapes:
        for number in numbers:
            index.seek(_HEADER + _INDEX_ENTRY * number)
            # Offsets and lengths count 16-bit words, and a record's own header has four.
            offset, length = (2 * words for words in struct.unpack(">II", index.read(8)))
            shapes.seek(offset + 8)
            start = shapes.read(min(length, 44))
            # A shape without vertices has zero counts after its type and bounding box.
            is_null = start[:4] == bytes(4) or (len(start) >= 40 and not any(start[36:]))
            if length and not is_null:
                raise place.at(f"feature {number}").error("its geometry is damaged or cut short")


def stale_names(output: Path) -> list[str]:
    """Files left from an earlier Shapefile of this name, which would misdescribe the new one."""
    return [found.name for suffix in _DERIVED_SUFFIXES if (found := beside(output, suffix))]
