"""Warnings of coordinates that can hardly be what their label says."""

import numpy as np

from ggxf_core.areas.boxes import area_of, degrees_of, holds_places
from ggxf_core.arrays import Floats
from ggxf_core.quoting import printable
from ggxf_proj.datasets.kind import Work
from ggxf_proj.transformer.chains.ends import ChainEnd

_FAR = 3.0
"""Degrees beyond a CRS's area. A map zone is often stretched over half of its neighbour."""
_LOWEST, _HIGHEST = -11_200.0, 15_000.0
"""Metres: below the deepest trench, and above where survey aircraft fly."""
_NO_DATA = (-9999.0, 9999.0)
"""What stands for a missing height in many files, also in those that do not declare it."""


class Plausibility:
    """Judges each batch of a file by its extremes, and says each thing once."""

    def __init__(self, source: ChainEnd, place: object, work: Work) -> None:
        self._axes, self._place, self._tally = source.axes, place, work.tally
        self._said: set[str] = set()

    def see_heights(self, heights: Floats) -> None:
        if "heights" in self._said or self._axes.kind == "geocentric" or not heights.size:
            return
        for reduce in (np.fmin.reduce, np.fmax.reduce):
            value = float(reduce(heights, axis=None))
            metres = value * self._axes.scales[2]
            if metres < _LOWEST or metres > _HIGHEST or value in _NO_DATA:
                self._warn(
                    "heights",
                    f"it has a height of {value:g}. Check its unit, and whether it stands for "
                    "missing data, since it was transformed like any other.",
                )

    def see_places(self, x: Floats, y: Floats) -> None:
        if "places" in self._said or self._axes.kind == "geocentric" or not len(x):
            return
        if (area := area_of(self._axes.horizontal)) is None:
            return
        west, south, east, north = area
        east += 360 if east < west else 0
        step = max(1, len(x) // 64)
        places = degrees_of(self._axes, np.array([x[::step], y[::step]]))
        far = ~holds_places((west - _FAR, south - _FAR, east + _FAR, north + _FAR), places)
        if far.any():
            longitude, latitude = places[:2, far.argmax()]
            self._warn(
                "places",
                f"a point at latitude {latitude:.1f}, longitude {longitude:.1f} is far outside the "
                f"area of {self._axes.horizontal.name}. Check the CRS, its unit and its axes.",
            )

    def _warn(self, subject: str, text: str) -> None:
        if subject not in self._said:
            self._said.add(subject)
            self._tally.note(printable(f"Warning: {self._place}: {text}"))
