"""The header and the variable length records of a LAS file, kept as the bytes that they are.

laspy's own header cannot carry a file through: it clears the legacy counts, invents a missing date,
rewrites the records that it knows, and loads extended records whole, waveforms included.
"""

import os
import struct
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np

from ggxf_core.location import FileLocation

_FIELDS = {
    "encoding": (6, "<u2"),
    "version": (24, "2u1"),
    "system": (26, "S32"),
    "software": (58, "S32"),
    "header_size": (94, "<u2"),
    "points_start": (96, "<u4"),
    "vlr_count": (100, "<u4"),
    "point_format": (104, "u1"),
    "point_size": (105, "<u2"),
    "legacy_count": (107, "<u4"),
    "legacy_returns": (111, "5<u4"),
    "scales": (131, "3<f8"),
    "offsets": (155, "3<f8"),
    "bounds": (179, "(3,2)<f8"),  # For each axis, the greatest and then the least.
    "waveform_start": (227, "<u8"),
    "evlr_start": (235, "<u8"),
    "evlr_count": (243, "<u4"),
    "count": (247, "<u8"),
    "returns": (255, "15<u8"),
    "times": (375, "2<f8"),  # The greatest and the least GPS time.
}
"""The position and type of each field of the public header block that is read or changed."""
_HEADER_SIZES = (227, 227, 227, 235, 375, 393)
"""Of LAS 1.0 to 1.5."""
_VLR = struct.Struct("<H16sHH32s")
_EVLR = struct.Struct("<H16sHQ32s")
_LAS_1_0_SIGNATURE = 0xAABB
"""What LAS 1.0 puts in the first field of a record. Later versions reserve that field."""
_COPY_BYTES = 2**22

INTERNAL_WAVEFORMS, EXTERNAL_WAVEFORMS, USES_WKT = 2, 4, 16
"""Bits of the global encoding."""
COMPRESSED, FORMAT_BITS = 0x80, 0x3F
"""Bits of the point format."""
FIRST_NEW_FORMAT = 6
"""The point formats that came with LAS 1.4 have up to 15 returns, and no GeoTIFF keys."""


@dataclass(frozen=True)
class Record:
    """A variable length record. An extended one stays in the file, with its data at ``start``."""

    head: bytes
    data: bytes = b""
    start: int = 0
    size: int = 0

    @property
    def kind(self) -> tuple[str, int]:
        """The user ID and the record ID."""
        user, number = struct.unpack_from("<16sH", self.head, 2)
        return user.split(b"\0")[0].decode("latin-1").strip(), number

    def read(self, stream: BinaryIO) -> bytes:
        if not self.start:
            return self.data
        stream.seek(self.start)
        return stream.read(min(self.size, _COPY_BYTES))


@dataclass(frozen=True)
class Container:
    """Everything in a LAS file but its points.

    ``padding`` lies between the last record and the points, which end before ``points_end``.
    """

    header: bytearray
    vlrs: list[Record]
    padding: bytes
    evlrs: list[Record]
    points_end: int

    def __getitem__(self, field: str) -> Any:
        """A header field, as an array that shares the header's bytes."""
        position, kind = _FIELDS[field]
        return np.frombuffer(self.header, kind, 1, position)[0, ...]

    def __setitem__(self, field: str, value: Any) -> None:
        self[field][...] = value

    @property
    def minor_version(self) -> int:
        return int(self["version"][1])

    @property
    def point_format(self) -> int:
        return int(self["point_format"]) & FORMAT_BITS

    @property
    def is_compressed(self) -> bool:
        return int(self["point_format"]) > FORMAT_BITS

    @property
    def count(self) -> int:
        count = int(self["count"]) if self.minor_version >= 4 else 0
        return count or int(self["legacy_count"])

    def copy(self) -> "Container":
        return replace(self, header=self.header.copy(), vlrs=[*self.vlrs], evlrs=[*self.evlrs])

    def find(self, kind: tuple[str, int]) -> Record | None:
        return next((record for record in self.vlrs + self.evlrs if record.kind == kind), None)

    def remove(self, *kinds: tuple[str, int]) -> bool:
        """Remove the records of these kinds, and say whether there were any."""
        found = any(self.find(kind) for kind in kinds)
        for records in (self.vlrs, self.evlrs):
            records[:] = [record for record in records if record.kind not in kinds]
        return found

    def add(self, kind: tuple[str, int], description: str, data: bytes) -> None:
        first = _LAS_1_0_SIGNATURE if self.minor_version == 0 else 0
        head = _VLR.pack(first, kind[0].encode(), kind[1], len(data), description.encode())
        self.vlrs.append(Record(head, data))

    def write_front(self, output: BinaryIO) -> None:
        """Write all that comes before the points."""
        rest = b"".join(record.head + record.data for record in self.vlrs) + self.padding
        self["vlr_count"] = len(self.vlrs)
        self["points_start"] = len(self.header) + len(rest)
        output.seek(0)
        output.write(self.header + rest)

    def write_back(self, source: BinaryIO, output: BinaryIO) -> None:
        """Append the extended records, and point the header at them."""
        output.seek(0, os.SEEK_END)
        if self.minor_version >= 4:
            self["evlr_start"] = output.tell() if self.evlrs else 0
            self["evlr_count"] = len(self.evlrs)
        if self.minor_version >= 3:
            self["waveform_start"] = 0
        for record in self.evlrs:
            # A point finds its waveform by the distance from this record's start.
            if record.kind == ("LASF_Spec", 65535) or self.minor_version == 3:
                self["waveform_start"] = output.tell()
            output.write(record.head)
            source.seek(record.start)
            for done in range(0, record.size, _COPY_BYTES):
                output.write(source.read(min(_COPY_BYTES, record.size - done)))


def read_container(stream: BinaryIO, place: FileLocation) -> Container:
    size = stream.seek(0, os.SEEK_END)

    def take(start: int, length: int, what: str, end: int = size) -> bytes:
        if start + length > min(end, size):
            raise place.error(f"it is cut short or damaged: {what} is incomplete")
        stream.seek(start)
        return stream.read(length)

    first = Container(bytearray(take(0, _HEADER_SIZES[0], "the header")), [], b"", [], size)
    major, minor = first["version"].tolist()
    if major != 1 or minor >= len(_HEADER_SIZES):
        raise place.unsupported(f"it says it is LAS {major}.{minor}; 1.0 to 1.5 can be read")
    position, points_start = int(first["header_size"]), int(first["points_start"])
    if not _HEADER_SIZES[minor] <= position <= points_start:
        raise place.error(f"it is damaged: a LAS 1.{minor} header cannot have {position} bytes")
    found = replace(first, header=bytearray(take(0, position, "the header")))
    if not (np.isfinite([found["scales"], found["offsets"]]).all() and found["scales"].all()):
        raise place.error("it is damaged: a scale is zero, or a scale or offset is not a number")

    for number in range(1, int(found["vlr_count"]) + 1):
        what = f"variable length record {number}"
        head = take(position, _VLR.size, what, points_start)
        data = take(position + _VLR.size, _VLR.unpack(head)[3], what, points_start)
        found.vlrs.append(Record(head, data))
        position += len(head) + len(data)
    padding = take(position, points_start - position, "the space before the points")

    starts_at, count = size, 0
    waveforms = int(found["waveform_start"]) if minor >= 3 else 0
    if minor >= 4 and found["evlr_count"]:
        starts_at, count = int(found["evlr_start"]), int(found["evlr_count"])
    elif waveforms and (found["encoding"] & INTERNAL_WAVEFORMS or points_start < waveforms < size):
        starts_at, count = waveforms, 1
    if starts_at < points_start:
        raise place.error("it is damaged: its extended records start before its points")
    position = starts_at
    for number in range(1, count + 1):
        what = f"extended record {number}"
        head = take(position, _EVLR.size, what)
        start, length = position + _EVLR.size, _EVLR.unpack(head)[3]
        if minor == 3:
            length = size - start  # The waveforms end the file, whatever length they state.
        position = start + length
        take(position, 0, what)
        found.evlrs.append(Record(head, start=start, size=length))
    return replace(found, padding=padding, points_end=starts_at)
