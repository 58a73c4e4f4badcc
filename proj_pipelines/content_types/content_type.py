"""What a content type states: the strategies to try, and PROJ's TIFF type for its grids."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ggxf_core.evaluation.shift import Shift
from proj_pipelines.strategies import Strategy


@dataclass(frozen=True)
class ConventionalBand:
    """A band that PROJ knows: ``scale`` times what is added to a canonical coordinate."""

    name: str
    axis: int
    unit: str = "metre"
    scale: float = 1.0
    metadata: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class TiffType:
    """A type of Geodetic TIFF, and the operator that reads it."""

    type: str
    operator: str
    bands: tuple[ConventionalBand, ...]
    metadata: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class ContentType:
    strategies: tuple[Strategy, ...]
    tiff_type: Callable[[Shift, set[int]], TiffType | None]
    """The TIFF type for a group that moves the given axes, or None if PROJ would misread any."""
    plain_methods: tuple[str, ...] = ("biquadratic", "bilinear")
    """The ways in which the one step of a plain bundle can interpolate."""
    is_plain_on_projections: bool = False
    """Whether that step can read grids that lie in a projected CRS."""
