"""Seeded probes in and around the holes of a model's grids."""

from collections.abc import Iterator

import numpy as np

from ggxf_core.arrays import Floats, Integers, Window
from ggxf_core.evaluation.operation import Operation
from ggxf_core.model.dataset import Grid, Group, walk
from ggxf_core.standard.interpolation import REACH
from ggxf_proj.verification.probes import (
    BESIDE_HOLE,
    HOLE,
    INTERIOR,
    LARGE,
    PATCH,
    SEED,
    Probes,
    on_the_map,
    positions,
)

_BLOCK = 1_000_000
"""Nodes that are searched at a time, which keeps memory flat."""
_MOST_PER_GRID, _MOST = 40, 200
"""Hole nodes that get probes: in one grid, and in a model unless it has more grids than that."""


def with_hole_probes(probes: Probes, operation: Operation) -> Probes:
    """The same probes, followed by four for each of some hole nodes."""
    random = np.random.default_rng(SEED)
    names: dict[Group, list[str]] = {}
    for component in operation.stages[0][0].components:
        names.setdefault(component.group, []).extend(term.parameter for term in component.terms)
    grids = [(grid, names[group]) for group in names for grid in walk(group.grids)]
    count = int(np.clip(_MOST // len(grids), 1, _MOST_PER_GRID))
    parts = [(probes.position, probes.epoch, probes.kind, probes.grid)]
    for number, (grid, parameters) in enumerate(grids):
        found = [
            nodes
            for window in _windows(grid, probes, number)
            for name in parameters
            for nodes in _holes(grid, name, window, count, random)
        ]
        if found:
            nodes = random.permutation(np.unique(np.hstack(found), axis=1), axis=1)[:, :count]
            index, kind = _around(nodes, grid, random)
            epoch = random.choice(probes.epoch, len(kind))
            parts.append((positions(grid, index, random), epoch, kind, np.full(len(kind), number)))
    if len(parts) == 1:
        return probes
    return on_the_map(parts, probes.grid_names, grids[0][0].geometry.is_geographic)


def _windows(grid: Grid, probes: Probes, number: int) -> Iterator[Window]:
    """All of a grid, or of a large one the squares that other probes have read already."""
    geometry = grid.geometry
    if geometry.size <= LARGE:
        yield from geometry.blocks(_BLOCK)
        return
    position = probes.position[:, (probes.grid == number) & (probes.kind == INTERIOR)]
    last = np.array(geometry.shape)[:, None] - 1
    squares = np.clip(geometry.locate(position)[0], 0, last).astype(int) // PATCH
    for corner in np.unique(squares, axis=1).T * PATCH:
        sides = zip(corner.tolist(), geometry.shape, strict=True)
        yield tuple(slice(start, min(start + PATCH, size)) for start, size in sides)


def _holes(
    grid: Grid, name: str, window: Window, count: int, random: np.random.Generator
) -> Iterator[Integers]:
    """Indices of some hole nodes in a window: any, and then those on the rim of a hole."""
    hole = np.isnan(grid.read(name, window))
    if not hole.any():
        return
    padded = np.pad(hole, 1, mode="edge")
    enclosed = padded[:-2, 1:-1] & padded[2:, 1:-1] & padded[1:-1, :-2] & padded[1:-1, 2:]
    start = np.array([axis.start for axis in window])[:, None]
    for wanted in (hole, hole & ~enclosed):
        flat = np.flatnonzero(wanted)
        drawn = random.choice(flat, min(count, flat.size), replace=False)
        yield start + np.array(np.unravel_index(drawn, hole.shape))


def _around(nodes: Integers, grid: Grid, random: np.random.Generator) -> tuple[Floats, Integers]:
    """Each node, a point in one of its cells, a node nearby, and a point out to where the widest
    method of interpolation is clear of it.
    """
    reach = REACH + 1
    offsets = [
        np.zeros(nodes.shape),
        random.uniform(-1, 1, nodes.shape),
        random.integers(-REACH, REACH + 1, nodes.shape),
        random.uniform(-reach, reach, nodes.shape),
    ]
    index = np.hstack([nodes + offset for offset in offsets])
    kind = np.repeat([HOLE, HOLE, BESIDE_HOLE, BESIDE_HOLE], nodes.shape[1])
    inside = ((index >= 0) & (index <= np.array(grid.geometry.shape)[:, None] - 1)).all(axis=0)
    return index[:, inside], kind[inside]
