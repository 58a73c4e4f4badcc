"""Whatever GDAL opens: plain rasters, and the geodetic formats that state no datum."""

import re
import shutil
import struct
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from converters.importers.formats import geodetic_tiff, ntv2
from converters.importers.gdal_rasters import RasterInfo, read_rasters, row_blocks
from converters.importers.interpretation import (
    HEIGHT_CONTENTS,
    parameter_entries,
    stated_content,
    stated_names,
)
from converters.importers.source import (
    Choices,
    ForeignFile,
    SourceGroup,
    in_degrees,
    units_of,
)
from ggxf_core.arrays import Floats
from ggxf_core.encodings.text import read_head
from ggxf_core.location import FileLocation
from ggxf_core.standard.units import find_unit
from proj_pipelines.plan import Band

_READ_WITHOUT_GDAL = ("BYN", "ISG", "LOSLAS", "CTable2", "NOAA_B")
"""GDAL drops what the headers of these say. One that gets this far is damaged."""
_GTX_HOLE = 1000
"""GTX files flag holes in many ways. PROJ takes any value past this many metres for one."""
_LARGEST_GEOID_HEIGHT = 200
"""Metres. The geoid is within 110 m of a global ellipsoid, and further from some local ones."""
_LARGEST_OFFSET = 10
"""Metres. Height datums differ by a few at most."""


def recognises(head: bytes) -> bool:
    return True


def read(path: Path, choices: Choices) -> ForeignFile:
    if path.suffix.lower() == ".gtx" or not _is_gtx(path):
        return _from_rasters(path, read_rasters(path), choices)
    folder = tempfile.TemporaryDirectory(prefix="ggxf-proj-")
    alias = Path(folder.name, "grid.gtx")
    try:
        alias.symlink_to(path.resolve())
    except OSError:  # On Windows a link takes a privilege that most users lack.
        shutil.copyfile(path, alias)
    return replace(_from_rasters(path, read_rasters(path, alias), choices), close=folder.cleanup)


def _is_gtx(path: Path) -> bool:
    """GTX has no signature, and GDAL goes by the extension. Its header gives the file's size."""
    head, size = read_head(path).ljust(40), path.stat().st_size
    rows, columns = struct.unpack_from(">2i", head, 32)
    return min(rows, columns) > 0 and size - 40 in (4 * rows * columns, 8 * rows * columns)


def _from_rasters(path: Path, rasters: list[RasterInfo], choices: Choices) -> ForeignFile:
    raster, place, content = rasters[0], FileLocation(path), stated_content(choices)
    if raster.driver == "NTv2":
        return ntv2.from_rasters(path, rasters, choices)
    if raster.driver == "GTiff" and geodetic_tiff.is_geodetic(raster):
        return geodetic_tiff.from_rasters(path, rasters, content=content)
    if len(rasters) > 1:
        if raster.driver != "GTiff" or content not in geodetic_tiff.USUAL_TYPES:
            raise place.error(
                "it holds several rasters, and neither a TYPE nor --content says how they combine"
                ": give --content"
            )
        kind = geodetic_tiff.USUAL_TYPES[content]
        source = geodetic_tiff.from_rasters(path, rasters, kind, content)
        note = (
            f"Note: it has no TYPE, and its bands and units are taken as PROJ takes those of {kind}"
        )
        return replace(source, warnings=(*source.warnings, note))
    if raster.driver in _READ_WITHOUT_GDAL:
        raise place.error(f"it looks like {raster.driver}, but its header is not valid")
    # GDAL reports WGS 84 for these two formats, whatever the file's datum is.
    if raster.driver == "GTX":
        return _gtx(path, raster, choices)
    if raster.driver == "NGSGEOID":
        source = in_degrees(path, "NGS .bin", SourceGroup("", (Band(),), (raster.subgrid,)))
        if content or stated_names(choices):
            return source
        # NGS has deflections of the vertical in this format too.
        note = "Note: it is read as a geoid. If it holds something else, give --content."
        return replace(source, content="geoidModel", warnings=(note,))
    return _plain(path, raster)


def _plain(path: Path, raster: RasterInfo) -> ForeignFile:
    bands = tuple(map(Band, raster.names, raster.units))
    warnings = []
    if raster.tags.get("AREA_OR_POINT") != "Point":
        warnings.append("Note: each value is taken to stand at the centre of its pixel")
    if raster.crs is None:
        warnings.append(
            "it names no CRS: x is taken as longitude or easting and y as latitude or northing, "
            "in the unit of the interpolation CRS"
        )
    if Path(f"{path}.aux.xml").exists():
        warnings.append(
            f"{path.name}.aux.xml is not read, nor any CRS, scale or no-data value in it"
        )
    return ForeignFile(
        path,
        raster.driver,
        (SourceGroup("", bands, (raster.subgrid,)),),
        crss={"interpolation": raster.crs} if raster.crs else {},
        coordinate_units=units_of(raster.crs, FileLocation(path)) if raster.crs else None,
        entries=raster.credit,
        warnings=tuple(warnings),
    )


def _gtx(path: Path, raster: RasterInfo, choices: Choices) -> ForeignFile:
    """GTX states no unit. Geoids are in metres, but VERTCON's offsets are in millimetres."""
    units = (entry.get("unitName") for entry in parameter_entries(choices.metadata))
    given = next(filter(None, units), choices.unit)
    is_vertcon = re.fullmatch(r"vertcon[cew]\.gtx", path.name, re.IGNORECASE)
    usual = "millimetre" if is_vertcon else "metre"
    unit = find_unit(str(given or usual))
    limit = _GTX_HOLE / (unit.si_ratio if unit and unit.quantity == "length" else 1)

    def read_gtx(band: int, rows: slice, columns: slice) -> Floats:
        values = raster.subgrid.read(band, rows, columns)
        return np.where(np.abs(values) > limit, np.nan, values)

    subgrid = replace(raster.subgrid, read=read_gtx)
    band = Band(unit="" if given else usual)
    source = in_degrees(path, "GTX", SourceGroup("", (band,), (subgrid,)))
    if given or is_vertcon:
        return source
    is_geoid = stated_content(choices) in HEIGHT_CONTENTS
    largest = max(np.abs(np.nan_to_num(block)).max() for block in row_blocks(subgrid, 0))
    note = "GTX states no unit, and metres are assumed"
    if largest > (_LARGEST_GEOID_HEIGHT if is_geoid else _LARGEST_OFFSET):
        note += f", but values of up to {largest:g} look too large for that: check --unit"
    elif is_geoid:
        return source
    return replace(source, warnings=(note,))
