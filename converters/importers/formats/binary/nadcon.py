"""NADCON's ``.las`` and ``.los`` pairs, and NGS's other grids of that layout, in either byte order.

Every record is four bytes longer than a row. The first has the counts, the south-west node and the
spacings. Each further one is a row, from the south, after four unused bytes. Only the extension
tells shifts in latitude (``.las``) from those in longitude (``.los``), which are positive west.
"""

import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

from converters.importers.formats.binary.rows import BinaryRows
from converters.importers.interpretation import stated_names
from converters.importers.source import Choices, ForeignFile, SourceGroup, in_degrees
from ggxf_core.arrays import Floats
from ggxf_core.encodings.text import read_head
from ggxf_core.location import FileLocation
from ggxf_core.model.values import unpack
from ggxf_core.quoting import quoted
from proj_pipelines.plan import Affine, Band, Subgrid

_HEADER_SIZE = 96
_SHIFTS = {
    ".las": Band(parameter="latitudeOffset", unit="arc-second"),
    ".los": Band(parameter="longitudeOffset", unit="arc-second", scale=-1),
}


def recognises(head: bytes) -> bool:
    return len(head) >= _HEADER_SIZE and head[56:62] in (b"NADGRD", b"GEOGRD")


def read(path: Path, choices: Choices) -> ForeignFile:
    grid, extension, names = _subgrid(path), path.suffix.lower(), stated_names(choices)
    source = in_degrees(path, "NADCON", SourceGroup("", (_SHIFTS.get(extension, Band()),), (grid,)))
    if extension not in _SHIFTS:
        return source
    source = replace(source, content="geographic2dOffsets")
    other = ".los" if extension == ".las" else ".las"
    candidates = (path.with_suffix(other), path.with_suffix(other.upper()))
    partner = next((item for item in candidates if item.exists()), None)
    if partner is None and len(choices.parameters) > 1:
        return source  # The other half is a further source, under another name.
    if partner is None:
        raise FileLocation(path).error(
            f"NADCON shifts come in pairs, and {quoted(candidates[0].name)} is not beside it"
            ": put both files in one folder"
        )
    grids = {extension: grid, other: _subgrid(partner)}
    if len({(item.width, item.height, item.affine) for item in grids.values()}) > 1:
        raise FileLocation(partner).error(f"its nodes are not those of {quoted(path.name)}")
    order = (".los", ".las") if names[:1] == ("longitudeOffset",) else (".las", ".los")
    both = replace(grid, read=lambda band, *window: grids[order[band]].read(0, *window))
    group = SourceGroup("", tuple(_SHIFTS[key] for key in order), (both,))
    return replace(source, groups=(group,), companions=candidates)


def _subgrid(path: Path) -> Subgrid:
    place, head = FileLocation(path), read_head(path)
    if not recognises(head):
        raise place.error("this is not a binary NADCON grid")
    order = "<" if struct.unpack_from("<i", head, 72) == (1,) else ">"
    columns, count, layers, *position, angle = struct.unpack_from(f"{order}3i5f", head, 64)
    is_placed = all(abs(value) <= 360 for value in position) and min(position[1::2]) > 0
    if layers != 1 or angle or not is_placed or 4 * (columns + 1) < _HEADER_SIZE:
        raise place.error("its header is not that of one upright NADCON grid")
    west, dx, south, dy = map(_degrees, position)
    stored = BinaryRows(path, 4 * (columns + 1), count, columns + 1, f"{order}f4")

    def read_band(band: int, rows: slice, across: slice) -> Floats:
        return unpack(stored.read(rows)[:, 1:][:, across], [])

    return Subgrid(path.stem, columns, count, Affine(west, south, dx, dy), read_band)


def _degrees(single: float) -> float:
    """The whole number of arc-seconds that a 32-bit angle stands for, if there is one."""
    whole = round(single * 3600) / 3600
    return whole if np.float32(whole) == np.float32(single) else single
