"""NTv2 grids of datum shifts. They count longitude offsets westward, and name no datum by code."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from converters.importers.gdal_rasters import RasterInfo
from converters.importers.source import DEGREES, Source, SourceGroup
from ggxf_core.arrays import Floats
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from proj_pipelines.plan import Band, Subgrid

_OFFSETS = (
    Band(parameter="latitudeOffset", unit="arc-second"),
    Band(parameter="longitudeOffset", unit="arc-second", scale=-1),
)
_ACCURACIES = tuple(Band(parameter=f"{band.parameter}Uncertainty") for band in _OFFSETS)


def from_rasters(path: Path, rasters: Sequence[RasterInfo]) -> Source:
    tags = rasters[0].tags
    if tags.get("GS_TYPE", "").upper() != "SECONDS":
        unit = quoted(tags.get("GS_TYPE"))
        raise FileLocation(path).error(f"GS_TYPE is {unit}: only SECONDS is read")
    subgrids = tuple(map(_subgrid, rasters))
    bands: tuple[Band, ...] = _OFFSETS
    warnings = []
    if any(len(raster.names) > 3 and _has_accuracies(_subgrid(raster)) for raster in rasters):
        bands += tuple(replace(band, metadata={"unitName": "metre"}) for band in _ACCURACIES)
        warnings = ["NTv2 does not state the unit of its accuracies: unless --metadata does, metre"]
    ellipsoids = {}
    with suppress(KeyError, ValueError):
        for role, letter in (("source", "F"), ("target", "T")):
            ellipsoids[role] = float(tags[f"MAJOR_{letter}"]), float(tags[f"MINOR_{letter}"])
    return Source(
        path,
        f"NTv2, from {quoted(tags.get('SYSTEM_F', ''))} to {quoted(tags.get('SYSTEM_T', ''))}",
        (SourceGroup("", bands, subgrids),),
        content="geographic2dOffsets",
        coordinate_units=DEGREES,
        lies_on_source=True,
        ellipsoids=ellipsoids,
        entries={"version": tags["VERSION"]} if tags.get("VERSION") else {},
        warnings=tuple(warnings),
    )


def _subgrid(raster: RasterInfo) -> Subgrid:
    def read(band: int, rows: slice, columns: slice) -> Floats:
        values = raster.subgrid.read(band, rows, columns)
        return values if band < 2 else np.where(values < 0, np.nan, values)  # -1 is "unknown".

    parent = raster.tags.get("PARENT", "").strip()
    return replace(
        raster.subgrid,
        name=raster.tags.get("SUB_NAME", "").strip() or raster.subgrid.name,
        parent=None if parent.upper() in ("", "NONE") else parent,
        read=read,
    )


def _has_accuracies(subgrid: Subgrid) -> bool:
    rows, columns = subgrid.height, subgrid.width
    step = max(1_000_000 // columns, 1)
    windows = (slice(row, min(row + step, rows)) for row in range(0, rows, step))
    return any(np.isfinite(subgrid.read(2, window, slice(0, columns))).any() for window in windows)
