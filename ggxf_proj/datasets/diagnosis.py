"""Why points failed: they are followed along the chain to the model that does not take them."""

from collections.abc import Sequence

import numpy as np
import pyproj

from ggxf_core.areas.cropping import Cutout
from ggxf_core.areas.regions import region_of
from ggxf_core.arrays import Floats, Mask
from ggxf_core.crs.geodesy import to_map
from ggxf_core.evaluation.evaluator import Evaluator
from ggxf_core.evaluation.shift import convert, in_space
from ggxf_proj.datasets.tables.marking import swapped
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.options import Options, settings_of
from ggxf_proj.transformer.chains.chain import ChainStage
from ggxf_proj.transformer.chains.route import ModelSource, ggxf_path
from ggxf_proj.transformer.loaded_chain import LoadedChain
from proj_pipelines.planner import operation_for
from proj_pipelines.step import parse

_ANY_EPOCH = 2020.0
"""Where a model is defined does not depend on time."""
_MOST_SWAPPED = 1000


def explain_failures(
    loaded: LoadedChain,
    models: Sequence[tuple[ModelSource, Options]],
    given: Floats,
    epoch: Floats,
) -> tuple[list[str], bool]:
    """The reason for each failed point, and whether swapping the axes would mend most."""
    chain = loaded.chain
    span = chain.time_range or (-np.inf, np.inf)
    has_epoch = ((epoch >= span[0]) & (epoch <= span[1])) | (not chain.needs_epoch)
    # A point without a usable epoch borrows one, to show whether it is outside as well.
    when = np.where(has_epoch & chain.needs_epoch, epoch, np.clip(_ANY_EPOCH, *span))
    reasons = np.full(len(epoch), "outside", dtype=object)
    points, pending = given, np.ones(len(epoch), dtype=bool)
    for number, stage in enumerate(chain.stages):
        points = _run(chain.links[number].pipeline, points, when)
        within, hole = _look(models[number], stage, points)
        points = _run(loaded.pins[number](stage.pipeline), points, when)
        fails = pending & ~np.isfinite(points).all(axis=0)
        reasons[fails & within] = "hole" if stage.is_vertical else "unsolved"
        reasons[fails & within & hole] = "hole"
        pending &= ~fails
    reasons[~has_epoch & (pending | (reasons != "outside"))] = "epoch"
    outside = np.flatnonzero(reasons == "outside")[:_MOST_SWAPPED]
    if not outside.size:
        return reasons.tolist(), False
    turned = _run(chain.links[0].pipeline, swapped(given[:, outside]), when[outside])
    return reasons.tolist(), bool(_look(models[0], chain.stages[0], turned)[0].mean() >= 0.5)


def _run(pipeline: str, points: Floats, epoch: Floats) -> Floats:
    if not parse(pipeline):
        return points
    x, y, z = points
    return np.array(pyproj.Transformer.from_pipeline(pipeline).transform(x, y, z, epoch)[:3])


def _look(
    model: tuple[ModelSource, Options], stage: ChainStage, points: Floats
) -> tuple[Mask, Mask]:
    """Which points lie within a model, and which at a hole. A bundle does not tell."""
    path, options = ggxf_path(model[0]), model[1]
    if path is None:
        return np.zeros(points.shape[1], dtype=bool), np.zeros(points.shape[1], dtype=bool)
    with opened(path, options) as (_, dataset), np.errstate(invalid="ignore"):
        operation = operation_for(dataset, settings_of(dataset, options))
        shift = operation.stages[0][0]
        start = operation.target if stage.is_inverse else operation.source
        canonical = convert(start.to_canonical(points), start, in_space(start, shift.space))
        position = to_map(canonical, shift.reading_axes, dataset.interpolation)
        sums, within = shift.sum_at(Evaluator(), position, np.full(points.shape[1], _ANY_EPOCH))
        if isinstance(dataset, Cutout):
            within &= region_of(dataset, dataset.box).holds(position)  # Its rim is holes.
    return within, np.asarray(np.isnan(sums).any(axis=0))
