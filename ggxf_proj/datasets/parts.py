"""Big models are converted only where the points are, until points turn up elsewhere."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ggxf_core.areas.cropping import area_of, cutout
from ggxf_core.areas.regions import Box
from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import Axes
from ggxf_core.errors import GgxfError
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.bundle.operation_record import operation_record
from ggxf_proj.conversion.cache import cached_bundle, covering_bundle, holds_box
from ggxf_proj.datasets.boxes import degrees_of, grown, holds_places, size_of, snapped, union
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.options import AnyPath, Options, settings_of
from ggxf_proj.transformer.chains.chain import ChainStage
from ggxf_proj.transformer.chains.joining import Route, join
from ggxf_proj.transformer.chains.route import ModelSource, ggxf_path, stage_of
from ggxf_proj.transformer.frames.frame import middle
from ggxf_proj.transformer.transformer import Transformer, _bundle_of, _origin
from proj_pipelines.chosen_crs import renamed
from proj_pipelines.plan import Plan
from proj_pipelines.planner import operation_for
from proj_pipelines.step import assemble

BIG_MODEL = 4_000_000
"""Nodes. A smaller model converts in about the time that a part of it would take."""
_MOST_OF_A_MODEL = 0.25
"""The share of a model's area beyond which a part saves too little to be worth keeping."""
MOST_PARTS = 3
"""Points that have left this many boxes will probably go on doing so."""


class OutgrownError(Exception):
    """Points lie outside the part that was converted. ``box`` takes in both."""

    def __init__(self, box: Box) -> None:
        super().__init__(box)
        self.box = box


@dataclass(frozen=True)
class Part:
    """Bundles that give the models' results within ``box``, or everywhere if it is None."""

    models: Models
    bundles: tuple[Bundle, ...]
    box: Box | None

    @cached_property
    def stages(self) -> list[ChainStage]:
        """Each has the whole model's area, since a change of frame is chosen by that."""
        stages = [stage_of(bundle) for bundle in self.bundles]
        for number, area in self.models.big_areas.items():
            record = replace(stages[number].record, area=list(area))
            stages[number] = replace(stages[number], record=record)
        return stages

    def transformer(self, route: Route, epoch: float | None) -> Transformer:
        chain = join(self.stages, replace(route, epoch=epoch))
        if self.box is None:
            origins = [_origin(*model) for model in self.models.sources]
            return Transformer._of(self.bundles, chain, origins)
        transformer = _Watching._of(self.bundles, chain)
        assert isinstance(transformer, _Watching)
        transformer.part = self
        return transformer


@dataclass(frozen=True)
class Models:
    """The models of a chain. ``converted`` are their whole bundles, if those are at hand."""

    sources: Sequence[tuple[ModelSource, Options]]
    converted: tuple[Bundle, ...] = ()

    @cached_property
    def big_areas(self) -> dict[int, Box]:
        """The area of each model that is worth cutting, by its place in the chain."""
        areas = {}
        for number, (model, options) in enumerate(() if self.converted else self.sources):
            if (path := ggxf_path(model)) is None or options.get("bbox") is not None:
                continue
            with opened(path, options) as (_, dataset):
                nodes = sum(math.prod(grid.geometry.shape) for grid in dataset.grids)
                if nodes >= BIG_MODEL and dataset.interpolation.is_geographic:
                    areas[number] = area_of(dataset)
        return areas

    @property
    def has_big(self) -> bool:
        return bool(self.big_areas)

    def outline(self) -> list[ChainStage]:
        """Stages that tell what each model takes and gives. A big one's has no pipeline."""
        return [
            _outline(path, options)
            if number in self.big_areas and (path := ggxf_path(model))
            else stage_of(_bundle_of(model, options))
            for number, (model, options) in enumerate(self.sources)
        ]

    def box_of(self, axes: Axes, points: Floats) -> Box | None:
        """The box that rows of coordinates need, or None if they lie outside every big model."""
        places = degrees_of(axes, points)
        near = [holds_places(grown(area), places) for area in self.big_areas.values()]
        return snapped(places[:, np.any(near, axis=0)])

    @property
    def small_box(self) -> Box | None:
        """A box to start with when no point says where."""
        area = next(iter(self.big_areas.values()))
        return snapped(np.reshape(middle(area), (2, 1)))

    def covering(self, box: Box | None) -> Part:
        """The bundles for a box of degrees, or for anywhere."""
        bundles = self.converted or tuple(self._bundle(n, box) for n in range(len(self.sources)))
        is_cut = any(bundles[number].manifest.options.get("bbox") for number in self.big_areas)
        return Part(self, bundles, box if is_cut else None)

    def _bundle(self, number: int, box: Box | None) -> Bundle:
        model, options = self.sources[number]
        path, area = ggxf_path(model), self.big_areas.get(number)
        if not (path and area and box and _keeps_every_group(path, options, box)):
            return _bundle_of(model, options)
        if bundle := covering_bundle(path, options, box):
            return bundle
        if size_of(box) <= _MOST_OF_A_MODEL * size_of(area):
            with suppress(GgxfError):  # A fault that is the model's own is raised again below.
                return cached_bundle(path, options | {"bbox": box})
        return cached_bundle(path, options)


class _Watching(Transformer):
    """Runs a part, and raises ``OutgrownError`` for a point that fails only for being outside it.

    It does not widen itself, since the short cuts for dense data bound their error from the grids
    that it has at the start.
    """

    part: Part

    def transform(  # type: ignore[override]
        self, xx: Any, yy: Any, zz: Any = None, tt: Any = None, **options: Any
    ) -> Any:
        options["inplace"] = False  # The points are needed below.
        result = super().transform(xx, yy, zz, tt, **options)
        failed = ~np.isfinite(np.array(result[:2] if zz is None else result[:3])).all(axis=0)
        if self.part.box is not None and failed.any():
            points = np.array(np.broadcast_arrays(xx, yy, 0.0 if zz is None else zz), dtype=float)
            points = points[:, failed & np.isfinite(points).all(axis=0)]
            needed = self.part.models.box_of(self._chain.source.axes, points)
            if needed is not None and not holds_box(self.part.box, needed):
                raise OutgrownError(union(self.part.box, needed))
        return result


class Widening:
    """Transforms a stream, and converts a wider part whenever its points leave the one in use."""

    def __init__(self, part: Part, route: Route, epoch: float | None) -> None:
        self._models, self._route, self._epoch, self._parts = part.models, route, epoch, 1
        self.transformer = part.transformer(route, epoch)

    def transform(self, *columns: Any) -> Any:
        while True:
            try:
                return self.transformer.transform(*columns)
            except OutgrownError as error:
                self._parts += 1
                part = self._models.covering(error.box if self._parts <= MOST_PARTS else None)
                self.transformer = part.transformer(self._route, self._epoch)


def _keeps_every_group(path: AnyPath, options: Options, box: Box) -> bool:
    """A part without one of the groups might take other epochs than the whole model, or none."""
    with opened(path, options) as (_, dataset), suppress(GgxfError):
        return len(cutout(dataset, box, options.get("interpolation")).groups) == len(dataset.groups)
    return False


def _outline(path: AnyPath, options: Options) -> ChainStage:
    with opened(path, options) as (_, dataset):
        settings = settings_of(dataset, options)
        plan = Plan(
            dataset=dataset,
            settings=settings,
            grids=(),
            operation=operation_for(dataset, settings),
            pipeline=assemble([]),
            renamed=renamed(dataset, settings)[0],
        )
        return ChainStage(
            name=settings.name,
            title=dataset.title,
            content=dataset.content,
            record=operation_record(plan, example=[], tile=0),
            epoch=settings.epoch,
            target_epoch=settings.target_epoch,
        )
