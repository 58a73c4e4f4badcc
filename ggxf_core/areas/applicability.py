"""Points that lie outside the area in which a model says that it applies."""

import re
from contextlib import suppress

import numpy as np

from ggxf_core.areas.boxes import Box, areas_meet, box_text, holds_box, holds_places
from ggxf_core.areas.extents import geographic_bounds
from ggxf_core.arrays import Floats, Mask
from ggxf_core.model.dataset import Dataset
from ggxf_core.quoting import printable

_EDGE = 1e-7
"""Degrees, about a centimetre. A point on a side of the box is inside, however it was rounded."""


class StatedArea:
    """A model's ``boundingBox``, less what its ``boundingPolygon`` leaves out.

    The area of use of a change of frame is one too.
    """

    def __init__(self, title: str, box: Box, polygon: str = "", is_model: bool = True) -> None:
        self._title, self._stated, self._is_model = title, box, is_model
        self._box = box[0] - _EDGE, box[1] - _EDGE, box[2] + _EDGE, box[3] + _EDGE
        self._edges = _edges(polygon)

    @classmethod
    def of(cls, dataset: Dataset) -> "StatedArea | None":
        """None if the model states no area, or one that holds all of its grids."""
        if (box := dataset.bounding_box) is None:
            return None
        polygon = dataset.attributes["contentApplicabilityExtent"].get("boundingPolygon")
        area = cls(dataset.title, box, str(polygon or ""))
        return None if not polygon and holds_box(area._box, geographic_bounds(dataset)) else area

    def excludes(self, places: Floats) -> Mask:
        """Which longitudes and latitudes are outside."""
        inside = holds_places(self._box, places)
        if len(self._edges):
            west = self._edges[:, ::2].min()
            x, y = west + (places[0] - west) % 360, places[1]
            is_odd = np.zeros(len(x), dtype=bool)  # Of the edges that a ray to the east crosses.
            for x1, y1, x2, y2 in self._edges:
                level = np.flatnonzero((y1 > y) != (y2 > y))
                is_odd[level] ^= x[level] < x1 + (y[level] - y1) * (x2 - x1) / (y2 - y1)
            inside &= is_odd
        return ~inside

    def may_divide(self, box: Box) -> bool:
        """False if the box is certainly all inside, or all outside."""
        if not holds_box(self._box, box):
            return areas_meet(self._box, box)
        starts, ends = self._edges[:, :2], self._edges[:, 2:]
        spans = np.hstack([np.minimum(starts, ends), np.maximum(starts, ends)])
        return any(areas_meet(span, box) for span in spans.tolist())

    def warning(self, place: object, count: int) -> str:
        if not count:
            return ""
        points = "1 point lies" if count == 1 else f"{count:,} points lie"
        shape = "a polygon within " if len(self._edges) else ""
        where = f"outside the area of use of {self._title}"
        if self._is_model:
            where = (
                f"inside the grids of {self._title}, but outside its stated area of applicability"
            )
        sides = f"{shape}west, south, east, north: {box_text(self._stated)}"
        return printable(f"Warning: {place}: {points} {where} ({sides}).")


def _edges(polygon: str) -> Floats:
    """Rows of the longitude and latitude of both ends. ``validate`` reports an unreadable WKT."""
    with suppress(ValueError, IndexError):
        texts = re.findall(r"\(([^()]+)\)", polygon)
        rings = [np.array([v.split() for v in text.split(",")], float)[:, [1, 0]] for text in texts]
        return np.vstack([np.hstack([ring, np.roll(ring, 1, axis=0)]) for ring in rings])
    return np.empty((0, 4))
