"""What an importer finds in a file, and what the user adds. What neither gives is None."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from pyproj import CRS

from ggxf_core.crs.axes import Axes
from ggxf_core.location import FileLocation
from proj_pipelines.plan import Band, Subgrid

DEGREES = {"geographic": 1.0}


@dataclass(frozen=True)
class Choices:
    content: str | None = None
    crss: Mapping[str, CRS] = field(default_factory=dict)
    """By "source", "target" and "interpolation"."""
    unit: str | None = None
    """The unit of every band."""
    band_units: tuple[str, ...] = ()
    """The unit of each band in turn, where several are given."""
    metadata: Mapping[str, Any] = field(default_factory=dict)
    parameters: tuple[str, ...] = ()
    variables: tuple[str, ...] = ()
    interpolation: str | None = None
    allow_outside: bool = False
    columns: tuple[str, ...] = ()
    """The columns of a table of nodes."""
    west_positive: bool = False
    """Whether longitudes, or their shifts, count westward."""
    nodata: float | None = None
    """A flag for holes that the file does not declare."""


@dataclass(frozen=True)
class SourceGroup:
    """What becomes a GGXF group. Of subgrids that overlap without nesting, the first is used."""

    name: str
    bands: tuple[Band, ...]
    subgrids: tuple[Subgrid, ...]
    entries: Mapping[str, Any] = field(default_factory=dict)
    constants: tuple[Band, ...] = ()


@dataclass(frozen=True)
class ForeignFile:
    path: Path
    format: str
    groups: tuple[SourceGroup, ...]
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
    assumes_east: bool = False
    """Whether shifts are positive east only by the format's default, which the user may reverse."""
    is_overridden: bool = False
    """Whether the file is read as another content than it says."""
    companions: tuple[Path, ...] = ()
    """Other files that were read with it, or that would be if they were there."""
    warnings: tuple[str, ...] = ()
    close: Callable[[], None] = lambda: None


def in_degrees(path: Path, format: str, group: SourceGroup, **stated: Any) -> ForeignFile:
    """A file of a format whose nodes are in the source CRS's degrees, and its geoids in metres."""
    usual: Any = {"coordinate_units": DEGREES, "lies_on_source": True, "geoid_unit": "metre"}
    return ForeignFile(path, format, (group,), **usual, **stated)


def units_of(crs: CRS, place: FileLocation) -> dict[str, float]:
    axes = Axes.from_crs(crs, place)
    return {axes.kind: abs(axes.scales[0])}
