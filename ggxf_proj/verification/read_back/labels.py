"""What the bands of a standalone TIFF mean, going by its labels as PROJ's specification does.

The tables are the verifier's own. They share nothing with those from which the labels are written.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from ggxf_core.crs.axes import EAST, NORTH, UP
from ggxf_core.evaluation.component import Term
from ggxf_core.evaluation.shift import Shift
from ggxf_core.model.dataset import Dataset, Group
from ggxf_core.quoting import printable
from ggxf_proj.verification.read_back.tiffs import MismatchError, StoredSubgrid

_ANGLES = {"latitude_offset": (NORTH, 1), "longitude_offset": (EAST, 1)}
_BANDS = {
    "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL": {
        "geoid_undulation": (UP, -1),
        "hydroid_height": (UP, -1),
    },
    "VERTICAL_OFFSET_VERTICAL_TO_VERTICAL": {"vertical_offset": (UP, 1)},
    "ELLIPSOIDAL_HEIGHT_OFFSET": {"ellipsoidal_height_offset": (UP, 1)},
    "HORIZONTAL_OFFSET": _ANGLES
    | {"easting_offset": (EAST, 1), "northing_offset": (NORTH, 1), "vertical_offset": (UP, 1)},
    "GEOGRAPHIC_3D_OFFSET": _ANGLES | {"ellipsoidal_height_offset": (UP, 1)},
    "GEOCENTRIC_TRANSLATION": {
        "x_translation": (0, 1),
        "y_translation": (1, 1),
        "z_translation": (2, 1),
    },
    "VELOCITY": {"east_velocity": (EAST, 1), "north_velocity": (NORTH, 1), "up_velocity": (UP, 1)},
    "DEFORMATION_MODEL": {
        "east_offset": (EAST, 1),
        "north_offset": (NORTH, 1),
        "vertical_offset": (UP, 1),
    },
}
"""For each TYPE, its bands: the canonical axis that each moves, and whether it is added."""
_UNITS = {
    "metre": ("length", 1.0),
    "degree": ("angle", 1.0),
    "arc-second": ("angle", 1 / 3600),
    "millimetres per year": ("speed", 0.001),
}
"""In metres, degrees or metres a year."""
_POSITIVE = {(EAST, "east"): 1, (EAST, "west"): -1, (NORTH, "north"): 1, (NORTH, "south"): -1}
_UNCERTAINTIES = {
    "horizontal_uncertainty": "displacementHorizontalUncertainty",
    "vertical_uncertainty": "displacementUpUncertainty",
}


@dataclass(frozen=True)
class Meaning:
    """A band must hold ``scale`` times a parameter less ``constant``, or zero if it has none."""

    parameter: str | None
    scale: float = 1.0
    constant: float = 0.0


def terms_of(shift: Shift | None, group: Group, rates: bool = False) -> Sequence[Term]:
    """What the evaluator adds for a group: its values, or else their rates."""
    for component in shift.components if shift else ():
        if component.group.name == group.name and component.defines_extent != rates:
            return component.terms
    return ()


def meanings(
    subgrid: StoredSubgrid, dataset: Dataset, group: Group, shift: Shift | None
) -> list[Meaning]:
    """One for each band. Between them they must hold every parameter of the group."""
    kind, raster = subgrid.tag("TYPE"), subgrid.raster
    terms = {term.axis: term for term in terms_of(shift, group)}
    if kind and not (kind in _BANDS and terms):
        raise MismatchError(f"TYPE {kind}, which does not suit the group")
    own = {printable(name): name for name in group.parameters}
    found: dict[str, Meaning] = {}
    for band, (name, unit) in enumerate(zip(raster.descriptions, raster.units, strict=True), 1):
        name, unit = name or "", unit or ""
        base = found.get(name.removesuffix("_accuracy"))
        if name in found:
            raise MismatchError(f"two bands named {name}")
        if shift and name in _BANDS.get(kind, ()):
            found[name] = _conventional(subgrid, band, shift, terms)
        elif name in own:
            found[name] = _in_unit(dataset, group, own[name], unit)
        elif name in _UNCERTAINTIES:
            found[name] = _in_unit(dataset, group, _UNCERTAINTIES[name], unit)
        elif base:
            found[name] = _in_unit(dataset, group, f"{base.parameter}Uncertainty", unit)
        elif name == "unused":
            found[name] = Meaning(None)
        else:
            raise MismatchError(f"a band {name!r} that means nothing in this file")
    if missing := set(group.parameters) - {meaning.parameter for meaning in found.values()}:
        raise MismatchError(f"no band for {min(missing)}")
    return list(found.values())


def _conventional(
    subgrid: StoredSubgrid, band: int, shift: Shift, terms: dict[int, Term]
) -> Meaning:
    kind = subgrid.tag("TYPE")
    name, unit = subgrid.raster.descriptions[band - 1], subgrid.raster.units[band - 1]
    axis, sign = _BANDS[kind][name]
    quantity, size = _UNITS.get(unit, ("", 1.0))
    needed = "angle" if shift.metres[axis] != 1 else "length"
    if shift.dataset.moves_to_epoch:
        needed = "speed"
    if quantity != needed:
        raise MismatchError(f"{name} in {unit!r}, which is no unit of {needed}")
    if positive := subgrid.tag("positive_value", band):
        if (axis, positive) not in _POSITIVE:
            raise MismatchError(f"{name} counted positive {positive}")
        sign *= _POSITIVE[axis, positive]
    try:
        constant = float(subgrid.tag("constant_offset", band) or 0)
    except ValueError:
        raise MismatchError(f"{name} with a constant_offset that is no number") from None
    if axis not in terms:
        return Meaning(None, constant=constant)
    return Meaning(terms[axis].parameter, terms[axis].scale * sign / size, constant)


def _in_unit(dataset: Dataset, group: Group, parameter: str, label: str) -> Meaning:
    if parameter not in group.parameters:
        raise MismatchError(f"a band for {parameter}, which the group does not have")
    unit = dataset.parameters[parameter].unit
    if label == printable(unit.name):
        return Meaning(parameter)
    if label not in _UNITS:
        raise MismatchError(f"{parameter} in {label!r}, not in {unit.name}")
    quantity, size = _UNITS[label]
    scale = unit.scale("angle" if quantity == "angle" else "length", quantity == "speed")
    return Meaning(parameter, scale / size)
