"""A GGXF file as immutable values, with its dialect and units settled."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ggxf_core.crs.axes import Axes
from ggxf_core.errors import EpochError, OptionError
from ggxf_core.location import FileLocation, Finding
from ggxf_core.model.grid_geometry import GridGeometry
from ggxf_core.model.values import Reader, gathered
from ggxf_core.quoting import printable, quoted
from ggxf_core.standard import napgd2022
from ggxf_core.standard.conventions import BOX_KEYS, CONTENTS, is_uncertainty
from ggxf_core.standard.epochs import When, decimal_year, parse_when
from ggxf_core.standard.time_functions import TimeFunction
from ggxf_core.standard.units import Unit

Attributes = Mapping[str, Any]
"""Header entries under their GGXF keywords, unknown ones too, for export to carry over."""


@dataclass(frozen=True)
class Parameter:
    name: str
    unit: Unit
    in_quadrature: bool = False
    """Whether groups combine as the root of the sum of squares."""
    set_name: str | None = None
    source_axis: int | None = None
    no_data: float | None = None
    uncertainty_measure: str | None = None
    minimum: float | None = None
    maximum: float | None = None
    """The least and the greatest value in the file, as its header states them."""

    @property
    def no_data_flags(self) -> list[float]:
        return [] if self.no_data is None else [self.no_data]


@dataclass(frozen=True, eq=False)
class Grid:
    name: str
    geometry: GridGeometry
    read: Reader
    children: tuple[Grid, ...] = ()
    priority: int | None = None
    attributes: Attributes = field(default_factory=dict)

    def value_type(self, parameter: str) -> np.dtype[Any]:
        if parameter not in self._types:
            first_node = tuple(slice(0, 1) for _ in self.geometry.shape)
            self._types[parameter] = self.read(parameter, first_node).dtype
        return self._types[parameter]

    @cached_property
    def _types(self) -> dict[str, np.dtype[Any]]:
        return {}

    @cached_property
    def closed(self) -> Grid:
        """This grid, with its first column repeated at the end if it circles the globe."""
        axis = self.geometry.east_axis
        if axis is None or not self.geometry.lacks_closing_column:
            return self
        nodes = [np.arange(count) for count in self.geometry.shape]
        nodes[axis] = np.append(nodes[axis], 0)
        geometry = replace(self.geometry, shape=tuple(len(indices) for indices in nodes))
        return replace(self, geometry=geometry, read=gathered(self.read, tuple(nodes)))


def epoch_of(when: When, julian: bool) -> float:
    """A decimal year. ``julian`` counts a date as NAPGD2022 does."""
    try:
        parsed = parse_when(when)
    except ValueError as error:
        raise EpochError(f"epoch {error}") from None
    if not isinstance(parsed, datetime):
        return parsed
    return napgd2022.julian_epoch(parsed) if julian else decimal_year(parsed)


def walk(grids: Iterable[Grid]) -> Iterator[Grid]:
    """Every grid in the file's order, parents first."""
    for grid in grids:
        yield grid
        yield from walk(grid.children)


def ranked(siblings: Iterable[Grid]) -> list[Grid]:
    """Siblings by falling priority, and otherwise in the file's order."""
    return sorted(siblings, key=lambda grid: (grid.priority is None, -(grid.priority or 0)))


def by_precedence(grids: Iterable[Grid]) -> Iterator[Grid]:
    """Every grid, ordered so that the first to contain a point is the one to use (5.7)."""
    for grid in ranked(grids):
        yield from by_precedence(grid.children)
        yield grid


@dataclass(frozen=True, eq=False)
class Group:
    name: str
    grid_parameters: tuple[str, ...]
    method: str
    grids: tuple[Grid, ...]
    constants: Mapping[str, float] = field(default_factory=dict)
    time_functions: tuple[TimeFunction, ...] = ()
    attributes: Attributes = field(default_factory=dict)
    parameter_methods: Mapping[str, str] = field(default_factory=dict)
    """The parameters for which the producer prescribes another method than the group's."""

    @property
    def parameters(self) -> tuple[str, ...]:
        return (*self.grid_parameters, *self.constants)

    def method_of(self, parameter: str) -> str:
        return self.parameter_methods.get(parameter, self.method)


@dataclass(frozen=True)
class CheckPoint:
    """A producer's test values. Coordinates are in the axes of the CRS that they are named for."""

    source: tuple[float, ...] | None = None
    interpolation: tuple[float, ...] | None = None
    target: tuple[float, ...] | None = None
    epoch: float | None = None
    target_epoch: float | None = None
    values: Mapping[str, float] = field(default_factory=dict)
    is_generated: bool = False


@dataclass(frozen=True, eq=False)
class Dataset:
    path: Path
    content: str
    """What the file is read as, which may be more than its ``declared_content`` says."""
    interpolation: Axes
    source: Axes | None
    target: Axes | None
    parameters: Mapping[str, Parameter]
    groups: tuple[Group, ...]
    check_points: tuple[CheckPoint, ...] = ()
    time_extent: tuple[float | None, float | None] = (None, None)
    reference_epoch: float | None = None
    """From when rates count, in a group that has no time function."""
    attributes: Attributes = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    """Departures from the standard that were accepted."""
    is_subset: bool = False
    fitting_contents: tuple[str, ...] = ()
    """For producer-defined content, the operations that its parameters and CRSs would suit."""
    own_method: tuple[FileLocation, str] | None = None
    """The place and keyword of a producer's own method, unless the user has overruled it."""

    @property
    def declared_content(self) -> str:
        """The file's own label."""
        return self.text("content") or self.content

    @property
    def advice(self) -> str:
        """How the user can give this file an operation, or an empty string."""
        if not self.fitting_contents:
            return ""
        options = " or ".join(f"--content {name}" for name in self.fitting_contents)
        return f"Its parameters and CRSs fit a standard content: if it is one, give {options}"

    @property
    def place(self) -> FileLocation:
        return FileLocation(self.path)

    @property
    def title(self) -> str:
        return self.text("title") or printable(self.path.stem)

    @property
    def has_operation(self) -> bool:
        return CONTENTS[self.content].has_operation

    @property
    def moves_to_epoch(self) -> bool:
        """Whether the values are rates that move a point to a target epoch."""
        return CONTENTS[self.content].moves_to_epoch

    @property
    def grids(self) -> list[Grid]:
        return [grid for group in self.groups for grid in walk(group.grids)]

    @property
    def dimensions(self) -> int:
        return max(len(group.grids[0].geometry.shape) for group in self.groups)

    @property
    def has_rates(self) -> bool:
        return any(self.base_of(name) for group in self.groups for name in group.parameters)

    @property
    def warnings(self) -> list[str]:
        """The findings that could change a result."""
        return [str(finding) for finding in self.findings if finding.affects_results]

    @property
    def accuracy(self) -> float | None:
        """The producer's nominal accuracy of the operation, in metres."""
        accuracy = self.attributes.get("operationAccuracy")
        return float(accuracy) if isinstance(accuracy, int | float) and accuracy >= 0 else None

    @property
    def bounding_box(self) -> tuple[float, ...] | None:
        """The stated west, south, east and north of the area of use, in degrees."""
        try:
            box = self.attributes["contentApplicabilityExtent"]["boundingBox"]
            sides = tuple(float(box[key]) for key in BOX_KEYS)
        except (KeyError, TypeError, ValueError):
            return None
        return sides if np.isfinite(sides).all() else None

    @property
    def parameter_entries(self) -> list[Attributes]:
        """The header's blocks under ``parameters``."""
        items = self.attributes.get("parameters") or ()
        return [item for item in items if isinstance(item, Mapping)]

    def text(self, keyword: str) -> str:
        """A header entry as one line, or an empty string."""
        value = self.attributes.get(keyword)
        return printable(value) if isinstance(value, str | int | float) else ""

    def base_of(self, name: str) -> str | None:
        """The parameter of this file whose rate of change ``name`` is, if any."""
        base = napgd2022.rate_of(name)
        if base is None or base in self.parameters:
            return base
        alternatives = napgd2022.alternatives_to(base, self.parameters)
        return alternatives[0] if len(alternatives) == 1 else None

    @cached_property
    def defining_groups(self) -> tuple[Group, ...]:
        """The groups that say where the model is: those with more than rates and uncertainties."""
        defining = (
            group
            for group in self.groups
            if not all(is_uncertainty(name) or napgd2022.rate_of(name) for name in group.parameters)
        )
        return tuple(defining) or self.groups

    def rate_functions(self, group: Group) -> tuple[TimeFunction, ...]:
        """The years by which a group's rates are multiplied."""
        if group.time_functions:
            return group.time_functions
        reference = self.reference_epoch
        if reference is None:
            reference = napgd2022.reference_epoch_of(group.name)
        if reference is None:
            raise EpochError(
                f"{self.place.at('group', group.name)}: it has rates but no time function: "
                "say from when they count with --reference-epoch"
            )
        return (TimeFunction("linear", reference=reference),)

    def epoch_of(self, when: When) -> float:
        """A decimal year or a date, as the decimal year that this model's producer means."""
        return epoch_of(when, self.counts_julian_years)

    def epoch_warnings(self, what: str, epochs: ArrayLike | None) -> list[str]:
        """A warning that names ``what``, if any of the epochs lies outside the temporal extent."""
        first, last = self.time_extent
        if epochs is None or (first is None and last is None):
            return []
        years = np.atleast_1d(np.asarray(epochs, dtype=float))
        outside = years[(years < (first or -np.inf)) | (years > (last or np.inf))]
        if not outside.size:
            return []
        extent = f"from {first:.8g}" if first else "up"
        extent += f" to {last:.8g}" if last else " on"
        message = f"{what} {outside[0]:.8g} is outside the model's temporal extent, {extent}"
        return [printable(f"{self.path}: {message}")]

    @cached_property
    def counts_julian_years(self) -> bool:
        return any(napgd2022.reference_epoch_of(group.name) for group in self.groups)

    def select(self, names: Sequence[str]) -> Dataset:
        """The model with only the named groups."""
        known = [group.name for group in self.groups]
        for name in names:
            if name not in known:
                listed = quoted(", ".join(known), 300)
                raise OptionError(f"{self.path}: no group {quoted(name)}; it has {listed}")
        groups = tuple(group for group in self.groups if group.name in names)
        used = {name for group in groups for name in group.parameters}
        parameters = {name: item for name, item in self.parameters.items() if name in used}
        is_subset = self.is_subset or len(groups) < len(self.groups)
        return replace(self, groups=groups, parameters=parameters, is_subset=is_subset)
