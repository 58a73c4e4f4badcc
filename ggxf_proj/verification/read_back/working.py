"""What a working grid must hold, worked out again from the GGXF nodes.

A working grid's name lists what was done to a group, as in ``NAME_GROUP_filled_east_dii.tif``. The
formulas here follow those words and the TIFF's georeferencing, and share no code with the planner.
Stored bundles are judged by them too, so a word keeps its meaning in every release.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import product

import numpy as np

from ggxf_core.arrays import Floats, Window
from ggxf_core.crs.axes import UP
from ggxf_core.evaluation.component import Component, Term
from ggxf_core.evaluation.shift import Shift
from ggxf_core.model.dataset import Grid, Group, walk
from ggxf_core.model.values import grown, window_shape, within
from ggxf_proj.verification.read_back.comparison import ROUNDING, Expected, Findings, compare
from ggxf_proj.verification.read_back.labels import terms_of
from ggxf_proj.verification.read_back.placement import WIDEST_CELL, Coverage, SubgridPlacement
from ggxf_proj.verification.read_back.tiffs import MismatchError, StoredSubgrid
from proj_pipelines.grids.grid_space import common_space
from proj_pipelines.names import group_labels

_ZERO_FILES = ("extent", "zero", "converged")
"""The first words of grids that only mark an area."""
_AXES = {"east": 0, "north": 1, "up": 2, "x": 0, "y": 1, "z": 2}
_ANGLES = {"longitude_offset": 0, "latitude_offset": 1}
_DIFFERENCES = {"dii": ((0,), -1), "djj": ((1,), -1), "diijj": ((0, 1), 1)}
"""The grid axes along which second differences are taken, and the sign that they are given."""
_PARABOLAS = {"qu": 0, "qv": 1}
_WORDS = {*_AXES, *_DIFFERENCES, *_PARABOLAS}
_WORDS |= {"rate", "residual", "filled", "holes", "spread", "shift", "target", "apron", "offsets"}
_ZERO = Expected(lambda _: np.zeros((1, 1)))
_HOLE = Expected(lambda _: np.full((1, 1), np.nan))


class WorkingCheck:
    """Takes the subgrids of one file in turn. ``stem`` is its name after the bundle's own."""

    def __init__(self, stem: str, shift: Shift) -> None:
        self._shift, self._stem = shift, stem
        self._group, self._words = _parsed(stem, shift)
        group = self._group
        self._space = common_space(Component(group).geometries) if group else None
        self._terms = terms_of(shift, group, "rate" in self._words) if group else ()
        self._coverage = Coverage(group.grids if group else ())
        self._constants: dict[str, tuple[float, float]] = {}
        self._is_padding = "apron" in self._words
        self._is_derived = bool(self._space and self._terms and _WORDS.issuperset(self._words))
        if group and self._is_padding:
            # Such padding has a grid space, columns or differences of its own.
            is_rotated = any(grid.geometry.east_axis is None for grid in shift.dataset.grids)
            is_coarse = any(
                geometry.is_geographic and np.abs(geometry.steps[0]).max() > WIDEST_CELL
                for geometry in Component(group).geometries
            )
            self._is_derived &= not (is_rotated or is_coarse or group.method == "bicubic")
        is_zero = self._words[0] in _ZERO_FILES and "served" not in self._words
        self.has_formula = self._is_derived or is_zero

    def compare(self, subgrid: StoredSubgrid, planned: Sequence[Expected] | None) -> Findings:
        """``planned`` is the planner's account of the values, for what no formula settles."""
        others = [planned] if planned else []
        if not self.has_formula:
            return compare(subgrid, *others)
        if self._words == ["extent", "outside"]:
            return compare(subgrid, [_HOLE] * subgrid.raster.count, *others)
        if not self._is_derived or (self._is_padding and subgrid.name.startswith("inside_")):
            return compare(subgrid, [_ZERO] * subgrid.raster.count, *others)
        if self._is_padding:
            return self._compare_padding(subgrid, others)
        placement = self._coverage.place(subgrid, self._to_map)
        if self._words[-1] in _PARABOLAS:
            return compare(subgrid, [_parabola(placement, _PARABOLAS[self._words[-1]])])
        expected = self._expected(subgrid, placement.on_nodes())
        return compare(subgrid, expected, *(others if "filled" in self._words else []))

    def finish(self) -> None:
        if self._is_derived and not self._is_padding:
            self._coverage.check()

    def _to_map(self, position: Floats) -> Floats:
        assert self._space
        return np.linalg.solve(self._space.matrix, position) + self._space.origin[:, None]

    def _compare_padding(
        self, subgrid: StoredSubgrid, others: list[Sequence[Expected]]
    ) -> Findings:
        """Grids may share an edge or a corner, and a strip does not say whose it is."""
        assert self._group
        best = None
        # The padding of a grid that almost circles the globe reaches round to its other side.
        laps = (0, -1, 1) if self._shift.dataset.interpolation.is_geographic else (0,)
        for turns, grid in product(laps, walk(self._group.grids)):
            with suppress(MismatchError):
                placement = SubgridPlacement.of(subgrid, grid, self._to_map, turns).on_edge()
                self._constants.clear()
                findings = compare(subgrid, self._expected(subgrid, placement), *others)
                if not findings.failed:
                    return findings
                best = best or findings
        if best is None:
            raise MismatchError(f"padding {subgrid.name} that lies on no edge of the group")
        return best

    def _expected(self, subgrid: StoredSubgrid, placement: SubgridPlacement) -> list[Expected]:
        grid, raster = placement.grid.closed, subgrid.raster
        if "holes" in self._words:
            read = self._spread(grid, partial(_mask, grid, self._terms))
            return [Expected(partial(placement.take, read))] * raster.count
        bands = []
        for band, (name, unit) in enumerate(zip(raster.descriptions, raster.units, strict=True)):
            term, scale = self._term(name or "", unit or "")
            if term is None:
                bands.append(_ZERO)
                continue
            read = partial(grid.read, term.parameter)
            constant, slack = 0.0, 0.0
            if self._words[-1] in _DIFFERENCES:
                axes, sign = _DIFFERENCES[self._words[-1]]
                scale *= sign
                read = partial(_differences, grid, read, axes, "filled" in self._words)
            else:
                read = self._spread(grid, read)
            scaled = partial(_scaled, placement, read, scale)
            if "residual" in self._words and self._words[-1] not in _DIFFERENCES:
                constant, slack = self._constant(subgrid, band, partial(scaled, 0.0))
            bands.append(Expected(partial(scaled, constant), slack, "filled" in self._words))
        return bands

    def _term(self, band: str, unit: str) -> tuple[Term | None, float]:
        """The term in a band, and what one unit of its parameter is stored as."""
        assert self._space
        axis = _ANGLES.get(band, _AXES.get(band.partition("_")[0]))
        is_summed_in_z = axis is None and "shift" not in self._words
        if axis is None:
            axis = next((_AXES[word] for word in self._words if word in _AXES), UP)
        term = next((term for term in self._terms if term.axis == axis), None)
        if term is None:
            return None, 0.0
        if unit == "arc-second":
            return term, term.scale * 3600 * float(self._space.matrix[0, 0])
        if is_summed_in_z and self._shift.metres[axis] != 1:
            return term, term.scale * 3600  # Angles are summed as arc-seconds.
        return term, term.scale * (float(self._space.matrix[0, 0]) if unit == "degree" else 1)

    def _spread(self, grid: Grid, read: Callable[[Window], Floats]) -> Callable[[Window], Floats]:
        return partial(_spread, grid, read) if "spread" in self._words else read

    def _constant(
        self, subgrid: StoredSubgrid, band: int, read: Callable[[Window], Floats]
    ) -> tuple[float, float]:
        """The constant that the pipeline adds back, and how well one node gives it.

        Every node of the file must lack the same amount. The probes show that it is the right one.
        """
        name = subgrid.raster.descriptions[band]
        if name not in self._constants:
            for window, block in subgrid.blocks():
                values = read(window)
                usable = np.isfinite(values) & np.isfinite(block[band])
                if usable.any():
                    value, stored = float(values[usable][0]), float(block[band][usable][0])
                    slack = ROUNDING * abs(stored) + 1e-14 * abs(value)
                    self._constants[name] = value - stored, slack
                    break
        return self._constants.get(name, (0.0, 0.0))


def _parsed(stem: str, shift: Shift) -> tuple[Group | None, list[str]]:
    """The group that a file was made from, if any, and the words that follow its label."""
    words = stem.split("_")
    if words[0] not in _ZERO_FILES:
        for group, label in group_labels(shift.dataset).items():
            if not label or stem.startswith(f"{label}_"):
                return group, stem.removeprefix(f"{label}_").split("_")
    return None, words


def _scaled(
    placement: SubgridPlacement,
    read: Callable[[Window], Floats],
    scale: float,
    constant: float,
    window: Window,
) -> Floats:
    values = placement.take(read, window)
    if (scale, constant) == (1, 0):
        return values
    scaled = np.multiply(values, scale, dtype=float)
    return scaled - constant if constant else scaled


def _mask(grid: Grid, terms: Sequence[Term], window: Window) -> Floats:
    holes = np.any([np.isnan(grid.read(term.parameter, window)) for term in terms], axis=0)
    return np.where(holes, np.nan, 0.0)


def _spread(grid: Grid, read: Callable[[Window], Floats], window: Window) -> Floats:
    """The values, with a hole at each node that has one among its eight neighbours."""
    outer = grown(window, 1, grid.geometry.shape)
    values = read(outer)
    holes = np.isnan(values)
    for view in (holes, holes.T):
        before = view.copy()
        view[1:] |= before[:-1]
        view[:-1] |= before[1:]
    return np.where(holes, np.nan, values)[within(window, outer)]


def _differences(
    grid: Grid,
    read: Callable[[Window], Floats],
    axes: tuple[int, ...],
    keeps_holes: bool,
    window: Window,
) -> Floats:
    """f[n − 1] − 2·f[n] + f[n + 1] along each axis, and zero on an edge or beside a hole."""
    outer = grown(window, 1, grid.geometry.shape)
    values = read(outer)
    for axis in axes:
        result = np.zeros(values.shape)
        nodes, inner = np.moveaxis(values, axis, 0), np.moveaxis(result, axis, 0)[1:-1]
        np.add(nodes[:-2], nodes[2:], out=inner, dtype=float)
        inner -= nodes[1:-1]
        inner -= nodes[1:-1]
        values = result
    if not keeps_holes:
        values[np.isnan(values)] = 0
    return values[within(window, outer)]


def _parabola(placement: SubgridPlacement, axis: int) -> Expected:
    """q(t) = t(1 − t)/2, for the position t in a cell along one grid axis."""

    def read(window: Window) -> Floats:
        t = placement.indices(window)[axis] % 1
        along = placement.as_stored(np.expand_dims(t * (1 - t) / 2, 1 - axis))
        return np.broadcast_to(along, window_shape(window))

    # The slope of q is a half at most, and the stretch moves a node by epsilon at most.
    return Expected(read, slack=float(placement.epsilon[axis]) / 2)
