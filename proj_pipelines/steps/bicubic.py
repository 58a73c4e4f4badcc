"""Bicubic interpolation from bilinear look-ups, which is all that PROJ has.

With B for bilinear interpolation, Dii and Djj for second differences of the nodes, u and v for
the position in the cell, and q(t) = t(1 − t)/2, Catmull-Rom interpolation is exactly

    B[f] − q(u)·B[Dii f] − q(v)·(B[Djj f] − q(u)·B[Djj Dii f])

Only products are missing, and ``defmodel`` supplies them: with a velocity it adds (t − t₀) times a
grid to z. So t is borrowed to hold one factor. q(u) and q(v) are grids themselves, finely sampled
along one axis and constant along the other.
"""

import math
import re
from dataclasses import replace

import numpy as np

from ggxf_core.arrays import Floats, Window
from ggxf_core.evaluation.component import Component
from ggxf_core.model.dataset import Grid
from ggxf_core.model.values import grown, window_shape, within
from proj_pipelines.file_roles import Role
from proj_pipelines.grids.grid_space import GridSpace
from proj_pipelines.grids.longitudes import fit_one_turn, whole_turn
from proj_pipelines.plan import Band, GridFile, ModelComponent, TimeModel
from proj_pipelines.plan_builder import PlanBuilder
from proj_pipelines.step import (
    SCRATCH_EPOCH,
    Program,
    Step,
    assign,
    axisswap,
    pop,
    push,
    signed,
    step,
)
from proj_pipelines.time_models import CONSTANT, velocity

_Q_MAX = 1 / 8
"""The largest value of q, in the middle of a cell."""
_MOST_SAMPLES = 8_000_000
"""Along a grid of q, which keeps its two rows within 64 MB."""
_MOST_COUNTS = 2**23
"""Of a quantum in a difference. PROJ reads 32-bit floats, which hold such whole numbers exactly."""
_ROUGHEST = 3000
"""The largest factor that t can hold: ``SCRATCH_EPOCH`` less this is still a year after 1583."""
_TIMES_T = velocity(SCRATCH_EPOCH)


def correction(
    builder: PlanBuilder, component: Component, space: GridSpace, sign: int, weight: float
) -> Program:
    """Steps that add ``sign`` times (bicubic − bilinear) to z, for a component of one term.

    An error of one unit in the sum is at most ``weight`` metres in the result.
    """
    whole = _largest_correction(builder, component) * weight
    if whole <= builder.bicubic_share * builder.settings.tolerance:
        _record(builder, component, "it is so smooth that it is read bilinearly", whole)
        return []
    geometries = [space.placed(geometry) for geometry in component.geometries]
    if not fit_one_turn(geometries):
        raise builder.dataset.place.unsupported(
            f"{component.title} is bicubic and its grids overlap the seam of a global one"
            ": take a part with --bbox, or give --interpolation bilinear"
        )
    box = whole_turn(geometries)
    samples, second_quantum, mixed_quantum = _resolution(builder, component, weight)
    (term,) = component.terms

    def difference(suffix: str, axes: tuple[int, ...], scale: float, quantum: float) -> GridFile:
        stats = builder.statistics(component, term)
        largest = stats.second_difference if len(axes) == 1 else stats.mixed_difference
        counts = abs(term.scale) * largest / quantum  # 16 bits hold 32,767, less room for a flag.
        derived = component.derived(suffix, lambda grid: _second_difference(grid.closed, axes))
        band = Band("vertical_offset", "metre", term.parameter, scale * term.scale)
        packing = ("int16" if counts < 32000 else "int32", quantum)
        return builder.grid(derived, "", space, "defmodel", [band], packing=packing)

    def parabola(suffix: str, axis: int, operator: str) -> GridFile:
        derived = component.derived(suffix, lambda grid: _parabolas(grid.closed, axis, samples))
        return builder.grid(derived, "", space, operator, [Band("vertical_offset", "metre", "q")])

    def model(suffix: str, *parts: tuple[GridFile, TimeModel]) -> Step:
        terms = [ModelComponent(grid.name, grid, box, time) for grid, time in parts]
        return builder.model((component.label, suffix), Role.BICUBIC_TERM.value, box, terms)

    q_u = parabola(Role.PARABOLA.value, 0, "vgridshift")
    add_q_u = step("vgridshift", "radians", grids=f"{q_u.name},null", multiplier=1)
    add_t_dii = model("dii", (difference("dii", (0,), -1, second_quantum), _TIMES_T))
    add_bracket = model(
        "djj",
        (difference("djj", (1,), -1, second_quantum), CONSTANT),
        (difference("diijj", (0, 1), 1, mixed_quantum), _TIMES_T),
    )
    add_t_q_v = model("qv", (parabola("qv", 1, "defmodel"), _TIMES_T))
    swap_z_and_t = axisswap(1, 2, 4, 3)
    # x and y stay put. The true epoch waits on t's stack, and t counts from SCRATCH_EPOCH. Only z
    # can be added to, so a factor is summed in z, while the true z waits in t or on its stack.
    return [
        *(push(4), assign(4, SCRATCH_EPOCH)),
        *(swap_z_and_t, add_q_u, swap_z_and_t),  # t = q(u)
        signed(add_t_dii, sign),  # z −= q(u)·B[Dii f]
        *(push(3), assign(3, SCRATCH_EPOCH), add_bracket, swap_z_and_t, pop(3)),  # t = −(…)
        signed(add_t_q_v, sign),  # z −= q(v)·(…)
        pop(4),
    ]


def _largest_correction(builder: PlanBuilder, component: Component) -> float:
    (term,) = component.terms
    statistics = builder.statistics(component, term)
    largest = 2 * _Q_MAX * statistics.second_difference + _Q_MAX**2 * statistics.mixed_difference
    return largest * abs(term.scale)


def _record(builder: PlanBuilder, component: Component, cause: str, bound: float) -> None:
    """A point is read from one part of a group alone, so only the worst part counts."""
    label = re.sub(r"(^|_)part\d+$", "", component.label)
    known = builder.approximations.get(("bicubic", label + builder.stage))
    if component.counts_in_budget and bound > (known.bound if known else 0):
        builder.approximate("bicubic", label, f"{component.title}: {cause}", bound)


def _resolution(
    builder: PlanBuilder, component: Component, weight: float
) -> tuple[int, float, float]:
    """Samples of q in a cell, and the steps to which the two kinds of difference are rounded."""
    (term,), statistics = component.terms, builder.statistics(component, component.terms[0])
    second = statistics.second_difference * abs(term.scale)
    mixed = statistics.mixed_difference * abs(term.scale)
    if second + _Q_MAX * mixed > _ROUGHEST:
        cause = f"{component.title} is too rough for bicubic in PROJ"
        raise builder.dataset.place.unsupported(cause)
    allowed = builder.bicubic_share * builder.settings.tolerance / max(weight, 1e-9)
    # The allowance is shared out whole: 0.2 to sampling q, 0.55 to rounding the second differences
    # and 0.25 to rounding the mixed ones. Samples are cheap, so rounding, which decides the bytes
    # of three full grids, gets the most. It misses by half a quantum, times q in each of two
    # terms, or times q² in the mixed one.
    # A chord of q misses by 1/(8n²) at most.
    sampled = 2 * (second + _Q_MAX * mixed) / 8
    longest = max(max(geometry.shape) for geometry in component.geometries)
    samples = math.ceil(math.sqrt(sampled / (0.2 * allowed)))
    samples = min(max(samples, 2), max(_MOST_SAMPLES // longest, 2), 4096)
    second_quantum = max(0.55 * allowed / _Q_MAX, second / _MOST_COUNTS)
    mixed_quantum = max(0.25 * allowed * 2 / _Q_MAX**2, mixed / _MOST_COUNTS)
    bound = sampled / samples**2 + _Q_MAX * second_quantum + _Q_MAX**2 * mixed_quantum / 2
    cause = f"q is sampled {samples} times a cell and second differences are rounded"
    _record(builder, component, cause, bound * weight)
    return samples, second_quantum, mixed_quantum


def _second_difference(grid: Grid, axes: tuple[int, ...]) -> Grid:
    """Zero on the edges, as linear extrapolation makes it, and beside holes, which B[f] keeps."""

    def read(name: str, window: Window) -> Floats:
        outer = grown(window, 1, grid.geometry.shape)
        values = grid.read(name, outer).astype(float)
        for axis in axes:
            edges = [(1, 1) if other == axis else (0, 0) for other in range(2)]
            values = np.pad(np.diff(values, n=2, axis=axis), edges)
        return np.asarray(np.nan_to_num(values[within(window, outer)], copy=False))

    return replace(grid, read=read)


def _parabolas(grid: Grid, axis: int, samples: int) -> Grid:
    """q along one axis, over the grid's extent, so that PROJ picks it where it picks the grid."""
    cells = np.array(grid.geometry.shape) - 1
    intervals = np.where(np.arange(2) == axis, cells * samples, 1)
    if np.isclose(np.abs(grid.geometry.steps[0] * cells)[1 - axis], 180):
        intervals[1 - axis] = 2  # Two columns half a turn apart would pass for a global grid.
    shape = tuple(int(count) + 1 for count in intervals)
    geometry = replace(grid.geometry, steps=grid.geometry.steps * cells / intervals, shape=shape)

    def read(_: str, window: Window) -> Floats:
        t = np.arange(window[axis].start, window[axis].stop) % samples / samples
        return np.broadcast_to(np.expand_dims(t * (1 - t) / 2, 1 - axis), window_shape(window))

    return replace(grid, geometry=geometry, read=read)
