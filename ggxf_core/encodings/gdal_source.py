"""The GDAL data source of the OGC's tools: ``i`` runs along raster columns, ``j`` along rows."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ggxf_core.arrays import Floats, Window
from ggxf_core.encodings import gdal
from ggxf_core.encodings.data_folder import Folder
from ggxf_core.encodings.text import read_head
from ggxf_core.forks import ForkSafeLock
from ggxf_core.headers.header import Header, spelled
from ggxf_core.location import FileLocation, Finding
from ggxf_core.model.document import Request
from ggxf_core.model.values import Reader, unpack
from ggxf_core.quoting import quoted

_REQUIREMENT = "req/yaml/gridData"
_SUBDATASET = re.compile(r"((?:GTIFF_DIR|NTv2):\d+:)?(.*)", re.IGNORECASE | re.DOTALL)


class Raster:
    """The bands of a raster, read by window. The file is open only during a read."""

    _lock = ForkSafeLock()

    def __init__(self, name: str, place: FileLocation) -> None:
        self.name, self.place = name, place
        with self.opened() as raster:
            self.width, self.height, self.count = raster.width, raster.height, raster.count
            self.transform = raster.transform

    @contextmanager
    def opened(self) -> Iterator[Any]:
        with (
            self._lock,
            # A caller's session may hide side-car files, without which a .bil cannot be read.
            gdal.session(GDAL_DISABLE_READDIR_ON_OPEN="FALSE"),
            gdal.failures(self.place),
            gdal.open_raster(self.name, self.place) as raster,
        ):
            yield raster

    def read(self, band: int, rows: slice, columns: slice, flag: float | None = None) -> Floats:
        """A band, counted from zero, with its no-data value, scale and offset applied."""
        window = ((rows.start, rows.stop), (columns.start, columns.stop))
        with self.opened() as raster:
            stored = raster.read(band + 1, window=window)
            flags = [f for f in (raster.nodatavals[band], flag) if f is not None]
            return unpack(stored, flags, raster.scales[band], raster.offsets[band])


def data_file(source: Header, folder: Folder) -> Path:
    return folder.find(_split(source)[1], source.place)


def departures(source: Header, folder: Folder) -> Iterator[Finding]:
    message = "the standard defines only ggxf-csv, so other software may not read this source"
    yield Finding(_REQUIREMENT, source.place, message, is_error=False)


def open_source(source: Header, folder: Folder, request: Request) -> Reader:
    path = data_file(source, folder)
    if b"<VRTDataset" in read_head(path):
        raise source.place.error(
            f"{quoted(path.name)} is a VRT, which could name any file or URL"
            ": make a GeoTIFF of it with gdal_translate"
        )
    raster = Raster(f"{_split(source)[0]}{path}", FileLocation(path))
    names = [parameter.name for parameter in request.parameters]
    if (raster.width, raster.height) != request.geometry.shape or raster.count < len(names):
        raise request.place.error(
            f"{quoted(path.name)} has {raster.width} columns, {raster.height} rows and "
            f"{raster.count} band(s), but the header gives iNodeCount, jNodeCount = "
            f"{request.geometry.shape} and {len(names)} parameter(s)",
            "req/core/param/count",
        )
    _check_position(raster, request, path)
    changes = {}
    for block in source.blocks("parameterTransformations", "parameterTransformation"):
        name = spelled(block.text("parameterName"), names)
        if name not in names:
            raise block.place.error(f"{quoted(name)} is not a parameter of this grid", _REQUIREMENT)
        scale, offset = block.optional_number("scale"), block.optional_number("offset")
        changes[name] = (1.0 if scale is None else scale), offset or 0.0

    def read(name: str, window: Window) -> Floats:
        band = names.index(name)
        values = raster.read(band, window[1], window[0], request.parameters[band].no_data).T
        if name in changes:
            return np.asarray(values.astype(float) * changes[name][0] + changes[name][1])
        return values

    return read


def _split(source: Header) -> tuple[str, str]:
    only_filename = source.has("gridFilename") and not source.has("gdalSource")
    key = "gridFilename" if only_filename else "gdalSource"
    match = _SUBDATASET.fullmatch(source.text(key, _REQUIREMENT))
    assert match is not None
    return match[1] or "", match[2]


def _check_position(raster: Raster, request: Request, path: Path) -> None:
    """Refuse a raster whose own georeferencing has the same cells in another order."""
    geometry, axes = request.geometry, request.axes.east_first()
    if raster.transform.is_identity:
        return
    t = raster.transform
    steps = axes.to_canonical(np.array([[t.a, t.b], [t.d, t.e]]))
    same_cells = np.allclose(np.sort(np.abs(steps), None), np.sort(np.abs(geometry.steps), None))
    if same_cells and not np.allclose(steps, geometry.steps):
        raise request.place.error(
            f"affineCoeffs contradicts the georeferencing of {quoted(path.name)}: "
            "i must run along its columns and j along its rows",
            "req/core/affineCoeffs",
        )
