"""``transform``: a file of points through a model's pipeline."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np

from ggxf_core.crs.axes import METRES_PER_DEGREE, Axes
from ggxf_core.encodings.cells.decimals import formatted
from ggxf_core.errors import EpochError, OptionError
from ggxf_proj.datasets.diagnosis import explain_failures
from ggxf_proj.datasets.tables.columns import Points, axis_names
from ggxf_proj.datasets.tables.marking import mark_failures
from ggxf_proj.datasets.tables.streams import Stream, connected
from ggxf_proj.datasets.tally import Tally
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.options import AnyPath, Options
from ggxf_proj.transformer.chains.chain import Chain
from ggxf_proj.transformer.chains.ends import UserCrs
from ggxf_proj.transformer.chains.joining import Via
from ggxf_proj.transformer.chains.loading import Then, with_options
from ggxf_proj.transformer.transformer import Transformer


def transform(
    path: AnyPath,
    points: Stream = None,
    output: Stream = None,
    *,
    inverse: bool = False,
    from_crs: UserCrs | None = None,
    to_crs: UserCrs | None = None,
    then: Then = None,
    via: Via = None,
    columns: Sequence[str | int] | None = None,
    order: str | None = None,
    height_unit: str | None = None,
    angles: str | None = None,
    west_positive: bool = False,
    append: bool = False,
    decimals: int | None = None,
    status: bool = False,
    encoding: str | None = None,
    force: bool = False,
    announce: Callable[[str], None] | None = None,
    **options: Unpack[Options],
) -> Tally:
    """Transform the points of a file or stream, by default from standard input to standard output.

    Only the coordinates that change are rewritten. Those of a point that fails become ``nan``.
    """
    with (
        opened(path, options) as (_, dataset),
        connected(points, output, encoding, force, Path(path)) as (stream, place, write),
    ):
        transformer = Transformer.from_ggxf(
            path, from_crs=from_crs, to_crs=to_crs, then=then, via=via, inverse=inverse, **options
        )
        chain = transformer._chain
        tally = Tally(notes=transformer.notes)
        wants = (chain.changes_heights, chain.needs_epoch)
        axes = chain.source.axes
        file = Points.find(stream, place, axes, columns, wants, chain.counts_julian_years)
        if file.table.header or file.table.first_row:
            _require(file, chain)
            tally.note(_height_note(file, chain))
        written = _written(file, chain)
        explain = partial(explain_failures, transformer, with_options(path, then, options))
        write(file.table.preamble + _header(file, written, chain.target.axes, status))
        for chunk in file.table.chunks(file.used, dataset):
            given, epoch, faults = file.read(chunk)
            x, y, z = given
            done = transformer.transform(x, y, z, epoch if chain.needs_epoch else None)
            result = np.array(done[:3])
            failed = np.asarray(~np.isfinite(result).all(axis=0))
            failed[list(faults)] = True
            result[:, failed] = np.nan
            for axis, index in written.items():
                digits = _decimals(chain.target.axes, axis) if decimals is None else decimals
                chunk.replace(index, formatted(result[axis], digits, file.mark))
            why = partial(explain, given, epoch)
            mark_failures(chunk, file.table, failed, faults, why, tally, status)
            write(chunk.text(file.table.joiner))
    return tally


def _require(file: Points, chain: Chain) -> None:
    place = file.table.place
    is_geocentric = "geocentric" in (chain.source.axes.kind, chain.target.axes.kind)
    if file.indices[2] is None and (is_geocentric or any(s.is_vertical for s in chain.stages)):
        name = axis_names(file.axes, 2)[0]
        raise OptionError(f"{place}: it has no {name} column: add one, or name it with --columns")
    if chain.needs_epoch and file.indices[3] is None:
        raise EpochError(
            f"{place}: {chain.time_dependent_part} depends on time: give each point an epoch as "
            "its fourth coordinate or in a column named 'epoch', or give all one with --epoch"
        )


def _height_note(file: Points, chain: Chain) -> str:
    if not chain.changes_heights:
        return ""
    if file.indices[2] is None:
        return "No column holds heights: they were taken as zero, and none is written."
    for end in (chain.source, chain.target):
        in_feet = end.axes.kind == "projected" and abs(abs(end.axes.scales[0]) - 0.3048) < 1e-3
        if in_feet and len(end.axes.crs.axis_info) == 2 and abs(end.axes.scales[2]) == 1:
            return f"Warning: heights are in metres, although {end.name} is in feet."
    return ""


def _written(file: Points, chain: Chain) -> dict[int, int]:
    """For each axis of the result that can differ from the input, the column that takes it."""
    before, after = chain.source.axes, chain.target.axes
    changed = [] if chain.keeps_position else [0, 1]
    if chain.changes_heights:
        changed.append(2)
    written = {}
    for axis in changed:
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
    return file.table.joiner.join([*names, "status"] if status else names) + "\n"


def _decimals(axes: Axes, axis: int) -> int:
    """Enough to show 0.01 mm."""
    metres = abs(axes.scales[axis]) * (METRES_PER_DEGREE if axes.is_geographic and axis < 2 else 1)
    return round(math.log10(metres) + 5)
