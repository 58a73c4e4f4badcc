"""``transform`` of one raster."""

from __future__ import annotations

import math
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pyproj import CRS

from ggxf_core.encodings import gdal
from ggxf_core.errors import InputError, OptionError
from ggxf_core.quoting import printable
from ggxf_proj.datasets.rasters import labels
from ggxf_proj.datasets.rasters.geotiff import GeoTiff, write_failures
from ggxf_proj.datasets.rasters.pixels import AS_FLOATS, Coding
from ggxf_proj.datasets.rasters.recognition import side_cars
from ggxf_proj.datasets.rasters.source import Source, opened_source
from ggxf_proj.datasets.rasters.streaming import stream
from ggxf_proj.datasets.rasters.warping import refusal_to_resample
from ggxf_proj.datasets.tally import Tally
from ggxf_proj.runtime.progress import progress_bar
from ggxf_proj.runtime.storage import refuse_overwrite, replacing_alone, writing
from ggxf_proj.transformer.dense import RasterShortcut

if TYPE_CHECKING:
    from ggxf_proj.datasets.driver import Job, Prepared

_SETTINGS = {
    "GDAL_PAM_ENABLED": "YES",
    "GDAL_DISABLE_READDIR_ON_OPEN": "FALSE",
    "GDAL_TIFF_INTERNAL_MASK": "YES",
    "GTIFF_POINT_GEO_IGNORE": "NO",
    # Without this, GDAL hides the vertical CRS of a GeoTIFF 1.0 file.
    "GTIFF_REPORT_COMPD_CS": "YES",
}
_FAILURE = "outside or at a hole"


def transform_file(job: Job, source: Path, output: Path) -> Tally:
    """Write a raster's transformed heights as a GeoTIFF with the same pixel grid.

    Parameters
    ----------
    job : Job
        The models and options.
    source, output : Path
        The raster, and the GeoTIFF to write.

    Returns
    -------
    Tally
        The pixels that had a height, and those among them that became no-data.
    """
    tally = Tally()
    # An earlier file's mask, overviews and CRS would be taken for those of the new one.
    with writing(output):
        stale = [item.name for item in side_cars(output) if item.stem != output.stem]
    with replacing_alone(output, job.force, [source], stale) as staged:
        for name in stale:
            refuse_overwrite(output.with_name(name), job.force)
        with gdal.session(**_SETTINGS), opened_source(source) as opened, write_failures(output):
            _require_tiff_name(opened, source, output)
            _transform(job, opened, source, output, staged, tally)
    return tally


def _transform(
    job: Job, source: Source, path: Path, output: Path, staged: Path, tally: Tally
) -> None:
    raster, place = source.raster, source.place
    with gdal.failures(place):
        crs = labels.stated_crs(raster, path, place)
    unit = _height_unit(job, source, crs)
    prepared = job.prepare(place, crs, source.bounds, height_unit=unit, epoch=source.epoch)
    coding = _coding(source)
    if not prepared.keeps_position:
        raise refusal_to_resample(prepared, source, coding, path, output)
    axes = prepared.source_crs.axis_info
    if source.says_depth and axes[-1].direction != "down" and job.from_crs is None:
        raise place.error(
            "its band says that it holds depths, but its CRS counts upward: --from says which "
            "CRS the values are in"
        )
    tally.announce(job.announce, prepared.notes)
    if any(item.suffix.lower() == ".ovr" for item in side_cars(path)):
        tally.note("The overviews beside the input were left out: gdaladdo builds new ones.")

    unit_name = raster.units[0]
    if not (unit_name and unit and math.isclose(unit, prepared.metres_per_unit[2])):
        unit_name = prepared.target_crs.axis_info[-1].unit_name
    geotiff = GeoTiff(
        path=staged,
        source=source,
        crs=prepared.target_crs,
        epoch=prepared.epoch,
        unit=unit_name,
        note=tally.note,
    )
    with geotiff.create() as target:
        _write_pixels(job, prepared, source, coding, target, tally)
    adds_nodata = tally.failed and coding.nodata is None and not source.has_alpha
    if adds_nodata:
        tally.note(f"The input has no no-data value, so the output's is {coding.fill:.10g}.")
    geotiff.finish(coding.fill if adds_nodata else None)


def _write_pixels(
    job: Job, prepared: Prepared, source: Source, coding: Coding, target: Any, tally: Tally
) -> None:
    raster, place = source.raster, source.place
    shortcut = RasterShortcut(prepared.transformer, raster.transform, raster.shape)
    blocks = stream(source, target, partial(coding.convert, heights=shortcut.heights))
    largest, uses_fill = 0.0, False
    total = raster.width * raster.height if job.show_progress else 0
    with closing(blocks), progress_bar("Transforming", total) as advance:
        for block in blocks:
            advance(block.values.size)
            tally.points += block.valid
            largest, uses_fill = max(largest, block.largest), uses_fill or block.uses_fill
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
    rounding = coding.rounding(largest) * prepared.metres_per_unit[2]
    if rounding > prepared.tolerance:
        tally.note(
            f"The file's type, {coding.dtype}, rounds heights by up to {rounding * 1000:.3g} mm, "
            f"which is more than the tolerance of {prepared.tolerance * 1000:g} mm."
        )


def _height_unit(job: Job, source: Source, crs: CRS | None) -> float | None:
    """Metres in the unit that the file states. ``--height-unit`` settles an unclear one."""
    try:
        return labels.stated_unit(source.raster.units[0], crs, source.place)
    except InputError:
        if job.height_unit is None:
            raise
        return None


def _coding(source: Source) -> Coding:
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


def _require_tiff_name(source: Source, path: Path, output: Path) -> None:
    suffixes = {".tif", ".tiff"}
    if source.raster.driver == "GTiff":
        suffixes.add(path.suffix.lower())
    if output.suffix.lower() not in suffixes:
        raise OptionError(printable(f"{output}: a raster is written as GeoTIFF: name it .tif"))
