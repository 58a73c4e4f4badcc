"""What the user asks of a chain: its models, each with its share of the options, and its ends."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ggxf_core.errors import OptionError
from ggxf_core.model.dataset import epoch_of
from ggxf_core.standard.epochs import When
from ggxf_proj.bundle.bundle import Bundle, is_bundle
from ggxf_proj.conversion.cache import cached_bundle
from ggxf_proj.inputs.finding import model_path
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.options import AnyPath, Options
from ggxf_proj.transformer.chains.chain import ChainStage
from ggxf_proj.transformer.chains.ends import UserCrs
from ggxf_proj.transformer.frames.operations import operation_code

ModelSource = AnyPath | Bundle
Then = ModelSource | Sequence[ModelSource] | None
Via = str | int | Sequence[str | int] | None
Origin = tuple[Path, Options] | None
"""The file and options from which a bundle can be made again, if its cache entry is lost."""

_FOR_EVERY_MODEL = "tolerance proj_version epoch time_range layout bbox grid_dir allow_outside"
"""The other options are about what one file holds, and go to the first model alone."""


@dataclass(frozen=True, kw_only=True)
class Route:
    """The arguments of the same names.

    ``options`` shape the models' bundles. ``always_xy`` and ``epoch`` shape the chain around them,
    so that a file can have its own without a new conversion.
    """

    model: ModelSource
    options: Options = field(default_factory=Options)
    then: Then = None
    from_crs: UserCrs | None = None
    to_crs: UserCrs | None = None
    via: Via = None
    inverse: bool = False
    always_xy: bool = False
    epoch: When | None = None
    main: int = 0
    """The place in the chain of the model that takes all the options."""

    @classmethod
    def of(cls, model: ModelSource, options: Options, **chain: Any) -> Route:
        always_xy, epoch = bool(options.get("always_xy")), options.get("epoch")
        return cls(model=model, options=options, always_xy=always_xy, epoch=epoch, **chain)

    @property
    def sources(self) -> list[ModelSource]:
        then = self.then
        return [self.model, *([then] if isinstance(then, str | PathLike | Bundle) else then or ())]

    def after(self, model: ModelSource, inverse: bool) -> Route:
        """The route with another model in front."""
        return replace(self, model=model, inverse=inverse, then=self.sources, main=self.main + 1)

    def models(self) -> list[tuple[ModelSource, Options]]:
        """Each model, with the options that it is converted with."""
        options = self.options
        shared: Any = {key: options.get(key) for key in _FOR_EVERY_MODEL.split() if key in options}
        models: list[tuple[ModelSource, Options]] = [
            (model, (options if number == self.main else shared).copy())
            for number, model in enumerate(self.sources)
        ]
        target_epoch = options.get("target_epoch")
        if len(models) > 1 and target_epoch is not None:
            mover = _mover(models)
            models[self.main][1]["target_epoch"] = None
            models[mover][1]["target_epoch"] = target_epoch
            for _, later in models[mover + 1 :]:
                later["epoch"] = None  # The chain gives it the epoch at which the points arrive.
        return models

    def year(self, stages: Sequence[ChainStage]) -> float | None:
        """``epoch`` as a decimal year, with a date counted as the models' producers count it."""
        if self.epoch is None:
            return None
        return epoch_of(self.epoch, any(stage.record.counts_julian_years for stage in stages))


def via_codes(via: Via) -> list[str]:
    return [operation_code(code) for code in ([via] if isinstance(via, str | int) else via or ())]


def ggxf_path(model: ModelSource) -> AnyPath | None:
    """The model's file, or None if it is given as a bundle."""
    return None if isinstance(model, Bundle) or is_bundle(model) else model_path(model)


def as_bundle(model: ModelSource) -> Bundle:
    return model if isinstance(model, Bundle) else Bundle.open(model)


def bundle_of(model: ModelSource, options: Options) -> Bundle:
    """A verified bundle from the cache, or the one that is given if it is as it was written."""
    if path := ggxf_path(model):
        return cached_bundle(path, options)
    bundle = as_bundle(model)
    bundle.require_sound()
    return bundle


def origin_of(model: ModelSource, options: Options) -> Origin:
    if (path := ggxf_path(model)) is None:
        return None
    grid_dir = options.get("grid_dir")
    return Path(path).resolve(), options | {"grid_dir": grid_dir and Path(grid_dir).resolve()}


def _mover(models: Sequence[tuple[ModelSource, Options]]) -> int:
    """The model that moves points to the target epoch: the first of the kind best made for it."""
    ranks = {}
    for number, (model, options) in enumerate(models):
        if (path := ggxf_path(model)) is None:
            continue
        with opened(path, options) as (_, dataset):
            if dataset.moves_to_epoch:
                ranks[number] = 0
            elif any(group.time_functions for group in dataset.groups) and not dataset.has_rates:
                ranks[number] = 1
            elif dataset.has_rates:
                ranks[number] = 2
    if not ranks:
        raise OptionError("--target-epoch needs a model that depends on time: leave it out")
    return min(ranks, key=lambda number: ranks[number])


def stage_of(bundle: Bundle) -> ChainStage:
    manifest = bundle.manifest
    return ChainStage(
        name=manifest.name,
        title=manifest.title,
        content=manifest.content,
        record=bundle.operation,
        epoch=manifest.options.get("epoch"),
        target_epoch=manifest.options.get("target_epoch"),
    )
