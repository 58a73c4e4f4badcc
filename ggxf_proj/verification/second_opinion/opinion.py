"""A whole job worked out again, leg by leg."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.forks import between_forks
from ggxf_proj.verification.second_opinion.legs import Leg
from ggxf_proj.verification.second_opinion.plain_crs import GEODETIC, PlainCrs

Visit = Callable[[Leg, Floats, Floats], None]
"""Is shown each model, with the points as they reach it and their epochs."""


@dataclass(frozen=True)
class FrameChange:
    """``carries_heights`` counts only where no CRS and no model says what the heights are."""

    legs: Sequence[Leg] = ()
    carries_heights: bool = False
    is_on_ellipsoid: bool = False
    """Whether it is defined for a height of zero."""


@dataclass(frozen=True, kw_only=True)
class SecondOpinion:
    """``changes`` has one before each model, and one after the last.

    With ``keeps_position``, the other frames serve only to find the place among the grids.
    """

    source: PlainCrs
    target: PlainCrs
    models: Sequence[Leg]
    changes: Sequence[FrameChange]
    tolerance: float
    epoch: float | None = None
    keeps_position: bool = False

    def results(
        self, given: Floats, epochs: Floats | None, target: PlainCrs, visit: Visit | None = None
    ) -> Floats:
        """The points in ``target``, which is on the job's last datum. NaN is no result."""
        own = np.full(given.shape[1], np.nan if self.epoch is None else self.epoch)
        if self.epoch is None and epochs is not None:
            own = epochs
        # A model that is run backwards to a target epoch takes the points at that epoch.
        earlier = [leg.target_epoch for leg in self.models if leg.is_inverse and leg.target_epoch]
        now = np.full_like(own, earlier[0]) if earlier else own
        using = [leg for leg in self.models if leg.uses_heights]
        above_geoid = (using[0].source if using else self.source).vertical is not None
        above_geoid |= not using and self.target.vertical is not None
        points, crs = given, self.source
        with between_forks, np.errstate(all="ignore"):
            for change, leg in zip(self.changes, [*self.models, None], strict=True):
                carries = not above_geoid and (bool(using) or change.carries_heights)
                points, crs = _changed(points, crs, change, now, carries)
                if leg is None:
                    break
                when = own if leg.target_epoch else now
                when = when if leg.epoch is None else np.full_like(own, leg.epoch)
                if visit:
                    visit(leg, crs.converted(points, leg.source), when)
                points, crs = _through(points, crs, leg, when), leg.target
                if leg.uses_heights:
                    above_geoid = leg.target.vertical is not None
                if leg.target_epoch:
                    now = own if leg.is_inverse else np.full_like(own, leg.target_epoch)
            if self.keeps_position:
                heights = points[2] * crs.up / self.source.up
                points, crs = np.array([given[0], given[1], heights]), self.source
            points = crs.converted(points, target)
        return np.where(np.isfinite(points).all(axis=0), points, np.nan)


def _through(points: Floats, crs: PlainCrs, leg: Leg, epochs: Floats) -> Floats:
    return leg.run(crs.converted(points, leg.source), epochs, leg.is_inverse)


def _changed(
    points: Floats, crs: PlainCrs, change: FrameChange, epochs: Floats, carries_heights: bool
) -> tuple[Floats, PlainCrs]:
    """The points on another frame. Heights that it does not carry stay as they are."""
    if not change.legs:
        return points, crs
    geodetic = crs.geodetic(points)
    heights = geodetic[2].copy()
    if change.is_on_ellipsoid and not carries_heights:
        geodetic[2] = 0
    for leg in change.legs:
        moved = leg.run(leg.source.from_geodetic(geodetic), epochs, leg.is_inverse)
        geodetic = leg.target.geodetic(moved)
    if not carries_heights:
        geodetic[2] = heights
    return geodetic, GEODETIC
