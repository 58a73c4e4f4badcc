"""A file as an encoding holds it, before any meaning is checked.

Readers and importers produce a ``Document``; ``ggxf_core.headers.build`` makes the ``Dataset``.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ggxf_core.crs.axes import Axes
from ggxf_core.location import FileLocation, Finding
from ggxf_core.model.dataset import Attributes, Parameter
from ggxf_core.model.grid_geometry import GridGeometry
from ggxf_core.model.values import Reader


@dataclass(frozen=True)
class Request:
    """What the header says that a grid's data must hold."""

    place: FileLocation
    geometry: GridGeometry
    axes: Axes
    parameters: tuple[Parameter, ...]


@dataclass(frozen=True)
class GridRecord:
    """``attributes`` include the node counts. ``variables`` are those that netCDF holds."""

    name: str | None
    attributes: Attributes
    open: Callable[[Request], Reader]
    children: tuple[GridRecord, ...] = ()
    variables: Mapping[str, str | None] = field(default_factory=dict)
    """Each variable's name, and its own statement of its unit."""
    marks_holes: bool = False
    """Whether the data itself names a value for holes in every parameter, as a raster does."""
    marking_variables: frozenset[str] = frozenset()
    """The variables that name their own value for holes, as in netCDF's ``missing_value``."""


@dataclass(frozen=True)
class GroupRecord:
    name: str | None
    attributes: Attributes
    grids: tuple[GridRecord, ...]


@dataclass(frozen=True)
class Document:
    path: Path
    encoding: str
    attributes: Attributes
    groups: tuple[GroupRecord, ...]
    findings: tuple[Finding, ...] = ()
    data_files: Callable[[], list[Path]] = list
    """Lists the other files that hold grid values, and their side-car files."""
    departures: Callable[[], list[Finding]] = list
    """Looks in those files for what the standard forbids and the reader accepts."""
    close: Callable[[], None] = lambda: None
