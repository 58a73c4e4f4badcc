"""An input raster: what it says about itself, and whether it can be one of heights."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ggxf_core.encodings import gdal
from ggxf_core.location import FileLocation
from ggxf_proj.datasets.rasters.labels import stated_epoch
from ggxf_proj.datasets.rasters.recognition import require_plain_data

_DRIVERS = (*gdal.DRIVERS, "SRTMHGT", "DTED", "BT")


@dataclass(frozen=True)
class InputRaster:
    """``raster`` is rasterio's dataset. ``overviews`` are the factors of those inside the file."""

    raster: Any
    place: FileLocation
    overviews: list[int]
    is_cog: bool
    has_mask: bool
    epoch: float | None

    @property
    def has_alpha(self) -> bool:
        return bool(self.raster.count == 2)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The box around all four corners, as the grid may be rotated."""
        a, b, c, d, e, f = self.raster.transform[:6]
        corners = [(i, j) for i in (0, self.raster.width) for j in (0, self.raster.height)]
        x, y = [a * i + b * j + c for i, j in corners], [d * i + e * j + f for i, j in corners]
        return min(x), min(y), max(x), max(y)

    @property
    def says_depth(self) -> bool:
        """Whether the band's own description or CF tag says that its values count downward."""
        positive = self.raster.tags(1).get("positive", "").lower()
        if positive:
            return bool(positive == "down")
        return (self.raster.descriptions[0] or "").strip().lower() in ("depth", "depths")


@contextmanager
def opened_raster(path: Path) -> Iterator[InputRaster]:
    """Open a raster with its side-car files. Call it within a session that allows those."""
    place, name = FileLocation(path), str(path.absolute())
    require_plain_data(path, place)
    with gdal.open_raster(name, place, _DRIVERS) as raster:
        with gdal.failures(place):
            if any(key.upper() == "OVERVIEW_FILE" for key in raster.tags(ns="OVERVIEWS")):
                raise place.unsupported(
                    "its metadata names another file, as OVERVIEW_FILE"
                    ": remove that item from its metadata"
                )
            _require_heights(raster, path, place)
            overviews: list[int] = []
            is_cog = False
            if raster.driver == "GTiff":
                overviews, is_cog = _look_inside(name, raster, place)
            flags = {flag.name for flag in raster.mask_flag_enums[0]}
            epoch = stated_epoch(raster)
        yield InputRaster(
            raster=raster,
            place=place,
            overviews=overviews,
            is_cog=is_cog,
            has_mask=not flags & {"all_valid", "nodata", "alpha"},
            epoch=epoch,
        )


def _look_inside(name: str, raster: Any, place: FileLocation) -> tuple[list[int], bool]:
    """The overviews of the TIFF alone, and whether it is cloud-optimised."""
    with (
        gdal.session(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GTIFF_HONOUR_NEGATIVE_SCALEY="NO"),
        gdal.open_raster(name, place, ["GTiff"]) as alone,
    ):
        if not alone.transform.is_identity and alone.transform.e == -raster.transform.e != 0:
            raise place.error(
                "its pixel scale is negative in y, and programs differ on which way its rows then "
                "run: rewrite it with gdal_translate, and check that the copy lies where it should"
            )
        return alone.overviews(1), alone.tags(ns="IMAGE_STRUCTURE").get("LAYOUT") == "COG"


def _require_heights(raster: Any, path: Path, place: FileLocation) -> None:
    colours = [colour.name for colour in raster.colorinterp]
    if raster.subdatasets:
        raise place.unsupported("it holds several images: take one out with gdal_translate")
    if {"red", "palette"} & {*colours}:
        raise place.unsupported("it is a picture in colours, not a raster of heights")
    if colours[1:] not in ([], ["alpha"]):
        raise place.unsupported(
            f"it has {raster.count} bands: take out the one of heights, as with "
            f"gdal_translate -b 1 {shlex.quote(str(path))} heights.tif"
        )
    if raster.dtypes[0].startswith("complex") or raster.dtypes[0].endswith("int64"):
        raise place.unsupported(
            f"its values are {raster.dtypes[0]}: convert it with gdal_translate -ot Float64"
        )
    if raster.transform.is_identity or raster.transform.is_degenerate:
        raise place.error(
            "it does not say where its pixels are: give it a world file, or rectify it with "
            "gdalwarp if it has control points"
        )
