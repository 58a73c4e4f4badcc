"""Which parameters of a file move coordinates, along which axis, and as what quantity."""

import re

from ggxf_core.crs.axes import UP, Kind
from ggxf_core.errors import OptionError
from ggxf_core.model.dataset import Dataset
from ggxf_core.quoting import quoted
from ggxf_core.standard.conventions import CONTENTS, EFFECTS
from ggxf_core.standard.napgd2022 import alternatives_to, rate_of


def parameter_roles(dataset: Dataset) -> dict[str, str]:
    """The file's parameters that move coordinates, each with its name in the Conventions."""
    content = CONTENTS[dataset.content]
    held = dict.fromkeys(name for group in dataset.groups for name in group.parameters)
    roles = {name: name for name in held if name in content.parameters}
    if not roles and len(content.parameters) == 1:
        (role,) = content.parameters
        roles = dict.fromkeys(alternatives_to(role, held), role)
        if len(roles) > 1:
            groups = [group.name for group in dataset.groups if roles.keys() & group.parameters]
            message = (
                f"{dataset.path}: it holds alternative models, which must not be added: "
                f"pick one of {quoted(', '.join(groups), 200)} with --group"
            )
            rates = [g.name for g in dataset.groups if role in map(rate_of, g.parameters)]
            if rates:
                message += f", and add --group {quoted(rates[0])} to apply the rates"
            raise OptionError(message)
    complete = any(set(choice) <= set(roles.values()) for choice in content.choices)
    if not (complete or (roles and dataset.is_subset)):
        raise dataset.place.error(content.demand(dataset.content), "req/core/param/mandatory")
    for name in held.keys() - roles.keys():
        if name in EFFECTS and name.endswith("Offset"):
            raise dataset.place.unsupported(f"{name} has no place in {dataset.content}")
    return roles


def quantity_of(dataset: Dataset, name: str, role: str, space: Kind) -> str:
    """Whether a parameter is a length or an angle."""
    unit, effect = dataset.parameters[name].unit, EFFECTS[role]
    place = dataset.place.at("parameter", name)
    quantity: str = effect.quantity if unit.quantity == "unknown" else unit.quantity
    if quantity == "unknown":
        if space == "geographic":
            quantity = _quantity_by_name(unit.name)
            if quantity == "unknown":
                raise place.unsupported(
                    f"unit {quoted(unit.name)} could be a length or an angle: "
                    "add 'unitType: length' or 'unitType: angle'"
                )
        else:
            quantity = "length"
    angle_fits = space == "geographic" and effect.axis != UP and effect.quantity != "length"
    fits = quantity == "length" or (quantity == "angle" and angle_fits)
    if space == "geographic" and effect.axis != UP and effect.quantity == "length":
        raise place.unsupported("it needs a projected source CRS, and the file's is geographic")
    if space != "geographic" and effect.quantity == "angle":
        raise place.unsupported(f"it needs a geographic source CRS, and the file's is {space}")
    is_velocity = dataset.moves_to_epoch
    if not fits or (unit.quantity != "unknown" and unit.is_rate != is_velocity):
        raise place.error(f"{quoted(unit.name)} is not a unit for it", "req/core/param/attributes")
    return quantity


def _quantity_by_name(name: str) -> str:
    if re.search(r"(?i)met(re|er)|f(oo|ee)?t|inch|yard|mile|chain|link|^[cdkmµu]?m\b", name):
        return "length"
    return "angle" if re.search(r"(?i)arc|deg|rad|gon|mas", name) else "unknown"


def axis_conflicts(dataset: Dataset, roles: dict[str, str]) -> list[tuple[str, str]]:
    """The parameters whose ``sourceCrsAxis`` contradicts their name, each with a message."""
    conflicts = []
    for name, role in roles.items():
        stated, effect = dataset.parameters[name].source_axis, EFFECTS[role]
        source = dataset.source
        if (
            stated is None
            or source is None
            or effect.is_geocentric != (source.kind == "geocentric")
        ):
            continue
        expected = source.roles.index(effect.axis) if effect.axis in source.roles else 2
        if stated != expected and not (source.kind == "vertical" and stated == 2):
            text = f"sourceCrsAxis is {stated}, but by its name it applies to axis {expected}"
            conflicts.append((name, f"{text}; the name is followed"))
    return conflicts
