"""One application of a model's grids to coordinates, as the standard defines it."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ggxf_core.arrays import Floats, Mask
from ggxf_core.crs.axes import METRES_PER_DEGREE, UP, Axes, Kind
from ggxf_core.crs.geodesy import (
    from_geodetic,
    from_map,
    metres_per_degree,
    separation,
    to_geodetic,
    to_map,
)
from ggxf_core.evaluation.component import Component
from ggxf_core.evaluation.evaluator import Evaluator
from ggxf_core.model.dataset import Dataset
from ggxf_core.standard.time_functions import total

_CONVERGED = 1e-7
"""Metres: a thousandth of the default tolerance, and well above the rounding of a double."""
_ITERATIONS = 40
"""Enough for a slope of 0.5. A point that has not converged by then is undefined."""


@dataclass(frozen=True, eq=False)
class Shift:
    """Adds a sum of components to coordinates.

    The sum is added in the coordinates ``space``: those of ``source``, or their geographic or
    geocentric equivalent. If ``on_ellipsoid``, its horizontal part is in metres and is first
    turned into degrees. Grids are read at the source position, or else at the target position.
    """

    dataset: Dataset
    source: Axes
    target: Axes
    components: tuple[Component, ...]
    space: Kind
    on_ellipsoid: bool = False
    read_at_target: bool = False

    @property
    def needs_epoch(self) -> bool:
        return any(component.time_functions for component in self.components)

    @property
    def axes_moved(self) -> list[int]:
        return sorted({term.axis for component in self.components for term in component.terms})

    @property
    def is_vertical(self) -> bool:
        return self.axes_moved == [UP] and self.space != "geocentric"

    @property
    def metres(self) -> tuple[float, ...]:
        """For each axis, the most metres that one unit of the sum can be."""
        angular = self.space == "geographic" and not self.on_ellipsoid
        return (METRES_PER_DEGREE, METRES_PER_DEGREE, 1.0) if angular else (1.0, 1.0, 1.0)

    @cached_property
    def reading_axes(self) -> Axes:
        """The coordinates in ``space`` on the side where the grids are read."""
        return in_space(self.target if self.read_at_target else self.source, self.space)

    def frozen(self, epoch: float) -> Shift:
        return replace(self, components=tuple(c.frozen(epoch) for c in self.components))

    def apply(self, evaluator: Evaluator, points: Floats, epoch: Floats, inverse: bool) -> Floats:
        """Canonical coordinates on the other side, or NaN where the model is undefined."""
        start, end = (self.target, self.source) if inverse else (self.source, self.target)
        points = convert(points, start, in_space(start, self.space))
        sign = -1 if self.read_at_target else 1
        result: Floats
        with np.errstate(all="ignore"):
            if inverse == self.read_at_target:
                result = points + sign * self._displacement(evaluator, points, epoch)
            else:
                result = self._solve(evaluator, points, epoch, sign)
            if self.space == "geographic":
                result[:, np.abs(result[1]) > 90 + 1e-11] = np.nan
        result[:, ~np.isfinite(result).all(axis=0)] = np.nan
        return convert(result, in_space(end, self.space), end)

    def sum_at(self, evaluator: Evaluator, position: Floats, epoch: Floats) -> tuple[Floats, Mask]:
        """The sum of the components at map positions, and which lie within the model."""
        result = np.zeros((3, position.shape[1]))
        within = np.zeros(position.shape[1], dtype=bool)
        for component in self.components:
            names = [term.parameter for term in component.terms]
            values, inside = evaluator.group(component.group, names, position)
            if component.defines_extent:
                within |= inside
            factor = component.factor * total(component.time_functions, epoch)
            for term, row in zip(component.terms, values, strict=True):
                result[term.axis] += term.scale * factor * row
        if self.needs_epoch:
            result[:, ~np.isfinite(epoch)] = np.nan
        return result, within

    def _displacement(self, evaluator: Evaluator, points: Floats, epoch: Floats) -> Floats:
        position = to_map(points, self.reading_axes, self.dataset.interpolation)
        result, within = self.sum_at(evaluator, position, epoch)
        if self.on_ellipsoid:
            result[:2] /= metres_per_degree(points[1], self.reading_axes.ellipsoid)
            # At a pole, east has no direction.
            result[:, (np.abs(points[1]) > 90 - 1e-9) & (result[:2] != 0).any(axis=0)] = np.nan
        result[:, ~within | np.isnan(result).any(axis=0)] = np.nan
        return result

    def _solve(self, evaluator: Evaluator, goal: Floats, epoch: Floats, sign: int) -> Floats:
        """The points that the displacement, read there, carries to ``goal``.

        A goal may lie off the grids while its solution lies on them, so the iteration starts
        again from a displacement found near it.
        """
        result = np.full(goal.shape, np.nan)
        waiting = np.flatnonzero(np.isfinite(goal).all(axis=0))
        guess: Floats = goal[:, waiting]
        for attempt in range(1 if self.is_vertical else 2):
            if attempt:
                nearby = self._nearby(evaluator, goal[:, waiting], epoch[waiting], sign)
                guess = goal[:, waiting] - sign * nearby
            active = waiting
            for _ in range(_ITERATIONS):
                if not active.size:
                    break
                moved = self._displacement(evaluator, guess, epoch[active])
                better = goal[:, active] - sign * moved
                change = separation(guess, better, self.reading_axes)
                done = change < _CONVERGED
                result[:, active[done]] = better[:, done]
                active, guess = active[change >= _CONVERGED], better[:, change >= _CONVERGED]
            waiting = waiting[np.isnan(result[0, waiting])]
            if not waiting.size:
                break
        return result

    def _nearby(self, evaluator: Evaluator, goal: Floats, epoch: Floats, sign: int) -> Floats:
        """A displacement from within the model, as near to each solution as can be found."""
        axes, interpolation = self.reading_axes, self.dataset.interpolation
        roots = [g.geometry for c in self.components if c.defines_extent for g in c.group.grids]
        count = goal.shape[1]
        around = np.array(list(itertools.product((0, -1, 1, -2, 2), repeat=2))).T
        moved = np.zeros(goal.shape)
        for _ in range(2):
            position = to_map(goal - sign * moved, axes, interpolation)
            candidates = np.repeat(position[:, None], around.shape[1], axis=1)
            best = np.full(count, np.inf)
            for geometry in roots:
                index, last = geometry.index(position), np.array(geometry.shape)[:, None] - 1
                outside = geometry.steps @ (np.clip(index, 0, last) - index)
                distance = np.linalg.norm(outside, axis=0)
                closer = distance < best
                nodes = np.clip(index[:, None, closer] + around[:, :, None], 0, last[:, None])
                found = geometry.position(nodes.reshape(2, -1))
                candidates[:2, :, closer] = found.reshape(nodes.shape)
                best[closer] = distance[closer]
            points = from_map(candidates.reshape(3, -1), axes, interpolation)
            found = self._displacement(evaluator, points, np.tile(epoch, around.shape[1]))
            found = found.reshape(3, -1, count)
            first = found[:, np.isfinite(found[0]).argmax(axis=0), np.arange(count)]
            moved = np.where(np.isnan(first), moved, first)
        return moved


def in_space(axes: Axes, space: Kind) -> Axes:
    """The geographic or geocentric equivalent of a CRS, in canonical form."""
    return axes if axes.kind == space else replace(axes, kind=space)


def convert(points: Floats, start: Axes, end: Axes) -> Floats:
    return points if start.kind == end.kind else from_geodetic(to_geodetic(points, start), end)
