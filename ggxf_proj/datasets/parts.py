"""Big models are converted only where the points are, until points turn up elsewhere."""

from __future__ import annotations

import math
import threading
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
from ggxf_proj.transformer.chains.loading import ModelSource, ggxf_path, stage_of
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
_MOST_PARTS = 3
"""Points that have left this many boxes will probably go on doing so."""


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
        route = replace(route, epoch=epoch)
        chain = join(self.stages, route)
        if self.box is None:
            origins = [_origin(*model) for model in self.models.sources]
            return Transformer._of(self.bundles, chain, origins)
        transformer = _Widening._of(self.bundles, chain)
        assert isinstance(transformer, _Widening)
        transformer.start(self, route)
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


class _Widening(Transformer):
    """Runs a part, and converts a wider one when a point that fails lies outside its box."""

    def start(self, part: Part, route: Route) -> None:
        self._part, self._route, self._parts = part, route, 1
        self._wider: Transformer | None = None
        self._lock = threading.Lock()

    def transform(  # type: ignore[override]
        self, xx: Any, yy: Any, zz: Any = None, tt: Any = None, *more: Any, **options: Any
    ) -> Any:
        options["inplace"] = False  # The points may be needed again.
        used = self._wider
        result = (used or super()).transform(xx, yy, zz, tt, *more, **options)
        failed = ~np.isfinite(np.array(result[:3], dtype=float)).all(axis=0)
        if not failed.any():
            return result
        points = np.array(np.broadcast_arrays(xx, yy, 0.0 if zz is None else zz), dtype=float)
        self._widen(points[:, failed & np.isfinite(points).all(axis=0)])
        if self._wider is None or self._wider is used:
            return result
        return self._wider.transform(xx, yy, zz, tt, *more, **options)

    def _widen(self, points: Floats) -> None:
        with self._lock:
            box, models = self._part.box, self._part.models
            if box is None:
                return
            needed = models.box_of(self._chain.source.axes, points)
            if needed is None or holds_box(box, needed):
                return
            self._parts += 1
            wider = union(box, needed) if self._parts <= _MOST_PARTS else None
            self._part = models.covering(wider)
            chain = join(self._part.stages, self._route)
            self._wider = Transformer._of(self._part.bundles, chain)


def widest(transformer: Transformer) -> Transformer:
    """The transformer that has given the results so far."""
    wider = transformer._wider if isinstance(transformer, _Widening) else None
    return wider or transformer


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
