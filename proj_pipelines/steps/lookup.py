"""The one way that values are read: a program that adds a layer of one term to z.

It starts with map coordinates in x and y and leaves x, y and t as they were, for any layout,
interpolation method and time function. Sums of groups, guards and offsets are built from it.
"""

import math
from dataclasses import replace

import numpy as np

from ggxf_core.model.dataset import Grid, by_precedence
from proj_pipelines.accuracy.storage_rounding import time_factor
from proj_pipelines.accuracy.time_fitting import timing_of
from proj_pipelines.grids.components import WORLD, Component, box_geometry, flat_grid
from proj_pipelines.grids.grid_space import GridSpace, common_space, is_on_map
from proj_pipelines.grids.holes import spread_holes
from proj_pipelines.grids.longitudes import bounds_of, moved_into, whole_turn
from proj_pipelines.plan import Band, ModelComponent
from proj_pipelines.plan_builder import PlanBuilder
from proj_pipelines.step import (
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
from proj_pipelines.steps import bicubic
from proj_pipelines.time_models import CONSTANT

_MAP = GridSpace.of(WORLD)
_ALWAYS_READ = ("geoid_undulation", "vertical_offset")
"""The bands that every release knows. Any other is copied into a working file."""


def add_to_z(
    builder: PlanBuilder, component: Component, sign: int, strict: bool, weight: float = 1.0
) -> Program:
    """Add ``sign`` times the layer. Outside its grids, fail if ``strict``, or else add nothing.

    One unit of z is at most ``weight`` metres in the result. A layer that depends on time is
    never strict, and keeps its holes only while its factor is not zero.
    """
    weight *= time_factor(builder, component)
    if component.time_functions:
        return _scaled_in_time(builder, component, sign, weight)
    steps = _in_spaces(builder, component.steady(), sign, strict, weight)
    if component.factor == 1:
        return steps
    if component.factor == 0:
        return []
    return [affine(s33=component.factor).inverted(), *steps, affine(s33=component.factor)]


def _scaled_in_time(
    builder: PlanBuilder, component: Component, sign: int, weight: float
) -> Program:
    times, parts = timing_of(builder, component), (component.label, builder.stage, "time")
    if component.method == "bilinear" and is_on_map(component.geometries):
        box = whole_turn(component.geometries)
        grid = builder.grid(component, "z", _MAP, "defmodel", [_band(component)])
        model_components = [ModelComponent(component.title, grid, box, time) for time in times]
        return [
            signed(
                builder.model(parts, component.title, box, model_components, builder.time_range),
                sign,
            )
        ]
    # ``defmodel`` is bilinear. So the value is read first and put in x, where a grid whose value
    # is x gives it back, multiplied by the time function.
    limit, box = 2.0**16, (-64.0, -1.0, 64.0, 1.0)
    ramp = Grid(
        "identity", box_geometry(*box), lambda _, w: np.array([[-limit] * 2, [limit] * 2])[w]
    )
    identity = Component("identity", "a value equal to x, for multiplying", (ramp,))
    grid = builder.grid(identity, "", _MAP, "defmodel", [_band(identity)])
    model_components = [ModelComponent(component.title, grid, box, time) for time in times]
    multiply = builder.model(
        parts, f"Time function of {component.title}", box, model_components, builder.time_range
    )
    return [
        *(push(3), assign(3, 0), *_in_spaces(builder, component.steady(), 1, False, weight)),
        *(push(1, 2), axisswap(3, 2, 1), pop(3), assign(2, 0)),
        *(affine(s11=math.radians(box[2]) / limit), signed(multiply, sign)),
        *(affine(), pop(1, 2)),  # ``defmodel`` ignores a NaN in x; the affine hands it to z.
    ]


def _in_spaces(
    builder: PlanBuilder, component: Component, sign: int, strict: bool, weight: float
) -> Program:
    space = common_space(component.geometries)
    if space is None:
        return _in_several_spaces(builder, component, sign, strict, weight)
    steps = _interpolated(builder, component, space, sign, strict, weight)
    return steps if space.is_map else [push(1, 2), *space.entry(), *steps, pop(1, 2)]


def _in_several_spaces(
    builder: PlanBuilder, component: Component, sign: int, strict: bool, weight: float
) -> Program:
    """Grids that are rotated differently are read in turn, in order of precedence.

    A point that one of them has served is thrown far to the north, where the rest miss it.
    """
    grids = [
        replace(grid.closed, children=(), priority=None) for grid in by_precedence(component.grids)
    ]
    west, _, east, _ = bounds_of([grid.geometry for grid in grids])
    centre, angular = (west + east) / 2, grids[0].geometry.is_geographic
    if angular:
        grids = list(moved_into(grids, centre - 180))
    far = 400.0 if angular else 1e8
    landing = box_geometry(centre - far / 2, far / 2, centre + far / 2, far * 1.4, angular)
    steps = [push(1, 2, 4), assign(4, SCRATCH_EPOCH), *GridSpace.shrunk(landing, centre).centring()]
    for number, (space, run) in enumerate(_runs(grids, centre), start=1):
        if not all(space.suits(grid.geometry) for grid in run):
            raise builder.dataset.place.unsupported(
                f"{component.title} mixes rotated grids with grids that span the globe"
            )
        part = replace(
            component,
            label=f"{component.label}_part{number}".lstrip("_"),
            grids=tuple(run),
            group=None,
        )
        area = replace(part, grids=tuple(flat_grid(grid.name, grid.geometry, 1.0) for grid in run))
        throw = space.matrix @ np.array([0.0, far])
        bands = [
            Band(f"{a}_offset", "degree", "value", s)
            for a, s in zip(("east", "north"), throw, strict=True)
        ]
        file, box = builder.grid(area, "served", space, "defmodel", bands), WORLD.bounds
        model_components = [ModelComponent(part.title, file, box, CONSTANT)]
        steps += [
            space.turning(),
            *_interpolated(builder, part, space, sign, False, weight),
            builder.model((part.label, "served"), "Marks points as served", box, model_components),
            space.turning().inverted(),
        ]
    if strict:
        space = GridSpace.shrunk(landing, centre)
        served = Component(
            f"{component.label}_served".lstrip("_"),
            component.title,
            (flat_grid("served", landing),),
        )
        steps += [space.turning(), *_interpolated(builder, served, space, sign, True, weight)]
    return [*steps, pop(1, 2, 4)]


def _runs(grids: list[Grid], centre: float) -> list[tuple[GridSpace, list[Grid]]]:
    """Neighbours in the order of precedence that can share a frame."""
    runs: list[tuple[GridSpace, list[Grid]]] = []
    for grid in grids:
        if not (runs and runs[-1][0].suits(grid.geometry)):
            runs.append((GridSpace.shrunk(grid.geometry, centre), []))
        runs[-1][1].append(grid)
    return runs


def _interpolated(
    builder: PlanBuilder,
    component: Component,
    space: GridSpace,
    sign: int,
    strict: bool,
    weight: float,
) -> Program:
    if component.method != "bicubic":
        return _read(builder, component, space, sign, strict)
    base = spread_holes(component) if builder.has_holes(component) else component
    return _read(builder, base, space, sign, strict) + bicubic.correction(
        builder, component, space, sign, weight
    )


def _read(
    builder: PlanBuilder, component: Component, space: GridSpace, sign: int, strict: bool
) -> Program:
    """One step: ``vgridshift`` is bilinear, and ``gridshift`` is needed for biquadratic."""
    operator = "gridshift" if component.method == "biquadratic" else "vgridshift"
    file = builder.standalone.get(component.group) if component.group and space.is_map else None
    if (
        file is None
        or "DISPLACEMENT_TYPE" in file.metadata
        or file.bands[0].name not in _ALWAYS_READ
        or file.dtype != "float32"
    ):
        file = builder.grid(
            component, "" if component.group is None else "z", space, operator, [_band(component)]
        )
    adds = file.bands[0].name != "geoid_undulation"
    if operator == "vgridshift":
        grids = file.name if strict else f"{file.name},null"
        return [signed(step(operator, "radians", grids=grids, multiplier=1 if adds else -1), sign)]
    grids = file.name
    if not strict:
        # ``gridshift`` refuses the null grid, and a list of grids of different types.
        zero = Component("zero", "zero outside a group", (flat_grid("zero", WORLD),))
        kind, band = file.metadata["TYPE"], replace(_band(zero), name=file.bands[0].name)
        grids += "," + builder.grid(zero, band.name, _MAP, operator, [band], kind).name
    shift = step(operator, "radians", grids=grids, interpolation="biquadratic")
    return [signed(shift, sign if adds else -sign)]


def _band(component: Component) -> Band:
    (term,) = component.terms
    return Band("vertical_offset", "metre", term.parameter, term.scale)
