"""A chain: models in sequence, with a link before each and one after the last."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ggxf_core.areas.boxes import box_text, holds_box, narrowed
from ggxf_core.quoting import printable
from ggxf_core.standard.conventions import CONTENTS
from ggxf_proj.bundle.manifest import OperationRecord
from ggxf_proj.transformer.chains.ends import ChainEnd, model_ends
from ggxf_proj.transformer.chains.links import (
    Link,
    at_epoch,
    with_true_heights,
    without_forward_change,
)
from ggxf_proj.transformer.frames.operations import Transformation
from proj_pipelines.step import assemble, parse, pop, push
from proj_pipelines.steps.pipeline_text import concatenated, inverted
from proj_pipelines.time_models import EXACT_RANGE

FRAME_NOTE = "A change of frame does not move a point in time: its epoch stays what it was."

Pin = Callable[[str], str]
"""Gives the files in a model's pipeline their full paths."""


@dataclass(frozen=True)
class ChainStage:
    """One model of a chain. ``epoch`` and ``target_epoch`` are those of its bundle."""

    name: str
    title: str
    content: str
    record: OperationRecord
    epoch: float | None = None
    target_epoch: float | None = None
    is_inverse: bool = False
    given_epoch: float | None = None
    """The epoch that the chain gives it in place of the points' own."""

    @property
    def is_vertical(self) -> bool:
        return self.content in CONTENTS and CONTENTS[self.content].is_vertical

    @property
    def is_ground_motion(self) -> bool:
        return self.content in CONTENTS and CONTENTS[self.content].is_ground_motion

    @cached_property
    def ends(self) -> tuple[ChainEnd, ChainEnd]:
        """What it takes and what it gives."""
        source, target = model_ends(self.record)
        return (target, source) if self.is_inverse else (source, target)

    @property
    def needs_epoch(self) -> bool:
        return self.record.needs_epoch and self.given_epoch is None

    @property
    def pipeline(self) -> str:
        text = inverted(self.record.pipeline) if self.is_inverse else self.record.pipeline
        if self.record.needs_epoch and self.given_epoch is not None:
            around = at_epoch([], self.given_epoch)
            return concatenated(assemble(around[:2]), text, assemble(around[2:]))
        return text

    def __str__(self) -> str:
        accuracy = self.record.accuracy
        stated = "not stated" if accuracy is None else f"{accuracy:g} m"
        way = ", inverse" if self.is_inverse else ""
        return printable(f"{self.title} [{self.name}]{way}, accuracy {stated}")


@dataclass(frozen=True)
class Chain:
    source: ChainEnd
    target: ChainEnd
    stages: tuple[ChainStage, ...]
    links: tuple[Link, ...]
    after_kept_position: Link | None = None
    """Set if the models change only heights and the chain ends on the frame that it starts on.

    The links then end in the source's own position, which is put back as it came, and this one
    leads from there to the target.
    """
    notes: tuple[str, ...] = ()

    @cached_property
    def is_one_model(self) -> bool:
        """Whether this is just a bundle's pipeline, as it stands."""
        return self.pipeline() == self.stages[0].record.pipeline

    @property
    def needs_epoch(self) -> bool:
        parts: tuple[ChainStage | Link, ...] = (*self.stages, *self.links)
        return any(part.needs_epoch for part in parts)

    @property
    def time_dependent_part(self) -> str:
        """What needs the epoch, for a message."""
        for link in self.links:
            if link.needs_epoch:
                codes = " and ".join(item.code or item.name for item in link.transformations)
                return f"the change of frame ({codes})"
        return next((stage.name for stage in self.stages if stage.needs_epoch), "the model")

    @property
    def counts_julian_years(self) -> bool:
        return any(stage.record.counts_julian_years for stage in self.stages)

    @property
    def time_range(self) -> tuple[float, float] | None:
        """The epochs that points may have, if they need one."""
        ranges: list[Sequence[float]] = [
            stage.record.time_range or EXACT_RANGE for stage in self.stages if stage.needs_epoch
        ]
        if any(link.needs_epoch for link in self.links):
            ranges.append(EXACT_RANGE)
        if not ranges:
            return None
        return max(first for first, _ in ranges), min(last for _, last in ranges)

    @property
    def transformations(self) -> list[Transformation]:
        """The steps between frames that are part of the result."""
        counted = (link for link in self.links if not link.only_finds_cell)
        return [item for link in counted for item in link.transformations]

    @property
    def regional_transformations(self) -> list[Transformation]:
        """Those whose area of use may not hold every point that the models take."""
        first, *others = (stage.record.area for stage in self.stages)
        extent = narrowed(first, others)
        by_name = {item.name: item for item in self.transformations}
        return [item for item in by_name.values() if item.area and not holds_box(item.area, extent)]

    @property
    def changes_frame(self) -> bool:
        return any(link.transformations for link in self.links)

    @property
    def is_ground_motion(self) -> bool:
        """Whether it only moves the ground, which changes every kind of height alike."""
        return all(stage.is_ground_motion for stage in self.stages) and not self.changes_frame

    @property
    def arrival_epoch(self) -> float | None:
        """The epoch to which it moves every point, if there is one."""
        for stage in reversed(self.stages):
            if stage.target_epoch is not None:
                return stage.epoch if stage.is_inverse else stage.target_epoch
        return None

    @property
    def has_several_steps(self) -> bool:
        return len(self.stages) > 1 or self.changes_frame

    @property
    def changes_heights(self) -> bool:
        if self.source.axes.scales[2] != self.target.axes.scales[2]:
            return True
        if self.changes_frame and self.target.heights and not self.target.heights.vertical:
            return True
        geocentric = "geocentric" in (self.source.axes.kind, self.target.axes.kind)
        return geocentric or any(stage.record.moves_heights for stage in self.stages)

    @property
    def keeps_position(self) -> bool:
        """Whether the first two coordinates come out as they went in."""
        if not all(stage.is_vertical for stage in self.stages):
            return False
        rest = [self.after_kept_position] if self.after_kept_position else self.links
        return not any(parse(link.pipeline) for link in rest)

    @property
    def accuracy(self) -> float | None:
        """The sum of the stated accuracies, as PROJ adds them, if every step has one."""
        parts = [stage.record.accuracy for stage in self.stages]
        parts += [item.accuracy for item in self.transformations]
        return None if None in parts else sum(filter(None, parts))

    def pipeline(self, pins: Sequence[Pin] = ()) -> str:
        models = [stage.pipeline for stage in self.stages]
        if pins:
            models = [pin(text) for pin, text in zip(pins, models, strict=True)]
        parts = []
        for number, link in enumerate(self.links):
            text = link.pipeline
            if link.geoid == number:
                text = inverted(with_true_heights(inverted(text), models[number], link.in_space))
            elif link.geoid is not None:
                text = with_true_heights(text, inverted(models[link.geoid]), link.in_space)
            elif link.only_finds_cell and number == len(models) and self.after_kept_position:
                text = without_forward_change(text)
            parts += [text, *models[number : number + 1]]
        if last := self.after_kept_position:
            parts = [assemble([push(1, 2)]), *parts, assemble([pop(1, 2)]), last.pipeline]
        return concatenated(*parts)

    def steps(self) -> list[str]:
        """Each model and each step of a change of frame, in the order in which they run."""
        steps = []
        for number, link in enumerate(self.links):
            if link.only_finds_cell and number == len(self.stages):
                break  # Only the inverse needs the way back, since the position is kept.
            steps += [f"Change of frame: {item}" for item in link.transformations]
            steps += [f"Model: {stage}" for stage in self.stages[number : number + 1]]
        return steps

    def description(self, is_of_table: bool = False) -> list[str]:
        """What the user should know of the chain, as lines. One model alone needs few.

        A table's units are those of its columns, which need not be those of the CRSs.
        """
        if not self.has_several_steps:
            return list(self.notes)
        source, target = (
            end.without_unit if is_of_table else end for end in (self.source, self.target)
        )
        lines = [f"From {source} to {target}:"]
        lines += [f"  {number}. {text}" for number, text in enumerate(self.steps(), start=1)]
        if self.changes_frame:
            lines.append(FRAME_NOTE)
        return [*lines, *self.notes]

    def area_notes(self) -> list[str]:
        """For a pipeline that leaves us, whose points we shall never count."""
        return [
            f"{item.code or item.name} is applied to every point, but is registered only for west, "
            f"south, east, north: {box_text(item.area)}."
            for item in self.regional_transformations
            if item.area
        ]

    def with_notes(self, notes: Sequence[str]) -> Chain:
        return replace(self, notes=(*self.notes, *notes))
