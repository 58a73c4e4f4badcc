"""A Geodetic TIFF laid out as PROJ-data's are: deflated, tiled, and with its directories first.

PROJ reads such files over the network, where the first request should describe every subgrid.
GDAL puts each directory beside its data, so the subgrids are written apart and then joined.
"""

import struct
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from converters.writers.geotiff import LAYOUTS, Progress, value_count, write_geotiff
from converters.writers.nodata_tag import GDAL_NODATA, INFINITY
from ggxf_core.encodings import gdal
from ggxf_core.errors import OutputError
from ggxf_core.location import FileLocation
from ggxf_core.model.dataset import Dataset
from proj_pipelines.plan import GridFile, Subgrid

TILE = 256
"""The side of PROJ-data's tiles, in nodes."""
_LARGEST_BLOCK = 512
"""The longest side of a subgrid that PROJ-data accepts in one block."""
_UNTAGGED_TYPES = ("HORIZONTAL_OFFSET", "GEOGRAPHIC_3D_OFFSET")
"""PROJ-data warns of a no-data tag in these."""
_CLASSIC_BYTES = 3.9e9
"""What 32-bit offsets reach, with room for labels."""

_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 7: 1, 11: 4, 12: 8, 16: 8}
"""Bytes in one value of each TIFF field type that GDAL writes."""
_INTEGERS = {3: "<u2", 4: "<u4", 16: "<u8"}
_BLOCK_TAGS = {273: 279, 324: 325}
"""The tags of the offsets of strips and of tiles, each with the tag of their lengths."""


@dataclass(frozen=True)
class _Format:
    """Classic TIFF or BigTIFF, little-endian. The letters are ``struct``'s."""

    magic: bytes
    count: str
    offset: str
    offset_type: int

    @property
    def word(self) -> int:
        return struct.calcsize(f"<{self.offset}")


_CLASSIC, _BIG = _Format(b"II*\0", "H", "I", 4), _Format(b"II+\0\x08\0\0\0", "Q", "Q", 16)

_Directory = dict[int, tuple[int, bytes]]
"""For each tag, its field type and its values."""


def write_plain_tiff(file: GridFile, path: Path, dataset: Dataset, progress: Progress) -> None:
    parts = (file, *file.appended)
    size = sum(value_count(part) * np.dtype(part.dtype).itemsize for part in parts)
    form = _BIG if size > _CLASSIC_BYTES else _CLASSIC
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        pieces: list[Path] = []
        for part in parts:
            draft = Path(scratch, path.name).resolve()
            write_geotiff(part, draft, dataset, LAYOUTS["fast"], progress)
            for number, subgrid in enumerate(part.subgrids, start=1):
                pieces.append(Path(scratch, f"{len(pieces)}.piece").resolve())
                _copy(draft, number, pieces[-1], _options(part, subgrid, form))
            draft.unlink()
        with path.open("wb") as out:
            _join(pieces, out, form, file.metadata.get("TYPE"))


def _options(file: GridFile, subgrid: Subgrid, form: _Format) -> dict[str, Any]:
    options: dict[str, Any] = {
        "compress": "deflate",
        "predictor": 3,
        "interleave": "band",  # PROJ then fetches no accuracies that it does not use.
        "endianness": "little",
        "geotiff_version": "1.1",
        "photometric": "MINISBLACK",
        "bigtiff": "YES" if form is _BIG else "NO",
    }
    if max(subgrid.width, subgrid.height) <= _LARGEST_BLOCK:
        return options | {"tiled": False, "blockysize": subgrid.height}
    return options | {"tiled": True, "blockxsize": TILE, "blockysize": TILE}


def _copy(draft: Path, number: int, piece: Path, options: dict[str, Any]) -> None:
    with gdal.session() as rasterio:
        from rasterio.shutil import copy

        with gdal.open_raster(f"GTIFF_DIR:{number}:{draft}", FileLocation(draft.name)) as raster:
            try:
                copy(raster, piece, driver="GTiff", **options)
            except (rasterio.errors.RasterioError, rasterio._err.CPLE_BaseError) as error:
                raise OutputError(f"{draft.name}: cannot be written: {error}") from None


def _join(pieces: list[Path], out: BinaryIO, form: _Format, tiff_type: str | None) -> None:
    """Leave room for the directories, copy the blocks behind it, and then fill the room."""
    directories = [_read_directory(piece, form) for piece in pieces]
    blocks = []
    for directory in directories:
        kind, text = directory.get(GDAL_NODATA, (0, b""))
        if text.startswith(b"inf"):  # GDAL's spelling, which some builds of PROJ would read.
            directory[GDAL_NODATA] = kind, INFINITY
            if tiff_type in _UNTAGGED_TYPES:
                del directory[GDAL_NODATA]
        tag = next(tag for tag in _BLOCK_TAGS if tag in directory)
        starts, lengths = (_integers(*directory[item]) for item in (tag, _BLOCK_TAGS[tag]))
        directory[tag] = form.offset_type, bytes(form.word * len(starts))
        blocks.append((tag, list(zip(starts, lengths, strict=True))))
    places = [len(form.magic) + form.word]
    for directory in directories:
        places.append(places[-1] + len(_packed(directory, 0, 0, form)))
    out.seek(places[-1])
    for piece, directory, (tag, spans) in zip(pieces, directories, blocks, strict=True):
        offsets = []
        with piece.open("rb") as source:
            for start, length in spans:
                source.seek(start)
                offsets.append(out.tell())
                if not length or out.write(source.read(length)) != length:
                    name = Path(out.name).name
                    raise OutputError(f"{name}: was not written whole: is the disk full?")
        directory[tag] = form.offset_type, np.array(offsets, _INTEGERS[form.offset_type]).tobytes()
    out.seek(0)
    out.write(form.magic + struct.pack(f"<{form.offset}", places[0]))
    for directory, place, following in zip(directories, places, [*places[1:-1], 0], strict=False):
        out.write(_packed(directory, place, following, form))


def _integers(kind: int, values: bytes) -> list[int]:
    return [int(value) for value in np.frombuffer(values, _INTEGERS[kind])]


def _read_directory(path: Path, form: _Format) -> _Directory:
    with path.open("rb") as source:

        def take(letters: str) -> tuple[Any, ...]:
            return struct.unpack(f"<{letters}", source.read(struct.calcsize(f"<{letters}")))

        source.seek(len(form.magic))
        source.seek(take(form.offset)[0])
        entries = [take(f"HH{form.offset}{form.word}s") for _ in range(take(form.count)[0])]
        directory = {}
        for tag, kind, count, value in entries:
            size = count * _SIZES[kind]
            if size > form.word:  # The entry holds the place of the values.
                source.seek(int.from_bytes(value, "little"))
                value = source.read(size)
            directory[tag] = kind, value[:size]
    return directory


def _packed(directory: _Directory, place: int, following: int, form: _Format) -> bytes:
    """A directory that starts at ``place``, followed by the values too long for its entries."""
    entry = struct.Struct(f"<HH{form.offset}{form.word}s")
    head, long_values = struct.pack(f"<{form.count}", len(directory)), b""
    end = place + len(head) + entry.size * len(directory) + form.word
    for tag, (kind, values) in sorted(directory.items()):
        held = values
        if len(values) > form.word:
            held = struct.pack(f"<{form.offset}", end + len(long_values))
            long_values += values + bytes(len(values) % 2)  # Values start on even bytes.
        head += entry.pack(tag, kind, len(values) // _SIZES[kind], held)
    return head + struct.pack(f"<{form.offset}", following) + long_values
