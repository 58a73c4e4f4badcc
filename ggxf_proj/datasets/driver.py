"""The one road of every file through ``transform``.

open → what the file states → route → coordinates in batches → write → check → commit
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TextIO

from ggxf_core.errors import EpochError
from ggxf_core.location import FileLocation
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.datasets.kind import DataFile, DataOptions, Label, Stream, Work
from ggxf_proj.datasets.kinds import Kind
from ggxf_proj.datasets.labels import settled_route
from ggxf_proj.datasets.mover import Mover
from ggxf_proj.datasets.parts import Models
from ggxf_proj.datasets.tally import Tally
from ggxf_proj.runtime.storage import refuse_overwrite, replacing, writing
from ggxf_proj.transformer.chains.joining import join
from ggxf_proj.transformer.chains.route import Route, ggxf_path


@dataclass(frozen=True)
class Job:
    """One call of ``transform``. ``bundles`` are the whole models, if already converted."""

    route: Route
    options: DataOptions
    force: bool = False
    announce: Callable[[str], None] | None = None
    bundles: tuple[Bundle, ...] = ()


def transform_file(job: Job, kind: Kind, source: Stream, output: Stream) -> Tally:
    """The output takes its place whole or not at all. Only a table may be, or go to, a stream."""
    inputs = [path for item in (ggxf_path(job.route.model), source) if (path := path_of(item))]
    target = path_of(output)
    stale = []
    if target is not None:
        with writing(target):
            stale = kind.module.side_cars_of(target)
    with staging(output, job.force, inputs, stale) as staged:
        return write_output(job, kind, source, target, staged)


def write_output(
    job: Job, kind: Kind, source: Stream, output: Path | None, staged: Path | TextIO
) -> Tally:
    """All of the road but the commit. Messages name ``output``, and ``staged`` is written."""
    work = Work(place_of(source), output, job.options, job.announce)
    models = Models(job.route, job.bundles)
    file: DataFile
    # The input closes before the commit, since Windows would not let the output replace it.
    with work.closing, kind.module.opened(source, work) as file:
        movers = [_mover(label, models, work) for label in file.labels]
        file.write(staged, movers)
        for mover, sample in zip(movers, file.read_back(staged), strict=False):
            mover.check(sample)
    return work.tally


def _mover(label: Label, models: Models, work: Work) -> Mover:
    stages = models.outline
    route, notes = models.route, list[str]()
    if not label.is_table:
        route, notes = settled_route(label, stages, route, work.options)
    chain = join(stages, route)
    if not label.is_table:
        if chain.needs_epoch:
            raise EpochError(
                f"{label.place}: {chain.time_dependent_part} depends on time, and the file states "
                f"no epoch: give one with --epoch{label.epoch_advice}"
            )
        if not chain.has_several_steps:  # Otherwise the list of steps begins with the same line.
            notes.append(f"From {chain.source} to {chain.target}.")
    return Mover(chain, models, label, route, work, notes)


@contextmanager
def staging(
    output: Stream, force: bool, inputs: Sequence[Path], stale: Sequence[str] = ()
) -> Iterator[Path | TextIO]:
    """Where to write an output. ``stale`` names side-car files that leave with an earlier one."""
    if (target := path_of(output)) is None:
        yield sys.stdout if output is None or isinstance(output, str | PathLike) else output
        return
    with replacing(target, force, inputs, stale) as staged:
        for name in stale:
            refuse_overwrite(target.with_name(name), force, inputs)
        yield staged


def path_of(stream: object) -> Path | None:
    return Path(stream) if isinstance(stream, str | PathLike) and stream != "-" else None


def place_of(source: Stream) -> FileLocation:
    if source is None or source == "-":
        return FileLocation("standard input")
    if isinstance(source, str | PathLike):
        return FileLocation(source)
    return FileLocation(getattr(source, "name", "the points"))
