"""Parameter values at points, straight from the GGXF grids."""

from collections import OrderedDict
from collections.abc import Iterator, Sequence

import numpy as np

from ggxf_core.arrays import Floats, Integers, Mask, Window
from ggxf_core.errors import EpochError
from ggxf_core.forks import ForkSafeLock
from ggxf_core.model.dataset import Dataset, Grid, Group, by_precedence
from ggxf_core.model.values import grown
from ggxf_core.standard.conventions import is_uncertainty
from ggxf_core.standard.interpolation import ON_NODE, REACH, interpolate
from ggxf_core.standard.time_functions import TimeFunction, total

_TILE = 128
"""Nodes along a side of the blocks that are read for scattered points: 128 kB in two axes."""
_CACHE_BYTES = 512 * 2**20
"""The most that is kept of blocks, which bounds memory on grids of any size."""
_SMALL_GRID = 250_000
"""Nodes (2 MB). Up to this, one read is cheaper than sorting points into tiles."""


class Evaluator:
    """Interpolates groups, reading only the blocks that points fall in and keeping recent ones."""

    def __init__(self) -> None:
        self._blocks: OrderedDict[tuple[object, ...], Floats] = OrderedDict()
        self._bytes = 0
        self._lock = ForkSafeLock()

    def group(self, group: Group, names: Sequence[str], position: Floats) -> tuple[Floats, Mask]:
        """Rows of values at map positions, zero outside the group, and which are inside."""
        count = position.shape[1]
        values = np.zeros((len(names), count))
        inside = np.zeros(count, dtype=bool)
        for grid, points, index in assign(group.grids, position):
            inside[points] = True
            if isinstance(points, slice) and len(names) == 1:  # All the values need no copying.
                return self.grid(grid, names[0], group.method_of(names[0]), index)[None], inside
            for row, name in zip(values, names, strict=True):
                row[points] = self.grid(grid, name, group.method_of(name), index)
        return values, inside

    def covers(self, dataset: Dataset, position: Floats) -> Mask:
        """Which map positions lie within the model, holes or not."""
        inside = [self.group(group, [], position)[1] for group in dataset.defining_groups]
        return np.asarray(np.any(inside, axis=0))

    def grid(self, grid: Grid, name: str, method: str, index: Floats) -> Floats:
        """One parameter at fractional node indices."""
        result, geometry = np.empty(index.shape[1]), grid.geometry
        # In a cell of several degrees, ON_NODE alone would reach further than a grid's edge does.
        on_node = min(ON_NODE, geometry.edge * float(geometry.cells_per_unit[:2].min()))
        for window, points in self._windows(grid, name, index):
            start = tuple(axis.start for axis in window)
            block = self._block(grid, name, window)
            values = interpolate(block, start, geometry.shape, method, index[:, points], on_node)
            if isinstance(points, slice):
                return values
            result[points] = values
        return result

    def _windows(
        self, grid: Grid, name: str, index: Floats
    ) -> Iterator[tuple[Window, slice | Integers]]:
        geometry = grid.geometry
        # With a point to every 2,000 nodes a tile has eight, so nearly all would be read anyway.
        is_dense = index.shape[1] * 2000 > geometry.size and geometry.size * 8 <= _CACHE_BYTES
        is_cached = _key(grid, name, geometry.whole) in self._blocks
        if is_dense or is_cached or geometry.size <= _SMALL_GRID:
            yield geometry.whole, slice(None)
            return
        tiles = np.clip(index, 0, np.array(geometry.shape)[:, None] - 1).astype(np.intp) // _TILE
        keys = np.ravel_multi_index(tuple(tiles), [count // _TILE + 1 for count in geometry.shape])
        order = np.argsort(keys, kind="stable")
        for points in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
            tile = tuple(slice(int(n) * _TILE, (int(n) + 1) * _TILE) for n in tiles[:, points[0]])
            yield grown(tile, REACH + 1, geometry.shape), points

    def _block(self, grid: Grid, name: str, window: Window) -> Floats:
        key = _key(grid, name, window)
        with self._lock:
            if key not in self._blocks:
                self._blocks[key] = np.ascontiguousarray(grid.read(name, window))
                self._bytes += self._blocks[key].nbytes
            self._blocks.move_to_end(key)
            while self._bytes > _CACHE_BYTES and len(self._blocks) > 1:
                self._bytes -= self._blocks.popitem(last=False)[1].nbytes
            return self._blocks[key]

    def sample(
        self,
        dataset: Dataset,
        position: Floats,
        epoch: Floats | None = None,
        target_epoch: Floats | None = None,
        names: Sequence[str] | None = None,
    ) -> dict[str, Floats]:
        """Parameters in the file's units, with the groups combined, and NaN where undefined.

        With an epoch, rates are added to the parameters that they belong to. With a target
        epoch as well, the result is the change from the one to the other.
        """
        names = list(dataset.parameters if names is None else names)
        count = position.shape[1]
        sums: dict[str, Floats] = {name: np.zeros(count) for name in names}
        changes: dict[str, Floats] = {}
        defined = np.zeros(count, dtype=bool)

        def factor(functions: Sequence[TimeFunction]) -> Floats:
            if epoch is None:
                raise EpochError(f"{dataset.path}: the model depends on time: give an epoch")
            start = total(functions, epoch)
            return start if target_epoch is None else total(functions, target_epoch) - start

        for group in dataset.groups:
            rates = {
                name: base
                for name in group.parameters
                if epoch is not None and (base := dataset.base_of(name)) in sums and base
            }
            wanted = [name for name in group.parameters if name in sums or name in rates]
            values, inside = self.group(group, wanted, position)
            if group in dataset.defining_groups:
                defined |= inside
            for name, row in zip(wanted, values, strict=True):
                if is_uncertainty(name):
                    # A curved method can undershoot zero between nodes. The sign is dropped, as a
                    # sum in quadrature does: zero would claim a perfect value.
                    row = np.abs(row)
                if name in rates:
                    change = (
                        row * factor(dataset.rate_functions(group)) * _rate_scale(dataset, name)
                    )
                    changes[rates[name]] = changes.get(rates[name], 0) + (
                        change**2 if is_uncertainty(name) else change
                    )
                if name not in sums:
                    continue
                is_rate = dataset.base_of(name) or dataset.moves_to_epoch
                if not is_rate and (group.time_functions or target_epoch is not None):
                    row = row * factor(group.time_functions)
                    row = np.abs(row) if is_uncertainty(name) else row
                term = row**2 if dataset.parameters[name].in_quadrature else row
                # The sum goes into the term's memory, which is quicker than memory not yet used.
                sums[name] = np.add(term, sums[name], out=term)
        if epoch is not None:
            for when in (epoch, target_epoch):
                defined &= True if when is None else np.isfinite(when)
        for name, value in sums.items():
            if dataset.parameters[name].in_quadrature:
                np.sqrt(value, out=value)
            if name in changes:
                change = changes[name]
                value[:] = np.sqrt(value**2 + change) if is_uncertainty(name) else value + change
            value[~defined] = np.nan
        return sums


def assign(
    grids: Sequence[Grid], position: Floats
) -> Iterator[tuple[Grid, slice | Integers, Floats]]:
    """Each grid that is used, the points that it serves, and their indices in it."""
    waiting: Integers | None = None
    for candidate in by_precedence(grids):
        grid = candidate.closed
        index, inside = grid.geometry.locate(position)
        if inside.all():
            if inside.size:
                yield grid, slice(None) if waiting is None else waiting, index
            return
        if inside.any():
            waiting = np.arange(inside.size) if waiting is None else waiting
            yield grid, waiting[inside], index[:, inside]
            waiting, position = waiting[~inside], position[:, ~inside]


def _key(grid: Grid, name: str, window: Window) -> tuple[object, ...]:
    return (grid, name, *((axis.start, axis.stop) for axis in window))


def _rate_scale(dataset: Dataset, name: str) -> float:
    """One unit of a rate, in its parameter's unit per year."""
    rate, base = dataset.parameters[name].unit, dataset.parameters[dataset.base_of(name) or ""].unit
    # Some files give a rate the unit of its parameter, and leave "per year" unsaid.
    per_year = rate.is_rate or rate.quantity == "unknown"
    return rate.scale("length", per_year) / base.scale("length")
