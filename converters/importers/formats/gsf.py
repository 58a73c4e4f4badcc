"""Carlson's GSF geoids: text with one number to a line.

South, west, north and east come first, then the counts of cells (not nodes) eastward and
northward, then metres from the south-west, eastward.
"""

from pathlib import Path

import numpy as np

from converters.importers.source import Choices, ForeignFile, SourceGroup, in_degrees
from ggxf_core.encodings.text import head_text, read_head
from ggxf_core.location import FileLocation, reading
from ggxf_core.model.values import unpack
from proj_pipelines.plan import Affine, Band, Subgrid


def _header(head: bytes) -> list[float] | None:
    """GSF has no signature, so this is its first six numbers if they make sense."""
    try:
        south, west, north, east, across, up, _ = map(float, head_text(head).splitlines()[:7])
    except ValueError:
        return None
    has_counts = all(count.is_integer() and count > 0 for count in (across, up))
    if has_counts and -90 <= south < north <= 90 and abs(west) <= 360 and abs(east) <= 720:
        return [south, west, north, east if east > west else east + 360, across, up]
    return None


def recognises(head: bytes) -> bool:
    return _header(head) is not None


def read(path: Path, choices: Choices) -> ForeignFile:
    place, header = FileLocation(path), _header(read_head(path))
    assert header is not None
    south, west, north, east, across, up = header
    rows, columns = int(up) + 1, int(across) + 1
    with reading(path):
        try:
            numbers = np.loadtxt(path, skiprows=6, encoding="latin-1")
        except ValueError:
            raise place.error("it begins as Carlson GSF, but a line is not one number") from None
    if numbers.size != rows * columns:
        raise place.error(
            f"it has {numbers.size:,} values, but its GSF header needs {rows * columns:,}"
        )
    values = unpack(numbers.reshape(rows, columns), [])
    affine = Affine(west, south, (east - west) / across, (north - south) / up)
    subgrid = Subgrid(path.stem, columns, rows, affine, lambda band, r, c: values[r, c])
    group = SourceGroup("", (Band(),), (subgrid,))
    return in_degrees(path, "Carlson GSF", group, content="geoidModel")
