"""``--from`` and ``--to``: coordinates in a CRS that is related to the model's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyproj
from pyproj import CRS
from pyproj.exceptions import ProjError

from ggxf_core.arrays import Floats
from ggxf_core.crs import UP, Axes, same_datum, same_vertical_datum, vertical_part
from ggxf_core.errors import OptionError, Place, quoted
from ggxf_core.geodesy import from_geodetic, to_geodetic
from ggxf_proj.options import parse_user_crs


@dataclass(frozen=True)
class Related:
    """The user's axes on one side of the model, and the way between them and the model's."""

    axes: Axes
    model: Axes
    change_datum: Callable[[Floats, bool], Floats] = lambda geodetic, inward: geodetic
    note: str = ""

    @property
    def is_same(self) -> bool:
        return self.axes is self.model

    def inward(self, points: Floats) -> Floats:
        return self._convert(points, self.axes, self.model, True)

    def outward(self, points: Floats) -> Floats:
        return self._convert(points, self.model, self.axes, False)

    def _convert(self, points: Floats, start: Axes, end: Axes, inward: bool) -> Floats:
        if self.is_same:
            return points
        with np.errstate(invalid="ignore"):
            geodetic = self.change_datum(to_geodetic(start.to_normal(points), start), inward)
            return end.from_normal(from_geodetic(geodetic, end))


def relate(
    given: str | CRS | None,
    flag: str,
    model: Axes,
    declared: CRS,
    always_xy: bool,
    uses_heights: bool,
) -> Related:
    """``declared`` is the file's CRS on that side, which for a vertical one has no position."""
    if given is None:
        return Related(model, model)
    crs = parse_user_crs(given, flag)
    axes = Axes.from_crs(crs, Place(flag))
    theirs, ours = vertical_part(crs), vertical_part(declared)
    heights_matter = UP in axes.roles and (uses_heights or ours) and (theirs or ours)
    if heights_matter and not (theirs and ours and same_vertical_datum(theirs, ours)):
        raise OptionError(
            f"{flag}: the heights of {quoted(crs.name)} are not those of {quoted(declared.name)}"
        )
    if axes.kind == "vertical":
        return Related(model.with_height(axes.scales[0]), model)
    axes = (
        axes
        if UP in axes.roles
        else axes.with_height(1.0 if model.kind == "geocentric" else model.scales[2])
    )
    axes = axes.east_first() if always_xy else axes
    rotated_pole = any(item.is_geographic and item.horizontal.is_derived for item in (axes, model))
    if not rotated_pole and (same_datum(axes, model) or same_datum(axes, model, by_crs_name=True)):
        return Related(axes, model)
    return _across_datums(flag, axes, model, needs_heights=uses_heights and ours is None)


def _across_datums(flag: str, axes: Axes, model: Axes, needs_heights: bool) -> Related:
    refusal = f"{flag}: {quoted(axes.crs.name)} is not on the datum of {quoted(model.crs.name)}"
    if needs_heights or "geocentric" in (axes.kind, model.kind):
        raise OptionError(
            f"{refusal}, so its ellipsoidal heights differ: transform the points first"
        )
    try:
        start, end = (item if item.is_geographic else item.base for item in (axes, model))
        group = pyproj.transformer.TransformerGroup(
            start.horizontal, end.horizontal, allow_ballpark=False
        )
        if not (group.transformers and group.best_available):
            raise ProjError("none")
        transformer = pyproj.Transformer.from_crs(
            start.horizontal, end.horizontal, allow_ballpark=False, only_best=True
        )
    except (ProjError, AssertionError, IndexError):
        raise OptionError(
            f"{refusal}, and PROJ has only a ballpark step between them, or lacks a grid"
        ) from None

    def change(geodetic: Floats, inward: bool) -> Floats:
        first, second = (start, end) if inward else (end, start)
        x, y = first.from_normal(from_geodetic(geodetic, first)[:2])
        moved = transformer.transform(x, y, direction="FORWARD" if inward else "INVERSE")
        return to_geodetic(np.vstack([second.to_normal(np.array(moved)), geodetic[2:]]), second)

    accuracies = [item.accuracy for item in group.transformers]
    stated = "unknown" if min(accuracies) < 0 else f"{min(accuracies):g} to {max(accuracies):g} m"
    return Related(
        axes, model, change, f"{refusal}: PROJ changes the datum, with accuracy {stated}"
    )
