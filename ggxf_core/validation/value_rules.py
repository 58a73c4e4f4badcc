"""The core requirements on grid values, all of which are read."""

import math
from collections.abc import Iterator, Sequence

from ggxf_core.encodings.yaml.ggxf_csv import check_node_coordinates
from ggxf_core.errors import InputError
from ggxf_core.location import FileLocation, Finding
from ggxf_core.model.dataset import Dataset, Grid, Parameter, walk
from ggxf_core.model.document import Document, GridRecord, Request
from ggxf_core.model.outliers import absurd_values, digits, occurrences
from ggxf_core.model.statistics import GridStatistics
from ggxf_core.standard.conventions import CONTENTS, NODE_COORDINATES, is_uncertainty

_MISSING = "req/core/param/missingData"
_USUAL_FLAGS = (
    9999,
    99999,
    999999,
    32767,
    32768,
    88.8888,
    88.888,
    999,
    999.9,
    999.99,
    999.999,
    9999.9,
    9999.99,
    9999.999,
)
"""What other grid formats write, with either sign, at a node that has no value."""
_SLIP = 30.0
"""Metres. An earthquake can move one node of a coarse grid this far, and leave the next still."""
_RADIUS = 6.4e6
"""Of the Earth, in metres."""


def check(document: Document, dataset: Dataset) -> tuple[list[Finding], bool]:
    """The findings, and whether every grid could be read."""
    findings, is_readable = list(_mandatory(dataset)), True
    records = {(g.name, r.name): r for g in document.groups for r in _records(g.grids)}
    for group in dataset.groups:
        for grid in walk(group.grids):
            place = dataset.place.at("group", group.name).at("grid", grid.name)
            record = records.get((group.name, grid.name))
            try:
                for name in group.grid_parameters:
                    marks = record is not None and _marks_holes(record, dataset.parameters[name])
                    findings += _values(dataset, grid, name, place, marks)
            except InputError as error:
                findings.append(error.finding)
                is_readable = False
    return findings, is_readable


def _records(records: Sequence[GridRecord]) -> Iterator[GridRecord]:
    for record in records:
        yield record
        yield from _records(record.children)


def _marks_holes(record: GridRecord, parameter: Parameter) -> bool:
    names = {parameter.name, parameter.set_name}
    return record.marks_holes or not names.isdisjoint(record.marking_variables)


def _mandatory(dataset: Dataset) -> Iterator[Finding]:
    content = CONTENTS[dataset.content]
    held = {name for group in dataset.groups for name in group.parameters}
    if dataset.content != dataset.declared_content:
        return  # The file makes no such claim, and the content that it is read as fits it.
    declared = {str(item.get("parameterName")) for item in dataset.parameter_entries}
    held |= declared - dataset.parameters.keys()  # One that failed to read has its own finding.
    if not any(set(choice) <= held for choice in content.choices):
        yield Finding("req/core/param/mandatory", dataset.place, content.demand(dataset.content))


def _looks_like_flag(value: float) -> bool:
    return any(math.isclose(abs(value), usual, rel_tol=1.2e-7) for usual in _USUAL_FLAGS)


def _suspect_values(grid: Grid, parameter: Parameter, span: GridStatistics) -> Iterator[str]:
    """A value that stands apart is a flag if it is a usual one or recurs, and otherwise absurd."""
    name, unit = parameter.name, parameter.unit
    if is_uncertainty(name):
        # These jump where a survey ends, and are often zero or one large number beyond it.
        absurd, wanted = [], [end for end in (span.low, span.high) if _looks_like_flag(end)]
    else:
        absurd = absurd_values(grid, name)
        wanted = [*absurd, span.low, span.high, 0.0]
    for item in occurrences(grid, name, wanted) if wanted else ():
        is_usual = _looks_like_flag(item.value)
        if not (is_usual or item.is_isolated or item.value in absurd):
            continue
        metres = abs(item.value) * unit.si_ratio * (_RADIUS if unit.quantity == "angle" else 1)
        if name.startswith("displacement") and metres < _SLIP and not is_usual:
            continue
        value, node = digits(item.value), item.describe(grid)
        remedy = f"import with --nodata {value}, or make it the noDataFlag"
        if is_usual or item.count > 1 or item.value == 0:
            yield (
                f"{value} is used as a value, but looks like a flag for missing data, at "
                f"{item.count:,} node(s) from {node}: if it is one, {remedy}"
            )
        else:
            yield f"{node}, holds {value}, which is absurd beside the others: to drop it, {remedy}"


def _values(
    dataset: Dataset, grid: Grid, name: str, place: FileLocation, marks: bool
) -> Iterator[Finding]:
    span, flag = GridStatistics.of([grid], [name]), dataset.parameters[name].no_data
    if name in NODE_COORDINATES:
        request = Request(place, grid.geometry, dataset.interpolation, ())
        check_node_coordinates(name, grid.read(name, grid.geometry.whole), request, place)
    place = place.at("parameter", name)
    if span.has_holes and flag is None and not marks:
        yield Finding(_MISSING, place, "values are missing, but it has no noDataFlag")
    if flag is not None and span.low <= flag <= span.high:
        message = f"noDataFlag {flag:g} lies among the values, {span.low:g} to {span.high:g}"
        yield Finding(_MISSING, place, message)
    if is_uncertainty(name) and span.low < 0 and not _looks_like_flag(span.low):
        message = f"it reaches {span.low:g}, but no uncertainty is negative: its size is used"
        yield Finding("req/core/param/attributes", place, message, is_error=False)
    if span.low < span.high and name not in NODE_COORDINATES:
        for message in _suspect_values(grid, dataset.parameters[name], span):
            yield Finding(_MISSING, place, message, is_error=False)
    entry = next((e for e in dataset.parameter_entries if e.get("parameterName") == name), {})
    ends = ("parameterMinimumValue", -1, span.low), ("parameterMaximumValue", 1, span.high)
    for key, sign, value in ends:
        limit = entry.get(key)
        if isinstance(limit, int | float) and sign * (value - limit) > 1e-6 * abs(limit):
            message = f"it reaches {value:g}, past its {key} {limit:g}"
            yield Finding("req/core/param/attributes", place, message, is_error=False)
