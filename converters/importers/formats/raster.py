"""Whatever GDAL opens: plain rasters, and the geodetic formats that state no datum."""

import re
import struct
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from converters.importers.formats import geodetic_tiff, ntv2
from converters.importers.gdal_rasters import RasterInfo, read_rasters
from converters.importers.source import DEGREES, Choices, Source, SourceGroup, units_of
from ggxf_core.arrays import Floats
from ggxf_core.encodings.text import head_text, read_head
from ggxf_core.location import FileLocation
from proj_pipelines.plan import Band

_WITHOUT_DATUM = {"GTX": "GTX", "NGSGEOID": "NGS .bin", "BYN": "BYN", "ISG": "ISG"}
"""GDAL reports a datum for these, usually WGS 84, whatever the file's is."""
_OFFSET_FORMATS = ("LOSLAS", "CTable2", "NOAA_B")
"""GDAL reports WGS 84 for these too, and their bands need the user's word on order and sign."""


def recognises(head: bytes) -> bool:
    return True


def read(path: Path, choices: Choices) -> Source:
    extension = _extension_by_size(path)
    if extension in (None, path.suffix.lower()):
        return _from_rasters(path, read_rasters(path), choices)
    folder = tempfile.TemporaryDirectory(prefix="ggxf-proj-")
    alias = Path(folder.name, f"grid{extension}")
    alias.symlink_to(path.resolve())
    return replace(_from_rasters(path, read_rasters(path, alias), choices), close=folder.cleanup)


def _extension_by_size(path: Path) -> str | None:
    """GTX and BYN have no signature, and GDAL goes by the extension. Their headers give a size."""
    head, size = read_head(path).ljust(80), path.stat().st_size
    rows, columns = struct.unpack_from(">2i", head, 32)
    if min(rows, columns) > 0 and size - 40 in (4 * rows * columns, 8 * rows * columns):
        return ".gtx"
    south, north, west, east, north_step, east_step = struct.unpack_from("<4i2h", head)
    if min(north_step, east_step, north - south, east - west) > 0:
        count = ((north - south) // north_step + 1) * ((east - west) // east_step + 1)
        return ".byn" if size - 80 in (2 * count, 4 * count) else None
    return None


def _from_rasters(path: Path, rasters: list[RasterInfo], choices: Choices) -> Source:
    raster, place = rasters[0], FileLocation(path)
    if raster.driver == "NTv2":
        return ntv2.from_rasters(path, rasters)
    if raster.driver == "GTiff" and geodetic_tiff.is_geodetic(raster):
        return geodetic_tiff.from_rasters(path, rasters)
    if len(rasters) > 1:
        raise place.error("it holds several rasters, and no TYPE says how they combine")
    if raster.driver in (*_WITHOUT_DATUM, *_OFFSET_FORMATS):
        return _without_datum(path, raster, choices)
    bands = tuple(map(Band, raster.names, raster.units))
    source = Source(
        path, raster.driver, (SourceGroup("", bands, (raster.subgrid,)),), entries=raster.credit
    )
    if Path(f"{path}.aux.xml").exists():
        warning = f"{path.name}.aux.xml is not read, nor any CRS, scale or no-data value in it"
        source = replace(source, warnings=(warning,))
    if raster.crs is None:
        return source
    units = units_of(raster.crs, place)
    return replace(source, crss={"interpolation": raster.crs}, coordinate_units=units)


def _without_datum(path: Path, raster: RasterInfo, choices: Choices) -> Source:
    subgrid, unit = raster.subgrid, ""
    if raster.driver == "ISG":
        stated = re.search(r"data units\s*:\s*(\w+)", head_text(read_head(path)))
        unit = stated[1] if stated else ""
    if raster.driver == "GTX":
        unit = choices.unit or "metre"

    def read_gtx(band: int, rows: slice, columns: slice) -> Floats:
        """GTX files flag holes in many ways. PROJ takes any value past 1000 m for one."""
        values = raster.subgrid.read(band, rows, columns)
        return np.where(np.abs(values) > (1000 if unit in ("metre", "m") else 1e6), np.nan, values)

    subgrid = replace(subgrid, read=read_gtx) if raster.driver == "GTX" else subgrid
    return Source(
        path,
        _WITHOUT_DATUM.get(raster.driver, raster.driver),
        (SourceGroup("", tuple(Band(name, unit=unit) for name in raster.names), (subgrid,)),),
        coordinate_units=DEGREES,
        lies_on_source=True,
        geoid_unit="metre",
    )
