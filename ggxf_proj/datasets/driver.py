"""The one road of every file through ``transform``.

open → what the file states → route → coordinates in batches → write → check → commit → record
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TextIO

from ggxf_core.errors import EpochError, OptionError
from ggxf_core.location import FileLocation
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.datasets.job_report.witness import Witness
from ggxf_proj.datasets.kind import FEET_TO_METRES, DataFile, DataOptions, Label, Stream, Work
from ggxf_proj.datasets.kinds import Kind
from ggxf_proj.datasets.labels import in_unit, settled_route
from ggxf_proj.datasets.model_files import refuse_model_files
from ggxf_proj.datasets.mover import Mover
from ggxf_proj.datasets.parts import Models
from ggxf_proj.datasets.tally import Tally
from ggxf_proj.runtime.storage import refuse_overwrite, replacing, writing
from ggxf_proj.transformer.chains.advice import GapError, with_tried_advice
from ggxf_proj.transformer.chains.chain import Chain
from ggxf_proj.transformer.chains.joining import joined
from ggxf_proj.transformer.chains.route import Route


@dataclass(frozen=True)
class Job:
    """One call of ``transform``. ``bundles`` are the whole models, if already converted.

    A batch keeps evidence even if it is not reported, so that a later run can report it.
    """

    route: Route
    options: DataOptions
    force: bool = False
    announce: Callable[[str], None] | None = None
    bundles: tuple[Bundle, ...] = ()
    is_reported: bool = False
    is_batch: bool = False
    arguments: dict[str, Any] = field(default_factory=dict)
    """Those of the call, from which a message makes the command to run instead."""


def transform_file(job: Job, kind: Kind, source: Stream, output: Stream) -> Tally:
    """The output takes its place whole or not at all. Only a table may be, or go to, a stream."""
    inputs = list(filter(None, [path_of(source)]))
    target = path_of(output)
    stale = []
    if target is not None:
        with writing(target):
            stale = kind.module.side_cars_of(target)
            refuse_model_files([target, *map(target.with_name, stale)], job.route)
    with staging(output, job.force, inputs, stale) as staged:
        return write_output(job, kind, source, target, staged)


def write_output(
    job: Job, kind: Kind, source: Stream, output: Path | None, staged: Path | TextIO
) -> Tally:
    """All of the road but the commit. Messages name ``output``, and ``staged`` is written."""
    work = Work(place_of(source), output, job.options, job.announce)
    if not (job.is_reported or job.is_batch):
        _write(job, kind, source, staged, work)
        return work.tally
    from ggxf_proj.datasets.job_report.evidence import Evidence

    with ExitStack() as stack:
        evidence = Evidence(path_of(source) or (None if source == "-" else source), staged, stack)
        _write(job, kind, evidence.source, evidence.staged, work)
    empty: dict[str, Any] = {"kind": kind.name, "layers": [], "models": []}
    work.tally.evidence = empty | work.tally.evidence | evidence.gathered()
    return work.tally


def _write(job: Job, kind: Kind, source: Stream, staged: Path | TextIO, work: Work) -> None:
    models = Models(job.route, job.bundles)
    file: DataFile
    # The input closes before the commit, since Windows would not let the output replace it.
    with work.closing, kind.module.opened(source, work) as file:
        movers = [_bridged_mover(label, models, job, work) for label in file.labels]
        if job.is_reported or job.is_batch:
            for mover, label in zip(movers, file.labels, strict=True):
                mover.witness = Witness(mover, str(label.place), sees_all=job.is_reported)
        file.write(staged, movers)
        for mover, sample in zip(movers, file.read_back(staged), strict=False):
            mover.check(sample)
        if witnesses := [mover.witness for mover in movers if mover.witness]:
            layers = [witness.testimony() for witness in witnesses]
            work.tally.evidence = {"layers": layers, "models": witnesses[0].models()}


def _bridged_mover(label: Label, models: Models, job: Job, work: Work) -> Mover:
    try:
        return _mover(label, models, work)
    except GapError as error:
        if error.gap is None:
            raise OptionError(str(error)) from None
        from ggxf_proj.datasets.bridging import bridged

        route, note = bridged(
            str(error), error.gap, label, models.outline[0], job.route, job.arguments
        )
    work.announce(note)
    return _mover(label, Models(route), work)


def _mover(label: Label, models: Models, work: Work) -> Mover:
    stages = models.outline
    settled: list[tuple[Route, list[str]]] = []

    def attempt(asked: Route) -> Chain:
        """Advice is tried from the label on, as the user's next command would be."""
        is_bare = label.is_table
        settled.append(
            (asked, []) if is_bare else settled_route(label, stages, asked, work.options)
        )
        return joined(stages, settled[-1][0])

    chain = with_tried_advice(attempt, models.route)
    route, notes = settled[0]
    if unit := work.options.to_height_unit:
        route = in_unit(route, chain, unit)
        chain = with_tried_advice(partial(joined, stages), route)
    if not label.is_table:
        if not unit and abs(chain.source.axes.scales[2]) < abs(chain.target.axes.scales[2]) == 1:
            notes.append(FEET_TO_METRES)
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
