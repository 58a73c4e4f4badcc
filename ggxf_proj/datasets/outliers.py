"""Counts the points of a file that got a result outside a model's stated area of applicability."""

import threading
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ggxf_core.areas.applicability import StatedArea
from ggxf_core.areas.boxes import degrees_of
from ggxf_core.arrays import Floats
from ggxf_proj.datasets.kind import Work
from ggxf_proj.transformer.chains.chain import Chain
from ggxf_proj.verification.second_opinion.opinion import SecondOpinion

_WIDEST = 30.0
"""Degrees of longitude. A wider batch may hold a pole or cross 180°, and is not judged whole."""
_MARGIN = 0.02
"""The share of a batch's size by which its sides may bulge between the places that are tried."""


class Outliers:
    """A batch that lies wholly on one side of the boundary is judged by its bounds.

    Points are taken on their own datum, since an area is stated more coarsely than datums differ.
    """

    def __init__(
        self, chain: Chain, opinion: Callable[[], SecondOpinion], place: object, work: Work
    ) -> None:
        self._chain, self._opinion, self._axes = chain, opinion, chain.source.axes
        self._lock, self._counts = threading.Lock(), Counter[StatedArea]()
        self._found: list[StatedArea] | None = None
        work.closing.callback(self._warn, place, work)

    def _warn(self, place: object, work: Work) -> None:
        for area, count in self._counts.items():
            work.tally.note(area.warning(place, count))

    def _areas(self) -> list[StatedArea]:
        with self._lock:
            if self._found is None:
                areas = [
                    StatedArea.of(leg.dataset)
                    if leg.dataset
                    else StatedArea(stage.title, stage.record.area)
                    for stage, leg in zip(self._chain.stages, self._opinion().models, strict=True)
                ]
                areas += [
                    StatedArea(item.code or item.name, item.area, is_model=False)
                    for item in self._chain.regional_transformations
                    if item.area
                ]
                self._found = [area for area in areas if area]
            return self._found

    def add_points(self, given: Sequence[Floats], heights: Floats) -> None:
        """``heights`` are the results, with NaN for a point that got none."""
        if len(heights) and self._areas():
            with np.errstate(all="ignore"):  # A point that failed may be anywhere, or nowhere.
                steps = [np.linspace(row.min(), row.max(), 9) for row in given[:2]]
            lattice = np.reshape(np.meshgrid(*steps), (2, -1))
            self._add(lattice, heights, lambda: np.array(given)[:, ~np.isnan(heights)])

    def add_cells(self, affine: Any, window: tuple[slice, slice], heights: Floats) -> None:
        def centres(rows: Any, columns: Any) -> Floats:
            cells = columns + window[1].start + 0.5, rows + window[0].start + 0.5
            return np.asarray(np.reshape(affine[:6], (2, 3)) @ [*cells, np.ones_like(cells[0])])

        if self._areas():
            steps = (np.linspace(0, count - 1, 9) for count in heights.shape)
            lattice = centres(*np.reshape(np.meshgrid(*steps), (2, -1)))
            self._add(lattice, heights, lambda: centres(*np.nonzero(~np.isnan(heights))))

    def _add(self, lattice: Floats, heights: Floats, points: Callable[[], Floats]) -> None:
        box = None
        if self._axes.kind != "geocentric":
            around = degrees_of(self._axes, lattice)
            if around.shape == lattice.shape and np.ptp(around[0]) < _WIDEST:
                margin = _MARGIN * np.ptp(around, axis=1)
                box = (*(around.min(axis=1) - margin), *(around.max(axis=1) + margin))
        for area in self._areas():
            count = 0
            if box is None or area.may_divide(box):
                count = int(area.excludes(degrees_of(self._axes, points())).sum())
            elif area.excludes(around[:, :1])[0]:
                count = int((~np.isnan(heights)).sum())
            with self._lock:
                self._counts[area] += count
