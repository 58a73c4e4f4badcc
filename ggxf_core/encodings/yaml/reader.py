"""The GGXF YAML encoding (6.2), read."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from ggxf_core import limits
from ggxf_core.arrays import Floats
from ggxf_core.encodings import gdal, gdal_source
from ggxf_core.encodings.data_folder import Folder
from ggxf_core.encodings.text import open_text
from ggxf_core.encodings.yaml import ggxf_csv
from ggxf_core.encodings.yaml.loader import InlineData, load_yaml
from ggxf_core.errors import InputError
from ggxf_core.headers.header import Header, keyword, spelled
from ggxf_core.headers.strays import stray
from ggxf_core.location import FileLocation, Finding, reading
from ggxf_core.model.document import Document, GridRecord, GroupRecord, Request
from ggxf_core.model.values import Reader, from_arrays, unpack
from ggxf_core.quoting import quoted

_STRUCTURE = "req/yaml/structure"
_DATA = "req/yaml/gridData"

_SOURCES = {"ggxf-csv": ggxf_csv, "GDAL": gdal_source}
"""Each ``dataSourceType``, with its ``data_file``, ``open_source`` and ``departures``."""


def read_yaml(path: Path, folder: Folder) -> Document:
    place = FileLocation(path)
    with reading(path), open_text(path) as stream:
        raw = load_yaml(stream, place)
    if not isinstance(raw, Mapping) or not {"ggxfVersion", "ggxfGroups"} & set(map(keyword, raw)):
        raise place.error("this is not GGXF: it has no ggxfVersion and no ggxfGroups", _STRUCTURE)
    walker = _Walker(folder)
    header = Header.of(raw, place, walker.findings)
    groups = tuple(walker.group(block) for block in _take(header, "ggxfGroups", "group"))
    return Document(
        path=path,
        encoding="yaml",
        attributes=header.entries,
        groups=groups,
        findings=tuple(walker.findings),
        data_files=walker.data_files,
        departures=walker.departures,
    )


def _take(header: Header, key: str, label: str) -> list[Header]:
    """The blocks under a structural key, which is removed from the header."""
    if header.has(key) and not isinstance(header.entries[key], list):
        header.note(f"{key} must be a list", _STRUCTURE)
    blocks = header.blocks(key, label)
    header.entries.pop(key, None)
    return blocks


def _named(header: Header, key: str, label: str, parent: FileLocation) -> tuple[str | None, Header]:
    if not header.has(key):
        return None, header
    name = header.text(key)
    if key == "ggxfGroupName" and next(iter(header.entries)) != key:
        header.note(f"{key} is not the first entry", "req/core/groupIdentifier")
    del header.entries[key]
    return name, header.at(parent.at(label, name))


@dataclass
class _Walker:
    folder: Folder
    findings: list[Finding] = field(default_factory=list)
    sources: list[Header] = field(default_factory=list)
    counter: Iterator[int] = field(default_factory=lambda: count(1))

    def group(self, header: Header) -> GroupRecord:
        name, header = _named(header, "ggxfGroupName", "group", FileLocation(header.place.file))
        grids = tuple(self.grid(block, header.place, 1) for block in _take(header, "grids", "grid"))
        return GroupRecord(name, header.entries, grids)

    def grid(self, header: Header, group: FileLocation, depth: int) -> GridRecord:
        name, header = _named(header, "gridName", "grid", group)
        if depth > limits.NESTING:
            raise header.place.error(f"grids are nested past the limit of {limits.NESTING}")
        if next(self.counter) > limits.GRIDS:
            raise header.place.error(f"more grids than the limit of {limits.GRIDS:,}")
        if header.has("grids"):
            header.note("child grids belong under childGrids", _STRUCTURE)
        blocks = _take(header, "childGrids", "grid") + _take(header, "grids", "grid")
        children = tuple(self.grid(block, group, depth + 1) for block in blocks)
        source = header.block("dataSource") if header.has("dataSource") else None
        if source is not None:
            self.sources.append(source)
            self.review(source)
        header.entries.pop("dataSource", None)
        data = header.entries.pop("data", None)
        is_raster = source is not None and source.has("gdalSource")
        opener = partial(self.open, data, source)
        return GridRecord(name, header.entries, opener, children, marks_holes=is_raster)

    def review(self, source: Header) -> None:
        """Refuse, or warn of, what a ``dataSource`` says and its reader would not act on."""
        kind = spelled(str(source.entries.get("dataSourceType")), _SOURCES)
        if kind == "ggxf-csv" and source.has("parameterTransformations"):
            message = "parameterTransformations apply only to a dataSourceType of GDAL"
            raise source.place.error(message, "req/core/header")
        for key in filter(source.has, source.entries):
            if finding := stray(source, key, "data source", {}):
                if finding.is_error:
                    raise finding.place.error(finding.message, finding.requirement)
                self.findings.append(finding)

    def open(self, data: object, source: Header | None, request: Request) -> Reader:
        if source is None:
            return from_arrays(lambda: _inline(data, request))
        if data is not None:
            raise request.place.error("it has both data and a dataSource", _DATA)
        opened: list[Reader] = []

        def read(name: str, window: tuple[slice, ...]) -> Floats:
            if not opened:
                opened.append(_module(source).open_source(source, self.folder, request))
            return opened[0](name, window)

        return read

    def data_files(self) -> list[Path]:
        found = {_module(item).data_file(item, self.folder): item for item in self.sources}
        rasters = [path for path, source in found.items() if _module(source) is gdal_source]
        return list(dict.fromkeys([*found, *gdal.side_cars(rasters)]))

    def departures(self) -> list[Finding]:
        found: list[Finding] = []
        for source in self.sources:
            with suppress(InputError):  # Reading the values reports it.
                found += _module(source).departures(source, self.folder)
        return found


def _module(source: Header) -> Any:
    kind = spelled(source.text("dataSourceType", _DATA), _SOURCES)
    if kind not in _SOURCES:
        message = f"unknown dataSourceType {quoted(kind)}; known are {' and '.join(_SOURCES)}"
        raise source.place.error(message, _DATA)
    return _SOURCES[kind]


def _inline(data: object, request: Request) -> dict[str, Floats]:
    if not isinstance(data, InlineData):
        raise request.place.error("it has no list of data and no dataSource", _DATA)
    if data.fault:
        raise request.place.error(data.fault, _DATA)
    place = request.place.at(f"line {data.line}")
    shape = (*request.geometry.shape, len(request.parameters))
    if len(data.values) != math.prod(shape):
        raise place.error(
            f"data has {len(data.values):,} values, but {' x '.join(map(str, shape[:-1]))} nodes "
            f"with {shape[-1]} parameter(s) need {math.prod(shape):,}",
            "req/core/param/count",
        )
    allowed = {math.prod(shape[axis:]) for axis in range(len(shape))}
    for lengths in data.lengths.values():
        if len(lengths) > 1 or not lengths <= allowed:
            raise place.error(
                f"the brackets in data hold {sorted(lengths)[:4]} values, which fits neither a row "
                "of jNodeCount nodes nor one node: are i and j swapped?",
                "req/yaml/gridBracketing",
            )
    values = np.frombuffer(data.values).reshape(shape)
    return {
        parameter.name: unpack(values[..., n], parameter.no_data_flags)
        for n, parameter in enumerate(request.parameters)
    }
