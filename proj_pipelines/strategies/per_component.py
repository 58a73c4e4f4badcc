"""Any shift at all: each component is looked up on its own, and then they are applied.

Forward, that is one pass. The inverse, source = target − shift(source), repeats the pass as often
as the steepest slope in the grids requires. A last pass must then change nothing, or the point
fails.

A look-up reads at (x, y) and adds to z, so every sum is made in z, and the point that is to be
moved waits on the stacks. Forward, with p for the point:

1. Push p, and turn x and y into its map position.
2. Pop p's z, add the third component, check the domain, and push the new z.
3. Sum one horizontal component in z from zero and push it; sum the other in z.
4. Pop p's x and y, move them by z, pop the first sum, and move them by that.
5. Pop the new z.

Inversely, the target is pushed once for each pass, for the check and for the last height. The
registers hold the estimate of the source. Each pass reads there, pops a copy of the target, and
subtracts the sums from it, which gives the next estimate. The height and the domain are taken
last, at the position that was found.
"""

import math
from dataclasses import dataclass, replace

from ggxf_core.crs.axes import EAST, METRES_PER_DEGREE, NORTH, UP
from ggxf_core.evaluation.component import Component
from ggxf_core.evaluation.shift import Shift
from proj_pipelines.accuracy.storage_rounding import SECONDS, split_constant
from proj_pipelines.file_roles import Role
from proj_pipelines.grids.components import WORLD, flat_grid
from proj_pipelines.grids.grid_space import GridSpace
from proj_pipelines.plan import Band, ModelComponent
from proj_pipelines.plan_builder import BICUBIC_SHARE, PlanBuilder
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
from proj_pipelines.steps.domain_check import clear_of_holes, within_extent, within_window
from proj_pipelines.steps.lookup import add_to_z
from proj_pipelines.strategies.continuation import (
    add_constant,
    edge_paddings,
    filled,
    written_passes,
)
from proj_pipelines.time_models import velocity

_METRES_PER_YEAR = 16.0
"""The years that ``defmodel`` takes then span ±54 km, and a power of two divides exactly."""


def add_components(builder: PlanBuilder, shift: Shift, components: list[Component]) -> Program:
    components = [without_zeros(builder, component) for component in components]
    axes = [UP] if shift.on_ellipsoid else range(3)
    components, constant = split_constant(
        builder, components, axes, always=not shift.on_ellipsoid, in_z=True
    )
    builder.share_bicubic(components, BICUBIC_SHARE)
    continued = filled(builder, components)
    forward = _ReadAndMove(builder, shift, continued, 1)
    inverse = _ReadAndMove(builder, shift, continued + edge_paddings(builder, shift, continued), -1)
    passes = written_passes(builder, shift, components, builder.settings.tolerance / 4)
    checks = within_extent(builder, components, 1) + clear_of_holes(builder, components, 1)
    # Only geocentric coordinates need z to find their place, and so have it iterated.
    if shift.space == "geocentric":
        keep_target = push(1, 2, 3)
        again = [*inverse.locate(), *inverse.third(), push(3), *inverse.horizontal(), pop(3)]
    else:
        keep_target = push(1, 2)
        again = [*inverse.locate(), *inverse.horizontal()]
    spread_nan = affine()
    direct = [push(1, 2, 3), *forward.locate(), *forward.third(), *checks]
    direct += [push(3), *forward.horizontal(), pop(3), spread_nan]
    iterated = [push(1, 2, 3), *[keep_target] * passes, *again * passes, *inverse.check()]
    iterated += [push(1, 2), *inverse.locate(), *inverse.third(), *checks, pop(1, 2), spread_nan]
    return two_way(direct, iterated) + add_constant(shift, constant.tolist())


def without_zeros(builder: PlanBuilder, component: Component) -> Component:
    """The component less the terms that are zero at every node, each of which costs look-ups."""
    spans = {term: builder.statistics(component, term) for term in component.terms}
    terms = tuple(term for term, span in spans.items() if span.largest or span.has_holes)
    return replace(component, terms=terms or component.terms)


@dataclass(frozen=True)
class _ReadAndMove:
    """Parts of a pass: read the components at the registers' point, and move the stacked one."""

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
        is_angular = self.shift.space == "geographic"
        units_per_metre = math.radians(1 / METRES_PER_DEGREE) if is_angular else 1.0
        x_with_z, y_with_z = axisswap(3, 2, 1), axisswap(1, 3, 2)
        # Line by line:
        #   1. z's stack takes z, then the estimate's x, then its y.
        #   2. A pass gives the next estimate, which is kept on the stacks of x and y.
        #   3. The old y and x come off through z and are subtracted, and the movement is scaled.
        #   4. A strict look-up fails outside the window. The new estimate and z come back.
        return [
            *(push(3), x_with_z, push(3), x_with_z, y_with_z, push(3), y_with_z),
            *(*self.locate(), *self.horizontal(), push(1, 2)),
            *(pop(3), affine(s23=-1), pop(3), affine(s13=-1)),
            *(*within_window(self.builder, units_per_metre), pop(1, 2, 3)),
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
        scale = SECONDS if self.builder.metres[axis] != 1 else 1.0
        name = "xyz"[axis] if self.shift.space == "geocentric" else ("east", "north", "up")[axis]
        steps = []
        for component in self.components:
            for term in (term for term in component.terms if term.axis == axis):
                terms = (replace(term, scale=term.scale * scale),)
                part = replace(component.with_grids(name, component.group.grids), terms=terms)
                weight = self.builder.metres[axis] / scale
                steps += add_to_z(self.builder, part, sign, strict=False, weight=weight)
        return steps

    def _move(self, axis: int) -> Program:
        """Move the point along one axis by the amount in z."""
        if not self.shift.on_ellipsoid:
            scale = math.radians(1 / SECONDS) if self.shift.space == "geographic" else 1.0
            return [affine(**{f"s{axis + 1}3": self.sign * scale})]
        # ``defmodel`` knows the ellipsoid: a uniform velocity turns a time into that many metres.
        name = ("east", "north")[axis]
        ones = flat_grid(name, WORLD, 1.0)
        uniform = Component.of(f"{name}ward", f"{Role.UNIFORM_MOTION.value} {name}", ones)
        bands = [
            Band(f"{other}_offset", "metre", "value", _METRES_PER_YEAR if other == name else 0.0)
            for other in ("east", "north")
        ]
        grid = self.builder.grid(uniform, "", GridSpace.of(WORLD), "defmodel", bands)
        model_component = ModelComponent(uniform.title, grid, WORLD.bounds, velocity(SCRATCH_EPOCH))
        move = self.builder.model([uniform.label], uniform.title, WORLD.bounds, [model_component])
        # z becomes the epoch by which the motion has gone that far, and is swapped into t, while
        # the true epoch waits on t's stack. z is left at zero.
        return [
            *(affine(s33=1 / _METRES_PER_YEAR, zoff=SCRATCH_EPOCH), push(4), assign(4, 0)),
            axisswap(1, 2, 4, 3),
            signed(adapters.on_ellipsoid(move, self.shift.reading_axes), self.sign),
            pop(4),
        ]
