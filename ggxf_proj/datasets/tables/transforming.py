"""``transform``: a file of points through a model's pipeline."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np

from ggxf_core.errors import EpochError, OptionError
from ggxf_proj.datasets.diagnosis import explain_failures
from ggxf_proj.datasets.tables.columns import HeightChoice, axis_names
from ggxf_proj.datasets.tables.marking import mark_failures
from ggxf_proj.datasets.tables.points import Layout, Points, in_feet
from ggxf_proj.datasets.tables.results import Results
from ggxf_proj.datasets.tables.streams import Stream, connected
from ggxf_proj.datasets.tally import Tally
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.options import AnyPath, Options
from ggxf_proj.transformer.chains.chain import Chain
from ggxf_proj.transformer.chains.ends import UserCrs
from ggxf_proj.transformer.chains.joining import Via
from ggxf_proj.transformer.chains.loading import Then, with_options
from ggxf_proj.transformer.transformer import Transformer

_GROUND_MOTION = ("deformationModel", "velocityModel", "velocityGrid")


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
    sheet: str | None = None,
    force: bool = False,
    announce: Callable[[str], None] | None = None,
    **options: Unpack[Options],
) -> Tally:
    """Transform the points of a file or stream, by default from standard input to standard output.

    Only the coordinates that change are rewritten. Those of a point that fails become ``nan``.

    Parameters
    ----------
    columns : list of str or int, optional
        The names or numbers of the coordinates' columns, in axis order unless the headings say.
    order : str, optional
        The columns of a file without a header, as letters such as "PNEZD".
    height_unit : {"m", "ft", "us-ft"}, optional
        The unit of heights, where the file does not state it.
    angles : {"packed", "decimal"}, optional
        Whether a plain number is DD.MMSS or degrees.
    west_positive : bool, default False
        Longitudes are counted positive to the west.
    append : bool, default False
        Keep the input's columns, and add the results after them.
    sheet : str, optional
        The sheet of a workbook in which several hold points.
    announce : callable, optional
        Called with each note as soon as it is known, and with what was understood of the file
        before the first row is written. ``Tally.notes`` holds the same lines.
    """
    layout = Layout(
        columns=columns,
        order=order,
        height_unit=height_unit,
        angles=angles,
        west_positive=west_positive,
    )
    with (
        opened(path, options) as (_, dataset),
        connected(points, output, encoding, sheet, force, Path(path)) as (stream, place, write),
    ):
        transformer = Transformer.from_ggxf(
            path, from_crs=from_crs, to_crs=to_crs, then=then, via=via, inverse=inverse, **options
        )
        chain = transformer._chain
        tally = Tally(notes=transformer.notes)
        wants = (chain.changes_heights, chain.needs_epoch)
        is_motion = all(stage.content in _GROUND_MOTION for stage in chain.stages)
        heights = HeightChoice(chain.source, chain.target, is_motion and not chain.changes_frame)
        file = Points(stream, place, heights, layout, wants, chain.counts_julian_years)
        results = Results(file, chain, append, decimals)
        if not file.is_empty:
            _require(file, chain)
            tally.note(_understood(file, chain, results))
            tally.note(_height_note(file, chain))
        explain = partial(explain_failures, transformer, with_options(path, then, options))
        tally.announce(announce, file.notes)
        write(results.head(status))
        for chunk in file.table.chunks(dataset):
            tally.announce(announce, file.notes)
            given, epoch, faults = file.read(chunk)
            x, y, z = given
            done = transformer.transform(x, y, z, epoch if chain.needs_epoch else None)
            result = np.array(done[:3])
            failed = np.asarray(~np.isfinite(result).all(axis=0))
            failed[list(faults)] = True
            result[:, failed] = np.nan
            results.write(chunk, given, result, failed)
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
