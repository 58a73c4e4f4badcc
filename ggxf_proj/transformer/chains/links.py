"""The steps between two ends of a chain: axes, units, projections and a change of frame."""

import math
from dataclasses import dataclass

from ggxf_core.crs.identity import same_map
from ggxf_core.errors import OptionError
from ggxf_core.quoting import quoted
from ggxf_proj.transformer.chains.ends import ChainEnd
from ggxf_proj.transformer.frames.choice import Chooser, NoOperationError
from ggxf_proj.transformer.frames.operations import FrameOperation, Transformation
from proj_pipelines.step import (
    Program,
    affine,
    assemble,
    assign,
    axisswap,
    forward_only,
    inverse_only,
    pop,
    push,
    reverse,
    step,
)
from proj_pipelines.steps import axes as adapters
from proj_pipelines.steps.pipeline_text import tidied
from proj_pipelines.time_models import EXACT_RANGE


@dataclass(frozen=True)
class Link:
    """A pipeline from one end's own axes to the other's."""

    pipeline: str
    transformations: tuple[Transformation, ...] = ()
    is_time_dependent: bool = False
    needs_epoch: bool = False
    """Whether it takes each point's epoch, since none is fixed for it."""
    carries_heights: bool = False


def link(
    start: ChainEnd,
    end: ChainEnd,
    chooser: Chooser,
    *,
    is_ellipsoidal: bool,
    epoch: float | None,
    label: str,
    checks_epoch: bool = True,
) -> Link:
    """Ellipsoidal heights change with the frame, and others pass through a change of it.

    ``epoch`` is that of all the points here, if they have one. ``label`` begins a refusal.
    ``checks_epoch`` may be false where another part of the chain fails without an epoch.
    """
    if same_map(start.axes, end.axes) and start.axes.meridian == end.axes.meridian:
        if (start.axes.roles, start.axes.scales) == (end.axes.roles, end.axes.scales):
            return Link(assemble([]))
        return Link(_between_axes(start, [], end))
    is_ellipsoidal |= "geocentric" in (start.axes.kind, end.axes.kind)
    try:
        operations = chooser.between(start.frame, end.frame, is_ellipsoidal)
    except NoOperationError as error:
        raise OptionError(
            f"{label}: {quoted(start.name)} is not on the datum of {quoted(end.name)}, and {error}"
        ) from None
    change = [item for operation in operations for item in _steps(operation, is_ellipsoidal)]
    is_time_dependent = any(operation.is_time_dependent for operation in operations)
    if is_time_dependent and epoch is not None:
        change = at_epoch(change, epoch)
    elif is_time_dependent and checks_epoch:
        change = [*_epoch_check(), *change]
    inner = [*adapters.to_geodetic(start.axes), *change, *reverse(adapters.to_geodetic(end.axes))]
    return Link(
        pipeline=_between_axes(start, inner, end),
        transformations=tuple(item for each in operations for item in each.transformations),
        is_time_dependent=is_time_dependent,
        needs_epoch=is_time_dependent and epoch is None,
        carries_heights=is_ellipsoidal,
    )


def at_epoch(steps: Program, epoch: float) -> Program:
    """The steps with a fixed epoch in t, in either direction. The point's own is kept."""
    return [push(4), assign(4, epoch), *steps, assign(4, epoch), pop(4)]


def _between_axes(start: ChainEnd, inner: Program, end: ChainEnd) -> str:
    steps = adapters.to_canonical(start.axes) + inner + reverse(adapters.to_canonical(end.axes))
    return tidied(assemble(steps))


def _steps(operation: FrameOperation, is_ellipsoidal: bool) -> Program:
    """A height that is not ellipsoidal is put aside on the stack while the position changes.

    A three-dimensional operation takes it for the ellipsoidal one, which moves the position by
    the shift times the geoid's height over the Earth's radius: 0.03 mm for 2 m and 100 m. A
    two-dimensional one is defined on the ellipsoid.
    """
    if is_ellipsoidal or not operation.steps:
        return operation.steps
    if operation.is_two_dimensional:
        return [push(3), assign(3, 0), *operation.steps, assign(3, 0), pop(3)]
    return [push(3), *operation.steps, pop(3)]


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
