"""Rows of equal length in a binary file, read by window."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ggxf_core import limits
from ggxf_core.location import FileLocation, reading


class BinaryRows:
    """``count`` rows of ``length`` numbers of type ``dtype``, from byte ``start`` of a file.

    ``footer`` more bytes end the file.
    """

    def __init__(
        self, path: Path, start: int, count: int, length: int, dtype: str, footer: int = 0
    ) -> None:
        self.path, self.start, self.length, self.dtype = path, start, length, np.dtype(dtype)
        place = FileLocation(path)
        if not 2 <= min(count, length) <= max(count, length) <= limits.AXIS_NODES:
            raise place.error("the counts of rows and columns in its header are not possible")
        size, needed = path.stat().st_size, start + count * length * self.dtype.itemsize + footer
        if size != needed:
            raise place.error(f"it has {size:,} bytes, but by its header it needs {needed:,}")

    def read(self, rows: slice) -> NDArray[Any]:
        offset = self.start + rows.start * self.length * self.dtype.itemsize
        count = (rows.stop - rows.start) * self.length
        with reading(self.path):
            values = np.fromfile(self.path, self.dtype, count, offset=offset)
        return values.reshape(-1, self.length)
