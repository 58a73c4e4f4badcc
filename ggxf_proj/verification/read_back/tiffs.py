"""The subgrids of a TIFF as GDAL reads them, a window at a time."""

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from ggxf_core.arrays import Floats, Window
from ggxf_core.encodings import gdal
from ggxf_core.location import FileLocation

_CHUNK = 1_000_000
"""Values read at a time: many tiles to a call, and a few megabytes to an array."""


class MismatchError(Exception):
    """A TIFF's labels or layout cannot be those of the model."""


@dataclass(frozen=True)
class StoredSubgrid:
    """One image of a TIFF. ``raster`` is rasterio's open dataset."""

    file: str
    raster: Any

    def tag(self, key: str, band: int = 0) -> str:
        return str(self.raster.tags(band).get(key, ""))

    @property
    def name(self) -> str:
        return self.tag("grid_name")

    @property
    def hole(self) -> float:
        """PROJ fails safely only on +infinity. A file that is not for PROJ has NaN."""
        return np.inf if self.tag("TYPE") else np.nan

    def position(self, row: Any, column: Any) -> Floats:
        """Where nodes lie in the TIFF's own coordinates. A node is the centre of its pixel."""
        a, b, c, d, e, f = self.raster.transform[:6]
        x, y = np.add(column, 0.5), np.add(row, 0.5)
        return np.array([a * x + b * y + c, d * x + e * y + f])

    @property
    def corners(self) -> Floats:
        """The first node, the last of the first column, and the last of the first row."""
        height, width = self.raster.shape
        return self.position(np.array([0, height - 1, 0]), np.array([0, 0, width - 1]))

    def blocks(self) -> Iterator[tuple[Window, Any]]:
        """Each window with its bands as stored. A thread inflates the next one meanwhile."""

        def read(window: Window) -> Any:
            return self.raster.read(window=tuple((axis.start, axis.stop) for axis in window))

        windows = self._windows()
        block = read(windows[0])
        with ThreadPoolExecutor(1) as reader:
            for window, following in zip_longest(windows, windows[1:]):
                ahead = following and reader.submit(read, following)
                yield window, block
                block = ahead and ahead.result()

    def _windows(self) -> list[Window]:
        """Whole tiles, so that none is inflated twice. GDAL holds a lone strip between reads."""
        height, width = self.raster.shape
        tall, wide = self.raster.block_shapes[0]
        if wide >= width:
            tall = wide = 1
        nodes = _CHUNK // self.raster.count
        rows = min(tall * max(1, nodes // (tall * width)), height)
        columns = wide * (nodes // (rows * wide) + 1)
        return [
            (slice(row, min(row + rows, height)), slice(column, min(column + columns, width)))
            for row in range(0, height, rows)
            for column in range(0, width, columns)
        ]


def stored_subgrids(path: Path) -> Generator[StoredSubgrid, None, None]:
    """Each subgrid in turn, open until the next is asked for. Call it within a GDAL session."""
    place, absolute = FileLocation(path.name), path.resolve()
    with gdal.open_raster(str(absolute), place) as first:
        count = max(len(first.subdatasets), 1)
        yield StoredSubgrid(path.name, first)
    for number in range(2, count + 1):
        with gdal.open_raster(f"GTIFF_DIR:{number}:{absolute}", place) as raster:
            yield StoredSubgrid(path.name, raster)
