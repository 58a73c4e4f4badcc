"""The standard's answers at the probes, from the evaluator, which reads only the GGXF file."""

from __future__ import annotations

import itertools
from functools import cached_property

import numpy as np

from ggxf_core.areas.regions import cell_size
from ggxf_core.arrays import Floats, Integers, Mask
from ggxf_core.crs.axes import METRES_PER_DEGREE
from ggxf_core.crs.geodesy import from_map, separation
from ggxf_core.evaluation.evaluator import Evaluator, assign
from ggxf_core.evaluation.operation import Operation
from ggxf_core.evaluation.shift import convert
from ggxf_core.standard.time_functions import total
from ggxf_proj.verification.probes import EVENT, INTERIOR, make_probes

AROUND = np.array([pair for pair in itertools.product((-1, 0, 1), repeat=2) if any(pair)]).T
"""Eight directions."""

TIE = 2.5e-4
"""Metres within which a point is on a line, as far as PROJ's stretched grids can tell."""

_ON_NODE = 1e-9
"""Cells within which the evaluator puts a point on a node, to keep it clear of a hole."""
_BESIDE = 0.03
_WIDEST_JUNCTION = 1000.0
_JUMP = 2e-6
"""Metres. PROJ's iteration does not converge across a larger jump."""


class Reference:
    """Pairs of coordinates: ``grid_side`` on the side where the grids are read, and ``other_side``.

    Both are in the pipeline's own axes. ``other_side`` is NaN where the model is undefined.
    If the operation is that of a cutout, ``whole`` is the same operation of the whole model.
    """

    def __init__(
        self,
        operation: Operation,
        time_range: tuple[float, float] | None,
        tolerance: float,
        whole: Operation | None = None,
    ) -> None:
        self.whole = whole
        self.operation, self.time_range, self.tolerance = operation, time_range, tolerance
        self.evaluator = Evaluator()
        self.shift = operation.stages[0][0]
        self.has_two_stages = len(operation.stages) > 1
        self.starts_at_target = self.shift.read_at_target and not self.has_two_stages
        ends = operation.source, operation.target
        self.grid_side_axes, self.other_side_axes = ends[::-1] if self.starts_at_target else ends
        self.probes = make_probes(operation, time_range)

    @cached_property
    def grid_side(self) -> Floats:
        return self.place(self.probes.position, self.probes.epoch)

    @cached_property
    def other_side(self) -> Floats:
        return self.direct(self.grid_side, self.probes.epoch)

    def place(self, position: Floats, epoch: Floats) -> Floats:
        """Map positions as coordinates on the near side."""
        shift, points = self.shift, self._on_reading_side(position)
        if self.has_two_stages and not shift.read_at_target:
            moved = shift.apply(self.evaluator, points, epoch, inverse=False)
            points = np.where(np.isnan(moved), points, moved)
        return self.grid_side_axes.from_canonical(points)

    def between_stages(self, chosen: Integers) -> Floats:
        """Results of two legs, from the probes' own places, which an iteration may fail to find."""
        points, epoch = (
            self._on_reading_side(self.probes.position[:, chosen]),
            self.probes.epoch[chosen],
        )
        moved = self.operation.stages[1][0].apply(self.evaluator, points, epoch, inverse=False)
        return self.other_side_axes.from_canonical(
            moved + (np.nan if self.shift.read_at_target else 0)
        )

    def _on_reading_side(self, position: Floats) -> Floats:
        shift = self.shift
        points = from_map(position, shift.reading_axes, shift.dataset.interpolation)
        return convert(
            points, shift.reading_axes, shift.target if shift.read_at_target else shift.source
        )

    def direct(self, grid_side: Floats, epoch: Floats) -> Floats:
        return self.operation.transform(self.evaluator, grid_side, epoch, self.starts_at_target)

    def iterated(self, other_side: Floats, epoch: Floats) -> Floats:
        return self.operation.transform(
            self.evaluator, other_side, epoch, not self.starts_at_target
        )

    def around(self, chosen: Integers, radius: float) -> tuple[Floats, Floats]:
        """Eight map positions about each chosen probe, in eight blocks, and their epochs."""
        if self.shift.dataset.interpolation.is_geographic:
            radius = radius / METRES_PER_DEGREE
        position = np.repeat(self.probes.position[:, None, chosen], AROUND.shape[1], axis=1)
        position[:2] += AROUND[:, :, None] * radius
        return position.reshape(3, -1), np.tile(self.probes.epoch[chosen], AROUND.shape[1])

    @cached_property
    def _off_line(self) -> float:
        """Metres that take a point off a line of nodes, also in cells that are degrees wide."""
        groups = (
            component.group for component in self.shift.components if component.defines_extent
        )
        cell = max(cell_size(grid.geometry).max() for group in groups for grid in group.grids)
        if self.shift.dataset.interpolation.is_geographic:
            cell *= METRES_PER_DEGREE
        return max(TIE, float(2 * _ON_NODE * cell))

    def borders_hole(self, chosen: Integers) -> Mask:
        """Whether a probe is on the line between a good cell and one with a hole."""
        sums, within = self.shift.sum_at(self.evaluator, *self.around(chosen, self._off_line))
        hole, within = np.isnan(sums).any(axis=0).reshape(8, -1), within.reshape(8, -1)
        centre, inside = self.shift.sum_at(
            self.evaluator, self.probes.position[:, chosen], self.probes.epoch[chosen]
        )
        good = (within & ~hole).any(axis=0) | (inside & np.isfinite(centre).all(axis=0))
        return np.asarray(inside & (within & hole).any(axis=0) & good)

    def half_cell_jump(self, chosen: Integers) -> Floats:
        """Metres between the values that biquadratic interpolation has on a half-cell line."""
        jump, epoch = np.zeros(len(chosen)), self.probes.epoch[chosen]
        for component in (
            component for shift, _ in self.operation.stages for component in shift.components
        ):
            if component.group.method != "biquadratic":
                continue
            factor = np.abs(component.factor * total(component.time_functions, epoch))
            for grid, points, index in assign(
                component.group.grids, self.probes.position[:, chosen]
            ):
                epsilon = 5 * grid.geometry.edge * grid.geometry.cells_per_unit[:, None]
                for term in component.terms:
                    sides = [
                        self.evaluator.grid(
                            grid, term.parameter, "biquadratic", index + epsilon * way[:, None]
                        )
                        for way in AROUND.T
                    ]
                    spread = np.nan_to_num(np.fmax.reduce(sides) - np.fmin.reduce(sides))
                    jump[points] += (
                        spread * abs(term.scale) * self.shift.metres[term.axis] * factor[points]
                    )
        return jump

    def borders_jump(self, chosen: Integers) -> Mask:
        """Whether the model jumps right beside a probe, or by more than the distance to the jump.

        There an inverse has two solutions or none, or its iteration cannot get across.
        """
        found = self._jumps(chosen, _BESIDE, _JUMP)
        for radius in _BESIDE * 3.0 ** np.arange(1, 8):
            found[~found] = self._jumps(chosen[~found], radius, radius / 3)
        return found

    def borders_junction(self, chosen: Integers) -> Mask:
        """Whether a probe is on the model's edge, with another group's edge within a shift of it.

        The inverse starts off the grids, where both groups are continued and their sum is wrong.
        """
        probes, shift = self.probes, self.shift
        sums = shift.sum_at(self.evaluator, probes.position, probes.epoch)[0]
        lengths = np.linalg.norm(sums * np.array(shift.metres)[:, None], axis=0)
        radius = min(1.5 * np.nanmax(np.append(lengths, 0)) + 0.5, _WIDEST_JUNCTION)
        position, epoch = self.around(chosen, radius)
        edges = np.zeros(len(chosen))
        for group in {component.group for component in shift.components}:
            inside = self.evaluator.group(group, [], position)[1].reshape(8, -1)
            edges += inside.any(axis=0) & ~inside.all(axis=0)
        within = shift.sum_at(self.evaluator, position, epoch)[1].reshape(8, -1)
        return np.asarray((edges > 1) & ~within.all(axis=0))

    def _jumps(self, chosen: Integers, radius: float, least: float) -> Mask:
        """Across a bend a difference grows with the distance, and across a jump it does not."""
        metres = np.array(self.shift.metres)[:, None, None]
        position, epoch = self.probes.position[:, chosen], self.probes.epoch[chosen]
        found = np.zeros(len(chosen), dtype=bool)
        for shift, _ in self.operation.stages:
            rings = []
            for scale in (1, 2):
                sums, within = shift.sum_at(self.evaluator, *self.around(chosen, radius * scale))
                rings.append(np.where(within, sums, np.nan).reshape(3, 8, len(chosen)))
            centre = shift.sum_at(self.evaluator, position, epoch)[0][:, None]
            found |= (np.abs(2 * rings[0] - rings[1] - centre) * metres > least).any(axis=(0, 1))
        return found

    def pairs(self, most: int) -> tuple[Floats, Floats, Floats]:
        """Sources and targets in normal form, and epochs, that have one right answer both ways."""
        probes, axes = self.probes, self.grid_side_axes
        chosen = np.flatnonzero(
            np.isin(probes.kind, (INTERIOR, EVENT)) & np.isfinite(self.other_side[0])
        )
        chosen = chosen[:: len(chosen) // most + 1]
        back = self.iterated(self.other_side[:, chosen], probes.epoch[chosen])
        miss = separation(
            axes.to_canonical(self.grid_side[:, chosen]), axes.to_canonical(back), axes
        )
        chosen = chosen[miss < 1e-6]
        grid_side = axes.to_canonical(self.grid_side[:, chosen])
        other_side = self.other_side_axes.to_canonical(self.other_side[:, chosen])
        source, target = (
            (other_side, grid_side) if self.starts_at_target else (grid_side, other_side)
        )
        return source, target, probes.epoch[chosen]

    def example(self) -> list[Floats]:
        """A source point well within the model, with its epoch, and its result."""
        probes = self.probes
        usable = np.flatnonzero(
            (probes.kind == INTERIOR) & np.isfinite(self.other_side).all(axis=0)
        )
        if not usable.size:
            return []
        stated = self.shift.dataset.bounding_box
        geometry = (
            next(e for e in self.shift.components if e.defines_extent).group.grids[0].geometry
        )
        middle = geometry.corners.mean(axis=1)
        if stated and geometry.is_geographic:
            west, south, east, north = stated
            middle = np.array([west + (east - west) % 360 / 2, (south + north) / 2])
        offset = probes.position[:2, usable] - middle[:, None]
        if geometry.is_geographic:
            offset[0] = (offset[0] + 180) % 360 - 180
        best = usable[np.hypot(*offset).argmin()]
        epoch = np.clip([2025.0], *(self.time_range or (None, 2025.0)))
        position = probes.position[:, [best]].copy()
        position[2] = 100
        if geometry.is_geographic:
            position[0] = (position[0] + 180) % 360 - 180
        grid_side = np.round(
            self.place(position, epoch), 6 if self.grid_side_axes.is_geographic else 2
        )
        other_side = self.direct(grid_side, epoch)
        pair = (other_side, grid_side) if self.starts_at_target else (grid_side, other_side)
        return [np.append(point, epoch) for point in pair] if np.isfinite(other_side).all() else []
