"""``transform``: its arguments become a job, which goes to one file or to a batch of them."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Unpack, cast

from ggxf_core.errors import OptionError
from ggxf_core.units import LengthUnit, height_unit_named
from ggxf_proj.datasets.batch.outcomes import BatchTally, Files, Outcome
from ggxf_proj.datasets.driver import Job, path_of, place_of, transform_file
from ggxf_proj.datasets.job_report.command import command_of, plain_arguments
from ggxf_proj.datasets.kind import DataOptions, Stream
from ggxf_proj.datasets.kinds import TABLE, kind_of, refuse_unused
from ggxf_proj.datasets.tally import Tally
from ggxf_proj.inputs.option_texts import shared_texts
from ggxf_proj.inputs.options import AnyPath, BundleOptions, Options, check_known
from ggxf_proj.runtime.brevity import listener
from ggxf_proj.transformer.chains.ends import UserCrs
from ggxf_proj.transformer.chains.route import Route, Then, Via


@shared_texts
def transform(
    path: AnyPath,
    points: Stream | Sequence[AnyPath] = None,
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
    to_height_unit: str | None = None,
    angles: str | None = None,
    west_positive: bool = False,
    append: bool = False,
    decimals: int | None = None,
    status: bool = False,
    uncertainty: bool = False,
    encoding: str | None = None,
    sheet: str | None = None,
    drop_failed: bool = False,
    dtype: str | None = None,
    band: int | None = None,
    layer: str | Sequence[str] | None = None,
    scheduler: str | None = None,
    report: AnyPath | None = None,
    force: bool = False,
    announce: Callable[[str], None] | None = None,
    verbose: bool = False,
    **options: Unpack[Options],
) -> Tally:
    """Transform a table of points, a raster, a point cloud or a vector file, or several of them.

    A file's kind is told by its content. In a table, only the coordinates that change are
    rewritten, and those of a point that fails become ``nan``. An option that does not apply to the
    input is refused.

    Parameters
    ----------
    {path}
    points : path, stream or list of paths, optional
        The input. Only a table may be a stream, and the default is standard input.
    output : path or stream, optional
        The file to write, or for a table by default standard output. The files of a list go into
        this folder under their own names.
    {chain_options table_options}
    to_height_unit : str, optional
        The unit of the output's heights: "m", "ft" or "us-ft".
    append : bool, default False
        Keep the input's columns, and add the results after them.
    uncertainty : bool, default False
        Add the standard uncertainty of each changed coordinate to a table.
    drop_failed : bool, default False
        Leave failed points out of a point cloud, or their features out of a vector file.
    dtype : str, optional
        The type of a raster's output: "float32" or "float64".
    band : int, optional
        The band of a raster that holds the heights, counted from 1. The others are copied.
    layer : str or list of str, optional
        The layers of a vector file to transform. The others are copied.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers share the files of a list.
    report : path, optional
        Write the record of the job to this ``.json`` file or printable ``.html`` page.
    {force announce verbose build_options}

    Returns
    -------
    Tally
        How many points there were, and which failed. A list gives a ``BatchTally``: a file that
        fails is listed there, and raises no error.

    Raises
    ------
    {InputError OptionError EpochError UnsupportedError OutputError VerificationError}

    Examples
    --------
    >>> import ggxf_proj
    >>> tally = ggxf_proj.transform("examples/vale-geoid.yaml", "examples/points.csv", "out.csv")
    >>> tally.points, tally.failed
    (3, 0)
    """
    arguments = {key: value for key, value in locals().items() if key != "options"} | options
    check_known(options, BundleOptions)
    if hasattr(points, "shape"):
        raise OptionError(
            f"transform takes files, not a {type(points).__name__}: save it first, as with "
            "to_file or to_csv, or give its coordinates to Transformer.transform"
        )
    route = Route.of(
        Path(path), options, from_crs=from_crs, to_crs=to_crs, then=then, via=via, inverse=inverse
    )
    data = DataOptions(
        height_unit=_unit(height_unit, "--height-unit"),
        to_height_unit=_unit(to_height_unit, "--to-height-unit"),
        columns=columns,
        order=order,
        angles=angles,
        west_positive=west_positive,
        append=append,
        decimals=decimals,
        status=status,
        uncertainty=uncertainty,
        encoding=encoding,
        sheet=sheet,
        drop_failed=drop_failed,
        dtype=dtype,
        band=band,
        layers=(layer,) if isinstance(layer, str) else tuple(layer or ()) or None,
    )
    job = Job(
        route,
        data,
        force,
        listener(announce, verbose),
        is_reported=report is not None,
        arguments=plain_arguments(arguments),
    )
    if report is None:
        return _run(job, points, output, scheduler)[0]
    from ggxf_proj.datasets.job_report.report import refuse_bad_place, write_report

    sources = _listed(points) or list(filter(None, [path_of(points)]))
    refuse_bad_place(Path(report), job, sources, path_of(output))
    tally, files = _run(job, points, output, scheduler)
    write_report(Path(report), job, command_of(arguments), tally, files)
    return tally


def _unit(name: str | None, flag: str) -> LengthUnit | None:
    return None if name is None else height_unit_named(name, flag)


def _listed(points: Stream | Sequence[AnyPath]) -> list[Path] | None:
    is_list = isinstance(points, Sequence) and not isinstance(points, str)
    return [Path(item) for item in cast(Sequence[AnyPath], points)] if is_list else None


def _run(
    job: Job, points: Stream | Sequence[AnyPath], output: Stream, scheduler: str | None
) -> tuple[Tally, Files]:
    source, target = path_of(points), path_of(output)
    if (sources := _listed(points)) is not None:
        return _batch(job, sources, target, scheduler)
    is_folder = target and (target.is_dir() or str(output).endswith(("/", os.sep)))
    if source and (scheduler is not None or is_folder):
        return _batch(job, [source], target, scheduler)
    if scheduler is not None:
        raise OptionError("--scheduler shares files over a cluster, and the input is not a file")
    if is_folder:
        raise OptionError(f"{output}: this names a folder, and the points have no file name")
    kind = kind_of(source) if source else TABLE
    refuse_unused(job.options, {kind}, str(source or "the input"))
    if kind is not TABLE and target is None:
        raise OptionError(f"{source}: a {kind.name} is written to a file: name one with -o")
    given = source or cast(Stream, points)
    tally = transform_file(job, kind, given, output)
    return tally, [(Outcome(Path(str(place_of(given))), tally), target)]


def _batch(
    job: Job, sources: list[Path], folder: Path | None, scheduler: str | None
) -> tuple[Tally, Files]:
    from ggxf_proj.datasets.batch.records import output_of
    from ggxf_proj.datasets.batch.running import transform_batch

    if folder is None:
        raise OptionError("several inputs go into a folder: name one with -o")
    outcomes = transform_batch(job, sources, folder, scheduler)
    tally = BatchTally.of(outcomes)
    tally.announce(job.announce)
    return tally, [(outcome, output_of(outcome.source, folder)) for outcome in outcomes]
