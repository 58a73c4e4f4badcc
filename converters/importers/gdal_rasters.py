"""The rasters in a file, as GDAL describes them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pyproj import CRS

from ggxf_core import limits
from ggxf_core.arrays import Floats
from ggxf_core.crs.identity import as_registered
from ggxf_core.crs.parsing import parse_crs
from ggxf_core.encodings import gdal
from ggxf_core.encodings.gdal_source import Raster
from ggxf_core.errors import InputError
from ggxf_core.location import FileLocation
from proj_pipelines.plan import Affine, Subgrid


@dataclass(frozen=True)
class RasterInfo:
    """One raster of a file: a directory of a TIFF, or a subgrid of NTv2."""

    driver: str
    subgrid: Subgrid
    crs: CRS | None
    tags: dict[str, str]
    names: list[str]
    units: list[str]
    band_tags: list[dict[str, str]]

    @property
    def credit(self) -> dict[str, object]:
        """Header entries from the tags of a TIFF."""
        entries = {
            "abstract": self.tags.get("TIFFTAG_IMAGEDESCRIPTION"),
            "license": self.tags.get("TIFFTAG_COPYRIGHT"),
            "contentApplicabilityExtent": (area := self.tags.get("area_of_use"))
            and {"extentDescription": area},
        }
        return {key: value for key, value in entries.items() if value}


def read_rasters(path: Path, alias: Path | None = None) -> list[RasterInfo]:
    """``alias`` is the same file under the name by which GDAL will know its format."""
    place, name = FileLocation(path), str(alias or path.resolve())
    if Path(f"{path}.msk").exists():
        raise place.error(
            "its holes are in a .msk file, which is not read: give it a no-data value"
        )
    try:
        with Raster(name, place).opened() as raster:
            driver, count = raster.driver, max(len(raster.subdatasets), 1)
    except InputError as error:
        if "not recognized" in error.cause:
            raise place.error("this is not a grid in a format that 'import' reads") from None
        raise
    if count > limits.GRIDS:
        raise place.error(f"more grids than the limit of {limits.GRIDS:,}")
    names = {
        "GTiff": [f"GTIFF_DIR:{number + 1}:{name}" for number in range(count)],
        "NTv2": [f"NTv2:{number}:{name}" for number in range(count)],
    }
    return [_raster(item, path) for item in (names.get(driver, [name]) if count > 1 else [name])]


def row_blocks(subgrid: Subgrid, band: int) -> Iterator[Floats]:
    """All values of a band, about a million at a time."""
    step = max(1_000_000 // subgrid.width, 1)
    for row in range(0, subgrid.height, step):
        rows = slice(row, min(row + step, subgrid.height))
        yield subgrid.read(band, rows, slice(0, subgrid.width))


def _raster(name: str, path: Path) -> RasterInfo:
    place = FileLocation(path)
    source = Raster(name, place)
    with source.opened() as raster, gdal.failures(place):
        t, tags = raster.transform, raster.tags()
        if t.is_identity:
            raise place.error(
                "it has no georeferencing: give it a world file, or use gdal_translate -a_ullr"
            )
        if any(re.match("complex", dtype) for dtype in raster.dtypes):
            raise place.error("its values are complex numbers")
        # GDAL counts from the corner of a pixel, and the node is its centre.
        affine = Affine(t.c + (t.a + t.b) / 2, t.f + (t.d + t.e) / 2, t.a, t.e, t.b, t.d)
        return RasterInfo(
            driver=raster.driver,
            subgrid=Subgrid(path.stem, raster.width, raster.height, affine, source.read),
            crs=_crs(raster.crs.to_wkt(version="WKT2_2019"), place) if raster.crs else None,
            tags=tags,
            names=[text or "" for text in raster.descriptions],
            units=[unit or "" for unit in raster.units],
            band_tags=[raster.tags(band) for band in raster.indexes],
        )


def _crs(wkt: str, place: FileLocation) -> CRS | None:
    crs = parse_crs(wkt, place, "req/core/interpolationCrs")
    return None if crs.is_engineering else as_registered(crs)
