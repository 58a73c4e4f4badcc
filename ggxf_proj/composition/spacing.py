"""The choice of the coarsest spacing that keeps the tolerance."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ggxf_core.areas.boxes import areas_meet, box_text, holds_box, width_of
from ggxf_core.arrays import Floats, Integers
from ggxf_core.crs.axes import METRES_PER_DEGREE
from ggxf_core.errors import OptionError
from ggxf_core.model.dataset import Dataset
from ggxf_core.quoting import quoted
from ggxf_proj.composition.correction import Correction
from ggxf_proj.composition.lattice import Lattice, Probes, filled, roughest

MOST_NODES = 16_000_000
HIGHEST = 4000.0
"""Metres. A grid holds the correction of a height of zero, and must serve up to this one."""

_MULTIPLES = (60, 30, 20, 15, 12, 10, 8, 6, 5, 4, 3, 2, 1)
_DIVISORS = (*range(2, 13), 14, 16, 18, 20, 24, 28, 32, 40, 48, 64, 96, 128, 192, 256, 512, 1024)
"""Spacings are whole multiples and parts of the model's, so the creases between its cells lie on
lines of nodes."""
_MOST_SURVEYED = 1_000_000
_QUICK, _THOROUGH = 10_000, 300_000
"""The probes that rule a spacing out, and those that accept it."""
_MARGIN = 0.95
"""The share of the tolerance that probes may find, since the worst place lies between them."""
_PER_DEGREE = {"": 1, "deg": 1, "min": 60, "sec": 3600}


@dataclass(frozen=True)
class Fit:
    lattice: Lattice
    values: Floats
    probes: Probes


def parse_spacing(given: float | str) -> float:
    match = re.fullmatch(r"(\d*\.?\d+(?:e-?\d+)?) ?(|deg|min|sec)", str(given).strip())
    if not match or not 1e-7 < float(match[1]) < 1e4:
        raise OptionError(f"--spacing takes degrees, or such as 1min or 30sec, not {quoted(given)}")
    return float(match[1]) / _PER_DEGREE[match[2]]


class Search:
    """It first surveys the box at about the models' own nodes, to learn where it is rough."""

    def __init__(self, correction: Correction, datasets: Sequence[Dataset]) -> None:
        self.correction = correction
        self.own = _finest_lattice(datasets, correction)
        box, room = correction.box, correction.room
        start = self.own.over(box, room)
        spaced = (start.scaled(n) for n in (*_MULTIPLES, *(1 / n for n in _DIVISORS)))
        lattices = [item.over(box, room) for item in spaced]
        lattices = [item for item in lattices if min(item.rows, item.columns) > 1]
        if not lattices:
            raise OptionError("--bbox holds too little of the models to make a grid: widen it")
        size = min(max(start.size, 100), _MOST_SURVEYED)
        survey = next((item for item in lattices[::-1] if item.size <= size), lattices[0])
        survey, values = filled(survey, correction)
        if np.isnan(values).all():
            raise OptionError(f"the models have no values in the box {box_text(box)}")
        self.suspects = roughest(survey, values, 200)
        self.inside = survey.place(*np.nonzero(np.isfinite(values)))
        nodes = self.inside[:, :: self.inside.shape[1] // 500 + 1]
        change = correction.at(nodes[0], nodes[1], HIGHEST) - correction.at(*nodes)
        self.by_height = float(np.nan_to_num(np.abs(change)).max())
        # A grid coarser than the models could step over a hole, or stop short of their edge.
        has_holes = np.isnan(values).any()
        self.lattices = [
            item
            for item in lattices
            if item.latitude_step <= start.latitude_step
            or (not has_holes and _covers(item, start) and not self._has_holes(item))
        ]

    def _has_holes(self, lattice: Lattice) -> bool:
        """On its rim, which may lie beyond the box and so beyond the survey."""
        rows, columns = np.ogrid[: lattice.rows, : lattice.columns]
        sides = lattice.place(rows[[0, -1]], columns), lattice.place(rows, columns[:, [0, -1]])
        return any(np.isnan(self.correction.at(*side)).any() for side in sides)

    def at_spacing(self, spacing: float) -> Fit:
        lattice = Lattice(self.own.west, self.own.south, spacing, spacing)
        lattice = lattice.over(self.correction.box, self.correction.room)
        if min(lattice.rows, lattice.columns) < 2:
            raise OptionError("--spacing is too wide for two nodes each way within the models")
        if lattice.size > MOST_NODES:
            wider = _rounded_up(1.05 * spacing * math.sqrt(lattice.size / MOST_NODES))
            raise OptionError(f"{_too_many(lattice)}: give --spacing {wider:g}, or a smaller box")
        return self._fit(lattice)

    def within(self, tolerance: float) -> Fit:
        allowed = _MARGIN * tolerance - self.by_height
        needed = None
        for lattice in self.lattices:
            error = self._probes(lattice, self.suspects, _QUICK).worst
            if lattice.size > MOST_NODES:
                if error <= allowed:
                    needed = lattice
                    break
                continue
            if error <= allowed:
                fit = self._fit(lattice)
                if fit.probes.worst <= allowed:
                    return fit
                del fit  # The next one needs the memory.
        # Quick probes can miss a step, so the offer comes from a grid that is really made.
        modest = [item for item in self.lattices if item.size <= MOST_NODES / 4]
        tried = modest[-1] if modest else self.lattices[0]
        least = self._fit(tried).probes.worst if tried.size <= MOST_NODES else math.inf
        if needed and self._probes(needed, self.suspects, _QUICK).worst > allowed:
            needed = None
        raise self._refusal(tolerance, least, needed)

    def _refusal(self, tolerance: float, least: float, needed: Lattice | None) -> OptionError:
        # Both offers leave room for a worse place than the probes have found.
        offers = [f"--tolerance {_rounded_up(1.2 * (least + self.by_height)):g}"]
        cause = "no spacing keeps it, since the models have a step or the file too few digits"
        if self.by_height >= _MARGIN * tolerance:
            cause = (
                f"the correction depends on the height itself, by {self.by_height * 1000:.2g} mm "
                f"in {HIGHEST:g} m, which a grid cannot hold"
            )
        elif needed:
            cause = _too_many(needed)
            box = self.correction.box
            reach = math.sqrt(MOST_NODES / needed.size / 3) / 2
            half = reach * np.array([width_of(box), box[3] - box[1]])
            distances = np.hypot(*(self.inside - self.inside.mean(axis=1, keepdims=True)))
            centre = self.inside[:, distances.argmin()]
            corners = np.clip([centre - half, centre + half], needed.box[:2], needed.box[2:])
            corners[:, 0] = (corners[:, 0] + 180) % 360 - 180
            offers.append(f"a box as small as --bbox {box_text(corners.ravel().round(3))}")
        advice = ", or ".join(offers if math.isfinite(least) else offers[1:] or ["a smaller box"])
        return OptionError(f"for a tolerance of {tolerance * 1000:g} mm, {cause}: give {advice}")

    def _fit(self, lattice: Lattice) -> Fit:
        lattice, values = filled(lattice, self.correction)
        places = np.hstack([roughest(lattice, values, 400), self.suspects])
        probes = self._probes(lattice, places, _THOROUGH, values)
        worst = np.argsort(-probes.errors)[:20]
        errors = np.nan_to_num(np.abs(probes.bilinear - probes.exact))[worst]
        within = np.unravel_index(errors.reshape(len(worst), -1).argmax(axis=1), errors.shape[1:])
        self.suspects = np.hstack([probes.places[:, worst, within[0], within[1]], self.suspects])
        return Fit(lattice, values, probes)

    def _probes(
        self, lattice: Lattice, places: Floats, budget: int, values: Floats | None = None
    ) -> Probes:
        """In the cells at the places, and then in a seeded spread of the others."""
        parts = min(max(8, 2 * round(lattice.latitude_step / self.own.latitude_step)), 120)
        count, shape = max(budget // (parts + 1) ** 2, 1), (lattice.rows - 1, lattice.columns - 1)
        total = math.prod(shape)
        spread = np.random.default_rng(0).choice(total, min(count, total), replace=False)
        numbers = np.append(np.ravel_multi_index(tuple(lattice.cells_at(places)), shape), spread)
        chosen = list(dict.fromkeys(numbers.tolist()))[:count]
        cells: Integers = np.array(np.unravel_index(sorted(chosen), shape))
        return Probes.of(lattice, cells, parts, self.correction, values)


def _covers(lattice: Lattice, other: Lattice) -> bool:
    return holds_box(np.add(lattice.box, [-1e-9, -1e-9, 1e-9, 1e-9]).tolist(), other.box)


def _finest_lattice(datasets: Sequence[Dataset], correction: Correction) -> Lattice:
    """One node and the steps of the finest grid in the box. A projected one gives only its size."""
    found = []
    for geometry in (grid.geometry for dataset in datasets for grid in dataset.grids):
        steps = np.abs(geometry.steps[:2, :2]).max(axis=1)
        if not geometry.is_geographic:
            step = float(steps.min()) / METRES_PER_DEGREE
            found.append(Lattice(0, 0, step, step))
        elif areas_meet(geometry.bounds, correction.box):
            found.append(Lattice(*geometry.bounds[:2], *steps.tolist()))
    if not found:
        raise OptionError(f"the models have no values in the box {box_text(correction.box)}")
    return min(found, key=lambda item: item.longitude_step * item.latitude_step)


def _too_many(lattice: Lattice) -> str:
    return f"the grid would have {lattice.size:,} nodes, and the most is {MOST_NODES:,}"


def _rounded_up(value: float) -> float:
    """To two significant digits."""
    if not 0 < value < math.inf:
        return value
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / unit) * unit
