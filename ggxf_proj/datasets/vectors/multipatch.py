"""MultiPatch to MultiPatch: only the coordinates of each record change.

GDAL would cut strips and fans into other ones, and change the types of rings. The layout is that
of ESRI's Shapefile Technical Description (1998).
"""

import struct
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_proj.datasets.vectors.shapefile import HEADER, record
from ggxf_proj.datasets.vectors.vertices import VertexMover, batches

_BOX, _COUNTS, _PARTS = 4, 36, 44
"""Offsets in a record: of its bounding box, its numbers of parts and points, and its parts."""


def write(source: Path, ids: Iterable[int], shift: VertexMover, output: Path) -> set[int]:
    """Write the .shp and .shx of the records with these ids. Returns those that were dropped."""
    dropped: set[int] = set()
    with (
        source.open("rb") as shapes,
        source.with_suffix(".shx").open("rb") as index,
        output.open("wb") as new_shapes,
        output.with_suffix(".shx").open("wb") as new_index,
    ):
        header, written = bytearray(shapes.read(HEADER)), 0
        new_shapes.write(header)
        new_index.write(header)
        records = ((fid, bytearray(record(shapes, index, fid))) for fid in ids)
        for batch in batches(records, lambda item: len(item[1])):
            views = [_coordinates(content) for _, content in batch]
            counts = [len(z) for _, z in views]
            points = np.hstack([np.vstack([xy.T, z]) for xy, z in views])
            owners = np.repeat(np.arange(len(batch)), counts)
            moved, kept = shift.move(points, owners, [fid for fid, _ in batch])
            each = np.split(moved, np.cumsum(counts)[:-1], axis=1)
            for (fid, content), new, is_kept in zip(batch, each, kept, strict=True):
                if not is_kept:
                    dropped.add(fid)
                    continue
                _place(new, content)
                written += 1
                # Offsets and lengths count 16-bit words.
                new_index.write(struct.pack(">II", new_shapes.tell() // 2, len(content) // 2))
                new_shapes.write(struct.pack(">II", written, len(content) // 2) + content)
        if bounds := shift.extent.bounds:
            struct.pack_into("<6d", header, 36, *bounds, shift.extent.low[2], shift.extent.high[2])
        for stream in (new_shapes, new_index):
            struct.pack_into(">I", header, 24, stream.tell() // 2)
            stream.seek(0)
            stream.write(header)
    return dropped


def _coordinates(content: bytearray) -> tuple[Floats, Floats]:
    """Views of a record's rows of x and y, and of its heights, which follow their own range."""
    if not any(content[:_BOX]):  # A null shape.
        return np.empty((0, 2)), np.empty(0)
    parts, count = struct.unpack_from("<II", content, _COUNTS)
    numbers = np.frombuffer(content, "<f8", 3 * count + 2, _PARTS + 8 * parts)
    return numbers[: 2 * count].reshape(-1, 2), numbers[2 * count + 2 :]


def _place(points: Floats, content: bytearray) -> None:
    if not points.size:
        return
    xy, z = _coordinates(content)
    xy[:], z[:] = points[:2].T, points[2]
    (parts,) = struct.unpack_from("<I", content, _COUNTS)
    struct.pack_into("<4d", content, _BOX, *xy.min(axis=0), *xy.max(axis=0))
    struct.pack_into("<2d", content, _PARTS + 8 * parts + xy.nbytes, z.min(), z.max())
