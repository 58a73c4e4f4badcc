"""The legs of a job: each model by the evaluator, and each change of frame in plain pyproj."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS, Transformer

from ggxf_core.arrays import Floats
from ggxf_core.evaluation.evaluator import Evaluator
from ggxf_core.evaluation.operation import build_operation
from ggxf_core.model.dataset import Dataset
from ggxf_proj.bundle.manifest import Manifest
from ggxf_proj.inputs.options import Options, parse_user_crs
from ggxf_proj.verification.second_opinion.plain_crs import PlainCrs

_URN = "urn:ogc:def:coordinateOperation:"

Run = Callable[[Floats, Floats, bool], Floats]
"""Takes three rows of coordinates, their epochs, and whether to go from the target."""


@dataclass(frozen=True)
class Leg:
    """One step of a job, between two CRSs.

    ``named`` are those CRSs as ``--source-crs`` and ``--target-crs`` have them. ``epoch`` is the
    one that a model's own options give to all points.
    """

    source: PlainCrs
    target: PlainCrs
    run: Run
    named: tuple[PlainCrs, PlainCrs]
    uses_heights: bool = True
    is_inverse: bool = False
    epoch: float | None = None
    target_epoch: float | None = None
    dataset: Dataset | None = None

    def inverted(self) -> Leg:
        ends = {"source": self.target, "target": self.source, "named": self.named[::-1]}
        return replace(self, is_inverse=not self.is_inverse, **ends)  # type: ignore[arg-type]


def model_leg(dataset: Dataset, options: Options) -> Leg:
    """A model as its GGXF file and the user's own options define it."""
    if method := options.get("interpolation"):
        dataset = replace(dataset, groups=tuple(replace(g, method=method) for g in dataset.groups))
    epoch, target_epoch = (
        None if when is None else dataset.epoch_of(when)
        for when in (options.get("epoch"), options.get("target_epoch"))
    )
    operation, evaluator = build_operation(dataset, None, target_epoch), Evaluator()
    shift = operation.stages[0][0]
    uses_heights = 2 in shift.axes_moved or shift.space == "geocentric"
    assert dataset.source is not None
    crss = [dataset.source.crs, (dataset.target or dataset.source).crs]
    grids = dataset.interpolation.crs
    chosen: list[Any] = [options.get("source_crs"), options.get("target_crs")]
    names = [parse_user_crs(n, "CRS") if n else crs for n, crs in zip(chosen, crss, strict=True)]
    ends = [_ends(one, other, grids, uses_heights) for one, other in (crss, names)]
    if len(operation.stages) > 1:  # From the target CRS at one epoch to the same at another.
        ends = [(target, target) for _, target in ends]

    def run(points: Floats, epochs: Floats, is_inverse: bool) -> Floats:
        return operation.transform(evaluator, points, epochs, is_inverse)

    uses_heights |= any(end.position.is_geocentric for end in ends[0])
    return Leg(*ends[0], run, ends[1], uses_heights, False, epoch, target_epoch, dataset)


def bundle_leg(manifest: Manifest, pipeline: str) -> Leg:
    """A model whose GGXF file is not at hand. Its pipeline is then taken on trust."""
    record, options = manifest.operation, manifest.options
    assert record is not None
    crss = [CRS(text) for text in (record.source.wkt, record.target.wkt, record.interpolation_wkt)]
    own = _ends(crss[0], crss[1], crss[2], record.moves_heights)
    source, target = (end.in_order(bool(options.get("always_xy"))) for end in own)
    uses_heights = record.moves_heights or any(end.position.is_geocentric for end in own)
    run, epochs = in_pyproj(pipeline), (options.get("epoch"), options.get("target_epoch"))
    return Leg(source, target, run, own, uses_heights, False, *epochs)


def _ends(source: CRS, target: CRS, grids: CRS, moves_heights: bool) -> tuple[PlainCrs, PlainCrs]:
    """A vertical CRS stands on the position before it.

    Heights that a model moves are in metres unless its CRS says otherwise. Those that only pass
    through have the unit of whichever end states one.
    """
    start = PlainCrs.of(source, rest=PlainCrs(PlainCrs.of(grids).position))
    end = PlainCrs.of(target, rest=PlainCrs(start.position) if moves_heights else start)
    if not (moves_heights or start.states_heights):
        start = replace(start, up=end.up)
    return start, end


def frame_leg(code: str | None, definition: str, is_inverse: bool) -> Leg:
    """One step of a change of frame: by its code, or else by its PROJJSON."""
    if definition:
        is_inverse ^= json.loads(definition)["name"].startswith("Inverse of ")
    leg = _registered(definition or _URN + str(code).replace(":", "::"))
    return leg.inverted() if is_inverse else leg


@lru_cache(maxsize=64)
def _registered(definition: str) -> Leg:
    operation = Transformer.from_pipeline(definition)
    content = operation.to_json_dict()
    source, target = (
        PlainCrs.of(CRS.from_json_dict(content[key])) for key in ("source_crs", "target_crs")
    )
    # PROJ puts the height aside if a Helmert transformation is registered without one.
    if "proj=cart" in operation.definition and "grids=" not in operation.definition:
        definition = re.sub(r"step proj=(push|pop) v_3", "", operation.definition)
    return Leg(source, target, in_pyproj(definition), (source, target))


def in_pyproj(definition: str) -> Run:
    def run(points: Floats, epochs: Floats, is_inverse: bool) -> Floats:
        # It is loaded for each call, since threads and forks must not share its open grids.
        transformer = Transformer.from_pipeline(definition)
        x, y, z = points
        known = np.where(np.isfinite(epochs), epochs, np.inf)  # PROJ's mark for "no epoch".
        direction = "INVERSE" if is_inverse else "FORWARD"
        return np.array(transformer.transform(x, y, z, known, direction=direction)[:3])

    return run
