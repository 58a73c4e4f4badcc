"""The probes through PROJ, from the grid side to the other side and back."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ggxf_core.arrays import Floats, Mask
from ggxf_core.crs.axes import Axes
from ggxf_core.crs.geodesy import separation
from ggxf_core.evaluation.shift import convert, in_space
from ggxf_proj.verification.reference import Reference
from ggxf_proj.verification.runners import Run

_POLE = 90 - 1e-9
"""The latitude beyond which the evaluator, too, gives east no direction."""


def misses(got: Floats, expected: Floats, axes: Axes) -> Floats:
    """Metres apart: zero where neither is defined, and infinite where one is."""
    distance = separation(axes.to_canonical(expected), axes.to_canonical(got), axes)
    neither = np.isnan(got).any(axis=0) & np.isnan(expected).any(axis=0)
    return np.where(neither, 0.0, np.nan_to_num(distance, nan=np.inf, posinf=np.inf))


@dataclass(frozen=True)
class Trip:
    """One direction: what PROJ was given, what it gave and what it should, in its own axes."""

    reference: Reference
    is_return: bool
    given: Floats
    got: Floats
    expected: Floats
    withheld: Mask
    """The probes that PROJ was not given."""

    @property
    def is_inverse(self) -> bool:
        return self.is_return != self.reference.starts_at_target

    @property
    def iterates(self) -> bool:
        """Whether PROJ must search for a horizontal position."""
        reference = self.reference
        return (self.is_return or reference.has_two_stages) and not reference.shift.is_vertical

    @property
    def axes(self) -> Axes:
        """Those of the results."""
        return self.reference.grid_axes if self.is_return else self.reference.other_axes

    @cached_property
    def found(self) -> Mask:
        return np.asarray(np.isfinite(self.got).all(axis=0))

    @cached_property
    def miss(self) -> Floats:
        return misses(self.got, self.expected, self.axes)


def round_trip(reference: Reference, run: Run, from_standard: bool = False) -> tuple[Trip, Trip]:
    """Out, and back from PROJ's own result or, ``from_standard``, the evaluator's.

    A probe without a result is sent back as it stands: whatever PROJ makes of that must be a point
    that the model carries there.
    """
    grid_side = reference.grid_side
    out = _trip(reference, run, grid_side, reference.other_side, is_return=False)
    unmoved = reference.other_axes.from_canonical(reference.grid_axes.to_canonical(grid_side))
    result = out.expected if from_standard else out.got
    found = np.isfinite(result).all(axis=0)
    start, goal = np.where(found, result, unmoved), np.where(found, grid_side, np.nan)
    back = _trip(reference, run, start, goal, is_return=True)
    if (entered := back.found & ~found).any():
        solved = goal.copy()
        solved[:, entered] = reference.iterated(start[:, entered], reference.probes.epoch[entered])
        back = replace(back, expected=solved)
    return out, back


def _trip(reference: Reference, run: Run, given: Floats, expected: Floats, is_return: bool) -> Trip:
    withheld = np.zeros(given.shape[1], dtype=bool)
    if reference.shift.on_ellipsoid and (is_return or reference.has_two_stages):
        # On a pole the model has no inverse. PROJ turns metres east into some 1e10 radians there,
        # and takes 0.4 s for each point to unwind them a turn at a time.
        axes = reference.other_axes if is_return else reference.grid_axes
        latitude = convert(axes.to_canonical(given), axes, in_space(axes, "geographic"))[1]
        withheld = np.abs(latitude) > _POLE
    is_inverse = is_return != reference.starts_at_target
    got = run(np.where(withheld, np.nan, given), reference.probes.epoch, is_inverse)
    return Trip(reference, is_return, given, got, expected, withheld)
