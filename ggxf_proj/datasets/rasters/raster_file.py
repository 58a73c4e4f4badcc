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
from ggxf_core.errors import OptionError
from ggxf_core.quoting import printable
from ggxf_proj.datasets.kind import Work
from ggxf_proj.datasets.rasters import stated
from ggxf_proj.datasets.rasters.geotiff import GeoTiff, write_failures
from ggxf_proj.datasets.rasters.pixels import Block, Coding, Values, Window
from ggxf_proj.datasets.rasters.read_back import raster_sample
from ggxf_proj.datasets.rasters.recognition import side_cars
from ggxf_proj.datasets.rasters.source import InputRaster, opened_raster
from ggxf_proj.datasets.rasters.streaming import stream
from ggxf_proj.datasets.rasters.warping import refusal_to_resample
from ggxf_proj.datasets.statements import stated_unit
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
_TIFF_SUFFIXES = (".tif", ".tiff", ".gtif", ".gtiff", ".geotiff", ".btf", ".tf8")
_MOST_LOST = 0.1
"""The share of the largest correction that rounding to integers may take away."""


def output_name(source: Path) -> str:
    """The name of a raster's output in a batch's folder."""
    is_named_so = source.suffix.lower() in _TIFF_SUFFIXES
    return source.name if is_named_so else f"{source.stem}.tif"


def side_cars_of(output: Path) -> list[str]:
    """An earlier file's mask, overviews and CRS would be taken for those of the new one."""
    return [item.name for item in side_cars(output) if item.stem != output.stem]


@contextmanager
def opened(path: Path, work: Work) -> Iterator[RasterFile]:
    assert work.output is not None
    with (
        gdal.session(**_SETTINGS),
        opened_raster(path, work.options.band) as source,
        write_failures(work.output),
    ):
        _require_tiff_name(source, path, work.output)
        yield RasterFile(source, path, work.output, work)


class RasterFile:
    def __init__(self, source: InputRaster, path: Path, output: Path, work: Work) -> None:
        self._source, self._path, self._output, self._work = source, path, output, work
        with gdal.failures(source.place):
            self.labels = [stated.label_of(source, path)]
        self._extremes: list[tuple[int, int]] = []

    def write(self, staged: Path, movers: Sequence[Mover]) -> None:
        (mover,), source, tally = movers, self._source, self._work.tally
        given, dtype = _coding(source), self._work.options.dtype
        coding = given.as_floats(dtype) if dtype else given
        if stated.is_above_sea_level(source, self._path, self.labels[0]):
            self._take_sea_level(mover)
        if not mover.keeps_position:
            raise refusal_to_resample(mover, source, given, dtype, self._path, self._output)
        if any(item.suffix.lower() == ".ovr" for item in side_cars(self._path)):
            tally.note("The overviews beside the input were left out: gdaladdo builds new ones.")

        unit, unit_name = stated_unit(self.labels[0]), source.raster.units[source.band - 1]
        if not (unit_name and unit and math.isclose(unit, mover.target.axes.metres_per_unit[2])):
            unit_name = mover.target.height_unit
        direction = "down" if mover.target.axes.scales[2] < 0 else "up"
        geotiff = GeoTiff(
            path=staged,
            source=source,
            coding=coding,
            crs=mover.target_crs,
            epoch=mover.epoch,
            unit=unit_name,
            description=stated.new_description(source, self.labels[0], direction),
            note=tally.note,
        )
        with geotiff.create() as target:
            self._extremes = _write_pixels(mover, source, given, coding, target, self._work)
        adds_nodata = tally.failed and coding.nodata is None and not source.has_alpha
        if adds_nodata:
            tally.note(f"The input has no no-data value, so the output's is {coding.fill:.10g}.")
        geotiff.finish(coding.fill if adds_nodata else None)

    def _take_sea_level(self, mover: Mover) -> None:
        """Heights above "mean sea level" may be above any geoid, but not above the ellipsoid."""
        heights = mover.source.heights
        if heights and heights.vertical:
            self._work.tally.note(f"Its heights above mean sea level are taken for {heights}.")
        elif heights:
            raise self._source.place.error(
                "its format says that its heights are above mean sea level, and the model takes "
                "ellipsoidal heights. A geoid gives those with --inverse. If the file is wrong, "
                "label a GeoTIFF copy with a 3D CRS, as by gdal_translate -a_srs EPSG:4979"
            )

    def read_back(self, staged: Path) -> list[Sample]:
        return [raster_sample(self._source.raster, self._source.band, staged, self._extremes)]


def _write_pixels(
    mover: Mover, source: InputRaster, given: Coding, coding: Coding, target: Any, work: Work
) -> list[tuple[int, int]]:
    """Returns the rows and columns of the lowest and the highest pixel."""
    raster, place, tally = source.raster, source.place, work.tally
    old_scale, new_scale = mover.source.axes.scales[2], mover.target.axes.scales[2]
    least_correction = 0 if coding.is_float else coding.rounding(0) * abs(new_scale) / _MOST_LOST
    corrections = [0.0]

    def heights(window: Window, values: Values) -> Values:
        if max(corrections) >= least_correction:
            return mover.heights(raster.transform, raster.shape, window, values)
        # In metres upward, since a change of unit or sign is no correction.
        old = values * old_scale
        new = mover.heights(raster.transform, raster.shape, window, values)
        corrections.append(np.fmax.reduce(abs(new * new_scale - old), axis=None, initial=0))
        return new

    blocks = stream(source, target, partial(given.convert, heights=heights, output=coding))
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
            "also one of its values: give --dtype float32"
        )
    if mover.tolerance < max(corrections) < least_correction:
        raise place.unsupported(
            f"its type {coding.dtype} has steps of {abs(coding.scale * new_scale):.3g} m, which "
            f"would round away a correction of at most {max(corrections):.3g} m: give --dtype "
            "float32"
        )
    if lowest is None or highest is None:
        return []
    largest = max(-lowest.extremes[0], highest.extremes[1])
    rounding = coding.rounding(largest) * mover.target.axes.metres_per_unit[2]
    if rounding > mover.tolerance:
        tally.note(
            f"The file's type, {coding.dtype}, rounds heights by up to {rounding * 1000:.3g} mm, "
            f"which is more than the tolerance of {mover.tolerance * 1000:g} mm (see --dtype)."
        )
    return [lowest.pixel_of(lowest.extremes[0]), highest.pixel_of(highest.extremes[1])]


def _coding(source: InputRaster) -> Coding:
    raster = source.raster
    dtype, nodata = np.dtype(raster.dtypes[0]), raster.nodata
    scale, offset = raster.scales[source.band - 1], raster.offsets[source.band - 1]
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
    suffixes = set(_TIFF_SUFFIXES)
    if source.raster.driver == "GTiff":
        suffixes.add(path.suffix.lower())
    if output.suffix.lower() not in suffixes:
        raise OptionError(printable(f"{output}: a raster is written as GeoTIFF: name it .tif"))
