"""Trimble's GGF geoids: a little-endian header of 146 bytes, then rows of values.

Trimble publishes no specification. A flag whose effect is not known is refused.
"""

import struct
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from converters.importers.formats.binary.rows import BinaryRows
from converters.importers.interpretation import lacking
from converters.importers.source import Choices, ForeignFile, SourceGroup, in_degrees
from ggxf_core.arrays import Floats
from ggxf_core.encodings.text import read_head
from ggxf_core.location import FileLocation
from ggxf_core.model.values import unpack
from proj_pipelines.plan import Affine, Band, Subgrid

_LAYOUT = struct.Struct("<H14x32s6d2I16x2d2x6B2x")
"""The fields of ``_GgfHeader``. The poles' values and the size of the window are left out."""
_IS_SCALED, _HAS_HOLES, _IS_PROJECTED, _IS_TRANSPOSED = 2, 4, 32, 64
_DESCENDING = 2
_UNITS = {0: "", 1: "millimetre", 2: "centimetre", 4: "metre", 16: "US survey foot", 64: "foot"}
"""Real files may state none, and are then in metres."""
_METHODS = {2: "bilinear", 8: "biquadratic"}
_TYPES = {2: "<i2", 4: "<i4", 8: "<f4", 16: "<f8"}


class _GgfHeader(NamedTuple):
    version: int
    name: bytes
    south: float
    north: float
    west: float
    east: float
    dy: float
    dx: float
    rows: int
    columns: int
    hole: float
    divisor: float
    flags: int
    unit: int
    method: int
    type: int
    row_order: int
    column_order: int


def recognises(head: bytes) -> bool:
    return head[2:16] == b"TNL GRID FILE\0"


def read(path: Path, choices: Choices) -> ForeignFile:
    header = _GgfHeader(*_LAYOUT.unpack_from(read_head(path).ljust(_LAYOUT.size, b"\0")))
    faults = {
        "version": header.version > 1,
        "kind of axes": header.flags & (_IS_PROJECTED | _IS_TRANSPOSED),
        "scale": header.flags & _IS_SCALED and not 0 < header.divisor < np.inf,
        "unit": header.unit not in _UNITS,
        "type of value": header.type not in _TYPES,
        "order of rows": header.row_order not in (1, _DESCENDING),
        "order of columns": header.column_order > _DESCENDING,
    }
    if fault := next((name for name, is_faulty in faults.items() if is_faulty), None):
        raise FileLocation(path).error(f"the {fault} in its GGF header cannot be read")
    method = _METHODS.get(header.method)
    entries = {"interpolationMethod": method} if method else {}
    group = SourceGroup("", (Band(unit=_UNITS[header.unit]),), (_subgrid(path, header),), entries)
    name = header.name.partition(b"\0")[0].decode("latin-1").strip()
    title = {"title": name} if name else {}
    source = in_degrees(path, "Trimble GGF", group, content="geoidModel", entries=title)
    if not (method or choices.interpolation or "interpolationMethod" in choices.metadata):
        raise lacking(source, "that it is bilinear or biquadratic", "--interpolation")
    if header.divisor in (0, 1):
        return source
    # Open readers disagree on whether the scale divides or multiplies.
    use = "divides its values" if header.flags & _IS_SCALED else "is flagged as unused"
    warning = f"its scale of {header.divisor:g} {use}: check a known point"
    return replace(source, warnings=(warning,))


def _subgrid(path: Path, header: _GgfHeader) -> Subgrid:
    footer = 16 * header.version  # The least and the greatest value.
    shape = header.rows, header.columns
    stored = BinaryRows(path, _LAYOUT.size, *shape, _TYPES[header.type], footer)
    divisor = header.divisor if header.flags & _IS_SCALED else 1
    # Whether the flag is given before or after scaling is not known. An unused one is zero.
    holes = [header.hole, header.hole * divisor] if header.flags & _HAS_HOLES or header.hole else []

    def read_band(band: int, rows: slice, columns: slice) -> Floats:
        return unpack(stored.read(rows)[:, columns], holes) / divisor

    # The spacings may be rounded, so the bounds place the nodes.
    height, width = header.north - header.south, header.east - header.west
    width += 360 if width < 0 else 0
    dy, dx = height / (header.rows - 1), width / (header.columns - 1)
    misfits = (dy - header.dy) * header.rows, (dx - header.dx) * header.columns
    if not (abs(misfits[0]) < dy / 4 and abs(misfits[1]) < dx / 4):
        raise FileLocation(path).error("the bounds, spacings and counts in its header disagree")
    x, dx = (header.west + width, -dx) if header.column_order == _DESCENDING else (header.west, dx)
    y, dy = (header.north, -dy) if header.row_order == _DESCENDING else (header.south, dy)
    return Subgrid(path.stem, header.columns, header.rows, Affine(x, y, dx, dy), read_band)
