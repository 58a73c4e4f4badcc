"""``transform``: its arguments become a job, which goes to one file or to a batch of them."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Unpack

from ggxf_core.errors import OptionError
from ggxf_core.units import height_unit_named
from ggxf_proj.datasets.driver import Job, path_of, transform_file
from ggxf_proj.datasets.kind import DataOptions, Stream
from ggxf_proj.datasets.kinds import TABLE, kind_of, refuse_unused
from ggxf_proj.datasets.tally import Tally
from ggxf_proj.inputs.option_texts import shared_texts
from ggxf_proj.inputs.options import AnyPath, BundleOptions, Options, check_known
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
    angles: str | None = None,
    west_positive: bool = False,
    append: bool = False,
    decimals: int | None = None,
    status: bool = False,
    uncertainty: bool = False,
    encoding: str | None = None,
    sheet: str | None = None,
    drop_failed: bool = False,
    scheduler: str | None = None,
    force: bool = False,
    announce: Callable[[str], None] | None = None,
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
    append : bool, default False
        Keep the input's columns, and add the results after them.
    uncertainty : bool, default False
        Add the standard uncertainty of each changed coordinate to a table.
    drop_failed : bool, default False
        Leave failed points out of a point cloud, or their features out of a vector file.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers share the files of a list.
    {force announce build_options}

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
    check_known(options, BundleOptions)
    route = Route.of(
        Path(path), options, from_crs=from_crs, to_crs=to_crs, then=then, via=via, inverse=inverse
    )
    data = DataOptions(
        height_unit=None
        if height_unit is None
        else height_unit_named(height_unit, "--height-unit"),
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
    )
    job = Job(route, data, force, announce)
    source, target = path_of(points), path_of(output)
    if isinstance(points, Sequence) and not isinstance(points, str):
        return _batch(job, [Path(item) for item in points], target, scheduler)
    if source and (scheduler is not None or (target and target.is_dir())):
        return _batch(job, [source], target, scheduler)
    if scheduler is not None:
        raise OptionError("--scheduler shares files over a cluster, and the input is not a file")
    kind = kind_of(source) if source else TABLE
    refuse_unused(data, {kind}, str(source or "the input"))
    if kind is not TABLE and target is None:
        raise OptionError(f"{source}: a {kind.name} is written to a file: name one with -o")
    return transform_file(job, kind, source or points, output)


def _batch(job: Job, sources: list[Path], folder: Path | None, scheduler: str | None) -> Tally:
    from ggxf_proj.datasets.batch.running import transform_batch

    if folder is None:
        raise OptionError("several inputs go into a folder: name one with -o")
    return transform_batch(job, sources, folder, scheduler)
