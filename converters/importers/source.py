"""What an importer finds in a file, and what the user adds. What neither gives is None."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from pyproj import CRS

from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import Axes
from ggxf_core.location import FileLocation

Nodes = tuple[float, float, float, float, float, float]
"""Node (row, column) is at x = a + b·row + c·column, y = d + e·row + f·column.

x and y are the CRS's axes in the traditional GIS order.
"""

DEGREES = {"geographic": 1.0}


@dataclass(frozen=True)
class Choices:
    content: str | None = None
    crss: Mapping[str, CRS] = field(default_factory=dict)
    """By "source", "target" and "interpolation"."""
    unit: str | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict)
    parameters: tuple[str, ...] = ()
    variables: tuple[str, ...] = ()
    interpolation: str | None = None
    allow_outside: bool = False


@dataclass(frozen=True)
class Band:
    """``parameter`` is its name in GGXF, if the format settles that.

    The parameter is ``sign`` times the stored value, plus ``constant``.
    """

    label: str = ""
    parameter: str | None = None
    unit: str | None = None
    sign: int = 1
    constant: float = 0.0
    entries: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Subgrid:
    name: str
    shape: tuple[int, int]
    nodes: Nodes
    read: Callable[[int, slice, slice], Floats]
    """A band over rows and columns, with NaN at holes."""
    parent: str | None = None


@dataclass(frozen=True)
class Layer:
    """A group. Of sheets that overlap without nesting, the first is used."""

    name: str
    bands: tuple[Band, ...]
    subgrids: tuple[Subgrid, ...]
    entries: Mapping[str, Any] = field(default_factory=dict)
    constants: tuple[Band, ...] = ()


@dataclass(frozen=True)
class Source:
    path: Path
    format: str
    layers: tuple[Layer, ...]
    content: str | None = None
    crss: Mapping[str, CRS] = field(default_factory=dict)
    coordinate_units: Mapping[str, float] | None = None
    """For each kind of CRS that the nodes can be in, their unit in degrees or metres."""
    lies_on_source: bool = False
    """Whether the format puts the nodes in the source CRS's degrees from Greenwich."""
    geoid_unit: str | None = None
    """The unit that the format has for heights, without stating it."""
    ellipsoids: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The semimajor and semiminor axes that the file gives for "source" and "target"."""
    entries: Mapping[str, Any] = field(default_factory=dict)
    motion: Literal["velocities", "earthquake"] | None = None
    """Set where the file is one of several that add up to a deformation model."""
    reference_epoch: float | None = None
    """The epoch from which the producer counts that motion."""
    warnings: tuple[str, ...] = ()
    close: Callable[[], None] = lambda: None


def units_of(crs: CRS, place: FileLocation) -> dict[str, float]:
    axes = Axes.from_crs(crs, place)
    return {axes.kind: abs(axes.scales[0])}
