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
    on_ellipsoid: Sequence[bool] = ()
    """For each leg, whether it is defined for a height of zero."""
    carries_heights: bool = False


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
        true_heights = None  # Ellipsoidal ones, just after a geoid has replaced them.
        with between_forks, np.errstate(all="ignore"):
            for change, leg in zip(self.changes, [*self.models, None], strict=True):
                carries = not above_geoid and (bool(using) or change.carries_heights)
                if change.legs:
                    start = crs.geodetic(points)
                    if not carries and true_heights is None and leg and _leaves_geoid(leg):
                        true_heights = _heights_before(start, change, leg, now)
                    points, crs = _changed(start, change, now, carries, true_heights), GEODETIC
                if leg is None:
                    break
                when = own if leg.target_epoch else now
                when = when if leg.epoch is None else np.full_like(own, leg.epoch)
                if visit:
                    visit(leg, crs.converted(points, leg.source), when)
                true_heights = points[2] * crs.up if _leaves_geoid(leg.inverted()) else None
                if true_heights is not None and crs.position.is_geocentric:
                    true_heights = crs.geodetic(points)[2]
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


def _leaves_geoid(leg: Leg) -> bool:
    return leg.source.vertical is not None and leg.target.vertical is None


def _moved(geodetic: Floats, change: FrameChange, epochs: Floats, carries_heights: bool) -> Floats:
    for leg, on_ellipsoid in zip(change.legs, change.on_ellipsoid, strict=True):
        given, is_flat = geodetic.copy(), on_ellipsoid and not carries_heights
        if is_flat:
            given[2] = 0
        moved = leg.target.geodetic(
            leg.run(leg.source.from_geodetic(given), epochs, leg.is_inverse)
        )
        geodetic = np.array([*moved[:2], geodetic[2] if is_flat else moved[2]])
    return geodetic


def _changed(
    start: Floats, change: FrameChange, epochs: Floats, carries: bool, true_heights: Floats | None
) -> Floats:
    """Geodetic coordinates on another frame. Heights that are not carried stay as they are."""
    if carries:
        return _moved(start, change, epochs, True)
    heights = start[2] if true_heights is None else true_heights
    return np.array([*_moved(np.array([*start[:2], heights]), change, epochs, False)[:2], start[2]])


def _heights_before(start: Floats, change: FrameChange, geoid: Leg, epochs: Floats) -> Floats:
    """The ellipsoidal heights before a change of frame, from those that the next model gives."""
    rough = _moved(start, change, epochs, False)
    after = _through(np.array([*rough[:2], start[2]]), GEODETIC, geoid, epochs)
    return np.asarray(geoid.target.geodetic(after)[2] - (rough[2] - start[2]))
