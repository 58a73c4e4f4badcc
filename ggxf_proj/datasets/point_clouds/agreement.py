"""Whether two of a file's CRS records agree, and what differs if they do not."""

import math
from dataclasses import replace

from pyproj import CRS

from ggxf_core.crs.axes import Axes, unbound, vertical_part
from ggxf_core.crs.building import compound
from ggxf_core.crs.datums import registered_datum
from ggxf_core.crs.identity import same_datum, same_horizontal
from ggxf_core.quoting import quoted
from ggxf_core.units import length_unit
from ggxf_proj.datasets.kind import Label
from ggxf_proj.datasets.statements import stated_unit, with_fault, with_geoid, with_unit_fault

Difference = tuple[str, str, str]
"""What differs, and its value in each of the two records."""


def merged(first: Label, second: Label, names: tuple[str, str]) -> Label:
    """What both records say. Its CRS is the first's, unless the second says more."""

    def told(what: str, one: str, other: str) -> str:
        return f"{what} is {one} in {names[0]}, but {other} in {names[1]}"

    one, other = (label.crs and unbound(label.crs) for label in (first, second))
    crss = sorted(filter(None, (one, other)), key=lambda crs: -len(crs.axis_info))
    is_in_parts = [len(crs.axis_info) for crs in crss] == [2, 1]
    label = replace(
        with_geoid(first, second.geoid),
        crs=compound(*crss) if is_in_parts else next(iter(crss), None),
        height_unit=first.height_unit or second.height_unit,
        epoch=first.epoch or second.epoch,
        unit_fault=first.unit_fault or second.unit_fault,
    )
    label.crs_fault = label.crs_fault or second.crs_fault
    if one and other and (difference := _of_positions(one, other) or _of_heights(one, other)):
        label = with_fault(label, told(*difference))
    units = [length_unit(size).name for each in (first, second) if (size := stated_unit(each))]
    if len(set(units)) > 1:
        label = with_unit_fault(label, told("the unit of height", *units))
    return label


def _of_positions(first: CRS, second: CRS) -> Difference | None:
    if 1 in (len(first.axis_info), len(second.axis_info)):
        return None
    if same_horizontal(first, second, or_best_match=True):
        return None
    axes = Axes.from_crs(first), Axes.from_crs(second)
    one, other = (each.horizontal for each in axes)
    units = one.axis_info[0], other.axis_info[0]
    if one.coordinate_operation and other.coordinate_operation:
        if not math.isclose(*(unit.unit_conversion_factor for unit in units)):
            return "the unit of positions", quoted(units[0].unit_name), quoted(units[1].unit_name)
        theirs = {parameter.name: parameter for parameter in other.coordinate_operation.params}
        for ours in one.coordinate_operation.params:
            pair = ours, theirs.get(ours.name, ours)
            if not math.isclose(
                *(float(each.value) * each.unit_conversion_factor for each in pair)
            ):
                values = [f"{each.value:.12g} {quoted(each.unit_name)}" for each in pair]
                return quoted(ours.name), values[0], values[1]
    if one.datum and other.datum and not same_datum(*axes):
        return "the datum", quoted(one.datum.name), quoted(other.datum.name)
    return "the CRS", quoted(one.name), quoted(other.name)


def _of_heights(first: CRS, second: CRS) -> Difference | None:
    """A datum that EPSG does not know may be any other, since keys give it only in free text."""
    if 2 in (len(first.axis_info), len(second.axis_info)):
        return None
    one, other = vertical_part(first), vertical_part(second)
    agree = one is other
    if one and other:
        datums = {registered_datum(one), registered_datum(other)} - {None}
        agree = len(datums) < 2 and one.axis_info[0].direction == other.axis_info[0].direction
    names = [quoted(crs.name) if crs else "ellipsoidal" for crs in (one, other)]
    return None if agree else ("the kind of height", names[0], names[1])
