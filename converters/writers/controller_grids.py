"""One grid of heights, in the formats that field controllers and older software take.

Values go out a row at a time, so that a large grid is never held twice.
"""

import struct
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from converters.writers import read_back
from ggxf_core.arrays import Floats
from ggxf_core.errors import OptionError

_GTX_HOLE = np.float32(-88.8888)
_BESIDE_GTX_HOLE = np.float32(-88.88875)
"""South of India the geoid passes through the flag. A node that equals it moves by 0.05 mm."""
_GGF_HOLE = 9999.0
_GGF_FLAGS = bytes((0x84, 4, 2, 8, 2, 1, 0, 0))
"""Holes are flagged and nodes are GNSS positions; metres; bilinear; 32-bit floats; rows from the
north, as in most real files; columns from the west."""


@dataclass(frozen=True)
class NodeGrid:
    """Angles are in degrees. ``west`` may be in any turn, and the columns may cross 180° or 0°."""

    name: str
    south: float
    west: float
    latitude_step: float
    longitude_step: float
    values: NDArray[np.float32]
    """Metres, in rows from the south, with NaN for holes."""
    is_geoid: bool


@dataclass(frozen=True)
class GridFormat:
    name: str
    holds_holes: bool
    holds_offsets: bool
    write: Callable[[NodeGrid, Path], None]
    sample: Callable[[Path, Floats, Floats], Floats]
    """A written file, read bilinearly at longitudes and latitudes. NaN outside and by a hole."""
    reader: str
    """What ``sample`` reads the file with."""


def _signed_west(grid: NodeGrid) -> float:
    return (grid.west + 180) % 360 - 180


def _eastward_west(grid: NodeGrid) -> float:
    """From 0° to 360°, but negative for a grid that reaches 360°, past which GDAL reads none."""
    west, width = grid.west % 360, grid.values.shape[1] * grid.longitude_step
    return west - 360 if west + width > 360 else west


def _far_corner(grid: NodeGrid, west: float) -> tuple[float, float]:
    """The latitude and longitude of the north-east node."""
    rows, columns = grid.values.shape
    return grid.south + (rows - 1) * grid.latitude_step, west + (columns - 1) * grid.longitude_step


def _header(grid: NodeGrid, west: float, order: str) -> bytes:
    """What GTX and NGS's .bin begin with."""
    steps = grid.latitude_step, grid.longitude_step
    return struct.pack(f"{order}4d2i", grid.south, west, *steps, *grid.values.shape)


def _refuse_holes(grid: NodeGrid, name: str) -> None:
    if np.isnan(grid.values.min()):
        raise OptionError(f"the grid has holes, which {name} cannot hold")


def _write_rows(path: Path, header: bytes, rows: Iterable[bytes], footer: bytes = b"") -> None:
    with path.open("wb") as file:
        file.write(header)
        file.writelines(rows)
        file.write(footer)


def _write_gtx(grid: NodeGrid, path: Path) -> None:
    rows = (np.where(row == _GTX_HOLE, _BESIDE_GTX_HOLE, row) for row in grid.values)
    stored = (np.nan_to_num(row, nan=float(_GTX_HOLE)).astype(">f4").tobytes() for row in rows)
    _write_rows(path, _header(grid, _signed_west(grid), ">"), stored)


def _write_bin(grid: NodeGrid, path: Path) -> None:
    _refuse_holes(grid, "NGS .bin")
    west = _eastward_west(grid)
    if west < -180 or grid.south + len(grid.values) * grid.latitude_step > 90:
        raise OptionError(
            "GDAL reads no NGS .bin that reaches the North Pole, or both 0° and 180°: "
            "give a smaller --bbox"
        )
    header = _header(grid, west, "<") + struct.pack("<i", 1)
    _write_rows(path, header, (row.astype("<f4").tobytes() for row in grid.values))


def _write_gsf(grid: NodeGrid, path: Path) -> None:
    _refuse_holes(grid, "Carlson GSF")
    rows, columns = grid.values.shape
    north, east = _far_corner(grid, grid.west % 360)
    corners = grid.south, grid.west % 360, north, east - 360 if east > 360 else east
    header = "".join(f"{angle:.11f}\r\n" for angle in corners)
    header += f"{columns - 1}\r\n{rows - 1}\r\n"
    lines = b"%.5f\r\n" * columns
    _write_rows(path, header.encode(), (lines % tuple(row.tolist()) for row in grid.values))


def _write_ggf(grid: NodeGrid, path: Path) -> None:
    west = _eastward_west(grid)
    north, east = _far_corner(grid, west)
    name = grid.name.encode("ascii", "replace")[:31]
    header = struct.pack("<H14s32s", 1, b"TNL GRID FILE", name)
    header += struct.pack("<4d", grid.south, north, west, east)
    header += struct.pack("<2d2I", grid.latitude_step, grid.longitude_step, *grid.values.shape)
    # The poles' values are unused, the scale is 1, and bilinear reading takes 2 by 2 nodes.
    header += struct.pack("<4dH", 0, 0, _GGF_HOLE, 1, 2) + _GGF_FLAGS
    rows = (np.nan_to_num(row, nan=_GGF_HOLE).astype("<f4").tobytes() for row in grid.values[::-1])
    footer = struct.pack("<2d", np.nanmin(grid.values), np.nanmax(grid.values))
    _write_rows(path, header, rows, footer)


def _write_csv(grid: NodeGrid, path: Path) -> None:
    longitudes = _signed_west(grid) + np.arange(grid.values.shape[1]) * grid.longitude_step
    ends = [f",{longitude:.10f},%.5f\n" for longitude in longitudes]

    def lines(number: int) -> bytes:
        latitude = f"{grid.south + number * grid.latitude_step:.10f}"
        pattern = "".join(latitude + end for end in ends)
        return (pattern % tuple(grid.values[number].tolist())).replace("nan", "NaN").encode()

    heading = "geoid height" if grid.is_geoid else "height offset"
    header = f"latitude,longitude,{heading} (m)\n".encode()
    _write_rows(path, header, map(lines, range(len(grid.values))))


_OWN = "ggxf-proj's own reader"
FORMATS = {
    # The two flags are holds_holes and holds_offsets.
    ".gtx": GridFormat("GTX", True, True, _write_gtx, read_back.gtx, "PROJ"),
    ".bin": GridFormat("NGS .bin", False, False, _write_bin, read_back.ngs_bin, "GDAL"),
    ".gsf": GridFormat("Carlson GSF", False, False, _write_gsf, read_back.gsf, _OWN),
    ".ggf": GridFormat("Trimble GGF", True, False, _write_ggf, read_back.ggf, _OWN),
    ".csv": GridFormat("CSV table of nodes", True, True, _write_csv, read_back.csv, _OWN),
}
