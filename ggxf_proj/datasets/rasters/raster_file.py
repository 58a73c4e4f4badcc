"""A raster, read and written again as a GeoTIFF with new heights in the same pixels."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ggxf_core.encodings import gdal
from ggxf_core.errors import InputError, OptionError
from ggxf_core.quoting import printable
from ggxf_proj.datasets.kind import Label, Work
from ggxf_proj.datasets.rasters import labels
from ggxf_proj.datasets.rasters.geotiff import GeoTiff, write_failures
from ggxf_proj.datasets.rasters.pixels import AS_FLOATS, Block, Coding
from ggxf_proj.datasets.rasters.read_back import raster_sample
from ggxf_proj.datasets.rasters.recognition import side_cars
from ggxf_proj.datasets.rasters.source import InputRaster, opened_raster
from ggxf_proj.datasets.rasters.streaming import stream
from ggxf_proj.datasets.rasters.warping import refusal_to_resample
from ggxf_proj.verification.second_opinion.comparison import Sample

if TYPE_CHECKING:
    from ggxf_proj.datasets.mover import Mover

_SETTINGS = {
    "GDAL_PAM_ENABLED": "YES",
    "GDAL_DISABLE_READDIR_ON_OPEN": "FALSE",
    "GDAL_TIFF_INTERNAL_MASK": "YES",
    "GTIFF_POINT_GEO_IGNORE": "NO",
    # Without this, GDAL hides the vertical CRS of a GeoTIFF 1.0 file.
    "GTIFF_REPORT_COMPD_CS": "YES",
}
_FAILURE = "outside or at a hole"


def side_cars_of(output: Path) -> list[str]:
    """An earlier file's mask, overviews and CRS would be taken for those of the new one."""
    return [item.name for item in side_cars(output) if item.stem != output.stem]


@contextmanager
def opened(path: Path, work: Work) -> Iterator[RasterFile]:
    assert work.output is not None
    with gdal.session(**_SETTINGS), opened_raster(path) as source, write_failures(work.output):
        _require_tiff_name(source, path, work.output)
        yield RasterFile(source, path, work.output, work)


class RasterFile:
    def __init__(self, source: InputRaster, path: Path, output: Path, work: Work) -> None:
        self._source, self._path, self._output, self._work = source, path, output, work
        with gdal.failures(source.place):
            crs = labels.stated_crs(source.raster, path, source.place)
        label = Label(
            place=source.place,
            crs=crs,
            bounds=source.bounds,
            epoch=source.epoch,
            says_depth=source.says_depth,
        )
        try:
            label.height_unit = labels.stated_unit(source.raster.units[0], crs, source.place)
        except InputError as error:
            label.unit_fault = error
        self.labels = [label]
        self._extremes: list[tuple[int, int]] = []

    def write(self, staged: Path, movers: Sequence[Mover]) -> None:
        (mover,), source, tally = movers, self._source, self._work.tally
        coding = _coding(source)
        if not mover.keeps_position:
            raise refusal_to_resample(mover, source, coding, self._path, self._output)
        if any(item.suffix.lower() == ".ovr" for item in side_cars(self._path)):
            tally.note("The overviews beside the input were left out: gdaladdo builds new ones.")

        unit, unit_name = self.labels[0].height_unit, source.raster.units[0]
        if not (unit_name and unit and math.isclose(unit, mover.target.axes.metres_per_unit[2])):
            unit_name = mover.target_crs.axis_info[-1].unit_name
        geotiff = GeoTiff(
            path=staged,
            source=source,
            crs=mover.target_crs,
            epoch=mover.epoch,
            unit=unit_name,
            note=tally.note,
        )
        with geotiff.create() as target:
            self._extremes = _write_pixels(mover, source, coding, target, self._work)
        adds_nodata = tally.failed and coding.nodata is None and not source.has_alpha
        if adds_nodata:
            tally.note(f"The input has no no-data value, so the output's is {coding.fill:.10g}.")
        geotiff.finish(coding.fill if adds_nodata else None)

    def read_back(self, staged: Path) -> list[Sample]:
        return [raster_sample(self._source.raster, staged, self._extremes)]


def _write_pixels(
    mover: Mover, source: InputRaster, coding: Coding, target: Any, work: Work
) -> list[tuple[int, int]]:
    """Returns the rows and columns of the lowest and the highest pixel."""
    raster, place, tally = source.raster, source.place, work.tally
    heights = partial(mover.heights, raster.transform, raster.shape)
    blocks = stream(source, target, partial(coding.convert, heights=heights))
    lowest: Block | None = None
    highest: Block | None = None
    uses_fill = False
    total = raster.width * raster.height
    with closing(blocks), work.progress(total):
        for block in blocks:
            work.advance(block.values.size / total)
            tally.points += block.valid
            uses_fill |= block.uses_fill
            if block.extremes[0] < (lowest.extremes[0] if lowest else np.inf):
                lowest = block
            if block.extremes[1] > (highest.extremes[1] if highest else -np.inf):
                highest = block
            if block.first_failure and not tally.failed:
                row, column = block.first_failure
                tally.messages.append(
                    f"{place}: row {row}, column {column} is the first pixel outside the model or "
                    "at a hole in it; such pixels become no-data"
                )
            if block.failed:
                tally.failures[_FAILURE] += block.failed
            if block.undeclared_flag is not None:
                tally.note(
                    f"The value {block.undeclared_flag:g} was taken for a height. If it means "
                    "no-data, declare that with gdal_translate -a_nodata, and run this again."
                )
    if tally.failed and uses_fill and not source.has_alpha:
        raise place.unsupported(
            f"some pixels have no result, and {coding.fill:.10g} cannot mark them because it is "
            f"also a height: convert the file first with {AS_FLOATS}"
        )
    if lowest is None or highest is None:
        return []
    largest = max(-lowest.extremes[0], highest.extremes[1])
    rounding = coding.rounding(largest) * mover.target.axes.metres_per_unit[2]
    if rounding > mover.tolerance:
        tally.note(
            f"The file's type, {coding.dtype}, rounds heights by up to {rounding * 1000:.3g} mm, "
            f"which is more than the tolerance of {mover.tolerance * 1000:g} mm."
        )
    return [lowest.pixel_of(lowest.extremes[0]), highest.pixel_of(highest.extremes[1])]


def _coding(source: InputRaster) -> Coding:
    raster = source.raster
    dtype, nodata = np.dtype(raster.dtypes[0]), raster.nodata
    scale, offset = raster.scales[0], raster.offsets[0]
    if not (scale and math.isfinite(scale) and math.isfinite(offset)):
        raise source.place.error(
            f"its scale {scale:g} and offset {offset:g} give no heights"
            ": correct them with gdal_translate -a_scale and -a_offset"
        )
    if nodata is not None and dtype.kind != "f" and not float(nodata).is_integer():
        raise source.place.error(
            f"its no-data value {nodata:g} is not one of its type {dtype}: correct it with "
            "gdal_translate -a_nodata"
        )
    return Coding(dtype=dtype, scale=scale, offset=offset, nodata=nodata, place=source.place)


def _require_tiff_name(source: InputRaster, path: Path, output: Path) -> None:
    suffixes = {".tif", ".tiff"}
    if source.raster.driver == "GTiff":
        suffixes.add(path.suffix.lower())
    if output.suffix.lower() not in suffixes:
        raise OptionError(printable(f"{output}: a raster is written as GeoTIFF: name it .tif"))
