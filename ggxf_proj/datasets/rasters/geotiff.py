"""The output: a GeoTIFF laid out and described like the input, but for its CRS."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyproj import CRS

from ggxf_core.errors import OutputError
from ggxf_core.quoting import printable, quoted
from ggxf_proj.datasets.rasters import labels
from ggxf_proj.datasets.rasters.pixels import Coding
from ggxf_proj.datasets.rasters.source import InputRaster
from ggxf_proj.datasets.rasters.stated import HEIGHT_TAGS
from ggxf_proj.datasets.rasters.streaming import THREADS

_LOSSLESS = {"NONE", "LZW", "DEFLATE", "ZSTD", "LZMA", "PACKBITS"}
_LERC = {"LERC", "LERC_DEFLATE", "LERC_ZSTD"}
"""GDAL writes these without loss unless it is told otherwise."""
_LARGEST_BLOCK = 2**22
"""Pixels. Several blocks are in memory at once, so larger ones are written as smaller ones."""
_TILE = 256
_STRUCTURAL = {"IMAGE_STRUCTURE", "DERIVED_SUBDATASETS", "SUBDATASETS", "OVERVIEWS"}
_OUTDATED = (
    "STATISTICS_",
    "TIFFTAG_MINSAMPLEVALUE",
    "TIFFTAG_MAXSAMPLEVALUE",
    "ACTUAL_RANGE",
    "VALID_RANGE",
    "VALID_MIN",
    "VALID_MAX",
    labels.CRS_TAG,
)
"""Tags that start so describe the old heights."""


@contextmanager
def write_failures(output: Path) -> Iterator[None]:
    """Report GDAL's errors as faults of the output."""
    from rasterio._err import CPLE_BaseError
    from rasterio.errors import RasterioError

    try:
        yield
    except (RasterioError, CPLE_BaseError) as error:
        cause = quoted(error.__cause__ or error, 160)
        raise OutputError(printable(f"{output}: cannot be written: {cause}")) from None


@dataclass(frozen=True)
class GeoTiff:
    """Write the pixels into what ``create`` opens, close that, and call ``finish``."""

    path: Path
    source: InputRaster
    coding: Coding
    crs: CRS
    epoch: float | None
    unit: str | None
    description: str
    note: Callable[[str], None]

    @property
    def _is_copied(self) -> bool:
        """A COG's layout, and an epoch in the keys, can be written only by copying a whole file.

        That doubles the work, so an epoch that the input did not state goes into the side-car.
        """
        return self.source.is_cog or self.source.epoch is not None

    @property
    def _draft(self) -> Path:
        return self.path.with_name(f"draft-{self.path.name}") if self._is_copied else self.path

    def create(self) -> Any:
        raster = self.source.raster
        compression = self._compression()
        if self._is_copied and compression["compress"] != "NONE":
            compression = {"compress": "ZSTD", "zstd_level": 1, "num_threads": THREADS}
        target = _opened(
            self._draft,
            "w",
            width=raster.width,
            height=raster.height,
            count=raster.count,
            dtype=self.coding.dtype,
            nodata=self.coding.nodata,
            transform=raster.transform,
            crs=labels.crs_for_keys(self.crs).to_wkt(),
            geotiff_version="1.1",
            bigtiff="IF_SAFER",
            photometric="MINISBLACK",  # Otherwise three bands of bytes would become a picture.
            interleave=raster.profile.get("interleave", "pixel").replace("line", "band"),
            **self._blocks(),
            **compression,
        )
        self._describe(target)
        return target

    def finish(self, added_nodata: float | None) -> None:
        import rasterio

        _require_all_blocks(self._draft)
        # GDAL fills blocks of zeros with the no-data value as it closes, so that is set after.
        if added_nodata is not None or self.source.overviews:
            with _opened(self._draft, "r+") as target:
                if added_nodata is not None:
                    target.nodata = added_nodata
                if self.source.overviews:
                    target.build_overviews(self.source.overviews, rasterio.enums.Resampling.average)
                    self.note("The overviews were rebuilt, by averaging.")
        if self._is_copied:
            self._copy()
        with _opened(self.path, "r") as target:
            in_keys, units = labels.crs_in_gdal(target), target.units
        has_crs = in_keys is not None and in_keys.equals(self.crs, ignore_axis_order=True)
        if not has_crs or (self.epoch is not None and not self._is_copied):
            side_car = labels.write_side_car(self.path, self.crs, self.epoch, units)
            self.note(f"Part of the CRS is in {side_car.name}: keep that with the raster.")

    def _copy(self) -> None:
        import rasterio.shutil

        side_car = labels.write_side_car(self._draft, labels.crs_for_keys(self.crs), self.epoch)
        options = self._compression() | {"bigtiff": "IF_SAFER", "geotiff_version": "1.1"}
        blocks = self._blocks()
        # GDAL also reports a COG's layout for strips and oblong tiles, which its driver lacks.
        if self.source.is_cog and blocks.get("blockxsize") == blocks["blockysize"]:
            predictors = {"2": "STANDARD", "3": "FLOATING_POINT"}
            options |= {
                "driver": "COG",
                "blocksize": blocks["blockxsize"],
                "predictor": predictors.get(options.get("predictor", ""), "NO"),
                "overviews": "FORCE_USE_EXISTING" if self.source.overviews else "NONE",
            }
        else:
            options |= {"driver": "GTiff", "copy_src_overviews": True, **blocks}
        with _opened(self._draft, "r") as draft:
            rasterio.shutil.copy(draft, self.path.absolute(), **options)
        side_car.unlink()
        self._draft.unlink()
        _require_all_blocks(self.path)

    def _blocks(self) -> dict[str, Any]:
        raster = self.source.raster
        rows, columns = raster.block_shapes[0]
        # TIFF's tiles are multiples of 16. A strip is as wide as the image, and no higher.
        may_be_tile = rows % 16 == columns % 16 == 0
        is_tiled = may_be_tile and (columns != raster.width or rows == columns)
        if rows * columns > _LARGEST_BLOCK:
            self.note(f"Its blocks of {columns:,} by {rows:,} pixels were made smaller.")
            rows, columns = _TILE, _TILE
            is_tiled = raster.block_shapes[0][1] != raster.width
            if not is_tiled:
                rows = 1
        if is_tiled:
            return {"tiled": True, "blockxsize": columns, "blockysize": rows}
        return {"blockysize": rows}

    def _compression(self) -> dict[str, Any]:
        structure = self.source.raster.tags(ns="IMAGE_STRUCTURE")
        method = structure.get("COMPRESSION", "NONE").upper()
        if method == "NONE":
            return {"compress": method}
        if method not in _LOSSLESS | _LERC:
            self.note(f"{method} compression could change the heights, so DEFLATE is used.")
            method = "DEFLATE"
        elif float(structure.get("MAX_Z_ERROR", 0)):
            self.note("Its LERC compression had a loss; the output's has none.")
        options = {"compress": method, "num_threads": THREADS}
        if "PREDICTOR" in structure:
            is_retyped = self.coding.dtype != self.source.raster.dtypes[0]
            options["predictor"] = "3" if is_retyped else structure["PREDICTOR"]
        return options

    def _describe(self, target: Any) -> None:
        raster, own = self.source.raster, self.source.band
        if self.source.has_alpha:
            target.colorinterp = raster.colorinterp
        for band in (0, *raster.indexes):
            for domain in (None, *raster.tag_namespaces(band)):
                if domain in _STRUCTURAL or domain == "":
                    continue
                if domain and domain.startswith(("xml:", "json:")):
                    self.note(f"Its metadata {quoted(domain)} could not be carried over.")
                    continue
                tags = raster.tags(band, ns=domain).items()
                # rasterio takes tags as keywords, beside two of its own.
                kept = {
                    key.upper() if key in ("ns", "bidx") else key: value
                    for key, value in tags
                    if not key.upper().startswith(_OUTDATED)
                    and not (band in (0, own) and HEIGHT_TAGS.fullmatch(key))
                }
                target.update_tags(band, ns=domain, **kept)
        target.update_tags(**{labels.CRS_TAG: self.crs.to_wkt()})
        scales, offsets = list(raster.scales), list(raster.offsets)
        scales[own - 1], offsets[own - 1] = self.coding.scale, self.coding.offset
        target.scales, target.offsets = scales, offsets
        for band in self.source.other_bands:
            target.set_band_unit(band, raster.units[band - 1] or "")
            self.note(f"Only band {own} was transformed: the others were copied.")
        for band, description in zip(raster.indexes, raster.descriptions, strict=True):
            if description:
                target.set_band_description(band, description)
        if self.description != self.source.description:
            target.set_band_description(own, self.description)
            self.note(f"Its band {quoted(self.source.description)} is now {self.description}.")
        if self.unit:
            target.set_band_unit(own, self.unit)
        if "NBITS" in raster.tags(1, ns="IMAGE_STRUCTURE"):
            self.note(f"Its values had fewer bits than {raster.dtypes[0]}; the output has all.")


def _opened(path: Path, mode: str, **profile: Any) -> Any:
    import rasterio

    return rasterio.open(path.absolute(), mode, driver="GTiff", **profile)


def _require_all_blocks(path: Path) -> None:
    """GDAL writes the last blocks as it closes a file, when rasterio reports no full disk."""
    from rasterio.errors import RasterioIOError

    size = path.stat().st_size
    with _opened(path, "r") as raster:
        (rows, columns), last = raster.block_shapes[0], raster.count
        for row in range(-(-raster.height // rows)):
            for column in range(-(-raster.width // columns)):
                start, length = (
                    int(raster.get_tag_item(f"BLOCK_{item}_{column}_{row}", "TIFF", last) or 0)
                    for item in ("OFFSET", "SIZE")
                )
                if not length or start + length > size:
                    raise RasterioIOError("part of it is missing, as when the disk is full")
