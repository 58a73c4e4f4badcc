"""Bilinear, upright layers on the coordinates' own map, summed by PROJ's ``defmodel``.

It serves offsets that are steady in time too. Unlike ``hgridshift`` it reads every group at one
position, and its inverse chooses the grid anew at each iteration, so it is right at seams.
"""

from __future__ import annotations

from collections.abc import Sequence

from ggxf_core.crs.axes import UP, same_map
from ggxf_core.evaluation.shift import Shift
from proj_pipelines.accuracy.storage_rounding import split_constant, timing_of
from proj_pipelines.grids.components import Layer, extent_of
from proj_pipelines.grids.grid_space import Frame, common_frame
from proj_pipelines.grids.longitudes import bounds_of, fit_one_turn
from proj_pipelines.plan import Band, Box, Component, GridFile
from proj_pipelines.plan_builder import Draft
from proj_pipelines.steps import axes as adapters
from proj_pipelines.steps.domain_check import clear_of_holes, within_extent
from proj_pipelines.steps.step import Program, Step, affine, assign, pop, push, reverse, two_way
from proj_pipelines.strategies.continuation import add_constant, aprons, filled

_ANY_EPOCH = 2000.0


def run_defmodel(draft: Draft, shift: Shift, layers: list[Layer]) -> Program | None:
    axes, interpolation = shift.reading_axes, shift.dataset.interpolation
    geometries = [geometry for layer in layers for geometry in layer.geometries]
    frame = common_frame(geometries)
    on_own_map = (axes.is_geographic and interpolation.is_geographic) or same_map(
        axes, interpolation
    )
    if (
        frame is None
        or not (on_own_map and fit_one_turn(geometries))
        or any(geometry.east_axis is None for geometry in geometries)
        or any(layer.method != "bilinear" for layer in layers)
    ):
        return None
    layers, constant = split_constant(draft, layers, [UP] if shift.on_ellipsoid else range(3))
    extent = extent_of(layers)
    holes = clear_of_holes(draft, layers, 1)
    guard = [*within_extent(draft, layers, 1), *holes, *[affine()] * bool(holes)]
    box = _padded(bounds_of([frame.placed(item) for item in extent]), frame.margins(extent[0])[0])

    def apply(suffix: str, parts: Sequence[Layer], box: Box) -> Program:
        step = _model(draft, shift, frame, suffix, parts, box)
        return [*frame.entry(), step.inverted() if suffix else step, *reverse(frame.entry())]

    forward = [*guard * (len(extent) > 1 or bool(holes)), *apply("", layers, box)]
    if shift.is_vertical:
        inverse = [*guard, *reverse(apply("", layers, box))]
    else:
        continued = filled(draft, layers)
        continued += aprons(draft, shift, continued)
        around = bounds_of([frame.placed(item) for layer in continued for item in layer.geometries])
        if around[2] - around[0] > 360:
            middle = (box[0] + box[2]) / 2
            around = (middle - 180, around[1], middle + 180, around[3])
        inverse = [*apply("inverse", continued, around), *guard]
    steps = two_way(forward, inverse)
    if not shift.needs_epoch:
        steps = [push(4), assign(4, _ANY_EPOCH), *steps, assign(4, _ANY_EPOCH), pop(4)]
    locate = adapters.to_map(axes, interpolation)
    return [*locate, *steps, *reverse(locate), *add_constant(shift, constant.tolist())]


def _model(
    draft: Draft, shift: Shift, frame: Frame, suffix: str, layers: Sequence[Layer], box: Box
) -> Step:
    components = []
    for layer in layers:
        # Near a component's box PROJ clamps points onto it. Keep that away from the grids' edges.
        west, south, east, north = _padded(
            bounds_of(list(map(frame.placed, layer.geometries))), 1e-7
        )
        own = max(west, box[0]), max(south, box[1]), min(east, box[2]), min(north, box[3])
        if own[0] < own[2] and own[1] < own[3]:
            grid = _grid(draft, shift, frame, layer)
            components += [Component(layer.title, grid, own, t) for t in timing_of(draft, layer)]
    whole = (
        frame.is_map and not shift.reading_axes.meridian and all(layer.group for layer in layers)
    )
    in_source_crs = whole and not (shift.read_at_target or suffix)
    description = f"A part of {draft.settings.name}.pipeline, not for use alone."
    if in_source_crs:
        description = draft.dataset.text("abstract")
    step = draft.model(
        (draft.stage, suffix), description, box, components, draft.time_range, in_source_crs
    )
    return adapters.on_ellipsoid(step, shift.reading_axes) if shift.on_ellipsoid else step


def _grid(draft: Draft, shift: Shift, frame: Frame, layer: Layer) -> GridFile:
    file = draft.published.get(layer.group) if layer.group and frame.is_map else None
    if file and file.metadata.get("TYPE") == "DEFORMATION_MODEL" and file.dtype == "float32":
        return file
    terms = {term.axis: term for term in layer.terms}
    horizontal = ("metre", 1.0) if shift.on_ellipsoid else ("degree", float(frame.matrix[0, 0]))
    slots = [
        ("east_offset", *horizontal),
        ("north_offset", *horizontal),
        ("vertical_offset", "metre", 1.0),
    ]
    wanted = [0, 1] * bool(terms.keys() - {UP}) + [UP] * (UP in terms)
    bands = [
        Band(name, unit, terms[axis].parameter, terms[axis].size * size)
        if axis in terms
        else Band(name, unit, None)
        for axis, (name, unit, size) in enumerate(slots)
        if axis in wanted
    ]
    return draft.grid(layer, "shift", frame, "defmodel", bands)


def _padded(box: Box, margin: float) -> Box:
    return box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin
