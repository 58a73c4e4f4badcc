"""A batch: its inputs are checked, the models converted once, and the files shared out."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import asdict, replace
from pathlib import Path

from ggxf_core.errors import OptionError, OutputError
from ggxf_core.quoting import printable
from ggxf_core.threads import cores
from ggxf_proj.datasets.batch.outcomes import Outcome
from ggxf_proj.datasets.batch.records import output_of, side_cars
from ggxf_proj.datasets.batch.task import Task
from ggxf_proj.datasets.driver import Job
from ggxf_proj.datasets.kinds import TABLE, kind_of, refuse_unused
from ggxf_proj.datasets.model_files import refuse_model_files
from ggxf_proj.datasets.parts import Models
from ggxf_proj.runtime.cache_folder import key_of
from ggxf_proj.runtime.progress import progress_bar
from ggxf_proj.transformer.chains.route import via_codes
from ggxf_proj.version import __version__

_MOST_THREADS = 4
"""Each file in work has its own buffers, and its library has threads of its own."""


def transform_batch(
    job: Job, sources: Sequence[Path], folder: Path, scheduler: str | None
) -> list[Outcome]:
    """Transform each file into the folder, under its own name, unless that is finished."""
    if not sources:
        raise OptionError("the list of inputs is empty")
    kinds = {source: kind_of(source, may_refuse=False) for source in sources}
    # A pattern such as * also finds the side-car files, which go with the file that they serve.
    serving = {path for source in sources if kinds[source] != TABLE for path in side_cars(source)}
    sources = [source for source in sources if source not in serving] or sources
    _refuse_clashes(sources, folder)
    refuse_model_files([output_of(source, folder) for source in sources], job.route)
    refuse_unused(job.options, {kinds[source] for source in sources}, "the inputs")
    models = Models(job.route)
    bundles = tuple(map(models.whole, range(len(models.sources))))
    quiet = replace(job, announce=None, bundles=bundles, is_batch=True)
    task = Task(quiet, folder, _settings(quiet))
    if scheduler is None:
        outcomes = _in_threads(task, sources)
    else:
        from ggxf_proj.datasets.batch.cluster import on_cluster

        outcomes = on_cluster(task, sources, scheduler)
    sizes = {source: source.stat().st_size if source.is_file() else 0 for source in sources}
    done = {}
    with progress_bar(f"{len(sources):,} files", sum(sizes.values())) as advance:
        for outcome in outcomes:
            done[outcome.source] = outcome
            advance(sizes[outcome.source])
    return [done[source] for source in sources]


def _refuse_clashes(sources: Sequence[Path], folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise OutputError(printable(f"{folder}: this is a file, and several inputs need a folder"))
    seen: dict[str, Path] = {}
    for source in sources:
        output = output_of(source, folder)
        name = output.name.casefold()  # Many disks do not tell cases apart.
        if name in seen:
            raise OptionError(
                printable(
                    f"{seen[name]} and {source} would both be written as {output}: "
                    "rename one, or give them different folders"
                )
            )
        seen[name] = source
        # Not even with --force: a rerun would take the results for new inputs.
        if source.is_file() and output.exists() and output.samefile(source):
            raise OutputError(printable(f"{output}: this is an input: name another folder with -o"))


def _settings(job: Job) -> str:
    """A key of all that shapes an output, besides its input."""
    models = [(bundle.manifest.files, bundle.manifest.options) for bundle in job.bundles]
    route = job.route
    texts = [str(item) for item in (route.from_crs, route.to_crs, route.epoch)]
    choices = via_codes(route.via), route.inverse, asdict(job.options)
    return key_of(__version__, models, texts, choices)


def _in_threads(task: Task, sources: Sequence[Path]) -> Iterator[Outcome]:
    pool = ThreadPoolExecutor(min(cores(), _MOST_THREADS))
    try:
        for future in as_completed([pool.submit(task.run, source) for source in sources]):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)
