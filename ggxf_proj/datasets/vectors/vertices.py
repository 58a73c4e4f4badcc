"""What all four formats share: the vertices of a layer go through the transformer in batches."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from pyproj import CRS

from ggxf_core.arrays import Floats, Integers, Mask
from ggxf_core.location import FileLocation
from ggxf_proj.datasets.kind import Bounds, Label, Work
from ggxf_proj.datasets.vectors.labels import crs_to_state, epoch_to_state
from ggxf_proj.datasets.vectors.wkb import DamagedGeometryError, Geometries
from ggxf_proj.verification.second_opinion.comparison import MOST_PLACES, Sample, places_among

if TYPE_CHECKING:
    from ggxf_proj.datasets.mover import Mover

Item = TypeVar("Item")

BATCH_FEATURES = 4096
BATCH_BYTES = 4 * 2**20
"""The work on a batch takes some ten times the memory of its geometries."""
_WATCHED_IN_A_BATCH = 12
"""Vertices of each batch after the first: its extremes, and a few others."""


def batches(items: Iterable[Item], size_of: Callable[[Item], int]) -> Iterator[list[Item]]:
    """Lists that are limited in both features and bytes."""
    batch: list[Item] = []
    size = 0
    for item in items:
        batch.append(item)
        size += size_of(item)
        if len(batch) == BATCH_FEATURES or size >= BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def parsed(blobs: Sequence[bytes | None], ids: Sequence[object], place: FileLocation) -> Geometries:
    try:
        return Geometries(blobs)
    except DamagedGeometryError as error:
        raise place.at(f"feature {ids[error.index]}").error("its geometry is damaged") from None


class Extent:
    """The least and greatest x, y and z of the vertices seen so far."""

    def __init__(self) -> None:
        self.low, self.high = np.full(3, np.inf), np.full(3, -np.inf)

    def add(self, points: Floats) -> None:
        if np.isinf(points).any():
            points = np.where(np.isinf(points), np.nan, points)
        self.low = np.fmin(self.low, np.fmin.reduce(points, axis=1, initial=np.inf))
        self.high = np.fmax(self.high, np.fmax.reduce(points, axis=1, initial=-np.inf))

    @property
    def bounds(self) -> Bounds | None:
        (west, south), (east, north) = self.low[:2].tolist(), self.high[:2].tolist()
        return (west, south, east, north) if west <= east and south <= north else None


@dataclass(frozen=True)
class Watched:
    """A vertex to be read back. ``number`` counts its feature among those of the output."""

    feature_id: Any
    number: int
    given: Floats
    moved: Floats


class VertexMover:
    """Moves the vertices of one layer, and keeps count. ``given`` is the extent of its input.

    ``crs`` and ``epoch`` are what its output is to state.
    """

    def __init__(self, mover: Mover, label: Label, given: Extent, work: Work):
        self.mover, self.place, self.work = mover, label.place, work
        is_flat = given.bounds is not None and not np.isfinite(given.low[2])
        self.crs = crs_to_state(mover, is_flat)
        self.epoch = epoch_to_state(mover, label)
        self.extent = Extent()
        self.dropped = self.kept_vertices = self._features = self._flat = 0
        self.watched: list[Watched] = []

    def move(self, points: Floats, owners: Integers, ids: Sequence[object]) -> tuple[Floats, Mask]:
        """The new coordinates, and which features are kept. A missing Z is NaN, and stays so."""
        kept = np.ones(len(ids), dtype=bool)
        first = self._features - self.dropped
        self._features += len(ids)
        if not owners.size:
            return points, kept
        lacks_z = np.isnan(points[2])
        if self.mover.needs_heights and lacks_z.any():
            raise self.place.at(f"feature {ids[owners[lacks_z.argmax()]]}").error(
                "it has no Z, and the model changes heights: put the heights into the geometry "
                "first, as `ogr2ogr -zfield FIELD` does from an attribute, or in a GeoPackage "
                "name the other layers with --layer"
            )
        self._flat += int(lacks_z.sum())
        x, y, z = points
        z = np.where(lacks_z, 0.0, z)
        moved = self.mover.points(x, y, z)
        failed = np.isnan(moved[0])
        self.work.tally.points += owners.size
        if failed.any():
            theirs = owners[failed]
            self.mover.leave_out(
                np.array([x, y, z])[:, failed],
                lambda n: self.place.at(f"feature {ids[theirs[n]]}"),
                "features",
            )
            kept[theirs] = False
            self.dropped += int((~kept).sum())
        if self.mover.keeps_position:
            moved[:2] = points[:2]
        moved[2, lacks_z] = np.nan
        if kept.all():
            self._watch(points, moved, owners, ids, first + np.arange(len(ids)))
        else:
            stay, numbers = kept[owners], first + np.cumsum(kept) - 1
            self._watch(points[:, stay], moved[:, stay], owners[stay], ids, numbers)
        return moved, kept

    def _watch(
        self,
        points: Floats,
        moved: Floats,
        owners: Integers,
        ids: Sequence[object],
        numbers: Integers,
    ) -> None:
        """Count vertices that are written, and choose some of them to read back."""
        self.extent.add(moved)
        self.kept_vertices += owners.size
        most = _WATCHED_IN_A_BATCH if self.watched else MOST_PLACES
        for at in places_among(points, most).tolist():
            owner = owners[at]
            vertex = points[:, at].copy(), moved[:, at].copy()
            self.watched.append(Watched(ids[owner], int(numbers[owner]), *vertex))
        if len(self.watched) > MOST_PLACES:
            among = np.transpose([item.given for item in self.watched])
            self.watched = [self.watched[at] for at in places_among(among)]

    def sample(self, vertices_of: Callable[[Watched], Floats], crs: CRS | None) -> Sample:
        """``vertices_of`` reads a feature back. A format may reorder its rings and vertices."""
        given, written = np.full((2, 3, len(self.watched)), np.nan)
        for column, item in enumerate(self.watched):
            vertices = vertices_of(item)
            apart = np.nansum(np.abs(vertices - item.moved[:, None]), axis=0)
            given[:, column], written[:, column] = item.given, vertices[:, apart.argmin()]
        return Sample(given, written, crs=crs)

    def finish(self, states_epoch: bool) -> None:
        if self.epoch is not None and not states_epoch:
            self.work.tally.note(
                f"{self.place}: the output cannot state its coordinate epoch, {self.epoch:g}"
            )
        if self._flat and self.mover.changes_heights:
            self.work.tally.note(
                f"{self.place}: vertices without Z, moved horizontally as if at a height of 0: "
                f"{self._flat:,}"
            )
        if self.dropped:
            self.work.tally.note(f"{self.place}: features dropped: {self.dropped:,}")
