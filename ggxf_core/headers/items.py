"""The structured entries of headers: parameters, time functions and check points."""

import math

from ggxf_core import limits
from ggxf_core.headers.header import Header, spelled
from ggxf_core.location import FileLocation
from ggxf_core.model.dataset import CheckPoint, Parameter
from ggxf_core.quoting import quoted
from ggxf_core.standard.conventions import GENERATED, PARAMETER_NAMES, is_uncertainty
from ggxf_core.standard.time_functions import KINDS, TimeFunction
from ggxf_core.standard.units import CONVENTIONAL, Unit, find_unit, is_any_foot, is_rounding

_ATTRIBUTES = "req/core/param/attributes"

_AXIS = "req/core/param/sourceCrsAxis"
_MISPRINT = 1e12
"""No two units in use differ by this factor. A published file has 4.8e-60 for 4.8e-06."""
_EPOCH_KEYS = {
    "event": ("eventEpoch", "eventDate"),
    "reference": ("functionReferenceEpoch", "functionReferenceDate"),
    "start": ("startEpoch", "startDate"),
    "end": ("endEpoch", "endDate"),
}
_NUMBER_KEYS = {
    "time_constant": ("timeConstant",),
    "frequency": ("frequency",),
    "scale": ("scaleFactor",),
}
_TIME_KEYS = _EPOCH_KEYS | _NUMBER_KEYS


def read_parameter(header: Header, content: str) -> Parameter:
    name = header.word("parameterName", PARAMETER_NAMES, _ATTRIBUTES)
    header = header.at(FileLocation(header.place.file).at("parameter", name))
    method = "addition"
    if header.has("groupAdditionMethod"):
        method = header.word("groupAdditionMethod", ("addition", "rootMeanSquare"), _ATTRIBUTES)
        if method not in ("addition", "rootMeanSquare"):
            raise header.place.error(f"unknown groupAdditionMethod {quoted(method)}", _ATTRIBUTES)
    elif is_uncertainty(name) and content == "deformationModel":
        method = "rootMeanSquare"
    return Parameter(
        name,
        _read_unit(header),
        in_quadrature=method == "rootMeanSquare",
        set_name=header.optional_text("parameterSet"),
        source_axis=header.integer("sourceCrsAxis", _AXIS) if header.has("sourceCrsAxis") else None,
        no_data=read_flag(header),
        uncertainty_measure=header.optional_text("uncertaintyMeasure"),
        minimum=_finite(header, "parameterMinimumValue"),
        maximum=_finite(header, "parameterMaximumValue"),
    )


def read_flag(header: Header) -> float | None:
    """The header's ``noDataFlag``. One that is not finite needs no looking for."""
    return _finite(header, "noDataFlag")


def _finite(header: Header, key: str) -> float | None:
    text = str(header.entries.get(key)).lower().lstrip("+-.")
    return None if text in ("none", "", "nan", "inf") else header.number(key)


def _read_unit(header: Header) -> Unit:
    name, ratio = header.text("unitName", _ATTRIBUTES), header.optional_number("unitSiRatio")
    unit = find_unit(name, ratio)
    if unit is None:
        message = f"unknown unit {quoted(name)}, and no positive unitSiRatio to define it"
        raise header.place.error(message, _ATTRIBUTES)
    if ratio is None:
        header.note("unitSiRatio is missing", _ATTRIBUTES)
        if is_any_foot(name):
            message = f"unit {quoted(name)} has no unitSiRatio: the international foot is used"
            header.note(message, _ATTRIBUTES, is_error=False, affects_results=True)
    elif not math.isclose(ratio, unit.si_ratio, rel_tol=1e-9):
        message = f"unitSiRatio {ratio:.10g} is not that of {unit.name}: "
        message += f"{unit.si_ratio:.10g} is used"
        header.note(message, _ATTRIBUTES, is_error=False, affects_results=_disagrees(ratio, unit))
    elif (named := find_unit(name)) and not (is_any_foot(name) or is_rounding(ratio, named)):
        message = f"unitSiRatio {ratio:.10g} is not that of {named.name}: the ratio is used"
        header.note(message, _ATTRIBUTES, is_error=False, affects_results=True)
    if unit.name != name:
        header.note(f"unit {quoted(name)} is read as '{unit.name}'", _ATTRIBUTES, is_error=False)
    header.entries.update(unitName=unit.name, unitSiRatio=unit.si_ratio)
    stated = str(header.entries.get("unitType", "")).lower()
    if unit.quantity == "unknown" and ("angle" in stated or "length" in stated):
        quantity = "angle" if "angle" in stated else "length"
        return Unit(unit.name, unit.si_ratio, quantity, "rate" in stated)  # type: ignore[arg-type]
    if (unit.quantity, stated) in (("length", "angle"), ("angle", "length")):
        raise header.place.error(f"unitType {quoted(stated)} contradicts {unit.name}", _ATTRIBUTES)
    return unit


def _disagrees(ratio: float, unit: Unit) -> bool:
    """Whether a ratio may mean another unit than the one that is named."""
    if unit.is_rate and math.isclose(ratio, unit.scale("length", per_year=True), rel_tol=1e-4):
        return False  # The ratio is to metres or radians a year.
    if not 1 / _MISPRINT < ratio / unit.si_ratio < _MISPRINT:
        return False
    # The international foot's ratio is also the US survey foot's, rounded.
    return not is_rounding(ratio, unit) or ratio == CONVENTIONAL["foot"].si_ratio


def read_time_function(header: Header) -> TimeFunction:
    given = header.text("functionType")
    header.entries["functionType"] = kind = spelled(given, KINDS)
    if kind not in KINDS:
        raise header.place.error(f"unknown functionType {quoted(given)}")
    found = {field: header.epoch(*keys) for field, keys in _EPOCH_KEYS.items()}
    found |= {field: header.optional_number(key) for field, (key,) in _NUMBER_KEYS.items()}
    if kind == "exponential" and found["event"] is None:
        found["event"] = found["start"]  # Table B.8 names the start where B.9 names the event.
    for field in KINDS[kind].required:
        if found[field] is None:
            raise header.place.error(f"a {kind} function needs {' or '.join(_TIME_KEYS[field])}")
    for field in ("event", "time_constant", "frequency"):
        if found[field] is not None and field not in KINDS[kind].required:
            key = next(filter(header.has, _TIME_KEYS[field]))
            message = f"{key} is ignored: a {kind} function has none"
            header.note(message, is_error=False, affects_results=True)
    known = {"functionType", "comment", *(key for keys in _TIME_KEYS.values() for key in keys)}
    for key in header.entries.keys() - known:
        if "scalefactor" in key.lower():
            raise header.place.error(f"{quoted(key)} belongs to a draft that is not supported")
        header.note(f"{quoted(key)} is ignored", is_error=False, affects_results=True)
    function = TimeFunction(kind, **{k: float(v) for k, v in found.items() if v is not None})
    if function.start > function.end:
        raise header.place.error("the function ends before it starts")
    if function.time_constant <= 0:
        raise header.place.error("timeConstant must be positive")
    return function


def read_check_point(header: Header) -> CheckPoint:
    source, interpolation, target = (
        header.numbers(key) if header.has(key) else None
        for key in ("sourceCrsCoordinates", "interpolationCrsCoordinates", "targetCrsCoordinates")
    )
    if source is None and interpolation is None:
        raise header.place.error("it needs sourceCrsCoordinates or interpolationCrsCoordinates")
    numbers = (number for given in (source, interpolation, target) for number in given or ())
    if any(abs(number) > limits.COORDINATE for number in numbers):
        raise header.place.error("a coordinate is too large for any CRS")
    values: dict[str, float] = {}
    for block in header.blocks("parameterCheckValues", "parameterCheckValues"):
        if block.has("parameterName"):
            values[block.text("parameterName")] = block.number("parameterValue")
        else:
            values |= {key: block.number(key) for key in block.entries}
    if values:
        header.entries["parameterCheckValues"] = values
    epoch = header.epoch("sourceCoordinateEpoch") or header.epoch("interpolationCoordinateEpoch")
    return CheckPoint(
        source=source,
        interpolation=interpolation,
        target=target,
        epoch=epoch,
        target_epoch=header.epoch("targetCoordinateEpoch"),
        values={spelled(name, PARAMETER_NAMES): value for name, value in values.items()},
        is_generated=header.entries.get("comment") == GENERATED,
    )
