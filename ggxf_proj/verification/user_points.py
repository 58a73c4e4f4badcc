"""A user's own check points, through PROJ and the evaluator."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import METRES_PER_DEGREE, UP, Axes
from ggxf_core.crs.geodesy import metres_per_degree, to_map
from ggxf_core.errors import EpochError
from ggxf_core.evaluation.evaluator import Evaluator
from ggxf_core.model.dataset import CheckPoint, Dataset
from ggxf_core.standard.conventions import EFFECTS
from ggxf_core.standard.napgd2022 import REFERENCE_EPOCH
from ggxf_proj.verification.cases import Case, case_of, numbers_in_use
from ggxf_proj.verification.point_table import PointTable, axis_name
from ggxf_proj.verification.reference import Reference
from ggxf_proj.verification.report import PointResults, Residual
from ggxf_proj.verification.runners import Run
from ggxf_proj.verification.trips import misses

_CHOSEN = 100.0
"""Metres. A position as coarse as 36.25° is a place that was chosen, and not a rounded one."""
_NUDGES = np.hstack([np.zeros((3, 1)), np.eye(3), -np.eye(3)])
"""The point itself, and then its neighbours each way along each axis."""


class PointCheck:
    """Residuals are computed minus given. ``tolerance`` is in metres."""

    def __init__(
        self,
        table: PointTable,
        dataset: Dataset,
        reference: Reference | None,
        run: Run | None,
        tolerance: float,
    ) -> None:
        self.table, self.reference, self.run, self.tolerance = table, reference, run, tolerance
        self.evaluator = reference.evaluator if reference else Evaluator()
        self.has_targets = any(side == "target" for side, _ in table.columns)
        self.notes: dict[str, None] = {}
        points = tuple(self._point(row, dataset) for row in range(len(table.labels)))
        self.dataset = replace(dataset, check_points=points)

    def results(self) -> PointResults:
        table, residuals, left_out = self.table, [], []
        in_use = set(numbers_in_use(self.dataset))
        for row, label in enumerate(table.labels):
            found = list(self._row(row)) if row + 1 in in_use else []
            residuals += found
            left_out += [] if found else [label]
        if not residuals:
            raise table.place.error(
                f"nothing could be compared: each row is outside {self.dataset.path.name}, "
                "or lacks a value. Check the headings, and the signs of the positions"
            )
        return PointResults(
            count=len(table.labels) - len(left_out),
            failed=len({item.place for item in residuals if not item.passed}),
            residuals=residuals,
            note="; ".join(self.notes),
            file=str(table.place),
            unused_columns=table.unused,
            left_out=left_out,
        )

    def _point(self, row: int, dataset: Dataset) -> CheckPoint:
        """A row's place and epochs. ``--epoch`` and ``--target-epoch`` stand in for columns."""
        table, place = self.table, self.table.place.at(self.table.labels[row])
        given = table.coordinates("source", row)[0]
        is_spatial = table.axes.kind == "geocentric" or dataset.dimensions == 3
        expects_height = np.isfinite(table.coordinates("target", row)[0][UP, 0])
        for axis in range(3 if is_spatial or expects_height else 2):
            if np.isnan(given[axis, 0]):
                raise place.error(f"its {axis_name(table.axes, axis)} is missing")
        position = tuple(table.axes.from_canonical(np.nan_to_num(given))[:, 0].tolist())
        epoch, goal = table.epoch("source", row), table.epoch("target", row)
        if self.reference:
            epoch = epoch or self.reference.operation.epoch
            goal = goal or self.reference.operation.target_epoch
        if epoch is None and dataset.counts_julian_years:
            epoch = REFERENCE_EPOCH
            self.notes[f"points without an epoch are taken at {epoch}"] = None
        if not self.has_targets:
            return CheckPoint(interpolation=position, epoch=epoch, target_epoch=goal)
        if self.reference is None:
            raise table.place.error("it expects coordinates, but the bundle has no operation")
        is_timed = self.reference.operation.needs_epoch or dataset.moves_to_epoch
        if is_timed and epoch is None:
            raise place.error("the model depends on time: add a column headed 'epoch'")
        return CheckPoint(source=position, epoch=epoch, target_epoch=goal)

    def _row(self, row: int) -> Iterator[Residual]:
        table, reference = self.table, self.reference
        given, rounding = table.coordinates("source", row)
        target, target_rounding = table.coordinates("target", row)
        case = case_of(self.dataset, reference, row + 1) if reference else None
        metres = _metres(table.axes)
        rounding = np.nan_to_num(rounding) * metres
        rounding[rounding > _CHOSEN] = 0
        if case:
            # The rounding of a coordinate passes whole into its result. One that has fewer digits
            # than its result, as h = 100 beside H = 68.3800, is exact as far as those go.
            rounding = np.fmin(rounding, target_rounding * _metres(case.plain.target))
        around = np.nan_to_num(given) + _NUDGES * rounding / metres
        position = to_map(around, table.axes, self.dataset.interpolation)
        if case is None:
            yield from self._values(row, position, None, None)
            return
        case, plain = replace(case, label=table.labels[row]), case.plain
        in_proj = self._in_proj(case)
        if self.has_targets:
            start, when = plain.source.from_canonical(around), np.full(7, case.own_epoch)
            moved = plain.target.to_canonical(plain.transform(self.evaluator, start, when))
            if np.isnan(moved[:, 0]).any():
                return
            if plain.stages[0][0].read_at_target:
                position = to_map(moved, plain.target, self.dataset.interpolation)
            case = replace(case, target=target, rounding=target_rounding)
            yield from self._coordinates(case, moved, in_proj)
        yield from self._values(row, position, case, in_proj)

    def _in_proj(self, case: Case) -> Floats | None:
        """PROJ's result in canonical coordinates, if the bundle can give one."""
        assert self.reference
        operation, epoch = self.reference.operation, case.bundle_epoch
        if self.run is None or epoch is None or not self.reference.accepts(epoch):
            self.notes["PROJ was not run where the bundle cannot serve a point's epochs"] = None
            return None
        start = operation.source.from_canonical(case.source)
        return operation.target.to_canonical(self.run(start, np.array([epoch]), False))

    def _coordinates(self, case: Case, moved: Floats, in_proj: Floats | None) -> Iterator[Residual]:
        axes, metres = case.plain.target, np.ones(3)
        if axes.is_geographic:
            metres[:2] = metres_per_degree(moved[1, 0], axes.ellipsoid)
        for axis in np.flatnonzero(np.isfinite(case.target)).tolist():
            rounding = case.rounding[axis, 0] + _spread(moved[axis])
            allowed = float(self.tolerance + rounding * metres[axis])
            for who, result in (("PROJ", in_proj), ("evaluator", moved)):
                if result is not None:
                    difference = result[axis, 0] - case.target[axis, 0]
                    if axes.is_geographic and axis == 0:
                        difference = (difference + 180) % 360 - 180
                    what = f"{axis_name(axes, axis)} by {who}"
                    yield _signed(what, case.label, difference * metres[axis], allowed)

    def _values(
        self, row: int, position: Floats, case: Case | None, in_proj: Floats | None
    ) -> Iterator[Residual]:
        dataset, label = self.dataset, self.table.labels[row]
        is_owed = False  # Whether a value was compared that PROJ has not answered for.
        for (side, key), column in self.table.columns.items():
            if side != "value" or np.isnan(column.given[row]):
                continue
            name, epoch = str(key), dataset.check_points[row].epoch
            values = self._sample(name, position, None if column.is_static else epoch, label)
            if np.isnan(values[0]):
                if self.evaluator.covers(dataset, position)[0]:
                    self.notes[f"the model has no {name} at {label}"] = None
                continue
            # Lengths are compared in metres, and all else in the column's own unit.
            own, stated = dataset.parameters[name].unit, column.given[row] * column.scale
            is_rate = own.is_rate or dataset.base_of(name) or dataset.moves_to_epoch
            if own.quantity == "length" and not is_rate:
                unit, scale, margin = "m", own.scale("length"), self.tolerance
            else:
                unit, scale = column.heading.value_unit or own.name, 1 / column.scale
                margin = 1e-6 * max(abs(column.given[row]), column.rounding[row])
            allowed = margin + (column.rounding[row] * column.scale + _spread(values)) * scale
            shift = case.plain.stages[0][0] if case else None
            is_height = name in EFFECTS and unit == "m" and shift and shift.is_vertical
            if case and in_proj is not None and is_height and len(case.plain.stages) == 1:
                got = EFFECTS[name].sign * (in_proj - case.source)[UP, 0] / scale
                # PROJ has added the change with time, which a static value is without.
                got -= self._sample(name, position, case.own_epoch, label)[0] - values[0]
                yield _signed(f"{name} by PROJ", label, (got - stated) * scale, allowed)
                in_proj = None
            yield _signed(
                f"{name} by evaluator", label, (values[0] - stated) * scale, allowed, unit
            )
            is_owed = not self.has_targets
        if is_owed and case and in_proj is not None:
            # No other value can be read off PROJ's result, so that must agree with the evaluator's.
            start, axes = case.plain.source.from_canonical(case.source), case.plain.target
            expected = case.plain.transform(self.evaluator, start, np.array([case.own_epoch]))
            miss = misses(axes.from_canonical(in_proj), expected, axes)[0]
            yield _signed("PROJ from evaluator", label, miss, self.tolerance)

    def _sample(self, name: str, position: Floats, epoch: float | None, label: str) -> Floats:
        when = None if epoch is None else np.full(position.shape[1], epoch)
        try:
            return self.evaluator.sample(self.dataset, position, when, names=[name])[name]
        except EpochError:
            if epoch is not None:
                raise
            cause = "the model depends on time: add a column headed 'epoch'"
            raise self.table.place.at(label).error(cause) from None


def _metres(axes: Axes) -> Floats:
    """The most metres in a unit of each canonical coordinate."""
    across = METRES_PER_DEGREE if axes.is_geographic else 1.0
    return np.array([[across], [across], [1.0]])


def _spread(values: Floats) -> float:
    """How far the rounding of a position moves a result, from the results at ``_NUDGES``.

    The lesser side counts, so that a jump between grids widens nothing.
    """
    changes = np.abs(values[1:] - values[0])
    return float(np.nansum(np.fmin(changes[:3], changes[3:])))


def _signed(what: str, label: str, difference: float, allowed: float, unit: str = "m") -> Residual:
    difference = np.inf if np.isnan(difference) else float(difference)
    return Residual(what, label, abs(difference), float(allowed), unit, difference)
