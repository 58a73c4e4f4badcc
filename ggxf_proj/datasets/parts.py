"""Big models are converted only where the points are, until points turn up elsewhere."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ggxf_core.areas.boxes import Box, degrees_of, grown, holds_places, middle, size_of, snapped
from ggxf_core.areas.cropping import area_of, cutout
from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import Axes
from ggxf_core.errors import GgxfError
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.conversion.cache import cached_bundle, covering_bundle
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.options import AnyPath, Options, settings_of
from ggxf_proj.transformer.chains.chain import Chain, ChainStage
from ggxf_proj.transformer.chains.route import ModelSource, Route, bundle_of, ggxf_path, stage_of
from ggxf_proj.transformer.loaded_chain import LoadedChain
from proj_pipelines.plan import Plan
from proj_pipelines.step import assemble

if TYPE_CHECKING:
    from ggxf_proj.transformer.dense import PointShortcut, RasterShortcut

BIG_MODEL = 4_000_000
"""Nodes. A smaller model converts in about the time that a part of it would take."""
_MOST_OF_A_MODEL = 0.25
"""The share of a model's area beyond which a part saves too little to be worth keeping."""


class ConvertedPart:
    """A chain that gives the models' results within ``box``, or everywhere if that is None.

    The short cuts for dense data bound their error from its grids, so each part has its own.
    """

    def __init__(self, loaded: LoadedChain, box: Box | None) -> None:
        self.loaded, self.box = loaded, box

    @cached_property
    def for_points(self) -> Callable[..., PointShortcut]:
        from ggxf_proj.transformer.dense import PointShortcut

        return cache(partial(PointShortcut, self.loaded))

    @cached_property
    def for_raster(self) -> Callable[..., RasterShortcut]:
        from ggxf_proj.transformer.dense import RasterShortcut

        return cache(partial(RasterShortcut, self.loaded))


class Models:
    """The models of a route. ``converted`` are their whole bundles, if those are at hand."""

    def __init__(self, route: Route, converted: Sequence[Bundle] = ()) -> None:
        self.route, self._whole = route, dict(enumerate(converted))
        path = ggxf_path(route.model)
        self.sources: list[tuple[ModelSource, Options]]
        if converted and path and not Path(path).exists():  # On a worker that does not share it.
            self.sources = [(bundle, {}) for bundle in converted]
        else:
            self.sources = route.models()

    @cached_property
    def big_areas(self) -> dict[int, Box]:
        """The area of each model that is worth cutting, by its place in the chain."""
        areas = {}
        for number, (model, options) in enumerate(self.sources):
            path = ggxf_path(model)
            if path is None or number in self._whole or options.get("bbox") is not None:
                continue
            with opened(path, options) as (_, dataset):
                nodes = sum(math.prod(grid.geometry.shape) for grid in dataset.grids)
                if nodes >= BIG_MODEL and dataset.interpolation.is_geographic:
                    areas[number] = area_of(dataset)
        return areas

    @cached_property
    def outline(self) -> list[ChainStage]:
        """Stages that tell what each model takes and gives. A big one's has no pipeline yet."""
        return [
            _outline(path, options)
            if number in self.big_areas and (path := ggxf_path(model))
            else stage_of(self.whole(number))
            for number, (model, options) in enumerate(self.sources)
        ]

    @property
    def has_large_grid(self) -> bool:
        """Whether PROJ cannot keep all of a grid's tiles in memory."""
        return bool(self.big_areas) or any(stage.record.tiles for stage in self.outline)

    def whole(self, number: int) -> Bundle:
        if number not in self._whole:
            self._whole[number] = bundle_of(*self.sources[number])
        return self._whole[number]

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

    def part(self, chain: Chain, box: Box | None) -> ConvertedPart:
        """A chain of the outline, loaded with the bundles for a box of degrees or for anywhere.

        Its links stay as they are, so a change of frame never depends on the part.
        """
        bundles = [self._bundle(number, box) for number in range(len(self.sources))]
        stages = tuple(
            replace(stage, record=bundle.operation)
            for stage, bundle in zip(chain.stages, bundles, strict=True)
        )
        is_cut = any(bundles[number].manifest.options.get("bbox") for number in self.big_areas)
        loaded = LoadedChain(replace(chain, stages=stages), bundles)
        return ConvertedPart(loaded, box if is_cut else None)

    def _bundle(self, number: int, box: Box | None) -> Bundle:
        model, options = self.sources[number]
        path, area = ggxf_path(model), self.big_areas.get(number)
        if not (path and area and box and _keeps_every_group(path, options, box)):
            return self.whole(number)
        if bundle := covering_bundle(path, options, box):
            return bundle
        if size_of(box) <= _MOST_OF_A_MODEL * size_of(area):
            with suppress(GgxfError):  # A fault that is the model's own is raised again below.
                return cached_bundle(path, options | {"bbox": box})
        return self.whole(number)


def _keeps_every_group(path: AnyPath, options: Options, box: Box) -> bool:
    """A part without one of the groups might take other epochs than the whole model, or none."""
    with opened(path, options) as (_, dataset), suppress(GgxfError):
        return len(cutout(dataset, box, options.get("interpolation")).groups) == len(dataset.groups)
    return False


def _outline(path: AnyPath, options: Options) -> ChainStage:
    from ggxf_proj.bundle.operation_record import operation_record
    from proj_pipelines.chosen_crs import renamed
    from proj_pipelines.planner import operation_for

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
