"""Frames: the coordinates in which a grid file is written and read.

PROJ runs upright geographic grids in every release. Any other grid, projected or rotated, is
written as if it were one, and an ``affine`` step carries points into its frame.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.model.grid_geometry import Lattice
from proj_pipelines.grids.longitudes import fit_one_turn
from proj_pipelines.steps.step import Program, Step, affine, step

DEGREES_PER_METRE = 2.0**-19
"""About 5 000 km to 10°: any projected coordinate fits, and none can alias by a whole turn."""


@dataclass(frozen=True, eq=False)
class Frame:
    """Frame coordinates, in degrees, are ``matrix @ (map coordinates − origin)``."""

    matrix: Floats
    origin: Floats
    is_geographic: bool
    """Whether the map is."""

    @classmethod
    def of(cls, lattice: Lattice) -> Frame:
        """The frame in which a grid is upright: the map itself, if that is possible."""
        if lattice.east_axis is not None:
            scale = 1.0 if lattice.is_geographic else DEGREES_PER_METRE
            return cls(np.eye(2) * scale, np.zeros(2), lattice.is_geographic)
        return cls.shrunk(lattice, lattice.centre)

    @classmethod
    def shrunk(cls, lattice: Lattice, centre: float) -> Frame:
        """A frame so small that points far off the map still have a valid latitude in it."""
        matrix = np.eye(2)
        if lattice.east_axis is None:
            matrix = np.linalg.inv(lattice.steps / np.linalg.norm(lattice.steps, axis=0))
        scale = (1 if lattice.is_geographic else 2 * DEGREES_PER_METRE) / 8
        scale /= np.abs(matrix).sum(axis=1).max()
        return cls(matrix * scale, np.array([centre, 0.0]), lattice.is_geographic)

    @property
    def is_map(self) -> bool:
        return self.is_geographic and bool(np.array_equal(self.matrix, np.eye(2)))

    def suits(self, lattice: Lattice) -> bool:
        """Whether the grid is upright in this frame, and clear of the longitude where it wraps."""
        west, _, east, _ = lattice.bounds
        wrapped = self.is_geographic and not self.is_map
        clear = not wrapped or max(east - self.origin[0], self.origin[0] - west) <= 180 + 1e-6
        steps = np.abs(self.matrix @ lattice.steps)
        straight = (steps.min(axis=0) <= 1e-12 * steps.max(axis=0)).all()
        return bool(clear and straight)

    def placed(self, lattice: Lattice) -> Lattice:
        """The lattice in frame coordinates, where it is upright."""
        steps = self.matrix @ lattice.steps
        steps[np.abs(steps) < np.abs(steps).max(axis=0)] = 0
        origin = self.matrix @ (lattice.origin - self.origin)
        return Lattice(origin, steps, lattice.shape, is_geographic=True)

    def margins(self, lattice: Lattice) -> Floats:
        """The lattice's edge tolerance along x and y of the frame."""
        return np.asarray(lattice.edge * np.linalg.norm(self.matrix, axis=1))

    def centring(self) -> Program:
        """Steps that subtract the origin, and bring longitudes within 180° of it."""
        if self.is_map:
            return []
        if self.is_geographic:
            centre = step("longlat", "radians", lon_0=f"{self.origin[0]:.14f}", R=1)
            return [replace(centre, wraps=True)]
        return [affine(xoff=-self.origin[0])] if self.origin[0] else []

    def turning(self) -> Step:
        """The step from centred map coordinates into the frame."""
        (a, b), (c, d) = self.matrix * (1 if self.is_geographic else math.pi / 180)
        return affine(s11=a, s12=b, s21=c, s22=d)

    def entry(self) -> Program:
        return [] if self.is_map else [*self.centring(), self.turning()]


def common_frame(lattices: Sequence[Lattice]) -> Frame | None:
    frame = Frame.of(lattices[0])
    return frame if all(map(frame.suits, lattices)) else None


def is_on_map(lattices: Sequence[Lattice]) -> bool:
    """Whether ``defmodel`` can read the grids as they are: geographic, upright, in one span."""
    frame = common_frame(lattices)
    return frame is not None and frame.is_map and fit_one_turn(lattices)
