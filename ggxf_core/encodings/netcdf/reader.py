"""The GGXF netCDF encoding (6.3), read."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from ggxf_core import limits
from ggxf_core.arrays import Floats, Window
from ggxf_core.encodings import OTHER_NETCDF
from ggxf_core.encodings.netcdf.attributes import (
    GGXF_NAMES,
    VARIABLE_ATTRIBUTES,
    attributes_of,
    contradicts,
    structured,
)
from ggxf_core.encodings.netcdf.file import NetcdfFile
from ggxf_core.encodings.netcdf.packing import NO_DATA_KEYS, describes_storage
from ggxf_core.errors import InputError
from ggxf_core.headers.header import spelled
from ggxf_core.location import FileLocation, Finding
from ggxf_core.model.document import Document, GridRecord, GroupRecord, Request
from ggxf_core.model.values import Reader
from ggxf_core.quoting import quoted
from ggxf_core.standard.conventions import NODE_COUNTS, PARAMETER_NAMES
from ggxf_core.standard.units import find_unit

_Layout = dict[str, dict[str, int]]
"""Each variable's dimensions in stored order, with their lengths."""

_Declared = dict[str, list[dict[str, Any]]]
"""The header's entries for the parameters that each variable may hold."""


def read_netcdf(path: Path) -> Document:
    file, place = NetcdfFile(path), FileLocation(path)
    findings: list[Finding] = []
    counter = count(1)
    try:
        with file.root(place) as root:
            flat = {GGXF_NAMES.get(key, key): value for key, value in attributes_of(root).items()}
            if "GGXF" not in str(flat.get("ggxfVersion")).upper() and "content" not in flat:
                raise place.error(OTHER_NETCDF)
            attributes = structured(flat, place)
            declared = _declared(attributes)
            groups = tuple(
                GroupRecord(
                    name,
                    structured(attributes_of(group), place.at("group", name)),
                    _grids(file, group, (name,), declared, counter, findings),
                )
                for name, group in root.groups.items()
            )
            for holder in (root, *root.groups.values()):
                for name in holder.variables:
                    message = f"the variable {quoted(name)} lies outside any grid, and is not used"
                    findings.append(Finding("req/netcdf/structure", place, message))
    finally:
        file.close()
    return Document(path, "netcdf", attributes, groups, findings=tuple(findings), close=file.close)


def _declared(header: Mapping[str, Any]) -> _Declared:
    entries = header.get("parameters")
    declared: _Declared = {}
    for entry in entries if isinstance(entries, list) else []:
        if isinstance(entry, dict):
            for key in entry.keys() & {"parameterName", "parameterSet"}:
                declared.setdefault(spelled(str(entry[key]), PARAMETER_NAMES), []).append(entry)
    return declared


def _ambiguities(
    file: NetcdfFile, variable: Any, entries: list[dict[str, Any]], place: FileLocation
) -> Iterator[Finding]:
    """What the attributes of a variable leave in doubt. ``entries`` declare its parameters."""
    messages: list[str] = []
    # A variable that is too large or has unusable attributes is refused if it comes to be read.
    if variable.size <= limits.GRID_NODES * max(len(entries), 1):
        for entry in entries or [{}]:
            flag = None
            with suppress(TypeError, ValueError):
                flag = float(entry.get("noDataFlag", ""))
            with suppress(InputError):
                messages += file.packing(variable, place, flag).warnings
    units = str(attributes_of(variable).get("units", "")).strip()
    if units and find_unit(units) is None and any(e.get("unitName") != units for e in entries):
        messages.append(f"its units {quoted(units)} are unknown, and the header's unit is used")
    place = place.at("variable", variable.name)
    for message in dict.fromkeys(messages):
        yield Finding("req/netcdf/variable", place, message, is_error=False, affects_results=True)


def _grids(
    file: NetcdfFile,
    parent: Any,
    path: tuple[str, ...],
    declared: _Declared,
    counter: Iterator[int],
    findings: list[Finding],
) -> tuple[GridRecord, ...]:
    records = []
    for name, group in parent.groups.items():
        place = FileLocation(file.path).at("group", path[0]).at("grid", name)
        if len(path) > limits.NESTING:
            raise place.error(f"grids are nested past the limit of {limits.NESTING}")
        if next(counter) > limits.GRIDS:
            raise place.error(f"more grids than the limit of {limits.GRIDS:,}")
        layout = {
            key: dict(zip(variable.dimensions, variable.shape, strict=True))
            for key, variable in group.variables.items()
            if NODE_COUNTS[0] in variable.dimensions and NODE_COUNTS[1] in variable.dimensions
        }
        sizes = {key: len(dimension) for key, dimension in group.dimensions.items()}
        for dimensions in layout.values():
            sizes = dimensions | sizes
        counts = {key: sizes[key] for key in NODE_COUNTS if key in sizes}
        findings += _departures(group, layout, counts, place)
        for key in layout:
            entries = declared.get(spelled(key, PARAMETER_NAMES), [])
            findings += _ambiguities(file, group.variables[key], entries, place)
        labels = {key: attributes_of(group.variables[key]) for key in layout}
        kept = {
            f"{VARIABLE_ATTRIBUTES}.{key}.{label}": value
            for key, held in labels.items()
            for label, value in held.items()
            if not describes_storage(label)
        }
        units = {
            key: str(variable.units) if "units" in variable.ncattrs() else None
            for key, variable in group.variables.items()
            if key not in group.dimensions
        }
        record = GridRecord(
            name=name,
            attributes=structured(attributes_of(group) | kept, place) | counts,
            open=partial(_open, file, (*path, name), layout, units),
            children=_grids(file, group, (*path, name), declared, counter, findings),
            variables={key: unit for key, unit in units.items() if key in layout or not layout},
            marking_variables=frozenset(
                spelled(key, PARAMETER_NAMES) for key in layout if labels[key].keys() & NO_DATA_KEYS
            ),
        )
        records.append(record)
    return tuple(records)


def _departures(
    grid: Any, layout: _Layout, counts: dict[str, int], place: FileLocation
) -> Iterator[Finding]:
    for key in NODE_COUNTS:
        if key in grid.ncattrs() or (key in counts and key not in grid.dimensions):
            yield Finding("req/netcdf/attributes", place, f"{key} must be the grid's own dimension")
    for key, dimensions in layout.items():
        is_set = len(dimensions) > len(counts)
        if list(dimensions) != ([*counts, f"{key}Count"] if is_set else [*counts]):
            message = f"{quoted(key)} is stored as ({', '.join(dimensions)})"
            yield Finding("req/netcdf/variable", place, message)
        elif is_set and f"{key}Count" in grid.dimensions:
            message = f"{quoted(key + 'Count')} must be a dimension of the ggxfGroup"
            yield Finding("req/netcdf/variable", place, message)


def _open(
    file: NetcdfFile,
    path: tuple[str, ...],
    layout: _Layout,
    units: Mapping[str, str | None],
    request: Request,
) -> Reader:
    axes = NODE_COUNTS[: len(request.geometry.shape)]
    stored = {spelled(name, PARAMETER_NAMES): name for name in layout}
    sets: dict[str, list[str]] = {}
    for parameter in request.parameters:
        own_variable = parameter.set_name not in stored and parameter.name in stored
        variable = parameter.name if own_variable else parameter.set_name or parameter.name
        sets.setdefault(variable, []).append(parameter.name)
    sources: dict[str, tuple[str, dict[str, int]]] = {}
    for variable, members in sets.items():
        if variable not in stored:
            message = f"it has no variable {quoted(variable)} over {' and '.join(axes)}"
            raise request.place.error(message, "req/netcdf/variable")
        dimensions = layout[stored[variable]]
        extra = [axis for axis in dimensions if axis not in axes]
        shape = tuple(dimensions.get(axis) for axis in axes)
        width = dimensions[extra[0]] if extra else 1
        if shape != request.geometry.shape or len(extra) > 1 or width != len(members):
            raise request.place.error(
                f"variable {quoted(variable)} has the shape {tuple(dimensions.values())}, but the "
                f"header gives {request.geometry.shape} nodes with {len(members)} value(s) each",
                "req/core/param/count",
            )
        for position, member in enumerate(members):
            sources[member] = stored[variable], dict.fromkeys(extra, position)
    for parameter in request.parameters:
        variable = sources[parameter.name][0]
        if units.get(variable) and contradicts(units[variable], parameter.unit):
            raise request.place.at("variable", variable).error(
                f"its units are {quoted(units[variable])}, but the header gives "
                f"{quoted(parameter.name)} in {quoted(parameter.unit.name)}: correct one of them",
                "req/netcdf/variable",
            )
    flags = {parameter.name: parameter.no_data for parameter in request.parameters}

    def read(name: str, window: Window) -> Floats:
        variable, component = sources[name]
        parts: dict[str, slice | int] = {**dict(zip(axes, window, strict=True)), **component}
        return file.read(path, variable, parts, request.place, flags[name])

    return read
