"""What a strategy asks for, in terms that the writers can follow without knowing the content."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pyproj import CRS

from ggxf_core.arrays import Floats
from ggxf_core.evaluation.operation import Operation
from ggxf_core.model.dataset import Dataset

Box = tuple[float, float, float, float]
"""West, south, east and north."""

Version = tuple[int, int]


@dataclass(frozen=True)
class Settings:
    """The user's choices. ``tolerance`` is in metres, and epochs are decimal years."""

    name: str
    tolerance: float = 1e-4
    proj_version: Version | None = None
    always_xy: bool = False
    epoch: float | None = None
    target_epoch: float | None = None
    time_range: tuple[float, float] | None = None
    interpolation: str | None = None
    plain: bool = False
    source_crs: str | None = None
    target_crs: str | None = None
    """WKT that stands for the file's own CRS at that end."""


@dataclass(frozen=True)
class Band:
    """A band that is written or imported. It stores ``scale`` times a parameter less ``constant``.

    A written band without a parameter is zero. An imported one has a parameter and a unit only if
    its format settles them, and its ``metadata`` are entries for the parameter's GGXF header.
    """

    name: str = ""
    unit: str = ""
    parameter: str | None = None
    scale: float = 1.0
    constant: float = 0.0
    metadata: Mapping[str, Any] = field(default_factory=dict)


class Affine(NamedTuple):
    """Where the nodes of a grid lie, on a CRS's axes in the traditional GIS order.

    The first node is at (x, y). A column adds ``dx`` to x, and a row adds ``dy`` to y. The last two
    terms are zero unless the grid is rotated or skewed.
    """

    x: float
    y: float
    dx: float
    dy: float
    x_per_row: float = 0.0
    y_per_column: float = 0.0


@dataclass(frozen=True)
class Subgrid:
    """One of the grids in a file that is written or imported."""

    name: str
    width: int
    height: int
    affine: Affine
    read: Callable[[Any, slice, slice], Floats]
    """Values over rows and columns, with NaN at holes.

    A writer asks for them by the name of a parameter, and an importer by the number of a band.
    """
    parent: str | None = None

    @property
    def box(self) -> Box:
        """The extent of an upright subgrid, whose first node is the north-west one."""
        west, north, dx, dy, _, _ = self.affine
        return west, north + dy * (self.height - 1), west + dx * (self.width - 1), north


@dataclass(frozen=True)
class GridFile:
    """A Geodetic TIFF. ``crs`` is None for a grid in the pipeline's own grid space."""

    name: str
    description: str
    crs: CRS | None
    bands: tuple[Band, ...]
    subgrids: tuple[Subgrid, ...]
    metadata: Mapping[str, str] = field(default_factory=dict)
    dtype: str = "float32"
    quantum: float = 1.0
    """For an integer type, the value of one count."""
    interleaved: bool = False
    """Whether PROJ reads several bands at each point."""
    group: str | None = None
    """The group whose own file this is. A working file of the pipeline has none."""
    appended: tuple["GridFile", ...] = ()
    """In a plain bundle, groups of another TYPE whose subgrids follow in the same file."""


@dataclass(frozen=True)
class TimeModel:
    """A time function in the terms of PROJ's ``defmodel``."""

    type: str
    parameters: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class ModelComponent:
    description: str
    grid: GridFile
    box: Box
    time: TimeModel


@dataclass(frozen=True)
class ModelFile:
    """A master file for ``defmodel``. Its coordinates are degrees in the space of its grids."""

    name: str
    description: str
    box: Box
    time_range: tuple[float, float]
    components: tuple[ModelComponent, ...]
    is_in_source_crs: bool = False


@dataclass(frozen=True)
class Approximation:
    """A way in which PROJ's result departs from the standard's, with its bound in metres."""

    kind: str
    description: str
    bound: float


@dataclass(frozen=True)
class Plan:
    dataset: Dataset
    settings: Settings
    grids: tuple[GridFile, ...]
    models: tuple[ModelFile, ...] = ()
    operation: Operation | None = None
    pipeline: str | None = None
    normal_pipeline: str | None = None
    """The pipeline without its axis and unit steps: east, north, up, in radians and metres."""
    oldest_proj: Version = (7, 0)
    time_range: tuple[float, float] | None = None
    approximations: tuple[Approximation, ...] = ()
    warnings: tuple[str, ...] = ()
    renamed: Dataset | None = None

    @property
    def as_labelled(self) -> Dataset:
        """The model with the CRSs that the written files name, which the user may have chosen."""
        return self.renamed or self.dataset
