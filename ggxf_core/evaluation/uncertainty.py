"""The standard uncertainty that one model adds to coordinates, from its uncertainty parameters."""

from dataclasses import replace

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import UP
from ggxf_core.crs.geodesy import metres_per_degree, to_geodetic, to_map
from ggxf_core.evaluation.evaluator import Evaluator
from ggxf_core.evaluation.operation import build_operation
from ggxf_core.model.dataset import Dataset, Group
from ggxf_core.model.roles import parameter_roles
from ggxf_core.quoting import quoted
from ggxf_core.standard.conventions import EFFECTS, is_uncertainty
from ggxf_core.standard.napgd2022 import is_own_group
from ggxf_core.standard.uncertainty import sigmas_in

_HORIZONTAL = "displacementHorizontalUncertainty"


def measure_of(dataset: Dataset, name: str) -> str | None:
    """A parameter's stated measure. NGS's guide says "1-sigma" for the files of NAPGD2022."""
    is_ngs = any(name in group.parameters and is_own_group(group.name) for group in dataset.groups)
    return dataset.parameters[name].uncertainty_measure or ("1SE" if is_ngs else None)


class ModelUncertainty:
    """``names`` has the usable parameters of each axis that the model moves, which may be none.

    The axes are east, north and up, or geocentric. ``gaps`` says what cannot be counted, by axis.
    """

    def __init__(self, dataset: Dataset, target_epoch: float | None) -> None:
        self._operation = build_operation(dataset, None, target_epoch)
        self._shift, self._evaluator = self._operation.stages[0][0], Evaluator()
        self.is_geocentric = self._shift.space == "geocentric"
        self.names: dict[int, list[str]] = {axis: [] for axis in self._shift.axes_moved}
        self.gaps: list[tuple[int, str]] = []
        self._dataset = dataset
        # Each measure is folded into its unit, since a rate may have another than its parameter.
        parameters = dict(dataset.parameters)
        for moving, role in parameter_roles(dataset).items():
            axis = EFFECTS[role].axis
            for name in self._candidates(moving, role):
                rates = [other for other in parameters if dataset.base_of(other) == name]
                sigmas = {item: self._sigmas(item, axis) for item in (name, *rates)}
                if all(sigmas.values()):
                    self.names[axis].append(name)
                    for item, count in sigmas.items():
                        unit = dataset.parameters[item].unit
                        unit = replace(unit, si_ratio=unit.si_ratio / count)
                        parameters[item] = replace(parameters[item], unit=unit)
        self._dataset = replace(dataset, parameters=parameters)
        self._name_silent_groups()

    def _candidates(self, moving: str, role: str) -> list[str]:
        own = [f"{moving}Uncertainty", f"{role}Uncertainty"]
        if role == "displacementUp":
            own.append("displacementVerticalUncertainty")  # As published files spell it.
        held = [set(group.parameters) for group in self._dataset.groups]
        is_across = role in ("displacementEast", "displacementNorth")
        if is_across and any(_HORIZONTAL in names and names.isdisjoint(own) for names in held):
            own.append(_HORIZONTAL)
        return [name for name in dict.fromkeys(own) if any(name in names for names in held)]

    def _sigmas(self, name: str, axis: int) -> float:
        """Standard deviations in the parameter's measure, or 0 if it cannot be used."""
        measure, unit = measure_of(self._dataset, name), self._dataset.parameters[name].unit
        count = sigmas_in(measure, axis == UP and not self.is_geocentric)
        may_be_angle = self._shift.space == "geographic" and axis != UP
        if not measure:
            cause = "states no uncertaintyMeasure"
        elif count is None:
            cause = f"has the measure {quoted(measure)}, which is not known for it"
        elif unit.quantity not in ("length", "angle" if may_be_angle else "unknown"):
            cause = f"has the unit {quoted(unit.name)}, which is not known for it"
        else:
            return count
        self.gaps.append((axis, f"{name} {cause}"))
        return 0.0

    def _holds(self, group: Group, axis: int) -> bool:
        names = {self._dataset.base_of(name) or name for name in group.parameters}
        return not names.isdisjoint(self.names[axis])

    def _name_silent_groups(self) -> None:
        """A group of uncertainties alone speaks for the others, as in NAPGD2022's alpha release."""
        apart = [g for g in self._dataset.groups if all(map(is_uncertainty, g.parameters))]
        for component in self._shift.components:
            group = component.group
            alike = [g for g in apart if g.time_functions == group.time_functions]
            for axis in (term.axis for term in component.terms if self.names[term.axis]):
                if not any(self._holds(item, axis) for item in (group, *alike)):
                    self.gaps.append((axis, f"group {quoted(group.name)} states none"))

    def at(self, points: Floats, epochs: Floats, is_inverse: bool) -> dict[int, Floats]:
        """Metres on each axis that has ``names``, for points as the operation takes them.

        It is NaN where no grid of uncertainties has a value.
        """
        operation, shift, dataset = self._operation, self._shift, self._dataset
        canonical = (operation.target if is_inverse else operation.source).to_canonical(points)
        first, is_inverted = operation.stages[-1 if is_inverse else 0]
        if (is_inverted != is_inverse) != shift.read_at_target:  # The grids are on the far side.
            canonical = first.apply(self._evaluator, canonical, epochs, is_inverted != is_inverse)
        side = shift.target if shift.read_at_target else shift.source
        position = to_map(canonical, side, dataset.interpolation)
        goal = None if operation.target_epoch is None else np.array(operation.target_epoch)
        when = epochs if shift.needs_epoch else None
        wanted = list(dict.fromkeys(name for names in self.names.values() for name in names))
        values = self._evaluator.sample(dataset, position, when, goal, wanted)
        result = {}
        for axis, names in self.names.items():
            variance = np.zeros(points.shape[1])
            for name in names:
                unit = dataset.parameters[name].unit
                per_year = dataset.moves_to_epoch and (unit.is_rate or unit.quantity == "unknown")
                sigma = values[name] * unit.scale(unit.quantity, per_year)
                if unit.quantity == "angle":
                    latitude = to_geodetic(canonical, side)[1]
                    sigma *= metres_per_degree(latitude, side.ellipsoid)[axis]
                if dataset.moves_to_epoch and goal is not None:
                    sigma *= goal - epochs
                variance += sigma**2
            groups = [group for group in dataset.groups if set(names) & set(group.parameters)]
            if inside := [self._evaluator.group(group, [], position)[1] for group in groups]:
                result[axis] = np.where(np.any(inside, axis=0), np.sqrt(variance), np.nan)
        return result
