"""Reading, computing, writing and flushing a raster's blocks at once, in flat memory."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from ggxf_core.encodings import gdal
from ggxf_core.threads import cores
from ggxf_proj.datasets.rasters.pixels import Block, Window
from ggxf_proj.datasets.rasters.source import InputRaster

_PIXELS = 2**20
"""Pixels in a window: enough to hide Python's overhead, and 8 MB as doubles."""
THREADS = min(cores(), 4)
"""Four threads compute as fast as one can read and write; more would only take memory."""
_FLUSH_BYTES = 2**25


def windows(shape: tuple[int, int], block_shape: tuple[int, int]) -> Iterator[Window]:
    """Windows of whole tiles or strips, in the order of the file."""
    (height, width), (rows, columns) = shape, block_shape
    columns = min(width, columns * max(1, _PIXELS // (rows * columns)))
    rows *= max(1, _PIXELS // (rows * columns))
    for top in range(0, height, rows):
        for left in range(0, width, columns):
            yield slice(top, min(top + rows, height)), slice(left, min(left + columns, width))


def stream(
    source: InputRaster, target: Any, convert: Callable[[Block], Block]
) -> Generator[Block, None, None]:
    """Write the converted blocks of ``source`` to the open raster ``target``, and yield them.

    One thread makes all calls to GDAL: its datasets share a block cache, so a thread that reads
    one can be made to write another's blocks. GDAL compresses on threads of its own.
    """
    pending: deque[Future[Block]] = deque()
    with (
        Path(target.name).open("rb+") as file,
        ThreadPoolExecutor(THREADS) as workers,
        ThreadPoolExecutor(1) as flusher,
    ):
        flush, unflushed = flusher.submit(os.fsync, file.fileno()), 0
        for window in windows(target.shape, target.block_shapes[0]):
            pending.append(workers.submit(convert, _read(source, window)))
            if len(pending) > 2 * THREADS:
                block = _written(target, source.band, pending.popleft().result())
                yield block
                # The commit waits until the file is on the disk, so most goes there meanwhile.
                unflushed += block.values.nbytes
                if unflushed > _FLUSH_BYTES and flush.done():
                    flush.result()
                    flush, unflushed = flusher.submit(os.fsync, file.fileno()), 0
        while pending:
            yield _written(target, source.band, pending.popleft().result())
        flush.result()


def _ranges(window: Window) -> tuple[tuple[int, int], ...]:
    return tuple((part.start, part.stop) for part in window)


def _read(source: InputRaster, window: Window) -> Block:
    raster, ranges = source.raster, _ranges(window)
    with gdal.failures(source.place):
        return Block(
            window=window,
            values=raster.read(source.band, window=ranges),
            mask=raster.read_masks(source.band, window=ranges) if source.has_mask else None,
            alpha=raster.read(raster.count, window=ranges) if source.has_alpha else None,
            others={band: raster.read(band, window=ranges) for band in source.other_bands},
        )


def _written(target: Any, band: int, block: Block) -> Block:
    ranges = _ranges(block.window)
    target.write(block.values[None], [band], window=ranges)  # rasterio would copy a 2D array.
    for other, values in block.others.items():
        target.write(values[None], [other], window=ranges)
    if block.alpha is not None:
        target.write(block.alpha[None], [target.count], window=ranges)
    if block.mask is not None:
        target.write_mask(block.mask, window=ranges)
    return block
