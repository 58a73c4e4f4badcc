"""Grid spaces: the coordinates in which a grid file is written and read.

PROJ runs upright geographic grids in every release. Any other grid, projected or rotated, is
written as if it were one, and an ``affine`` step carries points into its grid space.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.model.grid_geometry import GridGeometry
from proj_pipelines.grids.longitudes import fit_one_turn
from proj_pipelines.step import Program, Step, affine, step

DEGREES_PER_METRE = 2.0**-19
"""About 5 000 km to 10°: any projected coordinate fits, and none can alias by a whole turn."""


@dataclass(frozen=True, eq=False)
class GridSpace:
    """Its coordinates, in degrees, are ``matrix @ (map coordinates − origin)``."""

    matrix: Floats
    origin: Floats
    is_geographic: bool
    """Whether the map is."""

    @classmethod
    def of(cls, geometry: GridGeometry) -> GridSpace:
        """The grid space in which a grid is upright: the map itself, if that is possible."""
        if geometry.east_axis is not None:
            scale = 1.0 if geometry.is_geographic else DEGREES_PER_METRE
            return cls(np.eye(2) * scale, np.zeros(2), geometry.is_geographic)
        return cls.shrunk(geometry, geometry.centre)

    @classmethod
    def shrunk(cls, geometry: GridGeometry, centre: float) -> GridSpace:
        """A grid space so small that points far off the map still have a valid latitude in it."""
        matrix = np.eye(2)
        if geometry.east_axis is None:
            matrix = np.linalg.inv(geometry.steps / np.linalg.norm(geometry.steps, axis=0))
        scale = (1 if geometry.is_geographic else 2 * DEGREES_PER_METRE) / 8
        scale /= np.abs(matrix).sum(axis=1).max()
        return cls(matrix * scale, np.array([centre, 0.0]), geometry.is_geographic)

    @property
    def is_map(self) -> bool:
        return self.is_geographic and bool(np.array_equal(self.matrix, np.eye(2)))

    def suits(self, geometry: GridGeometry) -> bool:
        """Whether the grid is upright in this space, and clear of the longitude where it wraps."""
        west, _, east, _ = geometry.bounds
        wrapped = self.is_geographic and not self.is_map
        clear = not wrapped or max(east - self.origin[0], self.origin[0] - west) <= 180 + 1e-6
        steps = np.abs(self.matrix @ geometry.steps)
        straight = (steps.min(axis=0) <= 1e-12 * steps.max(axis=0)).all()
        return bool(clear and straight)

    def placed(self, geometry: GridGeometry) -> GridGeometry:
        """The geometry in this space, where it is upright."""
        steps = self.matrix @ geometry.steps
        steps[np.abs(steps) < np.abs(steps).max(axis=0)] = 0
        origin = self.matrix @ (geometry.origin - self.origin)
        return GridGeometry(origin, steps, geometry.shape, is_geographic=True)

    def margins(self, geometry: GridGeometry) -> Floats:
        """The geometry's edge tolerance along x and y of this space."""
        return np.asarray(geometry.edge * np.linalg.norm(self.matrix, axis=1))

    def centring(self) -> Program:
        """Steps that subtract the origin, and bring longitudes within 180° of it."""
        if self.is_map:
            return []
        if self.is_geographic:
            centre = step("longlat", "radians", lon_0=f"{self.origin[0]:.14f}", R=1)
            return [replace(centre, wraps=True)]
        return [affine(xoff=-self.origin[0])] if self.origin[0] else []

    def turning(self) -> Step:
        """The step from centred map coordinates into the grid space."""
        (a, b), (c, d) = self.matrix * (1 if self.is_geographic else math.pi / 180)
        return affine(s11=a, s12=b, s21=c, s22=d)

    def entry(self) -> Program:
        return [] if self.is_map else [*self.centring(), self.turning()]


def common_space(geometries: Sequence[GridGeometry]) -> GridSpace | None:
    space = GridSpace.of(geometries[0])
    return space if all(map(space.suits, geometries)) else None


def is_on_map(geometries: Sequence[GridGeometry]) -> bool:
    """Whether ``defmodel`` can read the grids as they are: geographic, upright, in one span."""
    space = common_space(geometries)
    return space is not None and space.is_map and fit_one_turn(geometries)
