"""The ``.b`` grids of the US National Geodetic Survey: Fortran records in either byte order.

The first record has the south-west node, the spacings, the counts and perhaps a type. Each further
one is a row, from the south. Only its name tells what a file holds.
"""

import re
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
from pyproj import CRS

from converters.importers.interpretation import stated_content, stated_names
from converters.importers.source import Choices, ForeignFile, SourceGroup, in_degrees
from ggxf_core.arrays import Floats
from ggxf_core.crs.nsrs2022 import ITRF2020_3D, frame_crs
from ggxf_core.encodings.text import read_head
from ggxf_core.location import FileLocation, reading
from ggxf_core.model.values import unpack
from ggxf_core.quoting import quoted
from proj_pipelines.plan import Affine, Band, Subgrid

_TYPES = {1: "f4", 0: "i4", 2: "i2", -1: "i2"}
_METHOD = {"interpolationMethod": "biquadratic"}
"""NGS prescribes it for the products that come in this format."""

_NADCON_NAME = re.compile(
    r"nad83_(?P<old>2011|pa11|ma11)\.(?P<new>[ncpm]atrf2022)_2020\.\w+\."
    r"(?P<part>lats|lons|ehtm)\.trn\.\w+\.b",
    re.IGNORECASE,
)
_NAD83 = {"2011": 6319, "pa11": 6321, "ma11": 6324}
"""The EPSG codes of the geographic 3D CRSs."""
_CONTENT = "geographic3dOffsets"
_OFFSETS = {
    "lats": Band(parameter="latitudeOffset", unit="arc-second"),
    "lons": Band(parameter="longitudeOffset", unit="arc-second"),
    "ehtm": Band(parameter="ellipsoidalHeightOffset", unit="metre"),
}
"""Positive north, east and up."""


def _first_record(head: bytes) -> tuple[str, int] | None:
    """The byte order, and the length of the first record."""
    for order in "<>":
        for length in (40, 44):
            marker = struct.pack(f"{order}i", length)
            if head[:4] == head[4 + length : 8 + length] == marker:
                return order, length
    return None


def recognises(head: bytes) -> bool:
    return _first_record(head) is not None


def read(path: Path, choices: Choices) -> ForeignFile:
    name = _NADCON_NAME.fullmatch(path.name)
    if name and not stated_names(choices) and stated_content(choices) in (None, _CONTENT):
        return _nadcon(path, name)
    # The user says what the file is to be. Its name still tells the unit.
    band = Band(unit=_OFFSETS[name["part"].lower()].unit if name else "")
    return in_degrees(path, "NGS .b", SourceGroup("", (band,), (_subgrid(path),), _METHOD))


def _nadcon(path: Path, name: re.Match[str]) -> ForeignFile:
    """The three files that lead from NAD83 to a frame of 2022, from any one of them."""
    before, after = path.name[: name.start("part")], path.name[name.end("part") :]
    parts = [part.upper() if name["part"].isupper() else part for part in _OFFSETS]
    paths = [path.with_name(before + part + after) for part in parts]
    if absent := [item.name for item in paths if not item.exists()]:
        raise FileLocation(path).error(
            f"NGS's NADCON grids come in threes, and {' and '.join(absent)} must be beside it: "
            "put all three in one folder"
        )
    north, east, up = grids = [_subgrid(item) for item in paths]
    if (east.width, east.height, east.affine) != (north.width, north.height, north.affine):
        raise FileLocation(paths[1]).error(f"its nodes are not those of {quoted(paths[0].name)}")
    if not np.allclose(_area(up), _area(north), rtol=0, atol=1e-6):
        # Groups add, so a point that only one of them covers would get a part of its shift.
        raise FileLocation(paths[2]).error(f"its area is not that of {quoted(paths[0].name)}")
    bands = tuple(_OFFSETS.values())
    stacked = replace(north, read=lambda band, *window: grids[band].read(0, *window))
    groups: tuple[SourceGroup, ...] = (SourceGroup("", bands, (stacked,), _METHOD),)
    if (up.width, up.height, up.affine) != (north.width, north.height, north.affine):
        groups = (
            SourceGroup("position", bands[:2], (stacked,), _METHOD),
            SourceGroup("height", bands[2:], (up,), _METHOD),
        )
    old, new = CRS.from_epsg(_NAD83[name["old"].lower()]), name["new"].upper()
    return replace(
        in_degrees(path, "NGS .b", groups[0]),
        groups=groups,
        content=_CONTENT,
        crss={"source": old, "target": frame_crs(new, ITRF2020_3D), "interpolation": old},
        entries={"title": f"NADCON from {old.name} to {new} at epoch 2020.0"},
        companions=tuple(item for item in paths if item != path),
    )


def _area(grid: Subgrid) -> tuple[float, ...]:
    """West, south, width and height, in degrees."""
    west, south, dx, dy = grid.affine[:4]
    return west % 360, south, (grid.width - 1) * dx, (grid.height - 1) * dy


def _subgrid(path: Path) -> Subgrid:
    place, head = FileLocation(path), read_head(path)
    if not (first := _first_record(head)):
        raise place.error("this is not an NGS .b grid")
    order, length = first
    south, west, dy, dx, rows, columns = struct.unpack_from(f"{order}4d2i", head, 4)
    (kind,) = struct.unpack_from(f"{order}i", head, 44) if length == 44 else (1,)
    if kind not in _TYPES or min(rows, columns) < 2 or not (dy > 0 and dx > 0):
        raise place.at("record 1").error("this is not the header of an NGS .b grid")
    value, start = np.dtype(order + _TYPES[kind]), length + 8
    width = columns * value.itemsize
    if (size := path.stat().st_size) != start + rows * (width + 8):
        raise place.error(
            f"it has {size:,} bytes, but {rows:,} rows of {columns:,} values need "
            f"{start + rows * (width + 8):,}"
        )
    record = np.dtype([("before", f"{order}i4"), ("row", value, columns), ("after", f"{order}i4")])

    def read_rows(band: int, wanted: slice, across: slice) -> Floats:
        with reading(path):
            count, offset = wanted.stop - wanted.start, start + wanted.start * record.itemsize
            records = np.fromfile(path, record, count, offset=offset)
        bad = np.flatnonzero((records["before"] != width) | (records["after"] != width))
        if bad.size:
            raise place.at(f"record {wanted.start + bad[0] + 2}").error("its length is not a row's")
        return unpack(records["row"][:, across], [])

    return Subgrid(path.stem, columns, rows, Affine(west, south, dx, dy), read_rows)
