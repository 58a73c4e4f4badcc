"""NTv2 grids of datum shifts, and the geoids and velocities that use it as a container.

Shifts in longitude count westward. No datum is named by code.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from converters.importers.gdal_rasters import RasterInfo, row_blocks
from converters.importers.interpretation import VERTICAL_CONTENTS, stated_content, stated_names
from converters.importers.source import Choices, ForeignFile, SourceGroup, in_degrees
from ggxf_core.arrays import Floats
from ggxf_core.errors import OptionError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from proj_pipelines.plan import Band, Subgrid

_OFFSETS = (
    Band(parameter="latitudeOffset", unit="arc-second"),
    Band(parameter="longitudeOffset", unit="arc-second", scale=-1),
)
_ACCURACIES = tuple(
    Band(parameter=f"{band.parameter}Uncertainty", metadata={"unitName": "metre"})
    for band in _OFFSETS
)
_VELOCITIES = tuple(
    Band(parameter=f"velocity{direction}{suffix}", unit="mm/yr")
    for suffix in ("", "Uncertainty")
    for direction in ("East", "North", "Up")
)
"""The six values of a node in NRCan's velocity files. East comes first, and is positive east."""
_GEOID_HOLE = -999
"""AUSGeoid's flag, which no header states."""


def from_rasters(path: Path, rasters: Sequence[RasterInfo], choices: Choices) -> ForeignFile:
    tags, content = rasters[0].tags, stated_content(choices)
    if tags.get("GS_TYPE", "").upper() != "SECONDS":
        unit = quoted(tags.get("GS_TYPE"))
        raise FileLocation(path).error(f"GS_TYPE is {unit}: only SECONDS is read")
    ellipsoids = {}
    with suppress(KeyError, ValueError):
        for role, letter in (("source", "F"), ("target", "T")):
            ellipsoids[role] = float(tags[f"MAJOR_{letter}"]), float(tags[f"MINOR_{letter}"])
    warnings = []
    bands: tuple[Band, ...]
    if len(rasters[0].names) == len(_VELOCITIES):
        content, bands = "velocityGrid", _VELOCITIES
    elif content not in (None, "geographic2dOffsets"):
        count = len(stated_names(choices)) or (1 if content in VERTICAL_CONTENTS else 4)
        bands = (Band(),) * min(count, 4)
        ellipsoids.pop("target", None)
        warnings.append(
            f"Note: NTv2 is read as {content}: of each node's 4 values it uses the first "
            f"{len(bands)}, with no change of sign"
        )
    else:
        if content is None and _leads_to_heights(tags, choices):
            raise OptionError(
                f"{path}: it leads to heights, but NTv2 holds horizontal shifts: if this is a "
                "geoid, give --content geoidModel"
            )
        content, bands = "geographic2dOffsets", _OFFSETS
        blocks = (block for raster in rasters for block in row_blocks(raster.subgrid, 2))
        if any((block >= 0).any() for block in blocks):
            bands += _ACCURACIES
            warnings.append(
                "Note: NTv2 does not state the unit of its accuracies: "
                "unless --metadata does, metre"
            )
    subgrids = tuple(_subgrid(raster, bands, content) for raster in rasters)
    return in_degrees(
        path,
        f"NTv2, from {quoted(tags.get('SYSTEM_F', ''))} to {quoted(tags.get('SYSTEM_T', ''))}",
        SourceGroup("", bands, subgrids),
        content=content,
        ellipsoids=ellipsoids,
        entries={"version": tags["VERSION"]} if tags.get("VERSION") else {},
        warnings=tuple(warnings),
    )


def _leads_to_heights(tags: dict[str, str], choices: Choices) -> bool:
    source, target = choices.crss.get("source"), choices.crss.get("target")
    gains_heights = (
        target is not None and target.is_vertical and not (source and source.is_compound)
    )
    return gains_heights or tags.get("SYSTEM_T", "").upper().startswith("AHD")


def _subgrid(raster: RasterInfo, bands: Sequence[Band], content: str | None) -> Subgrid:
    def read(band: int, rows: slice, columns: slice) -> Floats:
        values = raster.subgrid.read(band, rows, columns)
        if content in VERTICAL_CONTENTS:
            return np.where(values == _GEOID_HOLE, np.nan, values)
        if str(bands[band].parameter).endswith("Uncertainty"):
            return np.where(values < 0, np.nan, values)  # -1 is "unknown".
        return values

    parent = raster.tags.get("PARENT", "").strip()
    return replace(
        raster.subgrid,
        name=raster.tags.get("SUB_NAME", "").strip() or raster.subgrid.name,
        parent=None if parent.upper() in ("", "NONE") else parent,
        read=read,
    )
