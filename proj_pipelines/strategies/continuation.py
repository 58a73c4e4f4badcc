"""What an iterated inverse needs around the model: values over its holes and past its edges.

The iteration starts from the shifted point, which may lie where the model is undefined. So it
runs on a field that is continued there, and a guard then judges the point that it found.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ggxf_core.evaluation.shift import Shift
from proj_pipelines.accuracy.storage_rounding import amplitude, time_factor
from proj_pipelines.grids.components import Layer, extent_of, fill_holes
from proj_pipelines.grids.edge_padding import apron
from proj_pipelines.grids.statistics import degrees_per_metre
from proj_pipelines.plan_builder import Draft
from proj_pipelines.steps.step import Program, affine


def reach(draft: Draft, shift: Shift, layers: Sequence[Layer]) -> float:
    """The furthest, in metres, that the layers move a point over the map."""
    return sum(
        amplitude(
            draft, layer, [t for t in layer.terms if t.axis < 2 or shift.space == "geocentric"]
        )
        * time_factor(draft, layer)
        for layer in layers
    )


def filled(draft: Draft, layers: Sequence[Layer]) -> list[Layer]:
    return [
        fill_holes(layer, {t.parameter: draft.survey(layer, t).middle for t in layer.terms})
        if draft.has_holes(layer)
        else layer
        for layer in layers
    ]


def aprons(draft: Draft, shift: Shift, layers: Sequence[Layer]) -> list[Layer]:
    """Aprons for layers without holes, wide enough for any shifted point."""
    extent = extent_of(layers)
    width = 1.5 * reach(draft, shift, layers) + 0.5
    if extent[0].is_geographic:
        width = min(width * max(degrees_per_metre(geometry)[0] for geometry in extent), 20)
    made = (apron(layer, extent, width, f"{draft.stage}_apron".lstrip("_")) for layer in layers)
    return [layer for layer in made if layer]


def add_constant(shift: Shift, constant: Sequence[float]) -> Program:
    scale = math.pi / 180 if shift.space == "geographic" else 1.0
    x, y, z = constant
    return [affine(xoff=x * scale, yoff=y * scale, zoff=z)] if x or y or z else []
