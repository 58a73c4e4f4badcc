"""``transform`` of a LAS or LAZ file."""

import shutil
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ggxf_core.arrays import Floats, Integers
from ggxf_core.crs.axes import METRES_PER_DEGREE, Axes
from ggxf_core.errors import EpochError, OptionError
from ggxf_core.location import FileLocation, reading
from ggxf_core.quoting import printable
from ggxf_core.threads import cores
from ggxf_proj.datasets.driver import Job, Prepared
from ggxf_proj.datasets.point_clouds.container import EXTERNAL_WAVEFORMS, Container, read_container
from ggxf_proj.datasets.point_clouds.labels import Label, read_label, write_label
from ggxf_proj.datasets.point_clouds.moving import Mover, Summary
from ggxf_proj.datasets.point_clouds.points import PointReader, Points, point_writer
from ggxf_proj.datasets.point_clouds.scaling import Scaling
from ggxf_proj.datasets.tally import REASONS, FailedPointsError, Tally
from ggxf_proj.runtime.progress import progress_bar
from ggxf_proj.runtime.storage import refuse_overwrite, replacing_alone
from ggxf_proj.transformer.dense import PointShortcut

_COPC = (("copc", 1), ("copc", 1000), ("copc_temporal", 1000), ("entwine", 1), ("entwine", 1000))
_LAX = ("LAStools", 30)
_FIRST_POINTS = 1000
"""Points that are tried ahead, to choose the offsets of a file whose positions change."""
_MOST_THREADS = 8
"""More gain nothing, since each holds Python's lock between two array operations."""
_MOST_NAMED = 10
"""Failed points of a batch that are offered to the tally by name. The rest are counted."""
_EXPLAINED_AT_ONCE = 100_000
"""Explaining a failure takes some hundred bytes, so a whole batch would take too many."""


def transform_cloud(job: Job, source: Path, output: Path) -> Tally:
    place = FileLocation(source)
    if output.suffix.lower() not in (".las", ".laz", source.suffix.lower()):
        raise OptionError(printable(f"{output}: a point cloud is written as .las or .laz"))
    refuse_overwrite(output, job.force, [source])
    with ExitStack() as stack:
        with reading(source):
            stream = stack.enter_context(source.open("rb"))
            container = read_container(stream, place)
            reader = PointReader(stream, container, place)
            label = read_label(stream, container, place, is_needed=job.from_crs is None)
        bounds = _stated_bounds(container)
        prepared = _prepare(job, place, label, bounds, "gps_time" in (reader.dtype.names or ()))
        written = container.copy()
        epoch = None if label.epoch is None else prepared.epoch
        tally = Tally(points=container.count)
        tally.announce(job.announce, [*label.notes, *prepared.notes])
        notes = write_label(written, prepared.target_crs, epoch, label, place)
        notes += _remove_indexes(written)

        mover = Mover(
            shortcut=PointShortcut(prepared.transformer, bounds),
            old=Scaling(container["scales"].copy(), container["offsets"].copy()),
            keeps_position=prepared.keeps_position,
            point_format=container.point_format,
            threads=stack.enter_context(ThreadPoolExecutor(min(cores(), _MOST_THREADS))),
        )
        old_metres = _metres_per_unit(prepared, place)
        planned = mover.old.in_units(old_metres, np.array(prepared.metres_per_unit))
        scaling = planned
        if not prepared.keeps_position:
            for points in reader.batches(_FIRST_POINTS):
                scaling = planned.fitted(mover.move(points, planned)[0].extent)

        # An index beside an earlier output would describe other points.
        stale = [output.with_suffix(".lax").name]
        staged = stack.enter_context(replacing_alone(output, job.force, [source], stale))
        compress = {".laz": True, ".las": False}.get(output.suffix.lower(), container.is_compressed)
        with staged.open("w+b") as file:
            run = _Pass(job, prepared, place, reader, mover, tally)
            with point_writer(file, written, compress, place) as write:
                run.through(scaling, write)
            if not scaling.holds(run.summary.extent):
                # Only the whole file shows how far its points reach, so this takes a second pass.
                scaling = planned.fitted(run.summary.extent)
                run = _Pass(job, prepared, place, reader, mover, tally)
                file.truncate(0)
                with point_writer(file, written, compress, place) as write:
                    run.through(scaling, write)
            run.update(written, scaling)
            written.write_back(stream, file)
            written.write_front(file)
        if "wavepacket_index" in (reader.dtype.names or ()):
            notes += _carry_waveforms(container, source, output, staged)
            if not (prepared.keeps_position and np.allclose(old_metres, prepared.metres_per_unit)):
                notes.append("Warning: waveform directions keep the input's axes and units.")
    tally.announce(job.announce, [*notes, *_scaling_notes(mover.old, scaling, prepared)])
    return tally


@dataclass
class _Pass:
    """One pass over the points. ``times`` are the GPS times that may be the greatest or least."""

    job: Job
    prepared: Prepared
    place: FileLocation
    reader: PointReader
    mover: Mover
    tally: Tally
    summary: Summary = field(default_factory=Summary)
    times: list[float] = field(default_factory=list)

    def through(self, scaling: Scaling, write: Callable[[Points], object]) -> None:
        """Write the points. Once one overflows, the rest are only measured."""
        self.tally.failures.clear()
        self.tally.messages.clear()
        done = 0
        with self._progress() as advance:
            for batch in self.reader.batches():
                part, failed = self.mover.move(batch, scaling)
                self.summary.include(part)
                kept = batch
                if len(failed):
                    self._fail(batch[failed], done + failed)
                    kept = np.delete(batch, failed)
                if len(kept) and scaling.holds(self.summary.extent):
                    write(kept)
                    if self.reader.header_has_times:
                        self.times += [kept["gps_time"].max(), kept["gps_time"].min()]
                done += len(batch)
                advance(batch.nbytes)
        if done and self.summary.extent.is_empty:
            raise self.place.error(f"no point is left: {self.tally.messages[0]}")

    def update(self, container: Container, scaling: Scaling) -> None:
        """Put the counts, the scaling and the bounds in the header."""
        extent, returns = self.summary.extent, self.summary.returns
        container["scales"], container["offsets"] = scaling.scales, scaling.offsets
        container["bounds"] = 0 if extent.is_empty else np.sort(scaling.rounded(extent).T)[:, ::-1]
        if container.minor_version < 4 or container["legacy_count"]:
            container["legacy_count"], container["legacy_returns"] = returns.sum(), returns[1:6]
        if container.minor_version >= 4:
            container["count"], container["returns"] = returns.sum(), returns[1:]
        if self.times and self.tally.failed:
            container["times"] = max(self.times), min(self.times)

    def _fail(self, points: Points, numbers: Integers) -> None:
        from ggxf_proj.datasets.diagnosis import explain_failures

        if not self.job.drop_failed:
            points = points[:1]
        given = np.array(self.mover.coordinates(points))
        epochs, chosen = np.full(len(points), np.nan), np.ones(len(points), dtype=bool)
        transformer = self.prepared.transformer
        reasons: list[str] = []
        for start in range(0, len(points), _EXPLAINED_AT_ONCE):
            part = slice(start, start + _EXPLAINED_AT_ONCE)
            reasons += explain_failures(
                transformer, self.job.models, given[:, part], epochs[part], chosen[part]
            )[0]
        for number, reason in enumerate(reasons[:_MOST_NAMED]):
            x, y, z = given[:, number]
            point = f"point {numbers[number] + 1:,} ({x:.12g}, {y:.12g}, {z:.12g})"
            if not self.job.drop_failed:
                remedy = "--drop-failed leaves such points out"
                raise FailedPointsError(self.place.at(point), f"{REASONS[reason]}; {remedy}")
            self.tally.fail(point, reason, None)
        self.tally.failures.update(reasons[_MOST_NAMED:])

    @contextmanager
    def _progress(self) -> Iterator[Callable[[int], None]]:
        total = self.tally.points * self.reader.dtype.itemsize if self.job.show_progress else 0
        with progress_bar("Transforming", total) as advance:
            yield advance


def _prepare(
    job: Job,
    place: FileLocation,
    label: Label,
    bounds: tuple[float, float, float, float] | None,
    has_times: bool,
) -> Prepared:
    try:
        return job.prepare(
            place, label.crs, bounds, height_unit=label.height_unit, epoch=label.epoch
        )
    except EpochError as error:
        if not has_times or label.epoch is not None or job.options.get("epoch") is not None:
            raise
        raise EpochError(
            f"{error}. GPS time is not used: it says when a point was measured, and coordinates "
            "are often reduced to another epoch"
        ) from None


def _stated_bounds(container: Container) -> tuple[float, float, float, float] | None:
    """The header's least x and y and then its greatest, unless they are plainly not filled in."""
    (east, west), (north, south), _ = container["bounds"].tolist()
    bounds = west, south, east, north
    is_set = any(bounds) and np.isfinite(bounds).all() and west <= east and south <= north
    return bounds if is_set else None


def _metres_per_unit(prepared: Prepared, place: FileLocation) -> Floats:
    """Of the input's x, y and z."""
    axes = Axes.from_crs(prepared.source_crs, place).east_first()
    metres = np.abs((*axes.scales, prepared.metres_per_unit[2])[:3])
    if axes.is_geographic:
        metres[:2] *= METRES_PER_DEGREE
    return metres


def _remove_indexes(container: Container) -> list[str]:
    """They hold positions in space and in the file, and neither stays the same."""
    notes = []
    if container.remove(*_COPC):
        notes.append("The COPC index is left out, so the output is not COPC: index it again.")
    if container.remove(_LAX):
        notes.append("The LAX index is left out: lasindex makes a new one.")
    return notes


def _carry_waveforms(container: Container, source: Path, output: Path, staged: Path) -> list[str]:
    """Copy waveforms that lie in a file of the same name, where readers will look for them."""
    notes = []
    if container["encoding"] & EXTERNAL_WAVEFORMS:
        beside = [source.with_suffix(suffix) for suffix in (".wdp", ".WDP", ".wdz")]
        found = next((path for path in beside if path.is_file()), None)
        if found is None:
            notes.append(printable(f"Warning: the waveform file {beside[0].name} is missing."))
        elif output.with_suffix(found.suffix).resolve() != found.resolve():
            shutil.copyfile(found, staged.with_suffix(found.suffix))
    return notes


def _scaling_notes(old: Scaling, new: Scaling, prepared: Prepared) -> list[str]:
    notes = []
    for name, before, after in (
        ("scales", old.scales, new.scales),
        ("offsets", old.offsets, new.offsets),
    ):
        if (before != after).any():
            values = ", ".join(f"{value + 0:.12g}" for value in after)
            notes.append(f"The {name} become {values}, to hold the new coordinates.")
    changed = [] if prepared.keeps_position else [0, 1]
    if prepared.changes_heights or old.scales[2] != new.scales[2]:
        changed.append(2)
    rounding = (np.abs(new.scales) * prepared.metres_per_unit)[changed].max(initial=0) / 2
    if rounding > prepared.tolerance:
        notes.append(
            f"The file's scale rounds the results by up to {rounding * 1000:.2g} mm, which is "
            f"more than the tolerance of {prepared.tolerance * 1000:g} mm."
        )
    return notes
