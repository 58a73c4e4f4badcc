"""Any shift at all: each component is looked up on its own, and then they are applied.

Forward, that is one pass. The inverse, source = target − shift(source), repeats the pass as often
as the steepest slope in the grids requires. A last pass must then change nothing, or the point
fails.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ggxf_core.crs.axes import EAST, METRES_PER_DEGREE, NORTH, UP
from ggxf_core.evaluation.shift import Shift
from ggxf_core.standard.interpolation import METHODS
from proj_pipelines.accuracy.storage_rounding import split_constant, time_factor
from proj_pipelines.grids.components import WORLD, Component, box_geometry, flat_grid
from proj_pipelines.grids.grid_space import GridSpace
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
    two_way,
)
from proj_pipelines.steps import axes as adapters
from proj_pipelines.steps.domain_check import clear_of_holes, within_extent
from proj_pipelines.steps.lookup import add_to_z
from proj_pipelines.strategies.continuation import add_constant, edge_paddings, filled, reach
from proj_pipelines.time_models import velocity

_MOST_PASSES = 12
_SECONDS = 3600.0
_METRES_PER_YEAR = 16.0
_WINDOW = 1e-3


def add_components(builder: PlanBuilder, shift: Shift, components: list[Component]) -> Program:
    axes = [UP] if shift.on_ellipsoid else range(3)
    components, constant = split_constant(builder, components, axes, always=not shift.on_ellipsoid)
    continued = filled(builder, components)
    forward = _Pass(builder, shift, continued, 1)
    inverse = _Pass(builder, shift, continued + edge_paddings(builder, shift, continued), -1)
    passes = _passes(builder, shift, components)
    domain_checks = [
        *within_extent(builder, components, 1),
        *clear_of_holes(builder, components, 1),
    ]
    # Only geocentric coordinates need z to find their place, and so have it iterated.
    with_z = shift.space == "geocentric"
    again = [
        *inverse.locate(),
        *[*inverse.third(), push(3)] * with_z,
        *inverse.horizontal(),
        *[pop(3)] * with_z,
    ]
    spread_holes = affine()
    return two_way(
        [
            *(push(1, 2, 3), *forward.locate(), *forward.third(), *domain_checks),
            *(push(3), *forward.horizontal(), pop(3), spread_holes),
        ],
        [
            *(push(1, 2, 3), *[push(1, 2, 3) if with_z else push(1, 2)] * passes),
            *(*again * passes, *inverse.check()),
            *(
                push(1, 2),
                *inverse.locate(),
                *inverse.third(),
                *domain_checks,
                pop(1, 2),
                spread_holes,
            ),
        ],
    ) + add_constant(shift, constant.tolist())


def _passes(builder: PlanBuilder, shift: Shift, components: Sequence[Component]) -> int:
    """After n passes the error is at most reach·slopeⁿ. A seam or a hole costs one more."""
    slope = sum(
        builder.statistics(component, term).slope
        * abs(term.scale * builder.metres[term.axis])
        * time_factor(builder, component)
        * METHODS[component.method].gain ** 2
        for component in components
        for term in component.terms
        if term.axis != UP or shift.space == "geocentric"
    )
    goal = builder.settings.tolerance / 4 / max(reach(builder, shift, components), 1e-12)
    needed = math.log(goal) / math.log(min(max(slope, 1e-12), 0.9))
    jumps = (
        sum(len(component.geometries) for component in components) > 1
        or components[0].method == "biquadratic"
    )
    extra = jumps + any(map(builder.has_holes, components))
    return min(max(math.ceil(needed), 1) + extra, _MOST_PASSES)


@dataclass(frozen=True)
class _Pass:
    """Parts of a pass: read the layers at the point in x, y, z, and add them to the stacked one."""

    builder: PlanBuilder
    shift: Shift
    components: list[Component]
    sign: int

    def locate(self) -> Program:
        return adapters.to_map(self.shift.reading_axes, self.shift.dataset.interpolation)

    def third(self) -> Program:
        return [pop(3), *self._sum(UP, self.sign)]

    def check(self) -> Program:
        """One more pass for x and y, which fails if it moves the point by half the tolerance."""
        allowed = self.builder.settings.tolerance / 2
        if self.shift.space == "geographic":
            allowed = math.radians(allowed / METRES_PER_DEGREE)
        scale = math.radians(_WINDOW) / allowed
        window = flat_grid("window", box_geometry(-_WINDOW, -_WINDOW, _WINDOW, _WINDOW))
        converged = Component(
            "converged", "the window in which an inverse has converged", (window,)
        )
        x_with_z, y_with_z = axisswap(3, 2, 1), axisswap(1, 3, 2)
        return [
            *(push(3), x_with_z, push(3), x_with_z, y_with_z, push(3), y_with_z),
            *(*self.locate(), *self.horizontal(), push(1, 2)),
            *(pop(3), affine(s23=-1), pop(3), affine(s13=-1), affine(s11=scale, s22=scale)),
            *(*add_to_z(self.builder, converged, 1, strict=True), pop(1, 2, 3)),
        ]

    def horizontal(self) -> Program:
        # Metres become degrees at the source's latitude, so east goes first and comes off last.
        first, second = (EAST, NORTH) if self.sign > 0 else (NORTH, EAST)
        return [
            *(assign(3, 0), *self._sum(second, 1), push(3)),
            *(assign(3, 0), *self._sum(first, 1), pop(1, 2)),
            *(*self._move(first), pop(3), *self._move(second)),
        ]

    def _sum(self, axis: int, sign: int) -> Program:
        """Add one component to z: in metres, or in arc-seconds if it is an angle."""
        scale = _SECONDS if self.builder.metres[axis] != 1 else 1.0
        name = "xyz"[axis] if self.shift.space == "geocentric" else ("east", "north", "up")[axis]
        steps = []
        for component in self.components:
            for term in (term for term in component.terms if term.axis == axis):
                terms = (replace(term, scale=term.scale * scale),)
                part = replace(
                    component,
                    label=f"{component.label}_{name}".lstrip("_"),
                    terms=terms,
                    group=None,
                )
                weight = self.builder.metres[axis] / scale * len(self.shift.axes_moved)
                steps += add_to_z(self.builder, part, sign, strict=False, weight=weight)
        return steps

    def _move(self, axis: int) -> Program:
        """Move the point along one axis by the amount in z."""
        if not self.shift.on_ellipsoid:
            scale = math.radians(1 / _SECONDS) if self.shift.space == "geographic" else 1.0
            return [affine(**{f"s{axis + 1}3": self.sign * scale})]
        # ``defmodel`` knows the ellipsoid: a uniform velocity turns a time into that many metres.
        name = ("east", "north")[axis]
        uniform = Component(
            f"{name}ward", f"a uniform motion {name}", (flat_grid(name, WORLD, 1.0),)
        )
        bands = [
            Band(f"{other}_offset", "metre", "value", _METRES_PER_YEAR * (other == name))
            for other in ("east", "north")
        ]
        grid = self.builder.grid(uniform, "", GridSpace.of(WORLD), "defmodel", bands)
        model_component = ModelComponent(uniform.title, grid, WORLD.bounds, velocity(SCRATCH_EPOCH))
        move = self.builder.model([uniform.label], uniform.title, WORLD.bounds, [model_component])
        return [
            *(affine(s33=1 / _METRES_PER_YEAR, zoff=SCRATCH_EPOCH), push(4), assign(4, 0)),
            axisswap(1, 2, 4, 3),
            signed(adapters.on_ellipsoid(move, self.shift.reading_axes), self.sign),
            pop(4),
        ]
