"""Which files are rasters, and which of those hold nothing but their own data."""

import re
from codecs import BOM_UTF8
from pathlib import Path

from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted

TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_ERDAS_START = b"EHFA_HEADER_TAG\0"
_OTHER_STARTS = re.compile(
    rb"\s*(ncols|nrows)\s+\d+\s+(ncols|nrows|xll)|north:\s|DSAA\s|DSBB|DSRB|UHL1|binterr1",
    re.IGNORECASE,
)
"""ESRI and GRASS ASCII, Surfer's three formats, DTED and Binary Terrain."""
_BARE_VALUES = {".bil", ".bip", ".bsq", ".flt", ".hgt", ".rst", ".sdat", ".dem"}
"""These formats have no signature."""
_VIRTUAL = re.compile(rb"<(VRTDataset|GDAL_WMS|GDAL_WMTS|GDALTileIndexDataset)\b")


def recognises(path: Path, head: bytes) -> bool:
    """Whether a file that starts with ``head`` is a raster, even one that will be refused."""
    return bool(
        head.startswith(TIFF_STARTS)
        or _OTHER_STARTS.match(head.removeprefix(BOM_UTF8))
        or _VIRTUAL.search(head)
        or path.suffix.lower() in _BARE_VALUES
    )


def side_cars(path: Path) -> list[Path]:
    """The files that GDAL would take for this raster's metadata, mask and overviews."""
    if not path.parent.is_dir():
        return []
    name, stem = re.escape(path.name), re.escape(path.stem)
    pattern = re.compile(rf"{name}(\.(msk|ovr|aux|aux\.xml))+|{stem}\.aux", re.IGNORECASE)
    return [item for item in path.parent.iterdir() if pattern.fullmatch(item.name)]


def require_plain_data(path: Path, place: FileLocation) -> None:
    """Refuse a raster that would lead GDAL to other files or to the network."""
    try:
        head = head_of(path)
        if not head.startswith(TIFF_STARTS) and _VIRTUAL.search(head):
            raise place.unsupported(
                "it names other files instead of holding values: give those files, or make a "
                "GeoTIFF of it with gdal_translate"
            )
        # GDAL opens a mask or overviews with any driver, so one could be a VRT in disguise.
        for item in side_cars(path):
            if item.suffix.lower() == ".xml":
                continue
            if not head_of(item).startswith((*TIFF_STARTS, _ERDAS_START)):
                raise place.error(f"{quoted(item.name)} beside it is not a TIFF: move it away")
    except OSError as error:
        raise place.error(f"it cannot be read: {error.strerror}") from None


def head_of(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(1024)  # As much as GDAL looks at to choose a driver.
