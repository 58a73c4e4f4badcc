"""The standard's answers at the probes, from the evaluator, which reads only the GGXF file."""

import copy
from functools import cached_property
from typing import Self

import numpy as np

from ggxf_core.arrays import Floats, Mask
from ggxf_core.crs.geodesy import from_map
from ggxf_core.evaluation.evaluator import Evaluator
from ggxf_core.evaluation.operation import Operation
from ggxf_core.evaluation.shift import convert
from ggxf_proj.verification.probes import Probes, make_probes


class Reference:
    """Pairs of coordinates: ``grid_side``, where the grids are read, and ``other_side``.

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
        self.grid_axes, self.other_axes = ends[::-1] if self.starts_at_target else ends
        self.probes = make_probes(operation, time_range)

    @cached_property
    def grid_side(self) -> Floats:
        return self.place(self.probes.position, self.probes.epoch)

    @cached_property
    def other_side(self) -> Floats:
        return self.direct(self.grid_side, self.probes.epoch)

    def at(self, probes: Probes) -> Self:
        """The same model and evaluator, at other probes."""
        if probes is self.probes:
            return self
        other = copy.copy(self)
        other.probes = probes
        other.grid_side = other.place(probes.position, probes.epoch)
        other.other_side = other.direct(other.grid_side, probes.epoch)
        return other

    def accepts(self, epoch: float) -> bool:
        """Whether the pipeline is made for this epoch."""
        return not self.time_range or self.time_range[0] <= epoch <= self.time_range[1]

    def sums(self, position: Floats, epoch: Floats) -> tuple[Floats, Mask]:
        """The first stage's shifts at map positions, and which of them are within the model."""
        return self.shift.sum_at(self.evaluator, position, epoch)

    def place(self, position: Floats, epoch: Floats) -> Floats:
        """Map positions as coordinates on the grid side."""
        shift, points = self.shift, self._on_reading_side(position)
        if self.has_two_stages and not shift.read_at_target:
            moved = shift.apply(self.evaluator, points, epoch, inverse=False)
            points = np.where(np.isnan(moved), points, moved)
        return self.grid_axes.from_canonical(points)

    def _on_reading_side(self, position: Floats) -> Floats:
        shift = self.shift
        points = from_map(position, shift.reading_axes, shift.dataset.interpolation)
        axes = shift.target if shift.read_at_target else shift.source
        return convert(points, shift.reading_axes, axes)

    def direct(self, grid_side: Floats, epoch: Floats) -> Floats:
        return self.operation.transform(self.evaluator, grid_side, epoch, self.starts_at_target)

    def iterated(self, other_side: Floats, epoch: Floats) -> Floats:
        return self.operation.transform(
            self.evaluator, other_side, epoch, not self.starts_at_target
        )
