"""The ``gdalwarp`` command for a raster whose pixels would have to move."""

from __future__ import annotations

import math
import shlex
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from pyproj import CRS

from ggxf_core.errors import UnsupportedError
from ggxf_core.quoting import printable
from ggxf_proj.bundle.resolved import pinned
from ggxf_proj.datasets.rasters.pixels import AS_FLOATS, Coding
from ggxf_proj.datasets.rasters.source import Source
from proj_pipelines.steps.pipeline_text import concatenated

if TYPE_CHECKING:
    from ggxf_proj.datasets.driver import Prepared

_SWAP = "+proj=pipeline +step +proj=axisswap +order=2,1"


def refusal_to_resample(
    prepared: Prepared, source: Source, coding: Coding, path: Path, output: Path
) -> UnsupportedError:
    """The refusal, whose last line is the command wherever ``gdalwarp`` would be right."""
    cause = printable(f"{source.place}: its pixels would move, and a raster is never resampled.")
    before, after = _height_factor(prepared.source_crs), _height_factor(prepared.target_crs)
    # gdalwarp adds the shift at height zero to the stored value, and heeds no scale or sign.
    if not math.isclose(before, after):
        return UnsupportedError(
            f"{cause} gdalwarp cannot also change the unit or sign of its heights: transform the "
            "heights alone first, with a --to that keeps the horizontal CRS"
        )
    if prepared.changes_heights and coding.scale != 1:
        return UnsupportedError(
            f"{cause} gdalwarp would shift its scaled heights wrongly: convert the file with "
            f"{AS_FLOATS}, and run this again for the gdalwarp command"
        )
    words = ["gdalwarp", "-r", "bilinear", "-et", "0"]
    words.append("-vshift" if prepared.changes_heights else "-novshift")
    if not coding.is_float:
        words += ["-ot", "Float32"]
    if coding.nodata is None and not source.has_alpha:
        words += ["-dstnodata", "nan"]
    words += ["-s_srs", _named(prepared.source_crs), "-t_srs", _named(prepared.target_crs)]
    words += ["-ct", _pipeline(prepared), str(path.absolute()), str(output.absolute())]
    command = shlex.join(words)
    for bundle in prepared.transformer.bundles:
        if "+proj=defmodel" in (bundle.pipeline or ""):
            # A deformation model names its grids without a folder.
            folder = shlex.quote(str(bundle.directory))
            command = f"PROJ_USER_WRITABLE_DIRECTORY={folder} {command}"
            break
    return UnsupportedError(f"{cause} This command resamples it:\n{printable(command)}")


def _pipeline(prepared: Prepared) -> str:
    """With lasting paths, and in the CRSs' own axis order, which ``-ct`` expects."""
    transformer = prepared.transformer
    pins = [partial(pinned, bundle.directory) for bundle in transformer.bundles]
    parts = [transformer._chain.pipeline(pins)]
    if _is_north_first(prepared.source_crs):
        parts.insert(0, _SWAP)
    if _is_north_first(prepared.target_crs):
        parts.append(_SWAP)
    return concatenated(*parts)


def _is_north_first(crs: CRS) -> bool:
    first, second = crs.axis_info[:2]
    if first.direction == second.direction:  # Around a pole, both run along meridians.
        return first.name.lower().startswith("northing")
    return (first.direction, second.direction) == ("north", "east")


def _height_factor(crs: CRS) -> float:
    """Metres upward in one unit of the third axis."""
    if len(crs.axis_info) < 3:
        return 1.0
    axis = crs.axis_info[2]
    return -axis.unit_conversion_factor if axis.direction == "down" else axis.unit_conversion_factor


def _named(crs: CRS) -> str:
    codes = [part.to_epsg(min_confidence=100) for part in crs.sub_crs_list or [crs]]
    return crs.to_wkt() if None in codes else "EPSG:" + "+".join(map(str, codes))
