"""Where a TIFF's nodes lie among a GGXF grid's, going by its georeferencing alone."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ggxf_core.arrays import Floats, Window
from ggxf_core.model.dataset import Grid, walk
from ggxf_core.model.grid_geometry import GridGeometry
from ggxf_proj.verification.read_back.tiffs import MismatchError, StoredSubgrid
from proj_pipelines.names import safe_name

ToMap = Callable[[Floats], Floats]
"""From a TIFF's own coordinates to map coordinates."""

_STRETCH = 4
"""Edge tolerances by which a node may be off. Subgrids are stretched by a little over one."""
_CLOSURE = 1e-6
"""Degrees by which a global grid may miss a whole turn, and be stored as one."""
WIDEST_CELL = 90
"""Degrees. Only wider cells are stored with columns between the model's own."""


@dataclass(frozen=True)
class SubgridPlacement:
    """A subgrid on a closed grid. ``ends`` has its first and last index along each grid axis."""

    grid: Grid
    ends: Floats
    shape: tuple[int, ...]
    """Its nodes along each grid axis."""
    is_transposed: bool
    """Whether the grid's first axis runs along the TIFF's rows rather than down its columns."""

    @classmethod
    def of(
        cls, subgrid: StoredSubgrid, grid: Grid, to_map: ToMap, turns: int = 0
    ) -> "SubgridPlacement":
        """``turns`` moves it that many times round the globe from its place nearest the grid."""
        geometry, corners = grid.closed.geometry, to_map(subgrid.corners)
        # Longitudes are matched by the middle, as either end of a global grid would suit an edge.
        middle = corners[:, 1:].mean(axis=1, keepdims=True)
        offsets = corners - middle + np.array([[360 * turns], [0]])
        first, below, beside = (geometry.index(middle) + geometry.inverse @ offsets).T
        epsilon = _epsilon(grid.geometry)
        for is_transposed, (along_i, along_j) in enumerate(((below, beside), (beside, below))):
            if (np.abs([along_j[0], along_i[1]] - first) <= epsilon).all():
                ends = np.array([[first[0], along_i[0]], [first[1], along_j[1]]])
                shape = subgrid.raster.shape[:: -1 if is_transposed else 1]
                return cls(grid, ends, shape, bool(is_transposed))
        raise MismatchError(f"subgrid {subgrid.name} is turned against its grid")

    @property
    def epsilon(self) -> Floats:
        return _epsilon(self.grid.geometry)

    @property
    def last(self) -> Floats:
        return np.asarray(np.array(self.grid.closed.geometry.shape) - 1.0)

    def on_nodes(self) -> "SubgridPlacement":
        """The same with exact indices, if each of the subgrid's nodes is one of the grid's."""
        geometry, intervals = self.grid.geometry, np.array(self.shape) - 1
        parts = np.ones(2)
        for axis, (start, stop) in enumerate(self.ends):
            if geometry.is_geographic and abs(geometry.steps[0, axis]) > WIDEST_CELL:
                parts[axis] = max(round(intervals[axis] / max(abs(stop - start), 1e-3)), 1)
        counts = np.rint(self.ends * parts[:, None])
        ends = counts / parts[:, None]
        if (
            (np.abs(ends - self.ends) > self.epsilon[:, None]).any()
            or (np.abs(counts[:, 1] - counts[:, 0]) != intervals).any()
            or ends.min() < 0
            or (ends.max(axis=1) > self.last).any()
        ):
            raise MismatchError(f"nodes that are not those of grid {self.grid.name}")
        return replace(self, ends=ends)

    def on_edge(self) -> "SubgridPlacement":
        """The same with every index moved to the nearest node, if the subgrid pads an edge."""
        clipped = np.clip(self.ends, 0, self.last[:, None])
        ends = np.rint(clipped)
        spans = np.abs(ends[:, 1] - ends[:, 0])
        is_along = spans == np.array(self.shape) - 1
        touches = (np.abs(ends - self.ends) <= self.epsilon[:, None]).any(axis=1)
        is_across = (spans == 0) & touches & (ends[:, 0] % self.last == 0)
        is_off = np.abs(ends - clipped) > self.epsilon[:, None]
        if is_off.any() or not (is_along | is_across).all() or not is_across.any():
            raise MismatchError(f"padding that is not on an edge of grid {self.grid.name}")
        return replace(self, ends=ends)

    def indices(self, window: Window) -> list[Floats]:
        """The grid's indices, along each of its axes, of a window of the TIFF."""
        parts = window[::-1] if self.is_transposed else window
        return [
            start + (stop - start) * np.arange(part.start, part.stop) / (count - 1)
            for (start, stop), part, count in zip(self.ends, parts, self.shape, strict=True)
        ]

    def as_stored(self, values: Floats) -> Floats:
        return values.T if self.is_transposed else values

    def take(self, read: Callable[[Window], Floats], window: Window) -> Floats:
        """Values of the closed grid at a window of the TIFF, and linear between its nodes."""
        indices = self.indices(window)
        source = tuple(slice(int(axis.min()), int(np.ceil(axis.max())) + 1) for axis in indices)
        values = read(source)
        for axis, (index, part) in enumerate(zip(indices, source, strict=True)):
            steps = np.diff(index)
            if len(index) == values.shape[axis] and (np.abs(steps) == 1).all():
                values = np.flip(values, axis) if index[0] > index[-1] else values
                continue
            below, above = (
                values.take(whole(index).astype(int) - part.start, axis).astype(float)
                for whole in (np.floor, np.ceil)
            )
            values = below + (above - below) * np.expand_dims(index % 1, 1 - axis)
        return self.as_stored(values)


class Coverage:
    """Finds the grid of each subgrid by its name, and knows at the end if any part is missing."""

    def __init__(self, grids: Sequence[Grid]) -> None:
        self._grids: dict[str, Grid] = {}
        for number, grid in enumerate(walk(grids), start=1):
            name = safe_name(grid.name)
            self._grids[f"{name}.{number}" if name in self._grids else name] = grid
        self._pieces: dict[Grid, list[SubgridPlacement]] = defaultdict(list)

    def place(self, subgrid: StoredSubgrid, to_map: ToMap) -> SubgridPlacement:
        whole = subgrid.name.removesuffix(".west").removesuffix(".east")
        grid = self._grids.get(subgrid.name) or self._grids.get(whole)
        if grid is None:
            raise MismatchError(f"a subgrid {subgrid.name!r} that the group does not have")
        self._pieces[grid].append(placement := SubgridPlacement.of(subgrid, grid, to_map))
        return placement

    def check(self) -> None:
        for grid in self._grids.values():
            if not self._is_whole(grid):
                raise MismatchError(f"grid {grid.name} is not stored whole")

    def _is_whole(self, grid: Grid) -> bool:
        """A grid is stored in one piece or in two halves, so its axes can be judged apart."""
        epsilon = _epsilon(grid.geometry)
        for axis, count in enumerate(grid.geometry.shape):
            reached = 0.0
            for start, stop in sorted(sorted(piece.ends[axis]) for piece in self._pieces[grid]):
                if abs(start) <= reached + 2 * epsilon[axis]:
                    reached = max(reached, stop)
            if reached < count - 1 - epsilon[axis]:
                return False
        return True


def _epsilon(geometry: GridGeometry) -> Floats:
    """The indices by which a stored node may lie off its place."""
    distance = _STRETCH * geometry.edge + (_CLOSURE if geometry.lacks_closing_column else 0)
    return distance * geometry.cells_per_unit + 1e-9
