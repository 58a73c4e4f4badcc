"""What a recipe states: the engines to try, and PROJ's conventional form of the grids."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ggxf_core.evaluation.shift import Shift
from proj_pipelines.strategies import Strategy


@dataclass(frozen=True)
class Slot:
    """A band that PROJ knows: ``scale`` times what is added to a normal coordinate."""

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
    slots: tuple[Slot, ...]
    metadata: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class ContentType:
    strategies: tuple[Strategy, ...]
    tiff_type: Callable[[Shift, set[int]], TiffType | None]
    """The form for a group that moves the given axes, or None if PROJ would misread any."""
