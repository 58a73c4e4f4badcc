"""Shapefile to Shapefile: only coordinates, their bounds and the .prj change.

GDAL would turn and reorder rings, and cut a MultiPatch's strips and fans into other ones.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_proj.datasets.kind import Work
from ggxf_proj.datasets.vectors import shapefile
from ggxf_proj.datasets.vectors.labels import chosen_layers
from ggxf_proj.datasets.vectors.shape_records import Records, blocks, gathered
from ggxf_proj.datasets.vectors.vertices import Extent, VertexMover, Watched
from ggxf_proj.verification.second_opinion.comparison import Sample

if TYPE_CHECKING:
    from ggxf_proj.datasets.mover import Mover

_LENGTH, _BOX, _HEIGHTS = 24, 36, 68
"""Offsets in the header of a .shp or .shx."""


class SplicedShapefile:
    """A file that has been read through once, for the bounds in its header are often stale."""

    def __init__(self, source: Path, work: Work):
        self._source, self._work = source, work
        self._index = shapefile.check_parts(source, work.place)
        shapefile.name_what_is_left(work, source)
        chosen_layers([source.stem], work)
        self._place = work.place.at("layer", source.stem)
        self._live = shapefile.live_records(source, self._index)
        self._extent = Extent()
        for records in self._blocks():
            self._extent.add(records.points)
        label = shapefile.stated_label(source)
        self.labels = [replace(label, place=self._place, bounds=self._extent.bounds)]

    def _blocks(self) -> Iterator[Records]:
        return blocks(self._source, self._index, self._live, self._place)

    def write(self, staged: Path, movers: Sequence[Mover]) -> None:
        self._shift = shift = VertexMover(movers[0], self.labels[0], self._extent, self._work)
        with self._source.open("rb") as stream:
            header = bytearray(stream.read(shapefile.HEADER))
        written = self._live.copy()
        with staged.open("wb") as shapes, shapefile.part(staged, ".shx").open("wb") as index:
            shapes.write(header)
            index.write(header)
            for records in self._blocks():
                moved, kept = shift.move(records.points, records.owners, records.ids.tolist())
                records.put(moved)
                records.write(kept, shapes, index)
                written[records.ids] = kept
                self._work.advance(len(kept) / len(written))
            heights = shift.extent.low[2], shift.extent.high[2]
            struct.pack_into("<4d", header, _BOX, *(shift.extent.bounds or (0,) * 4))
            struct.pack_into("<2d", header, _HEIGHTS, *np.nan_to_num(heights, posinf=0, neginf=0))
            for output in (shapes, index):
                struct.pack_into(">I", header, _LENGTH, output.tell() // 2)
                output.seek(0)
                output.write(header)
        shapefile.copy_attributes(self._source, staged, written)
        shapefile.write_prj(self._work, staged, shift.crs)
        shift.finish(states_epoch=False)

    def read_back(self, staged: Path) -> list[Sample]:
        numbers = np.array(sorted({item.number for item in self._shift.watched}), int)
        with staged.open("rb") as shapes, shapefile.part(staged, ".shx").open("rb") as index:
            records = gathered(shapes, index, numbers, self._place)

        def vertices_of(item: Watched) -> Floats:
            owner = np.searchsorted(numbers, item.number)
            start, end = np.searchsorted(records.owners, [owner, owner + 1])
            return records.points[:, start:end]

        return [self._shift.sample(vertices_of, shapefile.stated_label(staged).crs)]
