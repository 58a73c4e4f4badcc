"""Horizontal offsets applied by one ``gridshift`` or ``hgridshift``, mostly on the standalone TIFF.

Neither can start an inverse from outside its grids, and both give a first approximation where
they lose their way. So the inverse reads edge padding as a second file, and a domain check judges
what it found.
"""

import math
from dataclasses import replace

from ggxf_core.crs.axes import METRES_PER_DEGREE, UP
from ggxf_core.evaluation.component import Component
from ggxf_core.evaluation.shift import Shift
from ggxf_core.model.grid_geometry import EDGE
from ggxf_core.standard.interpolation import METHODS
from proj_pipelines.accuracy.storage_rounding import (
    accept_rounding,
    needs_own_unit,
    split_constant,
    storage_error,
)
from proj_pipelines.grids.components import covers, extent_of
from proj_pipelines.grids.grid_space import GridSpace
from proj_pipelines.grids.longitudes import bounds_of
from proj_pipelines.plan import GridFile
from proj_pipelines.plan_builder import STORAGE_SHARE, PlanBuilder
from proj_pipelines.step import Program, Step, assign, axisswap, pop, push, reverse, step, two_way
from proj_pipelines.steps.domain_check import within_extent, within_window
from proj_pipelines.steps.lookup import add_to_z
from proj_pipelines.steps.offsets import (
    direct_offsets,
    offsets_file,
    offsets_step,
    suits_gridshift,
    working_offsets,
)
from proj_pipelines.strategies.continuation import (
    add_constant,
    edge_paddings,
    filled,
    passes,
    reach,
    slope,
    written_passes,
)
from proj_pipelines.strategies.per_component import without_zeros

_MOST_PASSES = 6
"""PROJ makes ten, of which it spends some on moving between a grid and its padding."""
_MOST_OBLONG = 8
"""The ratio of a cell's sides past which ``hgridshift`` picks a grid that it then cannot read."""
_SWAP_Z_AND_T = axisswap(1, 2, 4, 3)


def run_gridshift(
    builder: PlanBuilder, shift: Shift, components: list[Component]
) -> Program | None:
    if len(components) == 2:
        return _heights_then_positions(builder, shift, components)
    if not suits_gridshift(shift, components):
        return None
    if components[0].group.method == "biquadratic":
        return _biquadratic(builder, shift, components[0])
    return _bilinear(builder, shift, components[0])


def _heights_then_positions(
    builder: PlanBuilder, shift: Shift, components: list[Component]
) -> Program | None:
    """NADCON5's form: heights on a grid of their own, over the same area as the positions.

    The height is read first, so that the inverse reads it last, at the source that it has found.
    """
    extent = extent_of(components)
    for item in components:
        is_plain = item.group.method == "biquadratic" and len(item.geometries) == 1
        is_whole = item.defines_extent and covers(item, extent)
        if not (is_plain and is_whole and suits_gridshift(shift, [item])):
            return None
    if not shift.dataset.interpolation.is_geographic or any(map(builder.has_holes, components)):
        return None
    axes = [{term.axis for term in without_zeros(builder, item).terms} for item in components]
    if {UP} not in axes or all(UP in moved for moved in axes):
        return None
    positions, heights = components if axes[1] == {UP} else components[::-1]
    heights = without_zeros(builder, heights)
    # The two groups share what storage may cost.
    rounding = storage_error(builder, heights, in_z=True)
    both = rounding + storage_error(builder, positions, in_z=True)
    if both > STORAGE_SHARE * builder.settings.tolerance:
        return None
    steps = _biquadratic(builder, shift, positions)
    if steps is None or not accept_rounding(builder, heights, rounding):
        return None
    return add_to_z(builder, heights, 1, strict=True) + steps


def _bilinear(builder: PlanBuilder, shift: Shift, component: Component) -> Program | None:
    file = offsets_file(builder, shift, [component])
    if file is None or not _inverts_natively(builder, shift, component):
        return None
    direct = direct_offsets(builder, shift, [component])
    if direct is None:
        return None
    padded = offsets_step(builder, component, file, *_paddings(builder, shift, component))
    inverse = [padded.inverted()]
    if _may_wrap(component) and UP in shift.axes_moved:
        inverse = _height_alone(inverse) + _in_callers_turn(_without_height(padded).inverted())
    elif _may_wrap(component):
        inverse = _in_callers_turn(padded.inverted())
    return two_way(direct, inverse + within_extent(builder, [component], 1))


def _biquadratic(builder: PlanBuilder, shift: Shift, component: Component) -> Program | None:
    file, constant = offsets_file(builder, shift, [component]), [0.0, 0.0, 0.0]
    if file is None or not accept_rounding(
        builder, component, storage_error(builder, component, in_z=True)
    ):
        if needs_own_unit(builder, component):
            return None
        (component,), middles = split_constant(builder, [component], range(3))
        file, constant = working_offsets(builder, component), middles.tolist()
    alone = offsets_step(builder, component, file)
    # A hole gives NaN in some coordinates, which an ``affine`` step spreads to the others.
    spread = [_mix()] if builder.has_holes(component) else []
    (continued,) = filled(builder, [component])
    whole = working_offsets(builder, continued) if spread else file
    padded = offsets_step(builder, component, whole, *_paddings(builder, shift, continued))
    flat = _without_height(padded) if UP in shift.axes_moved else padded
    # Run inversely without padding, the step fails outside, and reads the height where it stands.
    finish = [*_height_alone([alone.inverted(), *spread]), *spread]
    steps = two_way([alone, *spread], _iterated(builder, shift, component, flat) + finish)
    entry = GridSpace.of(component.geometries[0]).entry()
    return [*entry, *steps, *reverse(entry), *add_constant(shift, constant)]


def _paddings(builder: PlanBuilder, shift: Shift, component: Component) -> list[GridFile]:
    paddings = edge_paddings(builder, shift, [component], zero_within=False)
    return [working_offsets(builder, padding) for padding in paddings]


def _height_alone(steps: Program) -> Program:
    return [_any(push(1, 2)), *steps, _any(pop(1, 2))]


def _inverts_natively(builder: PlanBuilder, shift: Shift, component: Component) -> bool:
    """Whether PROJ's own iteration finds every point.

    It stays with the grid that it starts in until it is 1e-4 of a cell outside. That is right for
    one grid and its padding, and wrong at any seam, even one without a jump.
    """
    geometry, *others = component.geometries
    short, long = sorted(abs(geometry.steps).max(axis=0))
    return bool(
        not others
        and long <= _MOST_OBLONG * short
        # Padding is about as wide as the reach, so its cells are oblong too.
        and reach(builder, shift, [component]) + 1 <= short * METRES_PER_DEGREE / 4
        and passes(builder, shift, [component], goal=1e-6) <= _MOST_PASSES
    )


def _may_wrap(component: Component) -> bool:
    """Whether PROJ's inverse, which ends within ±180°, changes a longitude counted to 360°."""
    west, _, east, _ = bounds_of(component.geometries)
    return component.geometries[0].is_geographic and (west < 0 or east > 180)


def _in_callers_turn(inverse: Step) -> Program:
    """A step that leaves z alone, with the whole turns that it takes off a longitude put back."""
    wrap = replace(step("longlat", "radians", R=1), wraps=True)
    # z holds the given longitude, and only the difference from it is wrapped.
    keep = [push(3), assign(3, 0), _mix(s31=1)]
    return [*keep, inverse, _mix(s13=-1), wrap, _mix(s13=1), pop(3)]


def _iterated(builder: PlanBuilder, shift: Shift, component: Component, flat: Step) -> Program:
    """``gridshift`` subtracts the offsets at the target, which is only the first estimate.

    With T for the target and F for the forward step, each pass turns an estimate p into
    T + p − F(p). The registers x and y hold p, and copies of T wait on the stacks of z and t.
    """
    # An estimate on an edge must stay within the edge's own tolerance.
    goal = min(builder.settings.tolerance / 4, EDGE * METRES_PER_DEGREE / 2)
    is_smooth = len(component.geometries) == 1 and not builder.has_holes(component)
    miss = reach(builder, shift, [component]) * slope(builder, shift, [component])
    miss += _half_cell_jump(builder, component)
    if is_smooth and miss <= goal:
        text = f"the inverse of {component.title} is not iterated"
        builder.approximate("inverse", component.label, text, miss)
        return _in_callers_turn(flat.inverted()) if _may_wrap(component) else [flat.inverted()]
    count = written_passes(builder, shift, [component], goal)
    # The true z and t wait at the bottom of their stacks. Then z = T's x and t = T's y.
    start = [push(3, 4), step("set", "any", v_3=0, v_4=0), _mix(s32=1), _SWAP_Z_AND_T, _mix(s31=1)]
    again = [
        *(pop(3, 4), _mix(s31=1), _SWAP_Z_AND_T, _mix(s32=1)),  # t and z are T + p.
        *(flat, _mix(s22=-1, s23=1), _SWAP_Z_AND_T, _mix(s11=-1, s13=1)),
    ]
    space = GridSpace.of(component.geometries[0])
    radians_per_metre = math.radians(space.matrix[0, 0] / shift.metres[0])
    # A target in the gap that a jump leaves has no source, and F(p) − T then stays large.
    check = [
        *(pop(3, 4), _any(push(1, 2)), flat, _mix(s13=-1), _SWAP_Z_AND_T, _mix(s23=-1)),
        *(*within_window(builder, radians_per_metre), _any(pop(1, 2)), pop(3, 4)),
    ]
    copies = [push(3, 4)] * count
    return [*start, *copies, flat.inverted(), *again * (count - 1), *check]


def _half_cell_jump(builder: PlanBuilder, component: Component) -> float:
    """The most metres by which biquadratic interpolation jumps between two points close together.

    Across one line it is an eighth of a third difference, which is two second differences at
    most. Two lines may be crossed.
    """
    seconds = (
        builder.statistics(component, term).second_difference
        * term.scale
        * builder.metres[term.axis]
        for term in component.terms
    )
    return math.hypot(*seconds) / 2 * METHODS["biquadratic"].gain


def _without_height(gridshift: Step) -> Step:
    return replace(gridshift, arguments=(*gridshift.arguments, "no_z_transform"))


def _mix(**coefficients: float) -> Step:
    """An ``affine`` step that leaves x and y valid as radians."""
    return step("affine", "any", **coefficients)


def _any(item: Step) -> Step:
    return replace(item, left="any", right="any")
