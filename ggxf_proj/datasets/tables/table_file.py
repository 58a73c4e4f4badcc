"""A table of points through a model's pipeline."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.errors import EpochError, OptionError
from ggxf_core.model.dataset import Dataset
from ggxf_proj.datasets.diagnosis import explain_failures
from ggxf_proj.datasets.driver import Job
from ggxf_proj.datasets.parts import Models, Widening
from ggxf_proj.datasets.tables.columns import HeightChoice, axis_names
from ggxf_proj.datasets.tables.marking import mark_failures
from ggxf_proj.datasets.tables.points import Layout, Points, in_feet
from ggxf_proj.datasets.tables.results import Results
from ggxf_proj.datasets.tables.streams import Stream, connected
from ggxf_proj.datasets.tables.table import LARGE_GRID, Chunk
from ggxf_proj.datasets.tally import Tally
from ggxf_proj.inputs.opening import opened
from ggxf_proj.transformer.chains.chain import Chain
from ggxf_proj.transformer.chains.joining import join
from ggxf_proj.transformer.chains.route import common_epoch

_GROUND_MOTION = ("deformationModel", "velocityGrid")


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """The arguments of ``transform`` that only a table has."""

    columns: Sequence[str | int] | None = None
    order: str | None = None
    angles: str | None = None
    west_positive: bool = False
    append: bool = False
    decimals: int | None = None
    status: bool = False
    encoding: str | None = None
    sheet: str | None = None


def transform_table(job: Job, options: TableOptions, points: Stream, output: Stream) -> Tally:
    layout = Layout(
        columns=options.columns,
        order=options.order,
        height_unit=job.height_unit,
        angles=options.angles,
        west_positive=options.west_positive,
    )
    streams = connected(points, output, options.encoding, options.sheet, job.force, job.model)
    with opened(job.model, job.options) as (_, dataset), streams as (stream, place, write):
        models = Models(job.models, job.bundles)
        # Which part of a big model to convert is known only once the first points are read.
        whole = None if models.has_big else models.covering(None)
        stages = whole.stages if whole else models.outline()
        epoch = common_epoch(job.options, stages)
        runner = Widening(whole, job.route, epoch) if whole else None
        route = replace(job.route, epoch=epoch)
        chain = runner.transformer._chain if runner else join(stages, route)
        wants = (chain.changes_heights, chain.needs_epoch)
        is_motion = all(stage.content in _GROUND_MOTION for stage in chain.stages)
        heights = HeightChoice(chain.source, chain.target, is_motion and not chain.changes_frame)
        file = Points(stream, place, heights, layout, wants, chain.counts_julian_years)
        results = Results(file, chain, options.append, options.decimals)
        if not file.is_empty:
            _require(file, chain)
        batches = _batches(file, dataset)
        if runner is None:
            first = list(itertools.islice(batches, 1))
            box = models.box_of(chain.source.axes, first[0][1]) if first else None
            runner = Widening(models.covering(box or models.small_box), job.route, epoch)
            batches = itertools.chain(first, batches)
        tally = Tally(notes=runner.transformer.notes)
        if not file.is_empty:
            tally.note(_understood(file, chain, results))
            tally.note(_height_note(file, chain))
        tally.announce(job.announce, file.notes)
        write(results.head(options.status))
        for chunk, given, epochs, faults in batches:
            tally.announce(job.announce, file.notes)
            x, y, z = given
            done = runner.transform(x, y, z, epochs if chain.needs_epoch else None)
            result = np.array(done[:3])
            failed = np.asarray(~np.isfinite(result).all(axis=0))
            failed[list(faults)] = True
            result[:, failed] = np.nan
            results.write(chunk, given, result, failed)
            why = partial(explain_failures, runner.transformer, job.models, given, epochs)
            mark_failures(chunk, file.table, failed, faults, why, tally, options.status)
            write(chunk.text(file.table.joiner))
    return tally


def _batches(
    file: Points, dataset: Dataset
) -> Iterator[tuple[Chunk, Floats, Floats, dict[int, str]]]:
    is_large = any(grid.geometry.size > LARGE_GRID for grid in dataset.grids)
    for chunk in file.table.chunks(is_large):
        yield chunk, *file.read(chunk)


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


def _understood(file: Points, chain: Chain, results: Results) -> str:
    way = "inverse" if chain.stages[0].is_inverse else "forward"
    moved = "" if results.epoch is None else f" at epoch {results.epoch:.8g}"
    # The units are those of the columns, which need not be those of the CRSs.
    source, target = (
        str(end).removesuffix(f" ({end.height_unit})") for end in (chain.source, chain.target)
    )
    units = f"; results in {results.units}" if results.units else ""
    return f"Reading {file}; {way}, from {source} to {target}{moved}{units}."


def _height_note(file: Points, chain: Chain) -> str:
    if not chain.changes_heights:
        return ""
    if (column := file.columns[2]) is None:
        return "No column holds heights: they were taken as zero, and none is written."
    if column.unit or column.size != 1:
        return ""
    for end in (chain.source, chain.target):
        if in_feet(end.axes) and len(end.axes.crs.axis_info) == 2:
            return (
                f"Warning: heights are in metres, although {end.name} is in feet. "
                "If they are in feet, use --height-unit."
            )
    return ""
