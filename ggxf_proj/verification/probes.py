"""Seeded places and epochs at which to compare PROJ with the evaluator."""

import itertools
from dataclasses import dataclass

import numpy as np

from ggxf_core.arrays import Floats, Integers, Mask
from ggxf_core.crs.axes import METRES_PER_DEGREE
from ggxf_core.evaluation.operation import Operation
from ggxf_core.model.dataset import Grid, Group, walk
from ggxf_core.model.grid_geometry import GridGeometry
from ggxf_proj.verification.report import PRESENT

KINDS = (
    "interior",
    "node",
    "corner",
    "edge",
    "seam",
    "just outside",
    "event",
    "in a hole",
    "around a hole",
)
INTERIOR, NODE, CORNER, EDGE, SEAM, OUTSIDE, EVENT, HOLE, BESIDE_HOLE = range(len(KINDS))

STATIC_EPOCH = 2020.0
"""The epoch given to a model that does not depend on time. Any would do."""
SEED = 22051
"""Any fixed number makes reports and exports repeatable. This is the standard's, OGC 22-051."""
_OFF_EDGE = 0.01
"""Metres between a grid and the probes just outside it."""
_MOMENT = 1e-9
"""Years. PROJ's programs read numbers a few bits off, so no epoch is exactly on a limit."""
PATCH = 100
"""Cells along a patch of probes: less than a block, so that a patch touches four at most."""
LARGE = 4_000_000
"""Nodes above which reading a whole grid would take most of a verification's time."""
_MANY_GRIDS = 200
"""Grids beyond which each gets fewer probes, so that the total stops growing."""


@dataclass(frozen=True)
class Probes:
    """Columns of map position and height, each with its epoch, kind and grid."""

    position: Floats
    epoch: Floats
    kind: Integers
    grid: Integers
    grid_names: list[str]

    def at(self, chosen: Integers | Mask) -> tuple[Floats, Floats]:
        """The positions and epochs of some of the probes."""
        return self.position[:, chosen], self.epoch[chosen]


def make_probes(operation: Operation, time_range: tuple[float, float] | None) -> Probes:
    random = np.random.default_rng(SEED)
    components = operation.stages[0][0].components
    breaks: dict[Group, list[float]] = {component.group: [] for component in components}
    for component in components:
        breaks[component.group] += [at for f in component.time_functions for at in f.breaks]
    grids = [(group, grid) for group in breaks for grid in walk(group.grids)]
    count = int(np.clip(3000 // len(grids), 16, 800))
    parts = []
    for number, (group, grid) in enumerate(grids):
        index, kind = _indices(grid.closed.geometry, count, random)
        if grid not in group.grids or len(group.grids) > 1:
            kind[kind == EDGE] = SEAM
        epoch = np.full(len(kind), STATIC_EPOCH)
        if time_range:
            events = sorted({at for at in breaks[group] if time_range[0] < at < time_range[1]})
            epoch = _epochs(events, time_range, kind, random)
        part = positions(grid, index, random), epoch, kind, np.full(len(kind), number)
        if len(grids) > _MANY_GRIDS:
            # Each probe meets every group, so their number must not grow with the groups too.
            chosen = random.permutation(len(kind))[: max(len(kind) * _MANY_GRIDS // len(grids), 6)]
            part = part[0][:, chosen], part[1][chosen], part[2][chosen], part[3][chosen]
        parts.append(part)
    names = [f"{group.name}/{grid.name}" for group, grid in grids]
    return on_the_map(parts, names, grids[0][1].geometry.is_geographic)


def on_the_map(
    parts: list[tuple[Floats, Floats, Integers, Integers]], names: list[str], is_geographic: bool
) -> Probes:
    """Join positions, epochs, kinds and grid numbers, without those beyond a pole."""
    position, epochs, kinds, numbers = (
        np.concatenate(part, axis=-1) for part in zip(*parts, strict=True)
    )
    kept = np.abs(position[1]) <= 90 if is_geographic else slice(None)
    return Probes(position[:, kept], epochs[kept], kinds[kept], numbers[kept], names)


def _indices(
    geometry: GridGeometry, count: int, random: np.random.Generator
) -> tuple[Floats, Integers]:
    last = np.array(geometry.shape, dtype=float)[:, None] - 1
    corners = np.array(list(itertools.product((0, 1), repeat=2))).T * last
    inner = random.random((2, count + count // 2)) * last
    if geometry.size > LARGE:
        # Few blocks of a large grid are read: the probes gather in patches.
        patches = np.hstack([corners, random.random((2, 12)) * last])
        centres = patches[:, random.integers(patches.shape[1], size=inner.shape[1])]
        low = np.clip(centres - PATCH / 2, 0, np.maximum(last - PATCH, 0))
        inner = low + random.random(inner.shape) * np.minimum(PATCH, last)
    off = _OFF_EDGE / (METRES_PER_DEGREE if geometry.is_geographic else 1) * geometry.cells_per_unit
    edges, outside = [], []
    for axis, end in itertools.product((0, 1), repeat=2):
        along = inner[:, random.integers(inner.shape[1], size=max(3, count // 40))]
        along[:, 0] = np.rint(along[:, 0])
        along[axis] = end * last[axis]
        beyond = along.copy()
        beyond[axis] += (2 * end - 1) * off[axis]
        edges.append(along)
        outside.append(beyond)
    by_kind = {
        INTERIOR: inner[:, :count],
        NODE: np.rint(inner[:, count:]),
        CORNER: corners,
        EDGE: np.hstack(edges),
        OUTSIDE: np.hstack(outside),
    }
    kinds = np.concatenate([np.full(index.shape[1], kind) for kind, index in by_kind.items()])
    return np.hstack(list(by_kind.values())), kinds


def positions(grid: Grid, index: Floats, random: np.random.Generator) -> Floats:
    """Node indices as map positions, each with a drawn height."""
    position = grid.closed.geometry.position(index)
    if grid.geometry.is_geographic:
        # Users give longitudes in either range.
        signed = random.random(index.shape[1]) < 0.5
        position[0] = np.where(signed, (position[0] + 180) % 360 - 180, position[0] % 360)
        at_pole = np.abs(np.abs(position[1]) - 90) < 1e-11
        position[1, at_pole] = np.rint(position[1, at_pole])
    return np.vstack([position, np.round(random.uniform(-100, 3000, index.shape[1]), 3)])


def _epochs(
    events: list[float],
    time_range: tuple[float, float],
    kind: Integers,
    random: np.random.Generator,
) -> Floats:
    """Epochs over the range and near the present. Some probes are turned into ones at events."""
    first, last = time_range
    start, end = max(first, PRESENT[0]), min(last, PRESENT[1])
    recent = (start, end) if start < end else time_range
    epoch = random.uniform(*recent, len(kind))
    epoch[::7] = random.uniform(first, last, len(epoch[::7]))
    epoch[1:3] = first + _MOMENT, last - _MOMENT
    if events:
        chosen = np.flatnonzero(kind == INTERIOR)[3:]
        moments = [at + lapse for at in events for lapse in (-1e-6, _MOMENT, 1e-6, 0.003, 0.05)]
        chosen = chosen[: max(min(len(moments), len(chosen) - 3), len(chosen) // 2)]
        epoch[chosen] = np.clip(
            np.resize(random.permutation(moments), len(chosen)), first + _MOMENT, last - _MOMENT
        )
        kind[chosen] = EVENT
    return epoch
