"""Natural Resources Canada's BYN grids: a header of 80 bytes, then integers from the north-west."""

import struct
from pathlib import Path
from typing import NamedTuple

from pyproj import CRS

from converters.importers.formats.binary.rows import BinaryRows
from converters.importers.interpretation import VERTICAL_CONTENTS, stated_content, stated_names
from converters.importers.source import Choices, ForeignFile, SourceGroup, in_degrees
from ggxf_core.arrays import Floats
from ggxf_core.encodings.text import read_head
from ggxf_core.errors import OptionError
from ggxf_core.location import FileLocation
from ggxf_core.model.values import unpack
from ggxf_core.standard.conventions import PRODUCER_DEFINED, is_uncertainty
from proj_pipelines.plan import Affine, Band, Subgrid

_HEADER_SIZE = 80
_LAYOUT = "4i2h2xhd2h4x6h16x2hf"
"""The fields of ``_Header``. Those left out, such as W0 and GM, do not bear on the values."""


class _BynHeader(NamedTuple):
    south: int
    north: int
    west: int
    east: int
    dy: int
    dx: int
    type: int
    factor: float
    value_size: int
    vertical_datum: int
    description: int
    subtype: int
    frame: int
    ellipsoid: int
    is_little_endian: int
    is_scaled: int
    tide_system: int
    realization: int
    epoch: float


class _Kind(NamedTuple):
    """What a file holds. ``content`` applies unless the user chooses one of ``contents``."""

    name: str
    band: Band = Band()
    contents: tuple[str, ...] = ()
    content: str | None = None


_HEIGHTS, _GRAVITY = 1, 4
_METRES = Band(unit="metre")
_DEVIATIONS = "deviationsOfTheVertical"
_KINDS = {
    _HEIGHTS: _Kind("geoid heights", _METRES, VERTICAL_CONTENTS, "geoidModel"),
    2: _Kind("north-south deflections", Band("", "arc-second", "deviationNorth"), (_DEVIATIONS,)),
    3: _Kind("east-west deflections", Band("", "arc-second", "deviationEast"), (_DEVIATIONS,)),
    _GRAVITY: _Kind("gravity", Band(unit="milligal"), ("gravity",), "gravity"),
    5: _Kind("terrain heights", _METRES),
    6: _Kind("sea surface heights", _METRES, ("hydroidModel",)),
    7: _Kind("sea surface topography", _METRES, ("verticalOffsets",)),
    8: _Kind("ocean currents"),
}
"""By the header's type. Types 0 and 9 leave it open."""
_DESCRIPTIONS = {1: "error estimates", 2: "velocities", 3: "error estimates of velocities"}
_VERTICAL_CRSS = {1: 5713, 2: 6647, 3: 5703}
_TIDE_SYSTEMS = {0: "tideFree", 1: "meanTide", 2: "zeroTide"}
_ELLIPSOIDS = {
    0: (6378137.0, 298.257222101),
    1: (6378137.0, 298.257223563),
    2: (6378136.3, 298.256415099),
    3: (6378160.0, 298.247167427),
    4: (6378136.46, 298.256415099),
    5: (6378136.3, 298.257),
    6: (6378136.0, 298.257),
    7: (6378206.4, 294.9786982),
}
"""The semimajor axis and the inverse flattening."""


def _header(head: bytes) -> _BynHeader | None:
    """BYN has no signature, so this is the byte order in which the header makes sense."""
    if len(head) < _HEADER_SIZE:
        return None
    for order in "<>":
        header = _BynHeader(*struct.unpack_from(order + _LAYOUT, head))
        spans = header.north - header.south, header.east - header.west
        is_grid = min(header.dy, header.dx, *spans) > 0 and header.value_size in (2, 4)
        if is_grid and 0 <= header.type <= 9 and 1e-9 < header.factor < 1e12:
            return header
    return None


def recognises(head: bytes) -> bool:
    return _header(head) is not None


def read(path: Path, choices: Choices) -> ForeignFile:
    header = _header(read_head(path))
    assert header is not None
    kind = _kind(path, header, choices)
    content = stated_content(choices) or kind.content
    is_geoid = header.type == _HEIGHTS and content == "geoidModel"
    crss, ellipsoids, entries, warnings = {}, {}, {}, []
    if header.type == _HEIGHTS and header.tide_system in _TIDE_SYSTEMS:
        entries["tideSystem"] = _TIDE_SYSTEMS[header.tide_system]
    if is_geoid and header.ellipsoid in _ELLIPSOIDS:
        major, inverse_flattening = _ELLIPSOIDS[header.ellipsoid]
        ellipsoids["source"] = major, major * (1 - 1 / inverse_flattening)
    if is_geoid and header.vertical_datum in _VERTICAL_CRSS:
        crss["target"] = CRS.from_epsg(_VERTICAL_CRSS[header.vertical_datum])
        if "target" not in choices.crss:
            warnings.append(f"Note: by its header, the target CRS is {crss['target'].name}")
    return in_degrees(
        path,
        _format(header),
        SourceGroup("", (kind.band,), (_subgrid(path, header),), entries),
        content=content,
        crss=crss,
        ellipsoids=ellipsoids,
        warnings=tuple(warnings),
    )


def _kind(path: Path, header: _BynHeader, choices: Choices) -> _Kind:
    """What the header says the values are. A content that contradicts it is refused."""
    if header.type not in _KINDS and not header.description:
        return _Kind("values")
    kind = _KINDS.get(header.type, _Kind("values"))
    if len(kind.contents) == 1 and kind.band.parameter:
        kind = kind._replace(content=kind.contents[0])
    if header.type == _GRAVITY and header.subtype == 1:
        kind = _Kind("absolute gravity")
    if header.description:
        name = f"{_DESCRIPTIONS.get(header.description, 'unknown data')} of {kind.name}"
        if header.description == 1 and any(map(is_uncertainty, stated_names(choices))):
            kind = kind._replace(name=name, band=Band(unit=kind.band.unit))
        else:
            kind = _Kind(name)
    content = stated_content(choices) or kind.content
    if content not in (*kind.contents, PRODUCER_DEFINED):
        allowed = " or ".join((*kind.contents, PRODUCER_DEFINED))
        raise OptionError(f"{path}: its header says it holds {kind.name}: give --content {allowed}")
    return kind


def _format(header: _BynHeader) -> str:
    if not header.realization:
        return "BYN"
    frame = "NAD83(CSRS) " if header.frame == 1 else "ITRF"
    epoch = f" at epoch {header.epoch:g}" if header.epoch else ""
    return f"BYN, in {frame}{header.realization}{epoch}"


def _subgrid(path: Path, header: _BynHeader) -> Subgrid:
    cells_down, rest_down = divmod(header.north - header.south, header.dy)
    cells_across, rest_across = divmod(header.east - header.west, header.dx)
    if rest_down or rest_across or not {header.is_little_endian, header.is_scaled} <= {0, 1}:
        raise FileLocation(path).error(
            "the bounds, byte order or scale in its header are not valid"
        )
    dtype = f"{'<' if header.is_little_endian else '>'}i{header.value_size}"
    stored = BinaryRows(path, _HEADER_SIZE, cells_down + 1, cells_across + 1, dtype)
    flag = 32767 if header.value_size == 2 else 9999 * header.factor

    def read_band(band: int, rows: slice, columns: slice) -> Floats:
        return unpack(stored.read(rows)[:, columns], [flag]) / header.factor

    # Angles are in arc-seconds, or in thousandths of them if they are scaled.
    per_degree = 3_600_000 if header.is_scaled else 3600
    angles = header.west, header.north, header.dx, -header.dy
    affine = Affine(*(angle / per_degree for angle in angles))
    return Subgrid(path.stem, cells_across + 1, cells_down + 1, affine, read_band)
