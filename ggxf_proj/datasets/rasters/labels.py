"""A raster's CRS and height unit, also where GeoTIFF's keys cannot hold them.

The keys keep only the name of a vertical CRS that has no EPSG code, and have no place for a
projected CRS with ellipsoidal heights. The whole CRS then goes into an ``.aux.xml`` file, which
GDAL prefers to the keys, and into a tag, which survives when the TIFF is copied alone.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from pyproj import CRS
from pyproj.exceptions import CRSError

from ggxf_core.crs.building import with_height_unit
from ggxf_core.crs.identity import same_horizontal
from ggxf_core.location import FileLocation
from ggxf_core.units import length_unit

CRS_TAG = "GGXF_PROJ_CRS"


def crs_in_gdal(raster: Any) -> CRS | None:
    return CRS(raster.crs.to_wkt(version="WKT2_2019")) if raster.crs else None


def stated_crs(raster: Any, place: FileLocation) -> CRS | None:
    """What GDAL reads, completed by our tag."""
    crs = crs_in_gdal(raster)
    if crs is not None and crs.is_engineering:  # GDAL's reading of keys that name no CRS.
        crs = None
    if crs is not None and CRS_TAG in raster.tags():
        tagged = _parsed(raster.tags()[CRS_TAG], place.at("tag", CRS_TAG))
        # Other programs copy tags while they change the CRS, so the keys must still agree.
        is_same = same_horizontal(crs, tagged, or_best_match=True)
        if is_same and _vertical_name(crs) == _vertical_name(tagged):
            return tagged
    return crs


def stated_epoch(raster: Any) -> float | None:
    """The coordinate epoch, which rasterio shows only in a VRT of the raster."""
    import rasterio.shutil

    with rasterio.MemoryFile(ext=".vrt") as memory:
        rasterio.shutil.copy(raster, memory.name, driver="VRT")
        srs = ElementTree.fromstring(memory.read().decode(errors="replace")).find("SRS")
    epoch = None if srs is None else srs.get("coordinateEpoch")
    return float(epoch) if epoch else None


def crs_for_keys(crs: CRS) -> CRS:
    """The form of a CRS of which GDAL writes the most into GeoTIFF's keys."""
    if not crs.is_compound:
        return crs.to_2d() if crs.is_projected else crs
    return with_height_unit(crs, length_unit(crs.axis_info[2].unit_conversion_factor))


def write_side_car(path: Path, crs: CRS, epoch: float | None, units: Sequence[str] = ()) -> Path:
    """Write the ``.aux.xml`` file from which GDAL takes the CRS of the raster at ``path``."""
    root = ElementTree.Element("PAMDataset")
    attributes = {} if epoch is None else {"coordinateEpoch": repr(epoch)}
    ElementTree.SubElement(root, "SRS", attributes).text = crs.to_wkt()
    # With a CRS from here, GDAL may not look at the keys, which are where it keeps bands' units.
    for number, unit in enumerate(units, 1):
        band = ElementTree.SubElement(root, "PAMRasterBand", band=str(number))
        ElementTree.SubElement(band, "UnitType").text = unit
    side_car = path.with_name(f"{path.name}.aux.xml")
    side_car.write_text(ElementTree.tostring(root, encoding="unicode") + "\n", "utf-8")
    return side_car


def _parsed(wkt: str, place: FileLocation) -> CRS:
    try:
        return CRS.from_wkt(wkt.strip())
    except CRSError:
        raise place.error("it is not the WKT of a CRS: correct or remove it") from None


def _vertical_name(crs: CRS) -> str | None:
    return crs.sub_crs_list[-1].name if crs.is_compound else None
