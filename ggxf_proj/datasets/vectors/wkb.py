"""The vertices of geometries in well-known binary, read and changed where they lie.

Shapely has no curves or TINs, and loses M values when it sets coordinates. Changing only the
bytes of x, y and z keeps all that a geometry says.
"""

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ggxf_core.arrays import Floats, Integers, Mask

# Type codes of ISO 13249-3. 1000 is added for Z, 2000 for M, and 3000 for both.
_POINT = 1
_ARCS = 8
_LINES = {2, _ARCS}
_RINGED = {3, 17}
_COLLECTIONS = {4, 5, 6, 7, 9, 10, 11, 12, 15, 16}
CURVES = {8, 9, 10, 11, 12}
SURFACES = {15, 16, 17}
_Z_FLAG = 0x80000000
"""How Z was marked before ISO's codes, and still is by some writers."""
_DOUBLE = 8
_LINE, _LINE_HEADER = 2, 9
_OWNER = 5
"""A run is its offset, count, stride, whether it has Z and is big-endian, owner and type."""


class DamagedGeometryError(ValueError):
    def __init__(self, index: int):
        self.index = index


def at_every_byte(data: bytearray, dtype: str) -> NDArray[Any]:
    """A view whose item n is the number at offset n, for a file's numbers are not aligned."""
    count = max(len(data) - np.dtype(dtype).itemsize + 1, 0)
    return np.ndarray(count, dtype, data, strides=(1,))


def all_or_some(chosen: Mask) -> Mask | slice:
    """A slice picks them all without a copy."""
    return slice(None) if chosen.all() else chosen


def spread(counts: Integers) -> tuple[Integers, Integers]:
    """For each item of runs that have these lengths: its run, and its place in that."""
    runs = np.repeat(np.arange(len(counts)), counts)
    return runs, np.arange(len(runs)) - np.repeat(counts.cumsum() - counts, counts)


class Geometries:
    """A batch. ``points`` has the rows x, y and z, and ``owners`` the geometry of each column."""

    def __init__(self, blobs: Sequence[bytes | None]):
        self.types: set[int] = set()
        self.outer_types: set[int] = set()
        self.has_z = self.has_m = False
        self._data = bytearray(b"".join(filter(None, blobs)))
        sizes = np.array([len(blob or b"") for blob in blobs], dtype=np.int64)
        self._starts, self._ends = sizes.cumsum() - sizes, sizes.cumsum()
        self._runs: list[tuple[int, int, int, bool, bool, int, int]] = []
        lines = self._plain_lines(sizes)
        is_left = np.ones(len(blobs), dtype=bool)
        is_left[lines[:, _OWNER]] = False
        left = np.array([np.arange(len(blobs)), self._starts, self._ends])[:, is_left]
        for index, start, end in left.T.tolist():
            try:
                is_whole = blobs[index] is None or self._walk(start, index, is_outer=True) == end
            except (struct.error, IndexError, RecursionError):
                is_whole = False
            if not is_whole:
                raise DamagedGeometryError(index)

        runs = np.vstack([lines, np.array(self._runs, dtype=np.int64).reshape(-1, 7)])
        runs = runs[runs[:, _OWNER].argsort(kind="stable")]
        first, counts, stride, with_z, is_big, owners, kinds = runs.T
        run, within_run = spread(counts)
        self._offsets = first[run] + within_run * stride[run]
        self._with_z, self._is_big = with_z.astype(bool)[run], is_big.astype(bool)[run]
        points = np.full((3, len(run)), np.nan)
        for axis, chosen, dtype, offsets in self._places():
            points[axis, chosen] = at_every_byte(self._data, dtype)[offsets]
        # An empty point is written as one whose coordinates are NaN.
        real = all_or_some(~np.isnan(points[:2]).all(axis=0))
        self._offsets = self._offsets[real]
        self._with_z, self._is_big = self._with_z[real], self._is_big[real]
        self.points: Floats = points[:, real]
        self.owners: NDArray[np.int64] = owners[run[real]]
        is_arc_end = (kinds == _ARCS)[run] & (within_run > 0) & (within_run & 1 == 0)
        self._arc_ends = np.flatnonzero(is_arc_end[real])

    def with_points(self, points: Floats) -> list[bytes | None]:
        """The same geometries with other coordinates."""
        for axis, chosen, dtype, offsets in self._places():
            at_every_byte(self._data, dtype)[offsets] = points[axis, chosen]
        data = bytes(self._data)
        spans = zip(self._starts.tolist(), self._ends.tolist(), strict=True)
        return [data[start:end] or None for start, end in spans]

    def outline(self, points: Floats) -> tuple[Floats, Floats, NDArray[np.int64]]:
        """The x, y and owner, sorted by owner, of points whose bounds are those of each geometry.

        They are the vertices, and wherever an arc passes due north, south, east or west of its
        centre.
        """
        if not self._arc_ends.size:
            return points[0], points[1], self.owners
        # Positions are complex numbers, those of an arc relative to its start.
        x, y = np.nan_to_num(points[:2], posinf=0, neginf=0)  # Failed vertices are not written.
        vertices = x + 1j * y
        start = vertices[self._arc_ends - 2]
        middle, end = vertices[self._arc_ends - 1] - start, vertices[self._arc_ends] - start
        found, owners = [vertices], [self.owners]
        with np.errstate(divide="ignore", invalid="ignore"):
            turn = (middle.conj() * end).imag
            centre = (abs(middle) ** 2 * end - abs(end) ** 2 * middle) / (2j * turn)
            centre = np.where(end == 0, middle / 2, centre)  # A whole circle.
            for direction in (1, 1j, -1, -1j):
                extreme = centre + abs(centre) * direction
                # The arc is the part of the circle on the same side of the chord as its middle.
                on_arc = np.isfinite(extreme) & ((extreme.conj() * end).imag * turn >= 0)
                found.append((start + extreme)[on_arc])
                owners.append(self.owners[self._arc_ends[on_arc]])
        order = np.argsort(np.concatenate(owners), kind="stable")
        outline = np.concatenate(found)[order]
        return outline.real, outline.imag, np.concatenate(owners)[order]

    def _places(self) -> list[tuple[int, Any, str, Any]]:
        """For each axis and byte order: which vertices have such a number, and at what offsets."""
        places = []
        for dtype, in_order in (("<f8", ~self._is_big), (">f8", self._is_big)):
            for axis, chosen in enumerate((in_order, in_order, in_order & self._with_z)):
                if chosen.any():
                    some = all_or_some(chosen)
                    places.append((axis, some, dtype, self._offsets[some] + axis * _DOUBLE))
        return places

    def _plain_lines(self, sizes: Integers) -> Integers:
        """The runs that ``_walk`` would note for whole little-endian lines, found all at once."""
        owners = np.flatnonzero(sizes >= _LINE_HEADER)
        starts, integers = self._starts[owners], at_every_byte(self._data, "<u4")
        dimensions, kinds = np.divmod(integers[starts + 1].astype(np.int64), 1000)
        counts, with_z, with_m = integers[starts + 5], dimensions & 1, dimensions >> 1 & 1
        strides = _DOUBLE * (2 + with_z + with_m)
        is_line = (integers[starts] & 0xFF == 1) & (kinds == _LINE) & (dimensions <= 3)
        is_line &= _LINE_HEADER + counts * strides == sizes[owners]
        if is_line.any():
            self.types.add(_LINE)
            self.outer_types.add(_LINE)
            self.has_z, self.has_m = bool(with_z[is_line].any()), bool(with_m[is_line].any())
        columns = starts + _LINE_HEADER, counts, strides, with_z, 0 * kinds, owners, kinds
        return np.compress(is_line, np.column_stack(columns), axis=0)

    def _walk(self, at: int, owner: int, is_outer: bool = False) -> int:
        """Note each run of vertices of the geometry at an offset. Returns where it ends."""
        data = self._data
        is_big = data[at] == 0
        integer = ">I" if is_big else "<I"
        (code,) = struct.unpack_from(integer, data, at + 1)
        at += 5
        dimensions, kind = divmod(code & ~_Z_FLAG, 1000)
        has_z, has_m = bool(code & _Z_FLAG or dimensions & 1), bool(dimensions & 2)
        if dimensions > 3:
            raise DamagedGeometryError(owner)
        self.types.add(kind)
        if is_outer:
            self.outer_types.add(kind)
        self.has_z |= has_z
        self.has_m |= has_m
        stride = _DOUBLE * (2 + has_z + has_m)
        if kind == _POINT:
            self._runs.append((at, 1, stride, has_z, is_big, owner, kind))
            return at + stride
        parts = 1
        if kind not in _LINES:
            (parts,) = struct.unpack_from(integer, data, at)
            at += 4
        if kind in _COLLECTIONS:
            for _ in range(parts):
                at = self._walk(at, owner)
            return at
        if kind not in _LINES and kind not in _RINGED:
            raise DamagedGeometryError(owner)
        for _ in range(parts):
            (count,) = struct.unpack_from(integer, data, at)
            self._runs.append((at + 4, count, stride, has_z, is_big, owner, kind))
            at += 4 + count * stride
        return at
