"""The one way that values are read: a program that adds a layer of one term to z.

It starts with map coordinates in x and y and leaves x, y and t as they were, for any layout,
interpolation method and time function. Sums of groups, guards and offsets are built from it.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ggxf_core.model.dataset import Grid, by_precedence
from proj_pipelines.accuracy.storage_rounding import time_factor, timing_of
from proj_pipelines.accuracy.time_models import CONSTANT
from proj_pipelines.grids.components import WORLD, Layer, box_geometry, flat_grid, spread_holes
from proj_pipelines.grids.grid_space import Frame, common_frame, is_on_map
from proj_pipelines.grids.longitudes import bounds_of, moved_into, whole_turn
from proj_pipelines.plan import Band, Component
from proj_pipelines.plan_builder import Draft
from proj_pipelines.steps import bicubic
from proj_pipelines.steps.step import (
    SCRATCH_EPOCH,
    Program,
    affine,
    assign,
    axisswap,
    pop,
    push,
    signed,
    step,
)

_MAP = Frame.of(WORLD)
_ALWAYS_READ = ("geoid_undulation", "vertical_offset")
"""The bands that every release knows. Any other is copied into a working file."""


def add_to_z(draft: Draft, layer: Layer, sign: int, strict: bool, weight: float = 1.0) -> Program:
    """Add ``sign`` times the layer. Outside its grids, fail if ``strict``, or else add nothing.

    One unit of z is at most ``weight`` metres in the result. A layer that depends on time is
    never strict, and keeps its holes only while its factor is not zero.
    """
    weight *= time_factor(draft, layer)
    if layer.time_functions:
        return _scaled_in_time(draft, layer, sign, weight)
    steps = _in_frames(draft, layer.steady(), sign, strict, weight)
    if layer.factor == 1:
        return steps
    if layer.factor == 0:
        return []
    return [affine(s33=layer.factor).inverted(), *steps, affine(s33=layer.factor)]


def _scaled_in_time(draft: Draft, layer: Layer, sign: int, weight: float) -> Program:
    times, parts = timing_of(draft, layer), (layer.label, draft.stage, "time")
    if layer.method == "bilinear" and is_on_map(layer.geometries):
        box = whole_turn(layer.geometries)
        grid = draft.grid(layer, "z", _MAP, "defmodel", [_band(layer)])
        components = [Component(layer.title, grid, box, time) for time in times]
        return [signed(draft.model(parts, layer.title, box, components, draft.time_range), sign)]
    # ``defmodel`` is bilinear. So the value is read first and put in x, where a grid whose value
    # is x gives it back, multiplied by the time function.
    limit, box = 2.0**16, (-64.0, -1.0, 64.0, 1.0)
    ramp = Grid(
        "identity", box_geometry(*box), lambda _, w: np.array([[-limit] * 2, [limit] * 2])[w]
    )
    identity = Layer("identity", "a value equal to x, for multiplying", (ramp,))
    grid = draft.grid(identity, "", _MAP, "defmodel", [_band(identity)])
    components = [Component(layer.title, grid, box, time) for time in times]
    multiply = draft.model(
        parts, f"Time function of {layer.title}", box, components, draft.time_range
    )
    return [
        *(push(3), assign(3, 0), *_in_frames(draft, layer.steady(), 1, False, weight)),
        *(push(1, 2), axisswap(3, 2, 1), pop(3), assign(2, 0)),
        *(affine(s11=math.radians(box[2]) / limit), signed(multiply, sign)),
        *(affine(), pop(1, 2)),  # ``defmodel`` ignores a NaN in x; the affine hands it to z.
    ]


def _in_frames(draft: Draft, layer: Layer, sign: int, strict: bool, weight: float) -> Program:
    frame = common_frame(layer.geometries)
    if frame is None:
        return _in_several_frames(draft, layer, sign, strict, weight)
    steps = _interpolated(draft, layer, frame, sign, strict, weight)
    return steps if frame.is_map else [push(1, 2), *frame.entry(), *steps, pop(1, 2)]


def _in_several_frames(
    draft: Draft, layer: Layer, sign: int, strict: bool, weight: float
) -> Program:
    """Grids that are rotated differently are read in turn, in order of precedence.

    A point that one of them has served is thrown far to the north, where the rest miss it.
    """
    grids = [
        replace(grid.closed, children=(), priority=None) for grid in by_precedence(layer.grids)
    ]
    west, _, east, _ = bounds_of([grid.geometry for grid in grids])
    centre, angular = (west + east) / 2, grids[0].geometry.is_geographic
    if angular:
        grids = list(moved_into(grids, centre - 180))
    far = 400.0 if angular else 1e8
    landing = box_geometry(centre - far / 2, far / 2, centre + far / 2, far * 1.4, angular)
    steps = [push(1, 2, 4), assign(4, SCRATCH_EPOCH), *Frame.shrunk(landing, centre).centring()]
    for number, (frame, run) in enumerate(_runs(grids, centre), start=1):
        if not all(frame.suits(grid.geometry) for grid in run):
            raise draft.dataset.place.unsupported(
                f"{layer.title} mixes rotated grids with grids that span the globe"
            )
        part = replace(
            layer, label=f"{layer.label}_part{number}".lstrip("_"), grids=tuple(run), group=None
        )
        area = replace(part, grids=tuple(flat_grid(grid.name, grid.geometry, 1.0) for grid in run))
        throw = frame.matrix @ np.array([0.0, far])
        bands = [
            Band(f"{a}_offset", "degree", "value", s)
            for a, s in zip(("east", "north"), throw, strict=True)
        ]
        file, box = draft.grid(area, "served", frame, "defmodel", bands), WORLD.bounds
        components = [Component(part.title, file, box, CONSTANT)]
        steps += [
            frame.turning(),
            *_interpolated(draft, part, frame, sign, False, weight),
            draft.model((part.label, "served"), "Marks points as served", box, components),
            frame.turning().inverted(),
        ]
    if strict:
        frame = Frame.shrunk(landing, centre)
        served = Layer(
            f"{layer.label}_served".lstrip("_"), layer.title, (flat_grid("served", landing),)
        )
        steps += [frame.turning(), *_interpolated(draft, served, frame, sign, True, weight)]
    return [*steps, pop(1, 2, 4)]


def _runs(grids: list[Grid], centre: float) -> list[tuple[Frame, list[Grid]]]:
    """Neighbours in the order of precedence that can share a frame."""
    runs: list[tuple[Frame, list[Grid]]] = []
    for grid in grids:
        if not (runs and runs[-1][0].suits(grid.geometry)):
            runs.append((Frame.shrunk(grid.geometry, centre), []))
        runs[-1][1].append(grid)
    return runs


def _interpolated(
    draft: Draft, layer: Layer, frame: Frame, sign: int, strict: bool, weight: float
) -> Program:
    if layer.method != "bicubic":
        return _read(draft, layer, frame, sign, strict)
    base = spread_holes(layer) if draft.has_holes(layer) else layer
    return _read(draft, base, frame, sign, strict) + bicubic.correction(
        draft, layer, frame, sign, weight
    )


def _read(draft: Draft, layer: Layer, frame: Frame, sign: int, strict: bool) -> Program:
    """One step: ``vgridshift`` is bilinear, and ``gridshift`` is needed for biquadratic."""
    operator = "gridshift" if layer.method == "biquadratic" else "vgridshift"
    file = draft.published.get(layer.group) if layer.group and frame.is_map else None
    if (
        file is None
        or "DISPLACEMENT_TYPE" in file.metadata
        or file.bands[0].name not in _ALWAYS_READ
        or file.dtype != "float32"
    ):
        file = draft.grid(
            layer, "" if layer.group is None else "z", frame, operator, [_band(layer)]
        )
    adds = file.bands[0].name != "geoid_undulation"
    if operator == "vgridshift":
        grids = file.name if strict else f"{file.name},null"
        return [signed(step(operator, "radians", grids=grids, multiplier=1 if adds else -1), sign)]
    grids = file.name
    if not strict:
        # ``gridshift`` refuses the null grid, and a list of grids of different types.
        zero = Layer("zero", "zero outside a group", (flat_grid("zero", WORLD),))
        kind, band = file.metadata["TYPE"], replace(_band(zero), name=file.bands[0].name)
        grids += "," + draft.grid(zero, band.name, _MAP, operator, [band], kind).name
    shift = step(operator, "radians", grids=grids, interpolation="biquadratic")
    return [signed(shift, sign if adds else -sign)]


def _band(layer: Layer) -> Band:
    (term,) = layer.terms
    return Band("vertical_offset", "metre", term.parameter, term.size)
