"""Point records in batches, plain or through lazrs."""

import math
import os
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import laspy
import lazrs
import numpy as np
from numpy.typing import NDArray

from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_proj.datasets.point_clouds.container import COMPRESSED, FIRST_NEW_FORMAT, Container

Points = NDArray[np.void]

_LASZIP = ("laszip encoded", 22204)
CHUNK = 50_000
"""The points that LAZ usually compresses together. lazrs gives each core whole chunks."""
_BATCH_BYTES = 48 * 2**20
_MOST_CHUNKS = 16
"""In a batch. They share out evenly among 2, 4, 8 or 16 cores."""
_EMPTY_LAZ_BYTES = 256
"""More than the chunk table and the one empty chunk of a LAZ file without points."""
_UNCHUNKED = 1
"""The compressor number of the earliest LAZ files, which have no chunk table."""
_ITEMS_START, _WAVEFORM_ITEM = 34, 9
"""The LASzip record ends in the type, size and version of each item of a point."""
_LAYERED_WAVEFORMS, _CHANNEL_BITS = (9, 10), 0b110000
"""lazrs 0.8 reads these formats rightly, but writes them rightly only from one channel."""


class PointReader:
    """Reads the points of a file, as often as needed."""

    def __init__(self, stream: BinaryIO, container: Container, place: FileLocation) -> None:
        self._stream, self._container, self._place = stream, container, place
        self._start = int(container["points_start"])
        self.dtype = self._record_type()
        self.header_has_times = (
            container.minor_version >= 5 and container.point_format >= FIRST_NEW_FORMAT
        )
        self._laszip = b""
        self._is_parallel = False
        if not container.is_compressed:
            self._check_length()
        elif container.count:
            with self._decoding():
                self._check_chunks()
        elif container.points_end - self._start > _EMPTY_LAZ_BYTES:
            raise self._damaged("the header counts no points, but it holds some")

    def batches(self, limit: int | None = None) -> Iterator[Points]:
        """The points, or the first ``limit``. Each batch overwrites the one before it."""
        count = min(self._container.count, limit or self._container.count)
        if not count:
            return
        fitting = _BATCH_BYTES // self.dtype.itemsize
        size = min(fitting // CHUNK, _MOST_CHUNKS) * CHUNK or fitting
        buffer = np.empty(min(size, count), self.dtype)
        self._stream.seek(self._start)
        fill: Callable[[Any], object] = self._stream.readinto  # type: ignore[attr-defined]
        if self._laszip:
            # The parallel reader decodes whole chunks, which is a waste for a few points.
            is_parallel = self._is_parallel and limit is None
            decoder = lazrs.ParLasZipDecompressor if is_parallel else lazrs.LasZipDecompressor
            with self._decoding():
                fill = decoder(self._stream, self._laszip).decompress_many
        for done in range(0, count, size):
            batch = buffer[: count - done]
            with self._decoding():
                fill(batch.view(np.uint8))
            yield batch

    def _record_type(self) -> np.dtype[np.void]:
        """laspy's fields for the point format, followed by the extra bytes."""
        number, size = self._container.point_format, int(self._container["point_size"])
        if number not in laspy.supported_point_formats():
            raise self._place.unsupported(f"LAS has no point format {number}")
        standard = laspy.PointFormat(number).dtype()
        if size < standard.itemsize:
            raise self._damaged(f"a point of format {number} cannot have {size} bytes")
        extra = [("extra", f"V{size - standard.itemsize}")] if size > standard.itemsize else []
        dtype: np.dtype[np.void] = np.dtype(standard.descr + extra)
        return dtype

    def _check_length(self) -> None:
        count = self._container.count
        held = (self._container.points_end - self._start) // self.dtype.itemsize
        if held > count:
            self._stream.seek(self._start + count * self.dtype.itemsize)
            if not any(self._stream.read(self.dtype.itemsize)):
                return  # Some writers pad the file with zeros.
        if held != count:
            raise self._damaged(f"the header counts {count:,} points, but it holds {held:,}")

    def _check_chunks(self) -> None:
        """lazrs takes the chunk table on trust, and allocates whatever it says."""
        record = self._container.find(_LASZIP)
        if record is None:
            raise self._damaged("it is compressed, but has no LASzip record")
        self._laszip = record.read(self._stream)
        vlr = lazrs.LazVlr(self._laszip)
        if vlr.item_size() != self.dtype.itemsize or not vlr.chunk_size():
            raise self._damaged("its LASzip record does not fit its points")
        if self._laszip[0] == _UNCHUNKED:
            return
        count, end = self._container.count, self._container.points_end
        table = self._number_at(self._start, "<q")
        if table == -1:  # A writer that could not seek has put the position last.
            table = self._number_at(self._stream.seek(0, os.SEEK_END) - 8, "<q")
        room = table - self._start
        if not self._start < table <= end - 8 or self._number_at(table + 4, "<I") > room:
            raise self._damaged("the table of its compressed chunks is missing")
        self._stream.seek(self._start)
        chunks = lazrs.read_chunk_table(self._stream, vlr)
        if vlr.uses_variable_size_chunks():
            agrees = sum(points for points, _ in chunks) == count
        else:
            agrees = len(chunks) == math.ceil(count / vlr.chunk_size())
        if not agrees or sum(length for _, length in chunks) > room:
            raise self._damaged(f"its chunks do not hold the {count:,} points of its header")
        largest = max(points for points, _ in chunks)
        self._is_parallel = largest * self.dtype.itemsize <= _BATCH_BYTES

    def _number_at(self, position: int, kind: str) -> int:
        self._stream.seek(position)
        return int(struct.unpack(kind, self._stream.read(8).ljust(8)[: struct.calcsize(kind)])[0])

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            # A panic in Rust arrives as a BaseException of a class that cannot be imported.
            if not isinstance(error, lazrs.LazrsError) and type(error).__name__ != "PanicException":
                raise
            raise self._damaged(f"its points cannot be decompressed: {quoted(error)}") from None

    def _damaged(self, cause: str) -> Exception:
        return self._place.error(f"it is cut short or damaged: {cause}")


@contextmanager
def point_writer(
    output: BinaryIO, container: Container, compress: bool, place: FileLocation
) -> Iterator[Callable[[Points], object]]:
    """Write the front of the file, and yield a function that appends points."""
    number = container.point_format
    container.remove(_LASZIP)
    container["point_format"] = number | COMPRESSED if compress else number
    if not compress:
        container.write_front(output)
        yield lambda points: output.write(points.view(np.uint8).data)
        return
    extra = int(container["point_size"]) - laspy.PointFormat(number).size
    vlr = _laszip_vlr(number, extra)
    channels: set[int] = set()
    container.add(_LASZIP, "lazrs", bytes(vlr.record_data()))
    container.write_front(output)
    try:
        compressor = lazrs.ParLasZipCompressor(output, vlr)

        def write(points: Points) -> None:
            if number in _LAYERED_WAVEFORMS:
                channels.update(np.unique(points["classification_flags"] & _CHANNEL_BITS).tolist())
                if len(channels) > 1:
                    raise place.unsupported(
                        "lazrs damages the waveform fields of points from several scanner "
                        "channels when it compresses them: name the output .las"
                    )
            compressor.compress_many(points.view(np.uint8))

        yield write
        compressor.done()
    except lazrs.LazrsError as error:
        raise OSError(str(error)) from None  # This is how lazrs reports a full disk.


def _laszip_vlr(point_format: int, extra_bytes: int) -> Any:
    """lazrs calls the waveform item of formats 4 and 5 version 2, which LASzip refuses to read.

    Its coding is that of version 1, the only one that there is.
    """
    data = bytearray(lazrs.LazVlr.new_for_compression(point_format, extra_bytes).record_data())
    for item in np.frombuffer(data, "<u2", offset=_ITEMS_START).reshape(-1, 3):
        if item[0] == _WAVEFORM_ITEM:
            item[2] = 1
    return lazrs.LazVlr(bytes(data))
