"""``sample``: parameter values appended to a file of points."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Unpack, cast

import numpy as np

from ggxf_core.areas.applicability import StatedArea
from ggxf_core.areas.extents import map_to_geographic
from ggxf_core.arrays import Floats, Mask
from ggxf_core.crs.axes import METRES_PER_DEGREE
from ggxf_core.encodings.cells.decimals import formatted
from ggxf_core.errors import EpochError, OptionError
from ggxf_core.evaluation.evaluator import Evaluator
from ggxf_core.evaluation.uncertainty import measure_of
from ggxf_core.model.dataset import Dataset, Parameter
from ggxf_core.quoting import as_warning, printable, quoted
from ggxf_core.standard.conventions import EFFECTS, is_uncertainty
from ggxf_core.standard.epochs import When
from ggxf_core.standard.uncertainty import sigmas_in
from ggxf_core.units import height_unit_named
from ggxf_proj.datasets.driver import path_of, place_of, staging
from ggxf_proj.datasets.kind import DataOptions, Stream, Work
from ggxf_proj.datasets.model_files import refuse_model_files
from ggxf_proj.datasets.tables.columns import HeightChoice
from ggxf_proj.datasets.tables.marking import header_cell, mark_failures, swapped
from ggxf_proj.datasets.tables.points import Points
from ggxf_proj.datasets.tables.streams import table_text, table_writer
from ggxf_proj.datasets.tables.table import LARGE_GRID
from ggxf_proj.datasets.tally import Tally
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.option_texts import shared_texts
from ggxf_proj.inputs.options import AnyPath, Options, ReadOptions, check_known
from ggxf_proj.runtime.brevity import listener
from ggxf_proj.transformer.chains.ends import ChainEnd, Heights, UserCrs
from ggxf_proj.transformer.chains.route import Route, Via
from ggxf_proj.transformer.chains.sampling import Placement


@shared_texts
def sample_points(
    path: AnyPath,
    points: Stream = None,
    output: Stream = None,
    *,
    epoch: When | None = None,
    target_epoch: When | None = None,
    parameters: Sequence[str] | None = None,
    always_xy: bool = False,
    from_crs: UserCrs | None = None,
    via: Via = None,
    columns: Sequence[str | int] | None = None,
    order: str | None = None,
    height_unit: str | None = None,
    angles: str | None = None,
    west_positive: bool = False,
    decimals: int | None = None,
    status: bool = False,
    encoding: str | None = None,
    sheet: str | None = None,
    force: bool = False,
    announce: Callable[[str], None] | None = None,
    verbose: bool = False,
    **options: Unpack[ReadOptions],
) -> Tally:
    """Add a column for each of a model's parameters to a table of points.

    The values are in the units of the GGXF file, and are ``nan`` where the model has none.

    Parameters
    ----------
    {path}
    points : path or stream, optional
        A text table or an Excel workbook. The default is standard input.
    output : path or stream, optional
        The table to write. The default is standard output.
    {sample_options table_options force announce verbose read_options}

    Returns
    -------
    Tally
        How many points there were, and which failed.

    Raises
    ------
    {InputError OptionError EpochError OutputError}

    Examples
    --------
    >>> import ggxf_proj
    >>> from pathlib import Path
    >>> tally = ggxf_proj.sample_points("examples/vale-geoid.yaml", "examples/points.csv", "n.csv")
    >>> print(Path("n.csv").read_text().splitlines()[1])
    Harbour,36.25,-39.75,100.000,2015.0,31.3950000
    """
    data = DataOptions(
        height_unit=None
        if height_unit is None
        else height_unit_named(height_unit, "--height-unit"),
        columns=columns,
        order=order,
        angles=angles,
        west_positive=west_positive,
        status=status,
        encoding=encoding,
        sheet=sheet,
    )
    check_known(options, ReadOptions)
    work = Work(place_of(points), path_of(output), data, listener(announce, verbose))
    inputs = list(filter(None, [path_of(points)]))
    refuse_model_files(
        filter(None, [work.output]), Route(model=path, options=cast(Options, options))
    )
    with (
        opened(path, options) as (_, dataset),
        staging(output, force, inputs) as staged,
        table_text(points, work) as text,
        table_writer(text, staged, work) as write,
    ):
        place, tally = text.place, work.tally
        names = list(dict.fromkeys(parameters or dataset.parameters))
        if unknown := [name for name in names if name not in dataset.parameters]:
            raise OptionError(f"{path}: no parameter {quoted(unknown[0])}")
        placement = Placement.of(dataset, from_crs, via, always_xy)
        axes = placement.axes
        timed = placement.needs_epoch or any(group.time_functions for group in dataset.groups)
        has_third = placement.takes_third(dataset)
        wants = (has_third, (timed or dataset.has_rates) and epoch is None)
        end = ChainEnd(axes.crs.name, axes, Heights.of(axes.crs))
        heights = HeightChoice(end, end, any_kind=True)
        file = Points(text.stream, place, heights, data, wants, dataset.counts_julian_years)
        if has_third and file.indices[2] is None and not file.is_empty:
            what = "grids are" if dataset.dimensions == 3 else "CRS is"
            raise OptionError(
                f"{place}: the {what} three-dimensional, and it has no third coordinate"
            )
        notes = _notes(dataset, file, names, epoch, target_epoch, timed)
        tally.notes += [*placement.notes, *map(as_warning, dataset.warnings), *notes]
        fixed, goal = (
            None if e is None else np.array(dataset.epoch_of(e)) for e in (epoch, target_epoch)
        )
        tally.notes.extend(map(as_warning, dataset.epoch_warnings("--epoch", fixed)))
        tally.notes.extend(map(as_warning, dataset.epoch_warnings("--target-epoch", goal)))
        untimely: list[str] = []
        evaluator, table = Evaluator(), file.table
        added = [header_cell(name, table) for name in names]
        if status:
            added.append("status")
        header = table.head([*(table.header or ()), *added])
        work.announce(*file.notes)
        is_large = any(grid.geometry.size > LARGE_GRID for grid in dataset.grids)
        area, outliers = StatedArea.of(dataset), 0
        for chunk in table.chunks(is_large):
            work.announce(*file.notes)
            given, own, faults = file.read(chunk)
            when = own if fixed is None and file.indices[3] is not None else fixed
            if fixed is None and not untimely:
                untimely = dataset.epoch_warnings("a point's epoch", when)
                tally.notes.extend(map(as_warning, untimely))
            position = placement.position(given, when)
            values = evaluator.sample(dataset, position, when, goal, names)
            failed = np.asarray(np.isnan(list(values.values())).any(axis=0))
            failed[list(faults)] = True
            if area:
                places = map_to_geographic(dataset, position[:2, ~failed])
                outliers += int(area.excludes(places[:, np.isfinite(places).all(axis=0)]).sum())
            for name, column in values.items():
                column[list(faults)] = np.nan
                digits = _decimals(dataset.parameters[name]) if decimals is None else decimals
                chunk.append(formatted(column, digits, file.mark))
            explain = partial(_explain, dataset, evaluator, placement, given, when)
            mark_failures(chunk, table, failed, faults, explain, work)
            write(header + chunk.text(table.joiner))
            header = ""
        write(header)
        tally.note(area.warning(place, outliers) if area else "")
    return tally


def _notes(
    dataset: Dataset,
    file: Points,
    names: list[str],
    epoch: When | None,
    target_epoch: When | None,
    timed: bool,
) -> list[str]:
    """What the output means, where the file's own header does not say. Refuses what is missing."""
    if file.is_empty:
        return []
    table = file.table
    notes = [printable(f"Reading {file}; sampling at positions in {file.axes.horizontal.name}.")]
    if epoch is None and file.indices[3] is None:
        if timed or target_epoch is not None:
            raise EpochError(
                f"{table.place}: it has no epochs: add a column of them, or use --epoch"
            )
        if dataset.has_rates:
            notes.append(
                "No epoch was given, so the values are those of the model's reference epoch."
            )
    if not table.header:
        units = (f"{name} ({dataset.parameters[name].unit.name})" for name in names)
        notes.append(printable(f"Added columns: {', '.join(units)}."))
        if epoch is None and file.indices[3] is not None:
            notes.append(f"Column {file.indices[3] + 1} was read as the epoch.")
    return notes + [_measure(dataset, name) for name in names if is_uncertainty(name)]


def _measure(dataset: Dataset, name: str) -> str:
    if not (measure := measure_of(dataset, name)):
        return printable(f"The model does not say which measure of uncertainty {name} is.")
    sigmas = sigmas_in(measure)
    meaning = f"{sigmas:.5g} sigma" if sigmas else "not a measure of the standard"
    return printable(f"{name} is given as {quoted(measure)}, which is {meaning}.")


def _decimals(parameter: Parameter) -> int:
    """At least seven, and enough for a micrometre, or for a tenth of one a year."""
    unit = parameter.unit
    if unit.quantity == "other" or (unit.quantity == "unknown" and parameter.name not in EFFECTS):
        return 7
    size = unit.scale("length", unit.is_rate)
    metres = math.degrees(size) * METRES_PER_DEGREE if unit.quantity == "angle" else size
    return min(max(7, round(math.log10(metres) + 6 + unit.is_rate)), 20)


def _explain(
    dataset: Dataset,
    evaluator: Evaluator,
    placement: Placement,
    given: Floats,
    epoch: Floats | None,
    chosen: Mask,
) -> tuple[list[str], bool]:
    def covers(points: Floats) -> Mask:
        # Where a point lies hardly depends on its epoch, which may be what is missing.
        return evaluator.covers(dataset, placement.position(points, np.array(2020.0)))

    inside = covers(given[:, chosen])
    reasons = np.where(inside, "hole", "outside").astype(object)
    if epoch is not None:
        reasons[inside & np.isnan(np.broadcast_to(epoch, chosen.shape)[chosen])] = "epoch"
    fit = covers(swapped(given[:, chosen][:, ~inside][:, :1000]))
    return reasons.tolist(), bool(fit.size and fit.mean() >= 0.5)
