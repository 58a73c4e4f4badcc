"""Where a shift changes so fast that the passes of an iteration do not suffice."""

import numpy as np

from ggxf_core.arrays import Floats, Integers, Mask
from ggxf_core.crs.axes import METRES_PER_DEGREE
from ggxf_proj.verification.reference import Reference

_PASSES = 9
"""PROJ's ``defmodel`` makes ten, and needs the last to see that it has converged."""
_CONVERGED = 6e-6
"""Metres: the 1e-12 radians at which ``defmodel`` stops."""
_STEP = 0.01
"""Metres over which a slope is measured: far inside a cell, and far above rounding."""


def is_too_steep(reference: Reference, chosen: Integers) -> Mask:
    """Whether each probe's shift, times the slope there for each pass, is still not settled."""
    shift = reference.shift
    if reference.has_two_stages or shift.space == "geocentric":
        return np.zeros(len(chosen), dtype=bool)
    position, epoch = reference.probes.at(chosen)
    unit = METRES_PER_DEGREE if shift.dataset.interpolation.is_geographic else 1.0

    def moved(at: Floats) -> Floats:
        sums, within = reference.sums(at, epoch)
        return np.where(within, sums[:2] * np.array(shift.metres)[:2, None], np.nan)

    here, columns = moved(position), []
    for offset in np.eye(len(position))[:2, :, None] * _STEP / unit:
        # The gentler side is taken, so that a jump does not pass for a slope.
        sides = [np.linalg.norm(moved(position + way * offset) - here, axis=0) for way in (1, -1)]
        columns.append(np.fmin(*sides) / _STEP)
    slope = np.minimum(np.hypot(*columns), 1)
    return np.asarray(np.linalg.norm(here, axis=0) * slope**_PASSES > _CONVERGED)
