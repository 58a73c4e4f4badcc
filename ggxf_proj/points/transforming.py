"""``transform``: a file of points through a model's pipeline."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np
from pyproj import CRS

from ggxf_core.arrays import Floats, Mask
from ggxf_core.crs import METRES_PER_DEGREE, UP, Axes
from ggxf_core.errors import EpochError, OptionError
from ggxf_core.evaluation import Evaluator
from ggxf_core.geodesy import to_map
from ggxf_core.operation import Operation
from ggxf_core.shift import convert, in_space
from ggxf_proj.options import AnyPath, Options, opened, settings_of
from ggxf_proj.points.columns import Points, axis_names
from ggxf_proj.points.decimals import formatted
from ggxf_proj.points.marking import mark_failures, swapped
from ggxf_proj.points.related import Related, relate
from ggxf_proj.points.streams import Stream, connected
from ggxf_proj.points.tally import Tally
from ggxf_proj.transformer import Transformer
from proj_pipelines.planner import operation_for


def transform(
    path: AnyPath,
    points: Stream = None,
    output: Stream = None,
    *,
    inverse: bool = False,
    from_crs: str | CRS | None = None,
    to_crs: str | CRS | None = None,
    columns: Sequence[str | int] | None = None,
    decimals: int | None = None,
    status: bool = False,
    encoding: str | None = None,
    force: bool = False,
    **options: Unpack[Options],
) -> Tally:
    """Transform the points of a file or stream, by default from standard input to standard output.

    Only the coordinates that change are rewritten. Those of a point that fails become ``nan``.
    """
    with (
        opened(path, options) as (_, dataset),
        connected(points, output, encoding, force, Path(path)) as (stream, place, write),
    ):
        settings = settings_of(dataset, options)
        operation = operation_for(dataset, settings)
        shift = operation.legs[0][0]
        uses_heights = UP in shift.axes_moved or "geocentric" in (shift.space, shift.source.kind)
        start, end = _sides(operation, inverse, from_crs, to_crs, settings.always_xy, uses_heights)
        tally = Tally(notes=list(filter(None, (start.note, end.note))))
        third = uses_heights or "geocentric" in (start.axes.kind, end.axes.kind)
        third |= start.axes.scales[2] != end.axes.scales[2]
        wants = (third, operation.needs_epoch)
        file = Points.find(stream, place, start.axes, columns, wants, dataset.counts_julian_years)
        _require(file, operation, end.axes)
        if uses_heights and file.indices[2] is None and (file.table.header or file.table.first_row):
            tally.note("No column holds heights: they were taken as zero, and none is written.")
        written = _written(file, operation, start, end, third)
        transformer = Transformer.from_ggxf(path, **options)
        tally.notes += transformer.bundle.warnings
        explain = partial(_explain, operation, Evaluator(), start, transformer)
        write(file.table.preamble + _header(file, written, end.axes, status))
        for chunk in file.table.chunks(file.used, dataset):
            given, epoch, faults = file.read(chunk)
            x, y, z = start.inward(given)
            done = transformer.transform(
                x,
                y,
                z,
                epoch if operation.needs_epoch else None,
                direction="INVERSE" if inverse else "FORWARD",
            )
            result = end.outward(np.array(done[:3]))
            failed = np.asarray(~np.isfinite(result).all(axis=0))
            failed[list(faults)] = True
            result[:, failed] = np.nan
            for axis, index in written.items():
                digits = _decimals(end.axes, axis) if decimals is None else decimals
                chunk.replace(index, formatted(result[axis], digits, file.mark))
            why = partial(explain, given, epoch)
            mark_failures(chunk, file.table, failed, faults, why, tally, status)
            write(chunk.text(file.table.joiner))
    return tally


def _sides(
    operation: Operation,
    inverse: bool,
    from_crs: str | CRS | None,
    to_crs: str | CRS | None,
    always_xy: bool,
    uses_heights: bool,
) -> tuple[Related, Related]:
    dataset = operation.dataset
    assert dataset.source is not None
    target = (dataset.target or dataset.source).crs
    ends = [
        (operation.source, target if len(operation.legs) > 1 else dataset.source.crs),
        (operation.target, target),
    ]
    start, end = ends[::-1] if inverse else ends
    return (
        relate(from_crs, "--from", *start, always_xy, uses_heights),
        relate(to_crs, "--to", *end, always_xy, uses_heights),
    )


def _require(file: Points, operation: Operation, end: Axes) -> None:
    place, shift = file.table.place, operation.legs[0][0]
    if not (file.table.header or file.table.first_row):
        return
    if file.indices[2] is None and (
        shift.is_vertical or "geocentric" in (file.axes.kind, end.kind)
    ):
        name = axis_names(file.axes, 2)[0]
        raise OptionError(f"{place}: it has no {name} column: add one, or name it with --columns")
    if operation.needs_epoch and file.indices[3] is None:
        raise EpochError(
            f"{place}: the model depends on time: give each point an epoch as its fourth "
            "coordinate or in a column named 'epoch', or give all one with --epoch"
        )


def _written(
    file: Points, operation: Operation, start: Related, end: Related, third: bool
) -> dict[int, int]:
    """For each axis of the result that can differ from the input, the column that takes it."""
    before, after = start.axes, end.axes
    same_axes = (before.roles, before.scales[:2]) == (after.roles, after.scales[:2])
    stays = operation.legs[0][0].is_vertical and start.is_same and end.is_same and same_axes
    written = {}
    for axis in [*(() if stays else (0, 1)), *[2] * third]:
        # A named column keeps its meaning. Without names, the order is the result's.
        index = file.indices[before.roles.index(after.roles[axis]) if file.table.header else axis]
        if index is not None:
            written[axis] = index
    return written


def _header(file: Points, written: dict[int, int], after: Axes, status: bool) -> str:
    if file.table.header is None:
        return ""
    names = list(file.table.header)
    for axis, index in written.items():
        before = axis_names(file.axes, file.axes.roles.index(after.roles[axis]))
        if before[0] != axis_names(after, axis)[0]:
            names[index] = axis_names(after, axis)[0]
    return file.table.joiner.join(names + ["status"] * status) + "\n"


def _decimals(axes: Axes, axis: int) -> int:
    """Enough to show 0.01 mm."""
    metres = abs(axes.scales[axis]) * (METRES_PER_DEGREE if axes.is_geographic and axis < 2 else 1)
    return round(math.log10(metres) + 5)


def _explain(
    operation: Operation,
    evaluator: Evaluator,
    start: Related,
    transformer: Transformer,
    given: Floats,
    epoch: Floats,
    chosen: Mask,
) -> tuple[list[str], bool]:
    shift = operation.legs[0][0]

    def look(points: Floats) -> tuple[Floats, Mask]:
        normal = start.model.to_normal(start.inward(points))
        with np.errstate(invalid="ignore"):
            normal = convert(normal, start.model, in_space(start.model, shift.space))
            position = to_map(normal, shift.reading_axes, operation.dataset.interpolation)
            return shift.sum_at(evaluator, position, np.full(points.shape[1], 2020.0))

    sums, within = look(given[:, chosen])
    hole = np.isnan(sums).any(axis=0)
    reasons = np.where(within & (hole | shift.is_vertical), "hole", "outside").astype(object)
    reasons[within & ~hole & (not shift.is_vertical)] = "unsolved"
    if span := transformer.bundle.operation.time_range:
        reasons[within & ~((epoch[chosen] >= span[0]) & (epoch[chosen] <= span[1]))] = "epoch"
    outside = given[:, chosen][:, ~within][:, :1000]
    return reasons.tolist(), bool(outside.size and look(swapped(outside))[1].mean() >= 0.5)
