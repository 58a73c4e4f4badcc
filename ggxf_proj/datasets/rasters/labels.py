"""A raster's CRS and height unit, also where GeoTIFF's keys cannot hold them.

The keys keep only the name of a vertical CRS that has no EPSG code, and have no place for a
projected CRS with ellipsoidal heights. The whole CRS then goes into an ``.aux.xml`` file, which
GDAL prefers to the keys, and into a tag, which survives when the TIFF is copied alone.
"""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from pyproj import CRS
from pyproj.exceptions import CRSError

from ggxf_core.crs.building import with_height_unit
from ggxf_core.crs.identity import same_horizontal
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_core.standard.units import find_unit
from ggxf_core.units import FOOT, is_foot, length_unit

CRS_TAG = "GGXF_PROJ_CRS"
_ANY_FOOT = ("ft", "foot", "feet")


def crs_in_gdal(raster: Any) -> CRS | None:
    return CRS(raster.crs.to_wkt(version="WKT2_2019")) if raster.crs else None


def stated_crs(raster: Any, path: Path, place: FileLocation) -> CRS | None:
    """What GDAL reads, completed by our tag, or by a ``.prj``, which it ignores beside a TIFF."""
    crs = crs_in_gdal(raster)
    if crs is not None and crs.is_engineering:  # GDAL's reading of keys that name no CRS.
        crs = None
    if crs is not None and CRS_TAG in raster.tags():
        tagged = _parsed(raster.tags()[CRS_TAG], place.at("tag", CRS_TAG))
        # Other programs copy tags while they change the CRS, so the keys must still agree.
        is_same = same_horizontal(crs, tagged, or_best_match=True)
        if is_same and _vertical_name(crs) == _vertical_name(tagged):
            return tagged
    beside = [item for suffix in (".prj", ".PRJ") if (item := path.with_suffix(suffix)).is_file()]
    if raster.driver != "GTiff" or not beside or (crs is not None and len(crs.axis_info) > 2):
        return crs
    other = _parsed(beside[0].read_text("utf-8-sig", "replace"), FileLocation(beside[0]))
    if crs is None:
        return other
    if not same_horizontal(crs, other, or_best_match=True):
        raise place.error(
            f"its CRS is {quoted(crs.name)}, but {quoted(beside[0].name)} says "
            f"{quoted(other.name)}: correct or remove one"
        )
    return other if len(other.axis_info) > 2 else crs


def stated_epoch(raster: Any) -> float | None:
    """The coordinate epoch, which rasterio shows only in a VRT of the raster."""
    import rasterio.shutil

    with rasterio.MemoryFile(ext=".vrt") as memory:
        rasterio.shutil.copy(raster, memory.name, driver="VRT")
        srs = ElementTree.fromstring(memory.read().decode(errors="replace")).find("SRS")
    epoch = None if srs is None else srs.get("coordinateEpoch")
    return float(epoch) if epoch else None


def stated_unit(name: str | None, crs: CRS | None, place: FileLocation) -> float | None:
    """Metres in the unit of the heights, from the band's unit and the CRS, which must agree."""
    axes = crs.axis_info if crs else []
    of_crs = axes[2].unit_conversion_factor if len(axes) > 2 else None
    if not name or name.lower() in ("unknown", "unspecified"):
        return of_crs
    if name.lower() in _ANY_FOOT:
        sizes = (axis.unit_conversion_factor for axis in reversed(axes))
        of_band = next(filter(is_foot, sizes), FOOT.metres)
    elif of_crs and name == axes[2].unit_name:
        of_band = of_crs
    elif (unit := find_unit(name)) and unit.quantity == "length" and not unit.is_rate:
        of_band = unit.si_ratio
    else:
        raise place.error(
            f"its band's unit {quoted(name)} is not a known length: if it holds heights, give "
            "--height-unit"
        )
    if of_crs and length_unit(of_band) != length_unit(of_crs):
        raise place.error(
            f"its band's unit is {quoted(name)}, but its CRS has heights in "
            f"{quoted(axes[2].unit_name)}: --height-unit says which is right"
        )
    return of_band


def crs_for_keys(crs: CRS) -> CRS:
    """The form of a CRS of which GDAL writes the most into GeoTIFF's keys."""
    if not crs.is_compound:
        return crs.to_2d() if crs.is_projected else crs
    return with_height_unit(crs, length_unit(crs.axis_info[2].unit_conversion_factor))


def write_side_car(path: Path, crs: CRS, epoch: float | None) -> Path:
    """Write the ``.aux.xml`` file from which GDAL takes the CRS of the raster at ``path``."""
    root = ElementTree.Element("PAMDataset")
    attributes = {} if epoch is None else {"coordinateEpoch": repr(epoch)}
    ElementTree.SubElement(root, "SRS", attributes).text = crs.to_wkt()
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
