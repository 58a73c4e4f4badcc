"""The one way that values are read: a program that adds a component of one term to z.

It starts with map coordinates in x and y and leaves x, y and t as they were, for any layout,
interpolation method and time function. Sums of groups, domain checks and offsets are built
from it.
"""

import math
from dataclasses import replace

import numpy as np

from ggxf_core.evaluation.component import Component
from ggxf_core.model.dataset import Grid, by_precedence
from proj_pipelines.accuracy.storage_rounding import time_factor
from proj_pipelines.accuracy.time_fitting import timing_of
from proj_pipelines.file_roles import IDENTITY, Role
from proj_pipelines.grids.components import WORLD, box_geometry, flat_grid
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
    """Add ``sign`` times the component. Outside its grids, fail if ``strict``, or else add nothing.

    One unit of z is at most ``weight`` metres in the result. A component that depends on time is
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
    if component.group.method == "bilinear" and is_on_map(component.geometries):
        box = whole_turn(component.geometries)
        grid = builder.grid(component, "z", _MAP, "defmodel", [_band(component)])
        model_components = [ModelComponent(component.title, grid, box, time) for time in times]
        model = builder.model(parts, component.title, box, model_components, builder.time_range)
        return [signed(model, sign)]
    # ``defmodel`` is bilinear. So the value is read first and put in x, where a grid whose value
    # is x gives it back, multiplied by the time function.
    # That grid runs from −2¹⁶ to 2¹⁶ over ±64°. Powers of two are exact in 32 bits, and 65 km or
    # 18° is more than any shift.
    limit, box = 2.0**16, (-64.0, -1.0, 64.0, 1.0)
    ramp = np.array([[-limit, -limit], [limit, limit]])
    nodes = Grid("identity", box_geometry(*box), lambda _, window: ramp[window])
    identity = Component.of(IDENTITY, "a value equal to x, for multiplying", nodes)
    grid = builder.grid(identity, "", _MAP, "defmodel", [_band(identity)])
    model_components = [ModelComponent(component.title, grid, box, time) for time in times]
    title = f"{Role.TIME_FUNCTION.value} {component.title}"
    multiply = builder.model(parts, title, box, model_components, builder.time_range)
    # Line by line, with v for the value and f(t) for the factor in time:
    #   1. The sum so far waits on z's stack, and z = v.
    #   2. The position waits on the stacks of x and y. Then x = v, y = 0, and z is the sum again.
    #   3. x is scaled to the longitude where the grid holds v, and z ± f(t)·v is taken.
    #   4. The position comes back.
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
    The true x, y and t wait on their stacks throughout, and t holds an epoch that ``defmodel``
    takes. For each run of grids, x and y are turned into its grid space, its value is added to z,
    the point is thrown if it lies in the run, and x and y are turned back. If ``strict``, a last
    look-up of zero fails for a point that was never thrown.
    """
    grids = [
        replace(g.closed, children=(), priority=None) for g in by_precedence(component.group.grids)
    ]
    west, _, east, _ = bounds_of([grid.geometry for grid in grids])
    centre, angular = (west + east) / 2, grids[0].geometry.is_geographic
    if angular:
        grids = list(moved_into(grids, centre - 180))
    # More than once round the Earth, in degrees or in metres, so that no grid lies that far off.
    far = 400.0 if angular else 1e8
    landing = box_geometry(centre - far / 2, far / 2, centre + far / 2, far * 1.4, angular)
    steps = [push(1, 2, 4), assign(4, SCRATCH_EPOCH), *GridSpace.shrunk(landing, centre).centring()]
    for number, (space, run) in enumerate(_runs(grids, centre), start=1):
        if not all(space.suits(grid.geometry) for grid in run):
            raise builder.dataset.place.unsupported(
                f"{component.title} mixes rotated grids with grids that span the globe"
                ": take a part of the model with --bbox"
            )
        part = component.with_grids(f"part{number}", run)
        area = part.with_grids("", (flat_grid(grid.name, grid.geometry, 1.0) for grid in run))
        throw = zip(("east", "north"), space.matrix @ np.array([0.0, far]), strict=True)
        bands = [Band(f"{way}_offset", "degree", "value", scale) for way, scale in throw]
        file, box = builder.grid(area, "served", space, "defmodel", bands), WORLD.bounds
        model_components = [ModelComponent(part.title, file, box, CONSTANT)]
        steps += [
            space.turning(),
            *_interpolated(builder, part, space, sign, False, weight),
            builder.model((part.label, "served"), Role.SERVED.value, box, model_components),
            space.turning().inverted(),
        ]
    if strict:
        space = GridSpace.shrunk(landing, centre)
        label = f"{component.label}_served".lstrip("_")
        served = Component.of(label, component.title, flat_grid("served", landing))
        steps += [space.turning(), *_interpolated(builder, served, space, sign, True, weight)]
    return [*steps, pop(1, 2, 4)]


def _runs(grids: list[Grid], centre: float) -> list[tuple[GridSpace, list[Grid]]]:
    """Neighbours in the order of precedence that can share a grid space."""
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
    if component.group.method != "bicubic":
        return _read(builder, component, space, sign, strict)
    base = spread_holes(component) if builder.has_holes(component) else component
    bilinear = _read(builder, base, space, sign, strict)
    return bilinear + bicubic.correction(builder, component, space, sign, weight)


def _read(
    builder: PlanBuilder, component: Component, space: GridSpace, sign: int, strict: bool
) -> Program:
    """One step: ``vgridshift`` is bilinear, and ``gridshift`` is needed for biquadratic."""
    operator = "gridshift" if component.group.method == "biquadratic" else "vgridshift"
    file = builder.standalone.get(component.group) if space.is_map else None
    if (
        file is None
        or "DISPLACEMENT_TYPE" in file.metadata
        or file.bands[0].name not in _ALWAYS_READ
        or file.dtype != "float32"
    ):
        suffix = "z" if component.group in builder.standalone else ""  # That name is taken.
        file = builder.grid(component, suffix, space, operator, [_band(component)])
    adds = file.bands[0].name != "geoid_undulation"
    if operator == "vgridshift":
        grids = file.name if strict else f"{file.name},null"
        return [signed(step(operator, "radians", grids=grids, multiplier=1 if adds else -1), sign)]
    grids = file.name
    if not strict:
        # ``gridshift`` refuses the null grid, and a list of grids of different types.
        zero = Component.of("zero", "zero outside a group", flat_grid("zero", WORLD))
        kind, band = file.metadata["TYPE"], replace(_band(zero), name=file.bands[0].name)
        grids += "," + builder.grid(zero, band.name, _MAP, operator, [band], kind).name
    shift = step(operator, "radians", grids=grids, interpolation="biquadratic")
    return [signed(shift, sign if adds else -sign)]


def _band(component: Component) -> Band:
    (term,) = component.terms
    return Band("vertical_offset", "metre", term.parameter, term.scale)
