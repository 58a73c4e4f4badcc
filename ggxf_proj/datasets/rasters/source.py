"""An input raster: what it says about itself, and whether it can be one of heights."""

import shutil
from codecs import BOM_UTF8
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ggxf_core.encodings import gdal
from ggxf_core.errors import OptionError
from ggxf_core.location import FileLocation, reading
from ggxf_core.quoting import printable, quoted
from ggxf_proj.datasets.rasters.labels import stated_epoch
from ggxf_proj.datasets.rasters.recognition import head_of, require_plain_data

_DRIVERS = (*gdal.DRIVERS, "SRTMHGT", "DTED", "BT")
_MOST_LISTED = 8


@dataclass(frozen=True)
class InputRaster:
    """``raster`` is rasterio's dataset. ``overviews`` are the factors of those inside the file.

    ``band`` is the one of heights, counted from 1.
    """

    raster: Any
    band: int
    place: FileLocation
    overviews: list[int]
    is_cog: bool
    has_mask: bool
    epoch: float | None

    @property
    def has_alpha(self) -> bool:
        return bool(self.raster.colorinterp[-1].name == "alpha")

    @property
    def other_bands(self) -> list[int]:
        """Those that are copied as they are."""
        return [band for band in _value_bands(self.raster) if band != self.band]

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The box around all four corners, as the grid may be rotated."""
        a, b, c, d, e, f = self.raster.transform[:6]
        corners = [(i, j) for i in (0, self.raster.width) for j in (0, self.raster.height)]
        x, y = [a * i + b * j + c for i, j in corners], [d * i + e * j + f for i, j in corners]
        return min(x), min(y), max(x), max(y)

    @property
    def description(self) -> str:
        return self.raster.descriptions[self.band - 1] or ""


@contextmanager
def opened_raster(path: Path, band: int | None) -> Iterator[InputRaster]:
    """Open a raster with its side-car files. Call it within a session that allows those."""
    place = FileLocation(path)
    require_plain_data(path, place)
    with _readable(path) as name, gdal.open_raster(name, place, _DRIVERS) as raster:
        with gdal.failures(place):
            if any(key.upper() == "OVERVIEW_FILE" for key in raster.tags(ns="OVERVIEWS")):
                raise place.unsupported(
                    "its metadata names another file, as OVERVIEW_FILE"
                    ": remove that item from its metadata"
                )
            _require_heights(raster, place)
            band = _band_of_heights(raster, band, place)
            overviews: list[int] = []
            is_cog = False
            if raster.driver == "GTiff":
                overviews, is_cog = _look_inside(name, raster, place)
            flags = {flag.name for flag in raster.mask_flag_enums[band - 1]}
            epoch = stated_epoch(raster)
        yield InputRaster(
            raster=raster,
            band=band,
            place=place,
            overviews=overviews,
            is_cog=is_cog,
            has_mask=not flags & {"all_valid", "nodata", "alpha"},
            epoch=epoch,
        )


@contextmanager
def _readable(path: Path) -> Iterator[str]:
    """The name to give GDAL, which knows no text grid that starts with a byte-order mark."""
    if not head_of(path).startswith(BOM_UTF8):
        yield str(path.absolute())
        return
    with TemporaryDirectory() as folder:
        with reading(path):
            for item in gdal.side_cars([path]):
                shutil.copyfile(item, Path(folder, item.name))
            with path.open("rb") as marked, Path(folder, path.name).open("wb") as plain:
                marked.seek(len(BOM_UTF8))
                shutil.copyfileobj(marked, plain)
        yield plain.name


def _value_bands(raster: Any) -> list[int]:
    return list(raster.indexes[: -1 if raster.colorinterp[-1].name == "alpha" else None])


def _band_of_heights(raster: Any, chosen: int | None, place: FileLocation) -> int:
    bands = _value_bands(raster)
    if len({str(raster.nodatavals[band - 1]) for band in bands}) > 1:
        raise place.unsupported(
            "its bands have different no-data values, and a GeoTIFF has one: take out the band of "
            "heights with gdal_translate -b"
        )
    if chosen is None and len(bands) == 1:
        return 1
    if chosen is not None and chosen in bands:
        return chosen
    names = [quoted(name) if name else "unnamed" for name in raster.descriptions]
    listed = ", ".join(f"{band} is {names[band - 1]}" for band in bands[:_MOST_LISTED])
    cause = f"it has {len(bands)} bands" if chosen is None else f"it has no band {chosen} of values"
    raise OptionError(printable(f"{place}: {cause}: --band says which holds heights ({listed})"))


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


def _require_heights(raster: Any, place: FileLocation) -> None:
    colours = [colour.name for colour in raster.colorinterp]
    if raster.subdatasets:
        raise place.unsupported("it holds several images: take one out with gdal_translate")
    if {"red", "palette"} & {*colours}:
        raise place.unsupported("it is a picture in colours, not a raster of heights")
    if raster.dtypes[0].startswith("complex") or raster.dtypes[0].endswith("int64"):
        raise place.unsupported(
            f"its values are {raster.dtypes[0]}: convert it with gdal_translate -ot Float64"
        )
    if raster.transform.is_identity or raster.transform.is_degenerate:
        raise place.error(
            "it does not say where its pixels are: give it a world file, or rectify it with "
            "gdalwarp if it has control points"
        )
