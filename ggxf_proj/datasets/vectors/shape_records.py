"""The records of a .shp in blocks, with their vertices read and changed where they lie.

The layout is that of ESRI's Shapefile Technical Description (1998).
"""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ggxf_core.arrays import Floats, Integers, Mask
from ggxf_core.location import FileLocation, reading
from ggxf_proj.datasets.vectors.shapefile import HEADER, INDEX_ENTRY, MULTIPATCH, record
from ggxf_proj.datasets.vectors.vertices import BATCH_BYTES
from ggxf_proj.datasets.vectors.wkb import all_or_some, at_every_byte, spread

_NULL = 0
_POINTS, _MULTIPOINTS, _POLYGONS = (1, 11, 21), (8, 18, 28), (5, 15, 25)
_WITH_PARTS = (3, 13, 23, *_POLYGONS, MULTIPATCH)
_WITH_Z = (11, 13, 15, 18, MULTIPATCH)
_OWN_HEADER = 8
"""The bytes of a record's number and length."""
_TYPE, _BOX, _COUNTS, _PARTS = 8, 12, 44, 52
"""Offsets in a record. A point has its x and y in the place of the box."""
_MOST_RECORDS = 2**16


def blocks(shapes: Path, index: Path, chosen: Mask, place: FileLocation) -> Iterator["Records"]:
    """The chosen records, in the order of the .shx."""
    with reading(shapes), shapes.open("rb") as stream, index.open("rb") as entries:
        size = shapes.stat().st_size
        for first in range(0, len(chosen), _MOST_RECORDS):
            ids = np.flatnonzero(chosen[first : first + _MOST_RECORDS])
            entries.seek(HEADER + INDEX_ENTRY * first)
            words = np.frombuffer(
                entries.read(INDEX_ENTRY * _MOST_RECORDS), ">u4", 2 * (ids.max(initial=-1) + 1)
            )
            # Offsets and lengths count 16-bit words.
            offsets, lengths = 2 * words.reshape(-1, 2)[ids].astype(np.int64).T
            sizes = lengths + _OWN_HEADER
            cuts = np.flatnonzero(np.diff(sizes.cumsum() // BATCH_BYTES)) + 1
            for part in np.split(np.arange(len(ids)), cuts) if ids.size else ():
                starts, ends = offsets[part], offsets[part] + sizes[part]
                if (starts[1:] == ends[:-1]).all() and ends[-1] <= size and lengths[part].all():
                    stream.seek(starts[0])
                    data = bytearray(stream.read(ends[-1] - starts[0]))
                    yield Records(data, sizes[part], first + ids[part], place)
                else:  # An editor has moved records, or left gaps between them.
                    yield gathered(stream, entries, first + ids[part], place)


def gathered(shapes: BinaryIO, index: BinaryIO, ids: Integers, place: FileLocation) -> "Records":
    """Records from anywhere in the file."""
    contents = [bytes(_OWN_HEADER) + record(shapes, index, number) for number in ids.tolist()]
    return Records(bytearray().join(contents), np.array([*map(len, contents)], int), ids, place)


class Records:
    """A block. ``points`` has the rows x, y and z, and ``owners`` the record of each column."""

    def __init__(self, data: bytearray, sizes: Integers, ids: Integers, place: FileLocation):
        self.ids, self._sizes, self._place = ids, sizes, place
        self._starts = starts = sizes.cumsum() - sizes
        data += bytes(_PARTS)  # The counts are read even of a last record that has none.
        self._data, self._doubles = data, at_every_byte(data, "<f8")
        integers = at_every_byte(data, "<u4")
        types = integers[starts + _TYPE]
        one, two = (integers[starts + at].astype(np.int64) for at in (_COUNTS, _COUNTS + 4))
        kinds = [np.isin(types, codes) for codes in (_POINTS, _MULTIPOINTS, _WITH_PARTS)]
        is_point, _, has_parts = kinds
        self._counts = counts = np.select(kinds, [1, one, two])
        parts = np.where(has_parts, one, 0)
        # A MultiPatch gives each part a type as well as a start.
        after_parts = _PARTS + parts * np.where(types == MULTIPATCH, 8, 4)
        self._xy = starts + np.select(kinds, [_BOX, _COUNTS + 4, after_parts], _BOX)
        self._has_box = ~is_point & (counts > 0)
        self._has_z = np.isin(types, _WITH_Z) & (counts > 0)
        # Heights follow their own range, and then measures theirs.
        self._z = self._xy + 16 * counts + 16 * self._has_box
        self._ends = np.where(self._has_z, self._z + 8 * counts, self._xy + 16 * counts)
        is_known = np.any(kinds, axis=0) | (types == _NULL)
        self._refuse(np.flatnonzero(~is_known | (self._ends > starts + sizes)))

        holders, within = spread(parts)
        firsts = integers[starts[holders] + _PARTS + 4 * within].astype(np.int64)
        is_disordered = (within > 0) & (np.diff(firsts, prepend=0) <= 0)
        self._refuse(holders[is_disordered | (firsts >= counts[holders].clip(min=1))])
        is_ring = (np.isin(types, _POLYGONS) & (counts > 0))[holders]
        self._first_columns = counts.cumsum() - counts
        self._rings = (self._first_columns[holders] + firsts)[is_ring]

        self._owners, within = spread(counts)
        self._xy_at = np.repeat(self._xy, counts) + 16 * within
        self._with_z = all_or_some(np.repeat(self._has_z, counts))
        self._z_at = (np.repeat(self._z, counts) + 8 * within)[self._with_z]
        self._all = points = np.full((3, len(within)), np.nan)
        points[0], points[1] = self._doubles[self._xy_at], self._doubles[8:][self._xy_at]
        points[2, self._with_z] = self._doubles[self._z_at]
        # Some programs write an empty point as one whose coordinates are NaN.
        self._real = all_or_some(~(np.isnan(points[0]) & np.isnan(points[1])))
        self.points: Floats = points[:, self._real]
        self.owners: Integers = self._owners[self._real]

    def _refuse(self, damaged: Integers) -> None:
        if damaged.size:
            place = self._place.at(f"feature {self.ids[damaged[0]]}")
            raise place.error("its geometry is damaged or cut short")

    def put(self, moved: Floats) -> None:
        """Give the records other coordinates, with their boxes and ranges of heights."""
        points, doubles = self._all.copy(), self._doubles
        points[:, self._real] = moved
        doubles[self._xy_at], doubles[8:][self._xy_at] = points[:2]
        doubles[self._z_at] = points[2, self._with_z]
        filled = np.flatnonzero(self._counts)
        has_box, has_range = self._has_box[filled], (self._has_box & self._has_z)[filled]
        boxes, ranges = self._starts[filled][has_box] + _BOX, self._z[filled][has_range] - 16
        for side, extreme in enumerate((np.fmin, np.fmax)):
            x, y, z = extreme.reduceat(points, self._first_columns[filled], axis=1)
            doubles[boxes + 16 * side], doubles[boxes + 16 * side + 8] = x[has_box], y[has_box]
            doubles[ranges + 8 * side] = z[has_range]
        if self._rings.size and not np.array_equal(points[:2], self._all[:2]):
            self._keep_windings(points)

    def _keep_windings(self, points: Floats) -> None:
        """Only its direction tells a hole from an outer ring, and a CRS such as Krovak mirrors."""
        rings, owners = self._rings, self._owners[self._rings]
        last = (self._first_columns + self._counts)[owners]
        counts = np.minimum(np.append(rings[1:], last[-1]), last) - rings
        ring_of, within = spread(counts)
        areas = []
        for rows in (self._all, points):
            # Each ring starts at the origin, so that the step to the next one adds nothing.
            x, y = rows[:2, rings[ring_of] + within] - rows[:2, rings[ring_of]]
            areas.append(np.bincount(ring_of, x * np.roll(y, -1) - y * np.roll(x, -1)))
        for ring in np.flatnonzero(areas[0] * areas[1] < 0):
            owner = owners[ring]
            arrays = [(self._xy[owner], 16)]
            if self._has_z[owner]:
                arrays.append((self._z[owner], 8))
            measures = self._ends[owner] + 16
            if measures + 8 * self._counts[owner] <= self._starts[owner] + self._sizes[owner]:
                arrays.append((measures, 8))
            for start, width in arrays:
                offset = start + width * (rings[ring] - self._first_columns[owner])
                values = np.frombuffer(self._data, f"V{width}", counts[ring], offset)
                values[:] = values[::-1].copy()

    def write(self, kept: Mask, shapes: BinaryIO, index: BinaryIO) -> None:
        """Append some of the records to a .shp and its .shx."""
        starts, sizes = self._starts[kept], self._sizes[kept]
        lengths, words = (sizes - _OWN_HEADER) // 2, at_every_byte(self._data, ">u4")
        before = (index.tell() - HEADER) // INDEX_ENTRY
        words[starts], words[starts + 4] = before + 1 + np.arange(len(starts)), lengths
        offsets = (shapes.tell() + sizes.cumsum() - sizes) // 2
        index.write(np.column_stack([offsets, lengths]).astype(">u4").tobytes())
        data = np.frombuffer(self._data, np.uint8)[:-_PARTS]
        shapes.write((data if kept.all() else data[np.repeat(kept, self._sizes)]).data)
