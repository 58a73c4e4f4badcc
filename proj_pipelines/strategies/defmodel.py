"""Bilinear, upright components on the coordinates' own map, summed by PROJ's ``defmodel``.

It serves offsets that are steady in time too. Unlike ``hgridshift`` it reads every group at one
position, and its inverse chooses the grid anew at each iteration, so it is right at seams.
Where the standalone TIFF keeps the promise forward, ``defmodel`` serves the inverse alone.

x and y are carried into the grid space, moved there, and carried back. The only stack in use is
t's: a steady model sets the point's epoch aside, because ``defmodel`` refuses a point without one.
The domain check runs on source coordinates: before the shift forward, and after it inversely.
"""

from collections.abc import Sequence

from ggxf_core.crs.axes import UP
from ggxf_core.crs.identity import same_map
from ggxf_core.evaluation.component import Component
from ggxf_core.evaluation.shift import Shift
from proj_pipelines.accuracy.storage_rounding import needs_own_unit, split_constant
from proj_pipelines.accuracy.time_fitting import timing_of
from proj_pipelines.grids.components import extent_of
from proj_pipelines.grids.grid_space import GridSpace, common_space
from proj_pipelines.grids.longitudes import bounds_of, fit_one_turn
from proj_pipelines.plan import Band, Box, GridFile, ModelComponent
from proj_pipelines.plan_builder import PlanBuilder
from proj_pipelines.step import (
    Program,
    Step,
    affine,
    assign,
    forward_only,
    inverse_only,
    pop,
    push,
    reverse,
    two_way,
)
from proj_pipelines.steps import axes as adapters
from proj_pipelines.steps.domain_check import clear_of_holes, within_extent
from proj_pipelines.steps.offsets import direct_offsets
from proj_pipelines.strategies.continuation import add_constant, edge_paddings, filled

_ANY_EPOCH = 2000.0


def run_defmodel(builder: PlanBuilder, shift: Shift, components: list[Component]) -> Program | None:
    axes, interpolation = shift.reading_axes, shift.dataset.interpolation
    geometries = [geometry for component in components for geometry in component.geometries]
    space = common_space(geometries)
    both_geographic = axes.is_geographic and interpolation.is_geographic
    on_own_map = both_geographic or same_map(axes, interpolation)
    if (
        space is None
        or not (on_own_map and fit_one_turn(geometries))
        or any(geometry.east_axis is None for geometry in geometries)
        or any(component.group.method != "bilinear" for component in components)
        or any(needs_own_unit(builder, component) for component in components)
    ):
        return None
    constant_axes = [UP] if shift.on_ellipsoid else range(3)
    whole = components
    components, constant = split_constant(builder, components, constant_axes)
    direct = None if constant.any() else direct_offsets(builder, shift, whole)
    extent = extent_of(components)
    holes = clear_of_holes(builder, components, 1)
    domain_check = [*within_extent(builder, components, 1), *holes]
    if holes:
        domain_check.append(affine())  # It spreads a hole's NaN from z to x and y.
    box = _padded(bounds_of([space.placed(item) for item in extent]), space.margins(extent[0])[0])

    def apply(suffix: str, parts: Sequence[Component], box: Box) -> Program:
        step = _model(builder, shift, space, suffix, parts, box)
        return [*space.entry(), step.inverted() if suffix else step, *reverse(space.entry())]

    forward = direct or apply("", components, box)
    if not direct and (len(extent) > 1 or holes):  # Otherwise the master file's box is the check.
        forward = domain_check + forward
    if shift.is_vertical:
        inverse = [*domain_check, *reverse(apply("", components, box))]
    else:
        continued = filled(builder, components)
        continued += edge_paddings(builder, shift, continued)
        around = bounds_of([space.placed(g) for c in continued for g in c.geometries])
        if around[2] - around[0] > 360:
            middle = (box[0] + box[2]) / 2
            around = (middle - 180, around[1], middle + 180, around[3])
        inverse = [*apply("inverse", continued, around), *domain_check]
    if direct:
        return two_way(direct, [push(4), assign(4, _ANY_EPOCH), *inverse, pop(4)])
    steps = two_way(forward, inverse)
    if not shift.needs_epoch:
        lend = [assign(4, _ANY_EPOCH)]
        steps = [push(4), *forward_only(lend), *steps, *inverse_only(lend), pop(4)]
    locate = adapters.to_map(axes, interpolation)
    return [*locate, *steps, *reverse(locate), *add_constant(shift, constant.tolist())]


def _model(
    builder: PlanBuilder,
    shift: Shift,
    space: GridSpace,
    suffix: str,
    components: Sequence[Component],
    box: Box,
) -> Step:
    model_components = []
    for component in components:
        # Near a component's box PROJ clamps points onto it. Keep that away from the grids' edges.
        bounds = bounds_of(list(map(space.placed, component.geometries)))
        west, south, east, north = _padded(bounds, 1e-7)
        own = max(west, box[0]), max(south, box[1]), min(east, box[2]), min(north, box[3])
        if own[0] < own[2] and own[1] < own[3]:
            grid = _grid(builder, shift, space, component)
            times = timing_of(builder, component)
            model_components += [ModelComponent(component.title, grid, own, t) for t in times]
    unchanged = all(component.group in builder.standalone for component in components)
    whole = unchanged and space.is_map and not shift.reading_axes.meridian
    in_source_crs = whole and not (shift.read_at_target or suffix)
    description = f"A part of {builder.settings.name}.pipeline, not for use alone."
    if in_source_crs:
        description = builder.dataset.text("abstract")
    parts, span = (builder.stage, suffix), builder.time_range
    step = builder.model(parts, description, box, model_components, span, in_source_crs)
    return adapters.on_ellipsoid(step, shift.reading_axes) if shift.on_ellipsoid else step


def _grid(builder: PlanBuilder, shift: Shift, space: GridSpace, component: Component) -> GridFile:
    file = builder.standalone.get(component.group) if space.is_map else None
    if file and file.metadata.get("TYPE") == "DEFORMATION_MODEL" and file.dtype == "float32":
        return file
    terms = {term.axis: term for term in component.terms}
    horizontal = ("metre", 1.0) if shift.on_ellipsoid else ("degree", float(space.matrix[0, 0]))
    bands = []
    for axis, name in enumerate(("east_offset", "north_offset", "vertical_offset")):
        unit, scale = ("metre", 1.0) if axis == UP else horizontal
        if axis in terms:
            bands.append(Band(name, unit, terms[axis].parameter, terms[axis].scale * scale))
        elif axis != UP and terms.keys() - {UP}:  # East and north come as a pair.
            bands.append(Band(name, unit, None))
    return builder.grid(component, "shift", space, "defmodel", bands)


def _padded(box: Box, margin: float) -> Box:
    return box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin
