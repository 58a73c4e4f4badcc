"""The ``.b`` grids of the US National Geodetic Survey: Fortran records in either byte order.

The first record has the south-west node, the spacings, the counts and perhaps a type. Each further
one is a row, from the south.
"""

import struct
from pathlib import Path

import numpy as np

from converters.importers.source import Choices, ForeignFile, SourceGroup, in_degrees
from ggxf_core.arrays import Floats
from ggxf_core.encodings.text import read_head
from ggxf_core.location import FileLocation, reading
from ggxf_core.model.values import unpack
from proj_pipelines.plan import Affine, Band, Subgrid

_TYPES = {1: "f4", 0: "i4", 2: "i2", -1: "i2"}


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
    place, head = FileLocation(path), read_head(path)
    order, length = _first_record(head) or ("<", 40)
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

    subgrid = Subgrid(path.stem, columns, rows, Affine(west, south, dx, dy), read_rows)
    # NGS prescribes biquadratic interpolation for the products that come in this format.
    group = SourceGroup("", (Band(),), (subgrid,), {"interpolationMethod": "biquadratic"})
    return in_degrees(path, "NGS .b", group)
