"""Some points of a written cloud, as laspy reads them."""

from dataclasses import dataclass, field
from pathlib import Path

import laspy
import numpy as np
from pyproj import CRS

from ggxf_core.arrays import Floats, Integers
from ggxf_proj.datasets.point_clouds.labels import without_epoch
from ggxf_proj.datasets.point_clouds.points import CHUNK, Points
from ggxf_proj.verification.second_opinion.comparison import MOST_PLACES, Sample, places_among

_STRIDE = 97
"""Corners are sought among every so many points, which finds them nearly and costs little."""
_RUN = 2000
"""A LAZ chunk is decoded from its start, so the spread is drawn from this many at a few starts."""
_RUNS = 6


@dataclass
class Candidates:
    """Points as they came in, each with its position in the output."""

    numbers: list[Integers] = field(default_factory=list)
    records: list[Points] = field(default_factory=list)

    def include(self, chosen: tuple[Integers, Points], first: int, failed: Integers) -> None:
        """Add those of a batch, which starts at ``first`` in the output and lacks ``failed``."""
        positions, records = chosen
        is_kept = ~np.isin(positions, failed)
        if is_kept.any():
            self.numbers.append((first + positions - np.searchsorted(failed, positions))[is_kept])
            self.records.append(records[is_kept])


def chosen_in(batch: Points) -> tuple[Integers, Points]:
    """The positions of a batch's extremes and of a spread, and a copy of their records."""
    positions = np.arange(len(batch))
    if len(batch) > MOST_PLACES:
        sparse = batch[::_STRIDE]
        corners = places_among(np.array([sparse[name] for name in "XYZ"], float), 0) * _STRIDE
        heights = np.ascontiguousarray(batch["Z"])
        spread = np.random.default_rng(0).integers(min(_RUN, len(batch)), size=MOST_PLACES)
        positions = np.unique([*corners, heights.argmin(), heights.argmax(), *spread])
    return positions, batch[positions]


def cloud_sample(staged: Path, numbers: Integers, given: Floats) -> Sample:
    """``numbers`` are the positions in the output of the candidates that are ``given``."""
    extremes = places_among(given, 0 if len(numbers) > MOST_PLACES else MOST_PLACES)
    chunks = np.unique(numbers[numbers % CHUNK < _RUN] // CHUNK)
    chunks = chunks[:: -(-len(chunks) // _RUNS) or 1]
    near = np.flatnonzero((numbers % CHUNK < _RUN) & np.isin(numbers // CHUNK, chunks))
    near = np.random.default_rng(0).permutation(near)[: MOST_PLACES - len(extremes)]
    chosen = np.union1d(extremes, near)
    written = []
    with laspy.open(staged, laz_backend=laspy.LazBackend.Lazrs, read_evlrs=False) as reader:
        for chunk in np.unique(numbers[chosen] // CHUNK).tolist():
            within = numbers[chosen][numbers[chosen] // CHUNK == chunk] % CHUNK
            reader.seek(chunk * CHUNK)
            points = reader.read_points(int(within.max()) + 1)
            written.append([np.asarray(row)[within] for row in (points.x, points.y, points.z)])
        header = reader.header
    text = header.vlrs.get("WktCoordinateSystemVlr")[0].string
    rounding = np.abs(header.scales)[:, None] / 2
    return Sample(given[:, chosen], np.hstack(written), None, rounding, CRS(without_epoch(text)[0]))
