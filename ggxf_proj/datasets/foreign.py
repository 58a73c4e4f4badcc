"""Formats that ``transform`` does not take, and the GDAL command that makes one that it does."""

import re
import shlex
from itertools import count
from pathlib import Path

from ggxf_core.errors import UnsupportedError
from ggxf_core.quoting import printable

_HDF5 = rb"\x89HDF\r\n\x1a\n"
_ROOT = rb"\s*(<[?!][^>]*>\s*)*<(\w+:)?"
"""An XML file up to the name of its root. Metadata files use GML too, but under other roots."""
_FORMATS = (
    ("a BAG", "gdal_translate", (".bag",), _HDF5 + rb".*BAG_root"),
    # -sds writes a file for each variable, where there are several.
    ("a netCDF or HDF5 file", "gdal_translate -sds", (), _HDF5 + rb"|CDF[\x01\x02\x05]"),
    ("an ERDAS Imagine file", "gdal_translate", (), rb"EHFA_HEADER_TAG\0"),
    (
        "a DXF drawing",
        "ogr2ogr",
        (".dxf",),
        rb"AutoCAD Binary DXF|\s*(999\s*\n[^\n]*\n\s*)*0\s+SECTION\s",
    ),
    ("a KML file", "ogr2ogr", (".kml", ".kmz"), _ROOT + rb"kml\b"),
    ("a GML file", "ogr2ogr", (".gml",), _ROOT + rb"FeatureCollection\b"),
    ("a Parquet or GeoParquet file", "ogr2ogr", (), rb"PAR1\x15"),
    ("a File Geodatabase", "ogr2ogr", (".gdb", ".gdb.zip"), None),
)
"""What each is, the program that converts it, and its extensions and signature: either tells."""
_NOT_DATA = (".ggxf", ".aux")
"""A model is a netCDF file, and a raster's side-car may be an ERDAS file."""


def refuse_foreign(path: Path, head: bytes) -> None:
    """``head`` is the start of the file, and empty for a folder."""
    name, head = path.name.lower(), head.removeprefix(b"\xef\xbb\xbf")
    if name.endswith(_NOT_DATA):
        return
    for what, program, suffixes, signature in _FORMATS:
        if name.endswith(suffixes) or (signature and re.match(signature, head, re.DOTALL)):
            cause = f"{path}: it is {what}, which transform does not take. This converts it:"
            command = _command(program, path.absolute())
            raise UnsupportedError(f"{printable(cause)}\n{printable(command)}")


def _command(program: str, path: Path) -> str:
    is_vector = program == "ogr2ogr"
    suffix = ".gpkg" if is_vector else ".tif"
    # Both programs would overwrite a file without asking.
    names = (path.stem + (f"-{number}" if number > 1 else "") + suffix for number in count(1))
    output = next(item for item in map(path.with_name, names) if not item.exists())
    files = (output, path) if is_vector else (path, output)
    return f"{program} {shlex.join(map(str, files))}"
