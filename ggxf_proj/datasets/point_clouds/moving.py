"""New coordinates for a batch of point records, in place."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ggxf_core.arrays import Floats, Integers
from ggxf_proj.datasets.point_clouds.container import FIRST_NEW_FORMAT
from ggxf_proj.datasets.point_clouds.points import Points
from ggxf_proj.datasets.point_clouds.scaling import CloudExtent, Scaling

if TYPE_CHECKING:
    from ggxf_proj.datasets.mover import Mover

_BLOCK = 50_000
"""Points that a thread takes at once: their records and coordinates fit in a core's cache."""
_NAMES = ("X", "Y", "Z")


@dataclass
class Summary:
    """What the header needs to know of the points that were kept.

    ``returns`` counts them by return number, from 0 to 15.
    """

    extent: CloudExtent = field(default_factory=CloudExtent)
    returns: Integers = field(default_factory=lambda: np.zeros(16, dtype=np.int64))

    def include(self, other: Summary) -> None:
        self.extent.include(other.extent)
        self.returns += other.returns


@dataclass(frozen=True)
class RecordMover:
    """``old`` is the scaling of the input. Where positions are kept, X and Y are never written."""

    mover: Mover
    old: Scaling
    point_format: int
    threads: Executor

    def coordinates(self, points: Points) -> list[Floats]:
        columns = []
        for name, scale, offset in zip(_NAMES, self.old.scales, self.old.offsets, strict=True):
            column = points[name] * scale
            column += offset
            columns.append(column)
        return columns

    def move(self, points: Points, new: Scaling) -> tuple[Summary, Integers]:
        """Returns the positions of the points that failed too, and leaves those as they were.

        The other records are right only if ``new`` holds the summary's extent.
        """
        starts = range(0, len(points), _BLOCK)
        blocks = self.threads.map(lambda at: self._move(points[at : at + _BLOCK], new), starts)
        summary, failed = Summary(), []
        for start, (part, positions) in zip(starts, blocks, strict=True):
            summary.include(part)
            failed.append(start + positions)
        return summary, np.concatenate(failed)

    def _move(self, points: Points, new: Scaling) -> tuple[Summary, Integers]:
        given = self.coordinates(points)
        results = list(self.mover.dense_points(*given))
        is_good = np.isfinite(results[2])
        if self.mover.keeps_position:
            results[:2] = given[:2]
        else:
            is_good &= np.isfinite(results[0]) & np.isfinite(results[1])
        failed = np.flatnonzero(~is_good)
        if len(failed) == len(points):
            return Summary(), failed
        kept = is_good if len(failed) else slice(None)
        results = [column[kept] for column in results]
        extent = CloudExtent(
            np.array([column.min() for column in results]),
            np.array([column.max() for column in results]),
        )
        if new.holds(extent):
            for axis in [2] if self.mover.keeps_position else range(3):
                steps = results[axis] - new.offsets[axis]
                steps /= new.scales[axis]
                points[_NAMES[axis]][kept] = np.rint(steps, out=steps)
        return_bits = 0b1111 if self.point_format >= FIRST_NEW_FORMAT else 0b111
        returns = np.bincount(points["bit_fields"][kept] & return_bits, minlength=16)
        return Summary(extent, returns), failed
