"""The standard uncertainty of a chain's results: its steps, as a root sum of squares."""

from collections.abc import Iterable

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import EAST, NORTH, UP
from ggxf_core.evaluation.uncertainty import ModelUncertainty, measure_of
from ggxf_core.quoting import printable
from ggxf_proj.transformer.chains.chain import Chain, ChainStage
from ggxf_proj.verification.second_opinion.legs import Leg
from ggxf_proj.verification.second_opinion.opinion import SecondOpinion

Direction = tuple[bool, int]
"""Whether an axis is geocentric, and its place among east, north and up, or X, Y and Z."""

AXIS_NAMES = {False: ("east", "north", "height"), True: ("X", "Y", "Z")}
"""By whether the axes are geocentric."""


class Budget:
    """What each step adds to the uncertainty, along the axes of the result.

    ``axes`` are those that some step changes. ``partial`` are those of them for which a step states
    nothing, so that the figure is only a lower bound. ``notes`` list what is counted, and what not.
    """

    def __init__(self, chain: Chain, opinion: SecondOpinion) -> None:
        self._opinion = opinion
        self.is_geocentric = chain.target.axes.kind == "geocentric"
        self.axis_names = AXIS_NAMES[self.is_geocentric]
        self.axes: set[int] = set()
        self.partial: set[int] = set()
        self.notes = ["Uncertainties are one sigma, and leave out that of your own coordinates."]
        self._constants: list[tuple[Direction, float]] = []
        self._gridded: dict[int, ModelUncertainty] = {}
        for number, link in enumerate(chain.links):
            for step in link.transformations:
                axes = [] if chain.after_kept_position else [EAST, NORTH]
                axes += [UP] if link.height_use == "carried" and not step.is_two_dimensional else []
                name = f"{step.name} [{step.code}]" if step.code else step.name
                self._add_accuracy(name, "accuracy", step.accuracy, False, axes)
            if number < len(chain.stages):
                self._add_model(chain.stages[number], opinion.models[number])

    def _add_model(self, stage: ChainStage, leg: Leg) -> None:
        title, accuracy = stage.title or stage.name, stage.record.accuracy
        if leg.dataset is None:
            axes = [] if stage.is_vertical else [EAST, NORTH]
            axes += [UP] if stage.record.moves_heights else []
            self._add_accuracy(title, "operationAccuracy", accuracy, False, axes)
            self.notes.append(printable(f"{title} is a bundle, which has no uncertainty grids."))
            return
        model = ModelUncertainty(leg.dataset, leg.target_epoch)
        rest = [axis for axis, names in model.names.items() if not names]
        for name in dict.fromkeys(name for names in model.names.values() for name in names):
            self._gridded[id(leg)] = model
            axes = [axis for axis, names in model.names.items() if name in names]
            measure = measure_of(leg.dataset, name)
            self._count(model.is_geocentric, axes, f"{title}: {name}, stated as {measure}")
        for gap in dict.fromkeys(gap for _, gap in model.gaps):
            axes = [axis for axis, cause in model.gaps if cause == gap]
            if accuracy is not None and set(axes) <= set(rest):
                self.notes.append(printable(f"Warning: {title}: {gap}, and is not used."))
            else:
                self._miss(model.is_geocentric, axes, f"{title}: {gap}")
        if accuracy is None:
            rest = [axis for axis in rest if axis not in dict(model.gaps)]
        self._add_accuracy(title, "operationAccuracy", accuracy, model.is_geocentric, rest)

    def _add_accuracy(
        self, step: str, word: str, metres: float | None, is_geocentric: bool, axes: list[int]
    ) -> None:
        if axes and metres is None:
            self._miss(is_geocentric, axes, f"{step} states no uncertainty")
        elif axes and metres is not None:
            self._constants += [((is_geocentric, axis), metres) for axis in axes]
            taken = f"{step}: its {word} of {metres:g} m, taken as one sigma on each axis"
            self._count(is_geocentric, axes, taken)

    def _count(self, is_geocentric: bool, axes: list[int], what: str) -> None:
        self.axes.update(self._reached(is_geocentric, axes))
        self.notes.append(printable(f"Counted for {_listed(is_geocentric, axes)}: {what}."))

    def _miss(self, is_geocentric: bool, axes: list[int], what: str) -> None:
        self.axes.update(self._reached(is_geocentric, axes))
        self.partial.update(self._reached(is_geocentric, axes))
        note = f"Warning: not counted for {_listed(is_geocentric, axes)}: {what}."
        self.notes.append(printable(f"{note} The true uncertainty is larger than any shown."))

    def _reached(self, is_geocentric: bool, axes: list[int]) -> Iterable[int]:
        return axes if is_geocentric == self.is_geocentric else range(3)

    def at(self, given: Floats, epochs: Floats | None) -> Floats:
        """Rows of metres east, north and up, or X, Y and Z. NaN is no result, or nothing stated."""
        terms: list[tuple[Direction, float | Floats]] = [*self._constants]

        def visit(leg: Leg, points: Floats, when: Floats) -> None:
            if model := self._gridded.get(id(leg)):
                sigmas = model.at(points, when, leg.is_inverse)
                terms.extend(((model.is_geocentric, axis), row) for axis, row in sigmas.items())

        results = self._opinion.results(given, epochs, self._opinion.target, visit)
        variances, turn = np.zeros(given.shape), None
        for (is_geocentric, axis), sigma in terms:
            if is_geocentric == self.is_geocentric:
                variances[axis] += sigma**2
                continue
            turn = _local_axes(self._opinion.target.geodetic(results)) if turn is None else turn
            variances += (sigma * (turn[:, axis] if is_geocentric else turn[axis])) ** 2
        for axis in self.partial:
            variances[axis, variances[axis] == 0] = np.nan
        return np.where(np.isnan(results), np.nan, np.sqrt(variances))


def _listed(is_geocentric: bool, axes: list[int]) -> str:
    return ", ".join(AXIS_NAMES[is_geocentric][axis] for axis in sorted(set(axes)))


def _local_axes(geodetic: Floats) -> Floats:
    """The unit vectors east, north and up at each point, in geocentric components."""
    angles = np.radians(geodetic[:2])
    (sin_lon, sin_lat), (cos_lon, cos_lat) = np.sin(angles), np.cos(angles)
    east = [-sin_lon, cos_lon, np.zeros_like(sin_lon)]
    north = [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat]
    return np.array([east, north, [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]])
