"""Imported files and the user's choices, put together as a ``Dataset``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from converters.importers import conventions, interpretation, motion
from converters.importers.interpretation import lacking
from converters.importers.nesting import grid_records, identifier
from converters.importers.source import Choices, ForeignFile, SourceGroup
from ggxf_core.areas.extents import geographic_bounds
from ggxf_core.arrays import Floats, Mask
from ggxf_core.crs.axes import Axes
from ggxf_core.errors import OptionError, UnsupportedError
from ggxf_core.evaluation.operation import build_operation
from ggxf_core.headers.build import build_dataset
from ggxf_core.model.dataset import Dataset
from ggxf_core.model.document import Document, GroupRecord
from ggxf_core.model.values import unpack
from ggxf_core.quoting import printable
from ggxf_core.standard.conventions import (
    BOX_KEYS,
    CONTENTS,
    TIDAL_SURFACES,
    UNKNOWN,
    VERSION,
    is_uncertainty,
)
from proj_pipelines.plan import Band, Subgrid

_ROUNDING = 1.2e-7
"""The share of itself by which a flag may have changed on its way through a 32-bit float."""
_BLOCK = 1_000_000
"""Nodes that are searched at a time, which keeps memory flat."""

_GROUP_KEYS = ("ggxfGroupName", "interpolationMethod", "timeFunctions", "tideSystem")
"""Entries of ``--metadata`` that go to the groups."""
_EXTENT = "contentApplicabilityExtent"


def assemble(sources: Sequence[ForeignFile], choices: Choices) -> tuple[Dataset, list[str]]:
    """The model, and what the user should know of it."""
    names = ", ".join(source.path.name for source in sources)
    sources, choices = motion.combined(sources, choices)
    sources = _stacked(sources, len(interpretation.stated_names(choices)))
    first = sources[0]
    content = interpretation.content_of(first, choices)
    axes = interpretation.crss_of(first, choices, content)
    for other in sources[1:]:
        if _layout(other) != _layout(first) or other.crss != first.crss:
            raise OptionError(f"{other.path}: its bands or CRSs are not those of {first.path}")
    warnings = [text for source in sources for text in source.warnings]
    warnings += interpretation.ellipsoid_warnings(first, axes)
    warnings += motion.frame_warnings(first, axes)
    parameters: dict[str, dict[str, Any]] = {}
    records, group_names, grid_names = [], set[str](), set[str]()
    flagged: list[Flagged] = []
    units = interpretation.band_units(first, choices, content, axes)
    for number, group in enumerate(first.groups):
        bands = interpretation.named(group.bands, first, choices, content, axes)
        group = replace(group, bands=bands)
        placed = [(item, source) for source in sources for item in source.groups[number].subgrids]
        if choices.nodata is not None:
            marked = [(Flagged(item, bands, choices.nodata), source) for item, source in placed]
            flagged += [item for item, _ in marked]
            placed = [(item.with_holes(), source) for item, source in marked]
        if content == "geographic3dOffsets":
            group = _with_every_offset(group, first)
            placed = [(_with_zeros(item, len(bands)), source) for item, source in placed]
        for band in (*group.bands, *group.constants):
            own = replace(choices, unit=units.get(band.parameter, choices.unit))
            entry = interpretation.declaration(band, first, own, content, axes)
            parameters.setdefault(entry["parameterName"], entry)
        entries = _group_entries(group, first, choices, content)
        name = str(entries.pop("ggxfGroupName", None) or group.name or content)
        grids = grid_records(placed, group, axes["interpolation"], grid_names)
        records.append(GroupRecord(identifier(name, group_names), entries, grids))
    if flagged and not any(item.has_any() for item in flagged):
        warnings.append(f"--nodata {choices.nodata:.12g} marks no node that had a value")
    header = _header(first, names, choices, content, axes)
    header["parameters"] = list(parameters.values())
    dataset = _with_extent(build_dataset(Document(first.path, "import", header, tuple(records))))
    _check_operation(dataset)
    if content == "verticalOffsets" and conventions.leaves_sign_open(first):
        warnings += conventions.worked_point(dataset)
    return dataset, list(dict.fromkeys(map(printable, warnings)))


def _with_every_offset(group: SourceGroup, source: ForeignFile) -> SourceGroup:
    """The group with a band of zeros for each offset that another group holds, or that is zero.

    NADCON5 has its angles and its heights on different grids. The standard lets a group hold some
    of the parameters, but the OGC's own reader wants all three at the nodes of every group. Groups
    add, so zeros change no result.
    """
    (offsets,) = CONTENTS["geographic3dOffsets"].choices
    others = [band for each in source.groups for band in each.bands]
    zeros = [band for band in group.constants if not band.constant]
    missing = set(offsets) - {band.parameter for band in group.bands}
    missing -= {band.parameter for band in group.constants if band.constant}
    added: dict[str | None, Band] = {
        band.parameter: replace(band, scale=1.0, constant=0.0)
        for band in (*others, *zeros)
        if band.parameter in missing
    }
    constants = tuple(band for band in group.constants if band.parameter not in added)
    return replace(group, bands=(*group.bands, *added.values()), constants=constants)


def _with_zeros(subgrid: Subgrid, bands: int) -> Subgrid:
    """The subgrid with zeros in every band past its own."""

    def read(number: int, rows: slice, columns: slice) -> Floats:
        if number < bands:
            return subgrid.read(number, rows, columns)
        return np.zeros((rows.stop - rows.start, columns.stop - columns.start), np.float32)

    return replace(subgrid, read=read)


def _layout(source: ForeignFile) -> object:
    bands = [[replace(band, name="") for band in group.bands] for group in source.groups]
    return source.content, bands, [group.entries for group in source.groups]


def _stacked(sources: Sequence[ForeignFile], parameters: int) -> list[ForeignFile]:
    """Where more parameters are named than a file has bands, each run of files is one grid."""
    width = len(sources[0].groups[0].bands)
    if not width or parameters <= width or len(sources) == 1:
        return list(sources)
    run = parameters // width
    if parameters % width or len(sources) % run:
        raise OptionError(
            f"{len(sources)} files of {width} band(s) do not fit {parameters} parameters"
        )
    return [_as_bands(sources[start : start + run], width) for start in range(0, len(sources), run)]


def _as_bands(sources: Sequence[ForeignFile], width: int) -> ForeignFile:
    first = sources[0]
    grid = first.groups[0].subgrids[0]
    for source in sources:
        nodes = [(s.width, s.height, s.affine) for group in source.groups for s in group.subgrids]
        is_alike = nodes == [(grid.width, grid.height, grid.affine)]
        if not is_alike or len(source.groups[0].bands) != width:
            raise OptionError(f"{source.path}: it is not one grid with the nodes of {first.path}")
    reads = [source.groups[0].subgrids[0].read for source in sources]
    grid = replace(grid, read=lambda band, *window: reads[band // width](band % width, *window))
    bands = tuple(band for source in sources for band in source.groups[0].bands)
    return replace(first, groups=(replace(first.groups[0], bands=bands, subgrids=(grid,)),))


def _group_entries(
    group: SourceGroup, source: ForeignFile, choices: Choices, content: str
) -> dict[str, Any]:
    blocks = choices.metadata.get("ggxfGroups") or [{}]
    is_one = isinstance(blocks, list) and len(blocks) == 1 and isinstance(blocks[0], Mapping)
    if not is_one or "grids" in blocks[0]:
        raise OptionError(
            "--metadata: 'ggxfGroups' may hold one block without grids, for all groups"
        )
    entries = {"interpolationMethod": "bilinear", **group.entries, **blocks[0]}
    entries |= {key: choices.metadata[key] for key in _GROUP_KEYS if key in choices.metadata}
    entries |= {"interpolationMethod": choices.interpolation} if choices.interpolation else {}
    entries["gridParameters"] = [band.parameter for band in group.bands]
    if group.constants:
        entries["constantParameters"] = [
            {"parameterName": band.parameter, "parameterValue": band.constant}
            for band in group.constants
        ]
    if content == "deformationModel" and not entries.get("timeFunctions"):
        raise lacking(source, "how it depends on time", "timeFunctions in --metadata")
    return entries


def _header(
    first: ForeignFile, names: str, choices: Choices, content: str, axes: Mapping[str, Axes]
) -> dict[str, Any]:
    origin = printable(f"Imported by ggxf-proj from {names} ({first.format}).")
    user = {k: v for k, v in choices.metadata.items() if k not in (*_GROUP_KEYS, "ggxfGroups")}
    header: dict[str, Any] = {"ggxfVersion": VERSION, "content": content}
    title = printable(first.path.stem)
    header |= {"title": title, "version": UNKNOWN, "abstract": origin, "filename": ""}
    header |= dict.fromkeys(CONTENTS[content].attributes, UNKNOWN)
    if content == "producerDefinedContent":
        header["producerDefinedContentCitation"] = origin
    if content == "hydroidModel":
        words = axes["target"].crs.name.split()
        header["tidalSurface"] = next((word for word in words if word in TIDAL_SURFACES), UNKNOWN)
    extents = [item.get(_EXTENT) or {} for item in (first.entries, user)]
    if not all(isinstance(extent, Mapping) for extent in extents):
        raise OptionError(f"--metadata: {_EXTENT} is a block of keys and values")
    header |= {**first.entries, **user, "content": content, _EXTENT: {**extents[0], **extents[1]}}
    return header | {f"{role}CrsWkt": item.crs.to_wkt() for role, item in axes.items()}


def _with_extent(dataset: Dataset) -> Dataset:
    box = dict(zip(BOX_KEYS, geographic_bounds(dataset), strict=True))
    extent = {"extentDescription": "The extent of the grids.", "boundingBox": box}
    extent |= dataset.attributes[_EXTENT]
    return replace(dataset, attributes={**dataset.attributes, _EXTENT: extent})


def _check_operation(dataset: Dataset) -> None:
    if dataset.has_operation and not dataset.has_rates:
        try:
            # Any epoch serves, as only the CRSs are being checked.
            build_operation(dataset, target_epoch=2020 if dataset.moves_to_epoch else None)
        except UnsupportedError as error:
            raise OptionError(
                f"{error}: check --source-crs, --target-crs and --interpolation-crs"
            ) from None


@dataclass(frozen=True)
class Flagged:
    """``--nodata``: a subgrid whose holes have a ``flag`` that its file does not declare."""

    subgrid: Subgrid
    bands: Sequence[Band]
    flag: float

    def with_holes(self) -> Subgrid:
        def read(number: int, rows: slice, columns: slice) -> Floats:
            values = unpack(self.subgrid.read(number, rows, columns), [])
            return np.where(self._holes(number, rows, columns), np.nan, values)

        return replace(self.subgrid, read=read)

    def has_any(self) -> bool:
        width, height = self.subgrid.width, self.subgrid.height
        step = max(_BLOCK // width, 1)
        return any(
            self._holes(number, slice(start, min(start + step, height)), slice(0, width)).any()
            for start in range(0, height, step)
            for number in range(len(self.bands))
        )

    def _holes(self, number: int, rows: slice, columns: slice) -> Mask:
        numbers = [number]
        if self.flag == 0:
            # One component of a real shift may well be zero, so a hole needs all of them to be.
            names = (str(band.parameter) for band in self.bands)
            numbers = [n for n, name in enumerate(names) if not is_uncertainty(name)] or numbers
        return np.asarray(np.all([self._matches(n, rows, columns) for n in numbers], axis=0))

    def _matches(self, number: int, rows: slice, columns: slice) -> Mask:
        """The flag may be given as the file has it, or as a warning quotes it from the GGXF."""
        band, stored = self.bands[number], self.subgrid.read(number, rows, columns).astype(float)
        forms = (stored, band.scale * (stored + band.constant))
        with np.errstate(invalid="ignore"):
            near = [np.abs(form - self.flag) <= _ROUNDING * abs(self.flag) for form in forms]
        return np.asarray(near[0] | near[1])
