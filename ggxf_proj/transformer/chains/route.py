"""The models of a chain, from GGXF files or bundles, each with its share of the options."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

from ggxf_core.errors import OptionError
from ggxf_core.model.dataset import epoch_of
from ggxf_proj.bundle.bundle import Bundle, is_bundle
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.options import AnyPath, Options
from ggxf_proj.transformer.chains.chain import ChainStage

ModelSource = AnyPath | Bundle
Then = ModelSource | Sequence[ModelSource] | None

_FOR_EVERY_MODEL = "tolerance proj_version epoch time_range layout bbox grid_dir allow_outside"
"""The other options are about what one file holds, and go to the first model alone."""


def ggxf_path(model: ModelSource) -> AnyPath | None:
    """The model's GGXF file, or None if it is given as a bundle."""
    return None if isinstance(model, Bundle) or is_bundle(model) else model


def as_bundle(model: ModelSource) -> Bundle:
    return model if isinstance(model, Bundle) else Bundle.open(model)


def with_options(
    first: ModelSource, then: Then, options: Options
) -> list[tuple[ModelSource, Options]]:
    """Each model of the chain, with the options that it is converted with."""
    others = [then] if isinstance(then, str | PathLike | Bundle) else list(then or ())
    shared: Any = {key: value for key, value in options.items() if key in _FOR_EVERY_MODEL.split()}
    models: list[tuple[ModelSource, Options]] = [(first, options.copy())]
    models += [(model, shared.copy()) for model in others]
    target_epoch = options.get("target_epoch")
    if others and target_epoch is not None:
        mover = _mover(models)
        models[0][1]["target_epoch"] = None
        models[mover][1]["target_epoch"] = target_epoch
        for _, later in models[mover + 1 :]:
            later["epoch"] = None  # The chain gives it the epoch at which the points arrive.
    return models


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


def common_epoch(options: Options, stages: Sequence[ChainStage]) -> float | None:
    """``--epoch`` as a decimal year, with a date counted as the models' producers count it."""
    when = options.get("epoch")
    if when is None:
        return None
    return epoch_of(when, any(stage.record.counts_julian_years for stage in stages))
