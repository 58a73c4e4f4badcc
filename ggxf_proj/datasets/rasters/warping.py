"""The ``gdalwarp`` command for a raster whose pixels would have to move."""

from __future__ import annotations

import math
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from pyproj import CRS

from ggxf_core.crs.axes import Axes
from ggxf_core.crs.identity import epsg_codes_of_parts
from ggxf_core.errors import UnsupportedError
from ggxf_core.quoting import printable
from ggxf_proj.datasets.rasters.labels import crs_for_keys
from ggxf_proj.datasets.rasters.pixels import Coding
from ggxf_proj.datasets.rasters.source import InputRaster
from proj_pipelines.steps.pipeline_text import concatenated

if TYPE_CHECKING:
    from ggxf_proj.datasets.mover import Mover

_SWAP = "+proj=pipeline +step +proj=axisswap +order=2,1"


def refusal_to_resample(
    mover: Mover, source: InputRaster, coding: Coding, dtype: str | None, path: Path, output: Path
) -> UnsupportedError:
    """The refusal, whose last line is the command wherever ``gdalwarp`` would be right."""
    cause = printable(f"{source.place}: its pixels would move, and a raster is never resampled.")
    # gdalwarp adds the shift at height zero to the stored value, and heeds no scale or sign.
    if not math.isclose(mover.source.axes.scales[2], mover.target.axes.scales[2]):
        return UnsupportedError(
            f"{cause} gdalwarp cannot also change the unit or sign of its heights: transform the "
            "heights alone first, with a --to that keeps the horizontal CRS"
        )
    if mover.changes_heights and source.other_bands:
        return UnsupportedError(
            f"{cause} gdalwarp would shift all its bands: take out the heights with "
            f"gdal_translate -b {source.band}, and run this on them for the gdalwarp command"
        )
    if mover.changes_heights and coding.scale != 1:
        return UnsupportedError(
            f"{cause} gdalwarp would shift its scaled heights wrongly: convert the file with "
            "gdal_translate -unscale -ot Float32, and run this again for the gdalwarp command"
        )
    words = ["gdalwarp", "-r", "bilinear", "-et", "0"]
    words.append("-vshift" if mover.changes_heights else "-novshift")
    if dtype or not coding.is_float:
        words += ["-ot", (dtype or "float32").title()]
    if coding.nodata is None and not source.has_alpha:
        words += ["-dstnodata", "nan"]
    words += ["-s_srs", _named(mover.source_crs), "-t_srs", _named(mover.target_crs)]
    # -ct takes and gives coordinates in the CRSs' own axis order.
    pipeline, folder = mover.lasting_pipeline()
    pipeline = concatenated(*_swap(mover.source.axes), pipeline, *_swap(mover.target.axes))
    words += ["-ct", pipeline, str(path.absolute()), str(output.absolute())]
    command = shlex.join(words)
    if folder is not None:
        command = f"PROJ_USER_WRITABLE_DIRECTORY={shlex.quote(str(folder))} {command}"
    return UnsupportedError(f"{cause} This command resamples it:\n{printable(command)}")


def _swap(axes: Axes) -> list[str]:
    return [] if axes.roles[:2] == axes.declared.roles[:2] else [_SWAP]


def _named(crs: CRS) -> str:
    codes = epsg_codes_of_parts(crs)
    if codes:
        return "EPSG:" + "+".join(map(str, codes))
    return (crs_for_keys(crs) if crs.is_compound else crs).to_wkt()
