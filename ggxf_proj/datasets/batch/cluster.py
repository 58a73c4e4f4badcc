"""The files of a batch on a Dask cluster, which runs a lost worker's files on another."""

import pkgutil
import platform
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from ggxf_core.errors import GgxfError, OptionError
from ggxf_core.quoting import printable, quoted
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.datasets.batch.outcomes import Outcome
from ggxf_proj.datasets.batch.records import output_of, record_path
from ggxf_proj.datasets.batch.task import Task, failure
from ggxf_proj.datasets.driver import Job
from ggxf_proj.inputs.finding import model_path
from ggxf_proj.transformer.parcel import Parcel, received_bundles
from ggxf_proj.version import __version__

_PATIENCE = 10
"""Seconds to wait for the scheduler to answer."""


def on_cluster(task: Task, sources: Sequence[Path], address: str) -> Iterator[Outcome]:
    with _connected(address) as client, ExitStack() as stack:
        from distributed import as_completed

        from ggxf_proj.transformer.worker_plugin import delivered

        _require_workers(client, address)
        parcel = Parcel.of(task.job.bundles)
        stack.enter_context(delivered(client, parcel))
        sent = replace(task, job=_for_workers(task.job), folder=task.folder.absolute())
        futures = {
            client.submit(
                _run, sent, parcel.key, source.absolute(), __version__, pure=False
            ): source
            for source in sources
        }
        for future in as_completed(futures, loop=client.loop):
            source = futures[future]
            try:
                outcome = replace(future.result(), source=source)
            except Exception as error:  # Every worker that tried it died, or the scheduler did.
                outcome = failure(source, GgxfError(printable(f"the cluster lost it: {error}")))
            if outcome.error is None and not _is_here(output_of(source, task.folder)):
                cause = f"a worker wrote it on its own disk: {task.folder} must be on a shared one"
                outcome = failure(source, GgxfError(printable(cause)))
            yield outcome


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise OptionError("--scheduler needs Dask: pip install 'ggxf-proj[dask]'") from None
    if not address.strip():  # Dask would start a cluster of its own.
        raise OptionError("--scheduler takes an address, such as tcp://127.0.0.1:8786")
    try:
        return Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OptionError(
            printable(f"--scheduler: no Dask scheduler answers at {quoted(address)}: {error}")
        ) from None


def _require_workers(client: Any, address: str) -> None:
    """Only functions of Python's own library are sent, which any worker can run."""
    try:
        client.wait_for_workers(1, timeout=_PATIENCE / 2)
    except TimeoutError:
        raise OptionError(
            printable(f"--scheduler: the cluster at {quoted(address)} has no workers: start some")
        ) from None
    pythons = client.run(platform.python_version_tuple, on_error="return")
    versions = client.run(pkgutil.resolve_name, "ggxf_proj:__version__", on_error="return")
    own = ".".join(platform.python_version_tuple()[:2])
    for worker, version in versions.items():
        python = pythons.get(worker)
        python = ".".join(python[:2]) if isinstance(python, tuple | list) else "of another version"
        if python != own:
            cause = f"has Python {python}, and this computer {own}"
        elif not isinstance(version, str):
            cause = f"lacks ggxf-proj {__version__}"
        elif version != __version__:
            cause = f"has ggxf-proj {version}, and this computer {__version__}"
        else:
            continue
        raise OptionError(printable(f"--scheduler: the worker at {worker} {cause}"))


def _is_here(output: Path) -> bool:
    """Listing the folder makes a network file system forget that the file was absent."""
    record = record_path(output)
    return record.exists() or (output.parent.is_dir() and record in output.parent.iterdir())


def _for_workers(job: Job) -> Job:
    """The job with full paths, since a worker has its own current folder."""
    first, *later = (
        model if isinstance(model, Bundle) else model_path(model).absolute()
        for model, _ in job.route.models()
    )
    options = job.route.options.copy()
    if grid_dir := options.get("grid_dir"):
        options["grid_dir"] = Path(grid_dir).absolute()
    route = replace(job.route, model=first, then=later, options=options)
    return replace(job, route=route, bundles=())


def _run(task: Task, key: str, source: Path, version: str) -> Outcome:
    if version != __version__:  # This worker joined after the others were asked.
        cause = f"its worker has ggxf-proj {__version__}, and this computer {version}"
        return failure(source, GgxfError(cause))
    job = replace(task.job, bundles=received_bundles(key))
    return replace(task, job=job).run(source)
