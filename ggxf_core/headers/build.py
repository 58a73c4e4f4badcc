"""From a ``Document`` to a ``Dataset``: the one place where a header's meaning is settled."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from ggxf_core import limits
from ggxf_core.crs.axes import Axes
from ggxf_core.crs.parsing import parse_crs
from ggxf_core.errors import InputError
from ggxf_core.headers.content import chosen_content, settled
from ggxf_core.headers.header import Header, spelled
from ggxf_core.headers.items import read_check_point, read_flag, read_parameter, read_time_function
from ggxf_core.headers.stated_range import guarded
from ggxf_core.headers.strays import find_strays
from ggxf_core.location import FileLocation, Finding
from ggxf_core.model.dataset import Dataset, Grid, Group, Parameter
from ggxf_core.model.document import Document, GridRecord, GroupRecord, Request
from ggxf_core.model.grid_geometry import GridGeometry
from ggxf_core.model.values import with_constants
from ggxf_core.quoting import quoted
from ggxf_core.standard import napgd2022
from ggxf_core.standard.conventions import CONTENTS, NODE_COUNTS, PARAMETER_NAMES, PRODUCER_DEFINED
from ggxf_core.standard.interpolation import METHODS
from ggxf_core.standard.units import find_unit, is_any_foot, is_rounding

_ATTRIBUTES = "req/core/param/attributes"
_CONSTANT = "req/core/param/constantValue"
_SEQUENCE = "req/core/param/sequence"
_AFFINE = "req/core/affineCoeffs"
_COUNT = "req/core/nodeCount"

Item = TypeVar("Item")
Result = TypeVar("Result")


def build_dataset(document: Document, content: str | None = None) -> Dataset:
    """The dataset. Raises ``InputError`` at the first fault that leaves it without meaning.

    ``content`` is the user's word on what a file of ``producerDefinedContent`` holds.
    Raises ``OptionError`` if it is unknown, contradicts a standard content, or does not fit.
    """
    dataset = _Builder(document, list(document.findings), tolerant=False).dataset(content)
    assert dataset is not None
    return dataset


def salvage_dataset(
    document: Document, content: str | None = None
) -> tuple[Dataset | None, list[Finding], bool]:
    """As much of the dataset as has meaning, every fault, and whether that is all of it."""
    builder = _Builder(document, list(document.findings), tolerant=True)
    dataset = builder.dataset(content)
    return dataset, builder.findings, builder.is_whole


@dataclass
class _Builder:
    document: Document
    findings: list[Finding]
    tolerant: bool
    parameters: dict[str, Parameter] = field(default_factory=dict)
    declared: list[str] = field(default_factory=list)
    axes: Axes | None = None
    nodes: int = 0
    is_whole: bool = True
    flag: float | None = None
    """A ``noDataFlag`` in the file header, which stands for every parameter."""

    def attempt(self, step: Callable[[], Result]) -> Result | None:
        """The result of a step. If ``tolerant``, its fault becomes a finding and gives None."""
        try:
            return step()
        except InputError as error:
            if not self.tolerant:
                raise
            self.findings.append(error.finding)
            self.is_whole = False
            return None

    def each(self, step: Callable[[Item], Result], items: Iterable[Item]) -> tuple[Result, ...]:
        results = (self.attempt(lambda: step(item)) for item in items)  # noqa: B023
        return tuple(result for result in results if result is not None)

    def dataset(self, asked: str | None) -> Dataset | None:
        path = self.document.path
        header = Header.of(self.document.attributes, FileLocation(path), self.findings)
        strays = find_strays(self.document)
        self.findings += strays.warnings
        self.each(_refuse, strays.faults)
        self.flag = self.attempt(lambda: _shared_flag(header, None))
        declared = self.attempt(lambda: self.declared_content(header, asked))
        content = chosen_content(header.place, declared or PRODUCER_DEFINED, asked)
        self.axes = self.attempt(lambda: self.interpolation_axes(header))
        source, target = (
            self.attempt(lambda: _axes(header, key, "req/core/sourceTargetCrs"))  # noqa: B023
            if header.has(key)
            else None
            for key in ("sourceCrsWkt", "targetCrsWkt")
        )
        self.attempt(lambda: self.read_parameters(header, content))
        points = self.attempt(lambda: header.blocks("checkPoints", "check point")) or []
        check_points = self.each(read_check_point, points)
        time_extent = self.attempt(lambda: _time_extent(header)) or (None, None)
        groups = self.attempt(lambda: self.groups(header, content))
        if self.axes is None or not groups:
            return None
        dataset = Dataset(
            path=path,
            content=content,
            interpolation=self.axes,
            source=source,
            target=target,
            parameters=self.parameters,
            groups=groups,
            check_points=check_points,
            time_extent=time_extent,
            attributes=header.entries,
            findings=tuple(self.findings),
            own_method=strays.own_method,
        )
        if self.is_whole:  # A part of a file cannot show which content fits it.
            dataset = settled(dataset, is_asked=asked is not None)
            self.findings = list(dataset.findings)
        return dataset

    def declared_content(self, header: Header, asked: str | None) -> str:
        content = header.word("content", CONTENTS, "req/core/content")
        if content not in CONTENTS:
            message = f"unknown content {quoted(content)}"
            if asked is None:
                message += f": it is read as {PRODUCER_DEFINED}, which has no coordinate operation"
            header.note(message, "req/core/content", affects_results=asked is None)
        return content

    def interpolation_axes(self, header: Header) -> Axes:
        requirement = "req/core/interpolationCrs"
        axes = _axes(header, "interpolationCrsWkt", requirement)
        if axes.kind == "vertical":
            raise header.place.error("the interpolation CRS needs two or three axes", requirement)
        return axes

    def read_parameters(self, header: Header, content: str) -> None:
        header.require("parameters", _ATTRIBUTES)
        blocks = header.blocks("parameters", "parameter")
        if len(blocks) > limits.PARAMETERS:
            raise header.place.error(f"more parameters than the limit of {limits.PARAMETERS:,}")
        for parameter in self.each(lambda block: read_parameter(block, content), blocks):
            if parameter.name in self.parameters:
                message = f"parameter {quoted(parameter.name)} is declared twice"
                raise header.place.error(message, _ATTRIBUTES)
            self.parameters[parameter.name] = parameter
        self.declared = [str(block.entries.get("parameterName")) for block in blocks]

    def groups(self, header: Header, content: str) -> tuple[Group, ...]:
        if not self.document.groups:
            raise header.place.error("it has no ggxfGroups", "req/core/header")
        numbered = enumerate(self.document.groups, start=1)
        return self.each(lambda item: self.group(item[1], item[0], header, content), numbered)

    def group(self, record: GroupRecord, number: int, root: Header, content: str) -> Group:
        name = record.name or f"group_{number}"
        header = Header.of(record.attributes, root.place.at("group", name), self.findings)
        if not record.grids:
            raise header.place.error("it has no grids", "req/core/header")
        functions = self.each(read_time_function, header.blocks("timeFunctions", "time function"))
        if content == "deformationModel" and not header.has("timeFunctions"):
            message = "it has no timeFunctions, so it applies at all epochs"
            header.note(message, affects_results=True)
        blocks = header.blocks("constantParameters", "constant parameter")
        constants = dict(self.each(self.constant, blocks))
        names = self.grid_parameters(header, record, root, constants)
        grids = self.grids(
            record.grids, header.place, names, constants, _shared_flag(header, self.flag)
        )
        dimensions = {len(grid.geometry.shape) for grid in grids}
        method = self.attempt(lambda: _method(header, root, dimensions))
        if not grids:
            raise header.place.error("none of its grids can be read", "req/core/grid")
        return Group(
            name,
            names,
            method or "",
            grids,
            constants,
            time_functions=functions,
            attributes=header.entries,
        )

    def constant(self, header: Header) -> tuple[str, float]:
        name = header.word("parameterName", self.declared, _CONSTANT)
        if name not in self.declared:
            raise header.place.error(f"{quoted(name)} is not among the parameters", _CONSTANT)
        return name, header.number("parameterValue", _CONSTANT)

    def grid_parameters(
        self, header: Header, record: GroupRecord, root: Header, constants: dict[str, float]
    ) -> tuple[str, ...]:
        names = [spelled(str(item), self.declared) for item in header.items("gridParameters")]
        variables = record.grids[0].variables
        if names:
            header.entries["gridParameters"] = list(names)
        else:
            names = [name for name in self.declared if name not in constants]
            if constants:
                header.note("constantParameters need gridParameters", _CONSTANT)
            stored = [name for name in names if self.variable_of(name) in variables]
            if stored and stored != names and len(self.document.groups) > 1:
                header.note("it holds a subset but no gridParameters", _SEQUENCE)
                names = stored
        used = {self.variable_of(name) for name in names} | set(names)
        for variable, unit_name in variables.items():
            name = spelled(variable, PARAMETER_NAMES)
            if name not in used and name not in constants:
                everywhere = all(variable in grid.variables for grid in record.grids)
                if everywhere and self.adopt(name, unit_name, root, header):
                    header.note(f"{quoted(name)} is not in gridParameters", "req/netcdf/variable")
                    names.append(name)
        for name in names:
            unit_name = variables.get(name)
            if name not in self.declared and not self.adopt(name, unit_name, root, header):
                raise header.place.error(f"{quoted(name)} is not among the parameters", _SEQUENCE)
            if name in constants or names.count(name) > 1:
                message = f"{quoted(name)} is listed twice, or is also constant"
                raise header.place.error(message, _CONSTANT if constants else _SEQUENCE)
        return tuple(names)

    def variable_of(self, name: str) -> str:
        parameter = self.parameters.get(name)
        return parameter.set_name or name if parameter else name

    def adopt(self, name: str, unit_name: str | None, root: Header, header: Header) -> bool:
        """Make a parameter of a variable that the header omits, if its unit is known."""
        if name in self.parameters:
            return True
        unit = find_unit(unit_name or napgd2022.UNITS.get(name, ""))
        if unit is None:
            header.note(
                f"{quoted(name)} is not declared, so it has no unit and is not used",
                _ATTRIBUTES,
                affects_results=napgd2022.rate_of(name) is not None,
            )
            return False
        header.note(f"{quoted(name)} is not declared", _ATTRIBUTES)
        self.parameters[name] = Parameter(name, unit)
        entry = {"parameterName": name, "unitName": unit.name, "unitSiRatio": unit.si_ratio}
        root.entries["parameters"] = [*root.items("parameters"), entry]
        return True

    def grids(
        self,
        records: tuple[GridRecord, ...],
        group: FileLocation,
        names: tuple[str, ...],
        constants: dict[str, float],
        group_flag: float | None,
    ) -> tuple[Grid, ...]:
        def grid(item: tuple[int, GridRecord]) -> Grid | None:
            name = item[1].name or f"grid_{item[0]}"
            header = Header.of(item[1].attributes, group.at("grid", name), self.findings)
            flag = _shared_flag(header, group_flag)
            children = self.grids(item[1].children, group, names, constants, flag)
            priority = None
            if header.has("gridPriority"):
                priority = header.integer("gridPriority", "req/core/gridPriority")
            shape = self.shape(header)
            affine = _affine(header, len(shape))
            if self.axes is None or not self.parameters.keys() >= set(names):
                return None
            geometry = _geometry(affine, shape, self.axes, header.place)
            parameters = tuple(_flagged(self.parameters[name], flag, header) for name in names)
            read = item[1].open(Request(header.place, geometry, self.axes, parameters))
            _compare_units(item[1], parameters, header)
            if not self.tolerant:  # Validation has a rule of its own for the stated range.
                read = guarded(read, parameters, header.place)
            read = with_constants(read, constants) if constants else read
            return Grid(name, geometry, read, children, priority, attributes=header.entries)

        return tuple(item for item in self.each(grid, enumerate(records, start=1)) if item)

    def shape(self, header: Header) -> tuple[int, ...]:
        keys = NODE_COUNTS if header.has("kNodeCount") else NODE_COUNTS[:2]
        shape = tuple(header.integer(key, _COUNT) for key in keys)
        if min(shape) < 2:
            raise header.place.error("each node count must be at least 2", _COUNT)
        size = int(np.prod(shape, dtype=object))
        self.nodes += size
        for count, limit, what in (
            (size, limits.GRID_NODES, "in a grid"),
            (max(shape), limits.AXIS_NODES, "along an axis"),
            (self.nodes, limits.MODEL_NODES, "in a file"),
        ):
            if count > limit:
                message = f"{count:.3g} nodes are past the limit of {limit:,} {what}"
                raise header.place.error(message, _COUNT)
        return shape


def _refuse(fault: Finding) -> None:
    raise fault.place.error(fault.message, fault.requirement)


def _shared_flag(header: Header, inherited: float | None) -> float | None:
    """The ``noDataFlag`` of a file, group or grid. It leaves the header: writers set their own."""
    flag = read_flag(header)
    header.entries.pop("noDataFlag", None)
    if flag is None:
        return inherited
    header.note("noDataFlag belongs to a parameter: it is read for each of them", _ATTRIBUTES)
    return flag


def _flagged(parameter: Parameter, flag: float | None, header: Header) -> Parameter:
    if flag is None:
        return parameter
    if parameter.no_data not in (None, flag):
        message = f"noDataFlag {flag:g} contradicts that of {quoted(parameter.name)}"
        raise header.place.error(message, _ATTRIBUTES)
    return replace(parameter, no_data=flag)


def _compare_units(record: GridRecord, parameters: Iterable[Parameter], header: Header) -> None:
    """Warn where a netCDF variable's own ``units`` are not those of the file header."""
    for parameter in parameters:
        label = record.variables.get(parameter.set_name or parameter.name) or ""
        ratio = parameter.unit.si_ratio
        stated = find_unit(label, ratio if is_any_foot(label) else None)
        if stated and not is_rounding(ratio, stated):
            message = (
                f"the variable of {quoted(parameter.name)} has the units {quoted(label)}, "
                f"but the header's {quoted(parameter.unit.name)} is used"
            )
            header.note(message, _ATTRIBUTES, is_error=False, affects_results=True)


def _axes(header: Header, key: str, requirement: str) -> Axes:
    place = header.place.at(key)
    return Axes.from_crs(parse_crs(header.text(key, requirement), place, requirement), place)


def _time_extent(header: Header) -> tuple[float | None, float | None]:
    block = header.block("contentApplicabilityExtent").block("extentTemporal")
    try:
        start, end = block.epoch("startEpoch", "startDate"), block.epoch("endEpoch", "endDate")
    except InputError as error:
        raise block.place.error(error.cause, "req/core/temporalExtent") from None
    if start is not None and end is not None and start >= end:
        raise block.place.error("it ends before it starts", "req/core/temporalExtent")
    return start, end


def _method(header: Header, root: Header, dimensions: set[int]) -> str:
    requirement = "req/core/interpolationMethod"
    if len(dimensions) > 1:
        raise header.place.error("it mixes 2D and 3D grids", "req/core/grid")
    stating = header if header.has("interpolationMethod") else root
    if not stating.has("interpolationMethod"):
        return "trilinear" if dimensions == {3} else "bilinear"
    method = stating.word("interpolationMethod", METHODS, requirement)
    if method not in METHODS:
        message = f"unknown interpolationMethod {quoted(method)}; known are {', '.join(METHODS)}"
        raise header.place.error(message, requirement)
    if dimensions - {METHODS[method].dimensions}:
        raise header.place.error(f"{method} does not suit a {min(dimensions)}D grid", requirement)
    return method


def _affine(header: Header, dimensions: int) -> tuple[float, ...]:
    affine, needed = header.numbers("affineCoeffs", _AFFINE), dimensions * (dimensions + 1)
    if len(affine) != needed:
        raise header.place.error(f"affineCoeffs has {len(affine)} numbers, not {needed}", _AFFINE)
    if max(map(abs, affine)) > limits.COORDINATE:
        raise header.place.error("affineCoeffs is too large for any CRS", _AFFINE)
    return affine


def _geometry(
    affine: tuple[float, ...], shape: tuple[int, ...], axes: Axes, place: FileLocation
) -> GridGeometry:
    if len(shape) > len(axes.roles):
        raise place.error("a 3D grid needs a 3D interpolation CRS", "req/core/interpolationCrs")
    geometry = GridGeometry.from_affine(affine, shape, axes)
    spacing = np.abs(geometry.steps).max(axis=0)
    if spacing.min() < 1e-9 or abs(np.linalg.det(geometry.steps / spacing)) < 1e-9:
        raise place.error("affineCoeffs is singular: the nodes fall on a line", _AFFINE)
    west, south, east, north = geometry.bounds
    # Real grids overshoot a pole or a turn a little. Far more than that shows swapped axes.
    if axes.is_geographic and (max(-south, north) > 100 or max(-west, east) > 720):
        raise place.error(
            f"affineCoeffs puts nodes at latitude {south:g} to {north:g}, longitude {west:g} to "
            f"{east:g}: they must follow the axis order of the interpolation CRS",
            _AFFINE,
        )
    return geometry
