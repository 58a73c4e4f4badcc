"""Evenly spaced nodes in degrees, and how well bilinear reading between them follows a chain."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ggxf_core.areas.boxes import Box, width_of
from ggxf_core.arrays import Floats, Integers
from ggxf_proj.composition.correction import Correction
from ggxf_proj.runtime.progress import progress_bar

_BLOCK = 100_000
"""Nodes that are worked on at a time, which keeps memory flat."""
_SLACK = 1e-6
"""The share of a cell by which rounding may put a node on the wrong side of an edge."""


@dataclass(frozen=True)
class Lattice:
    """Rows count from the south. Longitudes go on past 180°."""

    west: float
    south: float
    longitude_step: float
    latitude_step: float
    columns: int = 1
    rows: int = 1

    @property
    def size(self) -> int:
        return self.rows * self.columns

    @property
    def box(self) -> Box:
        east, north = self.place(self.rows - 1, self.columns - 1)
        return self.west, self.south, float(east), float(north)

    def place(self, rows: Floats | Integers | int, columns: Floats | Integers | int) -> Floats:
        """Longitudes and latitudes."""
        east = self.west + columns * self.longitude_step
        return np.array(np.broadcast_arrays(east, self.south + rows * self.latitude_step))

    def scaled(self, factor: float) -> Lattice:
        steps = self.longitude_step * factor, self.latitude_step * factor
        return Lattice(self.west, self.south, *steps)

    def over(self, box: Box, room: Box) -> Lattice:
        """The nodes in step with these that cover a box, as far as there is room for them."""
        west = (box[0] + 180) % 360 - 180
        origin = self.west + 360 * round((west - self.west) / 360)
        limit = west - (west - room[0] + _SLACK) % 360 + _SLACK
        across = (limit, limit + width_of(room)) if width_of(room) < 360 else (-720, 720)
        step = self.longitude_step
        west, columns = _span(origin, step, (west, west + width_of(box)), across)
        south, rows = _span(self.south, self.latitude_step, box[1::2], room[1::2])
        return replace(self, west=west, south=south, columns=columns, rows=rows)

    def cells_at(self, places: Floats) -> Integers:
        """The row and column of the cell at each place, or of the nearest cell."""
        rows = np.clip((places[1] - self.south) // self.latitude_step, 0, self.rows - 2)
        columns = np.clip((places[0] - self.west) // self.longitude_step, 0, self.columns - 2)
        return np.array([rows, columns], dtype=int)

    def blocks(self) -> Iterator[slice]:
        count = max(_BLOCK // self.columns, 1)
        return (slice(row, min(row + count, self.rows)) for row in range(0, self.rows, count))


def _span(origin: float, step: float, wanted: Box, room: Box) -> tuple[float, int]:
    """The first node along one axis, and how many there are."""
    low, high, least, most = ((side - origin) / step for side in (*wanted, *room))
    first = max(math.floor(low + _SLACK), math.ceil(least - _SLACK))
    last = min(math.ceil(high - _SLACK), math.floor(most + _SLACK))
    return round(origin + first * step, 12), last - first + 1


def filled(lattice: Lattice, correction: Correction) -> tuple[Lattice, Floats]:
    """The values at the nodes, as 32-bit floats, without outer rows and columns of only holes."""
    values = np.empty((lattice.rows, lattice.columns), np.float32)
    with progress_bar("Composing", lattice.size) as advance:
        for block in lattice.blocks():
            values[block] = correction.at(*lattice.place(*np.ogrid[block, : lattice.columns]))
            advance(values[block].size)
    rows, columns = (np.flatnonzero(np.isfinite(values).any(axis=axis)) for axis in (1, 0))
    if len(rows) < 2 or len(columns) < 2:
        return lattice, values
    values = values[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    west, south = map(float, lattice.place(rows[0], columns[0]))
    return replace(
        lattice, west=west, south=south, rows=len(values), columns=values.shape[1]
    ), values


def roughest(lattice: Lattice, values: Floats, count: int) -> Floats:
    """Places in the cells around the nodes where the surface bends most, the worst first.

    Bilinear reading errs by about an eighth of the second differences, so it is worst there.
    """
    found = []
    for block in lattice.blocks():
        start = max(block.start - 1, 0)
        part = values[start : block.stop + 1]
        bend = np.zeros(part.shape)
        bend[1:-1] += np.nan_to_num(np.abs(np.diff(part, 2, axis=0)))
        bend[:, 1:-1] += np.nan_to_num(np.abs(np.diff(part, 2, axis=1)))
        bend[np.isnan(part)] = -1
        worst = np.argsort(-bend, axis=None)[:count]
        rows, columns = np.unravel_index(worst, bend.shape)
        found.append([bend.ravel()[worst], rows + start, columns])
    bends, rows, columns = np.hstack(found)
    worst = np.argsort(-bends)[:count, None]
    around = np.array([[-1, -1, 1, 1], [-1, 1, -1, 1]]) / 4
    return lattice.place(rows[worst] + around[0], columns[worst] + around[1]).reshape(2, -1)


@dataclass(frozen=True)
class Probes:
    """Places across some cells, as arrays of cell, row and column, with the chain's values."""

    places: Floats
    exact: Floats
    bilinear: Floats

    @classmethod
    def of(
        cls,
        lattice: Lattice,
        cells: Integers,
        parts: int,
        correction: Correction,
        values: Floats | None,
    ) -> Probes:
        """Each cell is cut into ``parts`` each way. Its outermost places lie just inside it.

        ``values`` are those of all the nodes, if they are known yet.
        """
        shares = np.linspace(_SLACK, 1 - _SLACK, parts + 1)
        places = lattice.place(
            cells[0, :, None, None] + shares[:, None], cells[1, :, None, None] + shares
        )
        groups = np.array_split(places, places[0].size // _BLOCK + 1, axis=1)
        exact = np.concatenate([correction.at(*group) for group in groups if group.size])
        # Not the outermost probes: a biquadratic surface has steps, and a node may lie on one.
        rows, columns = cells[:, :, None, None] + np.mgrid[:2, :2][:, None]
        if values is None:
            corners = correction.at(*lattice.place(rows, columns)).astype(np.float32)
        else:
            corners = values[rows, columns].astype(np.float32)
        weights = np.linspace([1, 0], [0, 1], parts + 1)
        return cls(places, exact, weights @ corners @ weights.T)

    @property
    def errors(self) -> Floats:
        """The worst in each cell, and zero in a hole."""
        return np.asarray(np.nan_to_num(np.abs(self.bilinear - self.exact)).max(axis=(1, 2)))

    @property
    def worst(self) -> float:
        """It is infinite if every cell touches a hole, since nothing is then known."""
        return float(self.errors.max()) if np.isfinite(self.bilinear).any() else math.inf
