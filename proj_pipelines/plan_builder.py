"""A plan while it is being made: the files asked for so far, and the error spent."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ggxf_core.evaluation.component import Component, Term
from ggxf_core.model.dataset import Dataset, Group, walk
from ggxf_core.model.statistics import GridStatistics
from proj_pipelines.file_roles import WORKING
from proj_pipelines.grids.grid_space import GridSpace
from proj_pipelines.grids.subgrids import lay_out
from proj_pipelines.plan import (
    Approximation,
    Band,
    Box,
    GridFile,
    ModelComponent,
    ModelFile,
    Settings,
)
from proj_pipelines.step import Step, step
from proj_pipelines.time_models import ALL_TIME, Timing

STORAGE_SHARE, TIME_SHARE, BICUBIC_SHARE = 0.25, 0.35, 0.35
"""The parts of the tolerance that each kind of approximation aims to stay within."""


@dataclass
class PlanBuilder:
    dataset: Dataset
    settings: Settings
    time_range: tuple[float, float] = ALL_TIME
    stage: str = ""
    """Tells apart the files of an operation's two shifts, where they differ."""
    grids: dict[str, GridFile] = field(default_factory=dict)
    models: dict[str, ModelFile] = field(default_factory=dict)
    standalone: dict[Group, GridFile] = field(default_factory=dict)
    """Each group in PROJ's conventional form."""
    timings: dict[tuple[object, ...], Timing] = field(default_factory=dict)
    metres: tuple[float, ...] = (1.0, 1.0, 1.0)
    """For each canonical axis, the most metres that one unit of a term's value can be."""
    bicubic_share: float = BICUBIC_SHARE
    """The part of the tolerance for each bicubic look-up of the current shift."""
    approximations: dict[tuple[str, str], Approximation] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    _statistics: dict[tuple[str, str], GridStatistics] = field(default_factory=dict)

    def file_name(self, extension: str, *parts: str) -> str:
        return "_".join(filter(None, (self.settings.name, *parts))) + extension

    def statistics(self, component: Component, term: Term) -> GridStatistics:
        key = component.label, term.parameter
        if key not in self._statistics:
            grids = (grid.closed for grid in walk(component.group.grids))
            self._statistics[key] = GridStatistics.of(grids, [term.parameter], differences=True)
        return self._statistics[key]

    def has_holes(self, component: Component) -> bool:
        return any(self.statistics(component, term).has_holes for term in component.terms)

    def approximate(self, kind: str, key: str, description: str, bound: float) -> None:
        self.approximations[kind, key + self.stage] = Approximation(kind, description, float(bound))

    def share_bicubic(self, components: Sequence[Component], share: float) -> None:
        """Divide a part of the tolerance among the bicubic look-ups of the whole operation."""
        count = sum(len(c.terms) for c in components if c.group.method == "bicubic")
        if self.dataset.content == "deformationModel" and self.settings.target_epoch is not None:
            count *= 2  # The model is applied at each of two epochs.
        self.bicubic_share = min(share / max(count, 1), BICUBIC_SHARE)

    def grid(
        self,
        component: Component,
        suffix: str,
        space: GridSpace,
        operator: str,
        bands: Sequence[Band],
        kind: str = "VERTICAL_OFFSET_VERTICAL_TO_VERTICAL",
        packing: tuple[str, float] = ("float32", 1.0),
    ) -> GridFile:
        """A working file: a component in the form that one of the pipeline's steps reads."""
        name, axes = self.file_name(".tif", component.label, suffix), self.dataset.interpolation
        metadata = {"TYPE": "DEFORMATION_MODEL" if operator == "defmodel" else kind}
        if operator == "defmodel":
            displacement = {1: "VERTICAL", 2: "HORIZONTAL", 3: "3D"}[len(bands)]
            metadata |= {"DISPLACEMENT_TYPE": displacement, "UNCERTAINTY_TYPE": "NONE"}
        if operator == "gridshift" and component.group.method == "biquadratic":
            metadata["interpolation_method"] = "biquadratic"
        purpose = f"Working grid of {self.settings.name}.pipeline, {WORKING}"
        file = GridFile(
            name=name,
            description=purpose + component.title,
            crs=axes.horizontal if space.is_map and axes.is_geographic else None,
            bands=tuple(bands),
            subgrids=lay_out(component.group.grids, space, operator),
            metadata=metadata,
            dtype=packing[0],
            quantum=packing[1],
            interleaved=len(bands) > 1,
        )
        return self.grids.setdefault(name, file)

    def model(
        self,
        parts: Sequence[str],
        description: str,
        box: Box,
        components: Sequence[ModelComponent],
        time_range: tuple[float, float] = ALL_TIME,
        is_in_source_crs: bool = False,
    ) -> Step:
        """The ``defmodel`` step of a new master file."""
        name = self.file_name(".json", *parts)
        file = ModelFile(name, description, box, time_range, tuple(components), is_in_source_crs)
        self.models[name] = file
        return step("defmodel", "radians", model=name)
