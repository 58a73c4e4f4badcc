"""PROJ's CTable2 grids of datum shifts.

The header has the south-west node and the spacings, in radians east and north. Rows run from the
south. A node is a shift in longitude, positive west, and one in latitude, both in radians.
"""

import math
import struct
from pathlib import Path

from converters.importers.formats.binary.rows import BinaryRows
from converters.importers.source import Choices, ForeignFile, SourceGroup, in_degrees
from ggxf_core.arrays import Floats
from ggxf_core.encodings.text import read_head
from ggxf_core.location import FileLocation
from ggxf_core.model.values import unpack
from proj_pipelines.plan import Affine, Band, Subgrid

_HEADER_SIZE = 160
_BANDS = (
    Band(parameter="latitudeOffset", unit="radian"),
    Band(parameter="longitudeOffset", unit="radian", scale=-1),
)


def recognises(head: bytes) -> bool:
    return head.startswith(b"CTABLE V2")


def read(path: Path, choices: Choices) -> ForeignFile:
    head = read_head(path).ljust(_HEADER_SIZE, b"\0")
    *radians, columns, count = struct.unpack_from("<4d2i", head, 96)
    # Twelve decimals of a degree drop the noise of the conversion, and are 0.1 micrometre.
    west, south, dx, dy = (round(math.degrees(angle), 12) for angle in radians)
    if not (dx > 0 and dy > 0):
        raise FileLocation(path).error("the spacings in its CTable2 header are not positive")
    stored = BinaryRows(path, _HEADER_SIZE, count, 2 * columns, "<f4")

    def read_band(band: int, rows: slice, across: slice) -> Floats:
        return unpack(stored.read(rows)[:, 1 - band :: 2][:, across], [])

    subgrid = Subgrid(path.stem, columns, count, Affine(west, south, dx, dy), read_band)
    group = SourceGroup("", _BANDS, (subgrid,))
    return in_degrees(path, "CTable2", group, content="geographic2dOffsets")
