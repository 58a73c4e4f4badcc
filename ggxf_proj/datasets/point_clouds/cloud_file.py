"""A LAS or LAZ file, read and written again with new coordinates."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.location import reading
from ggxf_core.quoting import printable
from ggxf_core.threads import cores
from ggxf_proj.datasets.kind import Bounds, Label, Work
from ggxf_proj.datasets.point_clouds.container import (
    EXTERNAL_WAVEFORMS,
    FIRST_NEW_FORMAT,
    Container,
    read_container,
)
from ggxf_proj.datasets.point_clouds.labels import read_label, write_label
from ggxf_proj.datasets.point_clouds.moving import RecordMover, Summary
from ggxf_proj.datasets.point_clouds.points import PointReader, Points, point_writer
from ggxf_proj.datasets.point_clouds.read_back import Candidates, chosen_in, cloud_sample
from ggxf_proj.datasets.point_clouds.scaling import Scaling
from ggxf_proj.verification.second_opinion.comparison import Sample
from ggxf_proj.version import __version__

if TYPE_CHECKING:
    from ggxf_proj.datasets.mover import Mover

_COPC = (("copc", 1), ("copc", 1000), ("copc_temporal", 1000), ("entwine", 1), ("entwine", 1000))
_LAX = ("LAStools", 30)
_ORIGIN = ("ggxf-proj", 1)
_FIRST_POINTS = 1000
"""Points that are tried ahead, to choose the offsets of a file whose positions change."""
_MOST_THREADS = 8
"""More gain nothing, since each holds Python's lock between two array operations."""
_GPS_TIME = (
    ". GPS time is not used: it says when a point was measured, and coordinates are often reduced "
    "to another epoch"
)


class CloudFile:
    def __init__(self, path: Path, stream: BinaryIO, work: Work) -> None:
        self._path, self._stream, self._work = path, stream, work
        with reading(path):
            self._container = read_container(stream, work.place)
            self._reader = PointReader(stream, self._container, work.place)
            self._label = read_label(stream, self._container, work.place)
        self._fields = self._reader.dtype.names or ()
        self._label.bounds = _stated_bounds(self._container)
        if "gps_time" in self._fields:
            self._label.epoch_advice = _GPS_TIME
        self.labels: list[Label] = [self._label]

    def write(self, staged: Path, movers: Sequence[Mover]) -> None:
        (mover,), container, label, work = movers, self._container, self._label, self._work
        written = container.copy()
        epoch = None if label.epoch is None else mover.epoch
        notes = write_label(written, mover.target_crs, epoch, mover.geoid, label)
        notes += _remove_indexes(written)
        _sign(written)
        old = Scaling(container["scales"].copy(), container["offsets"].copy())
        with ThreadPoolExecutor(min(cores(), _MOST_THREADS)) as threads, staged.open("w+b") as file:
            records = RecordMover(mover, old, container.point_format, threads)
            scaling = self._write_points(file, written, records, staged)
            written.write_back(self._stream, file)
            written.write_front(file)
        if "wavepacket_index" in self._fields:
            assert work.output is not None
            notes += _carry_waveforms(container, self._path, work.output, staged)
            if not (mover.keeps_position and np.allclose(*_metres_per_unit(mover))):
                notes.append("Warning: waveform directions keep the input's axes and units.")
        work.announce(*notes, *_scaling_notes(old, scaling, mover))

    def read_back(self, staged: Path) -> list[Sample]:
        done = self._last_pass
        if not done.candidates.numbers:
            return []
        given = np.array(done.records.coordinates(np.concatenate(done.candidates.records)))
        return [cloud_sample(staged, np.concatenate(done.candidates.numbers), given)]

    def _write_points(
        self, file: BinaryIO, written: Container, records: RecordMover, staged: Path
    ) -> Scaling:
        """Returns the scaling that holds them, which is in the header too."""
        work = self._work
        work.tally.points = self._container.count
        compress = {".laz": True, ".las": False}.get(
            staged.suffix.lower(), self._container.is_compressed
        )
        scaling = planned = records.old.in_units(*_metres_per_unit(records.mover))
        if not records.mover.keeps_position:
            for points in self._reader.batches(_FIRST_POINTS):
                scaling = planned.fitted(records.move(points, planned)[0].extent)
        while True:
            self._last_pass = done = _PointPass(self._reader, records, work)
            with point_writer(file, written, compress, work.place) as write:
                done.through(scaling, write)
            if scaling.holds(done.summary.extent):
                done.update(written, scaling)
                return scaling
            # Only the whole file shows how far its points reach, so this takes a second pass.
            scaling = planned.fitted(done.summary.extent)
            file.truncate(0)


@dataclass
class _PointPass:
    """One pass over the points. ``times`` are the GPS times that may be the greatest or least."""

    reader: PointReader
    records: RecordMover
    work: Work
    summary: Summary = field(default_factory=Summary)
    times: list[float] = field(default_factory=list)
    candidates: Candidates = field(default_factory=Candidates)

    def through(self, scaling: Scaling, write: Callable[[Points], object]) -> None:
        """Write the points. Once one overflows, the rest are only measured."""
        work, tally = self.work, self.work.tally
        tally.failures.clear()
        tally.messages.clear()
        done = 0
        with work.progress(tally.points * self.reader.dtype.itemsize):
            for batch in self.reader.batches():
                noted = chosen_in(batch)
                part, failed = self.records.move(batch, scaling)
                self.candidates.include(noted, done - tally.failed, failed)
                self.summary.include(part)
                kept = batch
                if len(failed):
                    self._leave_out(batch[failed], (done + failed + 1).tolist())
                    kept = np.delete(batch, failed)
                if len(kept) and scaling.holds(self.summary.extent):
                    write(kept)
                    if self.reader.header_has_times:
                        self.times += [kept["gps_time"].max(), kept["gps_time"].min()]
                done += len(batch)
                work.advance(len(batch) / tally.points)
        if done and self.summary.extent.is_empty:
            raise work.place.error(f"no point is left: {tally.messages[0]}")

    def update(self, container: Container, scaling: Scaling) -> None:
        """Put the counts, the scaling and the bounds in the header."""
        extent, returns = self.summary.extent, self.summary.returns
        container["scales"], container["offsets"] = scaling.scales, scaling.offsets
        container["bounds"] = 0 if extent.is_empty else np.sort(scaling.rounded(extent).T)[:, ::-1]
        is_new = container.point_format >= FIRST_NEW_FORMAT
        if container.minor_version >= 4 and (is_new or not container["legacy_count"]):
            container["legacy_count"] = container["legacy_returns"] = 0  # As LAS 1.4 demands.
        else:
            container["legacy_count"], container["legacy_returns"] = returns.sum(), returns[1:6]
        if container.minor_version >= 4:
            container["count"], container["returns"] = returns.sum(), returns[1:]
        if self.times and self.work.tally.failed:
            container["times"] = max(self.times), min(self.times)

    def _leave_out(self, points: Points, numbers: list[int]) -> None:
        given, place = np.array(self.records.coordinates(points)), self.work.place
        self.records.mover.leave_out(given, lambda n: place.at(f"point {numbers[n]:,}"), "points")


def _stated_bounds(container: Container) -> Bounds | None:
    """The header's least x and y and then its greatest, unless they are plainly not filled in."""
    (east, west), (north, south), _ = container["bounds"].tolist()
    bounds = west, south, east, north
    is_set = any(bounds) and np.isfinite(bounds).all() and west <= east and south <= north
    return bounds if is_set else None


def _metres_per_unit(mover: Mover) -> tuple[Floats, Floats]:
    """Of the input's x, y and z, and of the output's."""
    return mover.source.axes.metres_per_unit, mover.target.axes.metres_per_unit


def _sign(container: Container) -> None:
    """Name the operation and the software as LAS asks. A record keeps the first names."""
    if not container.find(_ORIGIN):
        names = container["system"].tobytes() + container["software"].tobytes()
        container.add(_ORIGIN, "Original system and software", names)
    container["system"], container["software"] = "TRANSFORMATION", f"ggxf-proj {__version__}"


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


def _scaling_notes(old: Scaling, new: Scaling, mover: Mover) -> list[str]:
    notes = []
    for name, before, after in (
        ("scales", old.scales, new.scales),
        ("offsets", old.offsets, new.offsets),
    ):
        if (before != after).any():
            values = ", ".join(f"{value + 0:.12g}" for value in after)
            notes.append(f"The {name} become {values}, to hold the new coordinates.")
    changed = [] if mover.keeps_position else [0, 1]
    if mover.changes_heights or old.scales[2] != new.scales[2]:
        changed.append(2)
    rounding = (np.abs(new.scales) * mover.target.axes.metres_per_unit)[changed].max(initial=0) / 2
    if rounding > mover.tolerance:
        notes.append(
            f"The file's scale rounds the results by up to {rounding * 1000:.2g} mm, which is "
            f"more than the tolerance of {mover.tolerance * 1000:g} mm."
        )
    return notes
