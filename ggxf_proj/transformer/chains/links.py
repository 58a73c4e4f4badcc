"""The steps between two ends of a chain: axes, units, projections and a change of frame."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from ggxf_core.crs.identity import same_map
from ggxf_proj.transformer.chains.ends import ChainEnd
from ggxf_proj.transformer.frames.operations import (
    Path,
    Transformation,
    is_time_dependent,
    steps_of,
    transformations_of,
)
from proj_pipelines.step import (
    Program,
    affine,
    as_text,
    assemble,
    assign,
    axisswap,
    forward_only,
    inverse_only,
    parse,
    pop,
    push,
    reverse,
    step,
)
from proj_pipelines.steps import axes as adapters
from proj_pipelines.steps.pipeline_text import concatenated, forward_only_text, inverted, tidied
from proj_pipelines.time_models import EXACT_RANGE

HeightUse = Literal["carried", "given", "zero"]
"""What a change of frame does with heights.

Ellipsoidal ones are carried to the new frame. Others stay as they are: they are given to it if they
are at least near the ellipsoidal ones, and otherwise positions stand on the ellipsoid.
"""


@dataclass(frozen=True)
class Link:
    """A pipeline from one end's own axes to the other's."""

    pipeline: str
    transformations: tuple[Transformation, ...] = ()
    is_time_dependent: bool = False
    needs_epoch: bool = False
    """Whether it takes each point's epoch, since none is fixed for it."""
    height_use: HeightUse = "zero"
    only_finds_cell: bool = False
    """Whether its position serves only to read the grids, and is not part of the result."""
    geoid: int | None = None
    """The stage next to it that knows the ellipsoidal heights, if those matter to the position."""
    in_space: str = ""
    """The pipeline from the ellipsoidal side of that stage to the link's far end."""


def shares_map(start: ChainEnd, end: ChainEnd) -> bool:
    return same_map(start.axes, end.axes) and start.axes.meridian == end.axes.meridian


def link(
    start: ChainEnd,
    end: ChainEnd,
    path: Path = (),
    height_use: HeightUse = "zero",
    *,
    epoch: float | None = None,
    checks_epoch: bool = True,
) -> Link:
    """``epoch`` is that of all the points here, if they have one.

    ``checks_epoch`` may be false where another part of the chain fails without an epoch.
    """
    if not path and shares_map(start, end):
        if (start.axes.roles, start.axes.scales) == (end.axes.roles, end.axes.scales):
            return Link(assemble([]))
        return Link(_between_axes(start, [], end))
    change, is_timed = _change(path, height_use), is_time_dependent(path)
    if is_timed and epoch is not None:
        change = at_epoch(change, epoch)
    elif is_timed and checks_epoch:
        change = [*_epoch_check(), *change]
    inner = [*adapters.to_geodetic(start.axes), *change, *reverse(adapters.to_geodetic(end.axes))]
    if not change and shares_map(start, end):
        inner = []
    return Link(
        pipeline=_between_axes(start, inner, end),
        transformations=transformations_of(path),
        is_time_dependent=is_timed,
        needs_epoch=is_timed and epoch is None,
        height_use=height_use,
    )


def with_true_heights(rough: str, to_ellipsoid: str, in_space: str) -> str:
    """A link away from a geoid, whose Helmert transformation gets the ellipsoidal height.

    ``rough`` gives it the height above the geoid, which in Switzerland is 1.3 mm wrong.
    ``to_ellipsoid`` undoes the geoid, and ``in_space`` leads on from there to the link's far end.

    Each direction runs ``rough``, which settles the height, and then a loop that finds the position
    again. PROJ demands that neighbouring steps agree on units even if one of them is omitted, so
    each loop ends in the coordinates that it starts in.
    """
    position, height = assemble([push(1, 2)]), assemble([push(3)])
    there = [height, inverted(rough), inverted(position), to_ellipsoid, in_space, inverted(height)]
    # The way back first learns the far ellipsoidal height from the rough position.
    back = [height, to_ellipsoid, in_space, inverted(position), inverted(in_space)]
    back += [inverted(to_ellipsoid), inverted(height)]
    return concatenated(
        inverted(forward_only_text(*back)),
        forward_only_text(position),
        rough,
        forward_only_text(*there),
        inverted(forward_only_text(position)),
    )


def without_forward_change(pipeline: str) -> str:
    """A link whose position is thrown away, with its change of frame left to the inverse alone.

    The change stands between the push and the pop of the height, so nothing else comes of it.
    """
    steps = parse(pipeline)
    marks = [n for n, item in enumerate(steps) if item.arguments == ("v_3", "over")]
    for number in range(marks[0], marks[-1] + 1) if marks else ():
        omit = tuple(sorted({"fwd", *steps[number].omit}))
        steps[number] = replace(steps[number], omit=omit)
    return as_text(steps)


def at_epoch(steps: Program, epoch: float) -> Program:
    """The steps with a fixed epoch in t, in either direction. The point's own is kept."""
    return [push(4), assign(4, epoch), *steps, assign(4, epoch), pop(4)]


def _between_axes(start: ChainEnd, inner: Program, end: ChainEnd) -> str:
    steps = adapters.to_canonical(start.axes) + inner + reverse(adapters.to_canonical(end.axes))
    return tidied(assemble(steps))


def _change(path: Path, height_use: HeightUse) -> Program:
    """A height that is not carried is put aside on the stack while the position changes."""
    if height_use == "carried" or not steps_of(path):
        return steps_of(path)
    steps: Program = []
    for operation in path:
        own, item = steps_of([operation]), operation.transformation
        if (
            own
            and item
            and item.is_on_ellipsoid
            and (height_use == "zero" or item.is_two_dimensional)
        ):
            own = [push(3), assign(3, 0), *own, assign(3, 0), pop(3)]
        steps += own
    return [push(3), *steps, pop(3)]


def _epoch_check() -> Program:
    """Steps that fail for a point without a plausible epoch, and otherwise change nothing.

    Given no epoch, PROJ's ``helmert`` silently uses its reference epoch, and some programs pass
    the year 0. So t goes into y, scaled to make the accepted years span the latitudes, and
    ``longlat`` refuses what lies past a pole. It checks only when it runs forward, so each
    direction of the pipeline has a copy.
    """
    first, last = EXACT_RANGE
    scale = math.pi / (last - first)
    check = [
        push(2, 4),
        axisswap(1, 4, 3, 2),
        affine(s22=scale, yoff=-scale * (first + last) / 2),
        step("longlat", "radians", R=1),
        pop(2, 4),
    ]
    return forward_only(check) + inverse_only(check)
