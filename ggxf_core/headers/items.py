"""The structured entries of headers: parameters, time functions and check points."""

import math

from ggxf_core import limits
from ggxf_core.headers.header import Header, spelled
from ggxf_core.location import FileLocation
from ggxf_core.model.dataset import CheckPoint, Parameter
from ggxf_core.quoting import quoted
from ggxf_core.standard.conventions import GENERATED, PARAMETER_NAMES, is_uncertainty
from ggxf_core.standard.time_functions import KINDS, TimeFunction
from ggxf_core.standard.units import CONVENTIONAL, Unit, find_unit

_ATTRIBUTES = "req/core/param/attributes"

_AXIS = "req/core/param/sourceCrsAxis"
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
    flag = header.entries.get("noDataFlag")
    flag_is_finite = str(flag).lower().lstrip("+-.") not in ("none", "", "nan", "inf")
    return Parameter(
        name,
        _read_unit(header),
        in_quadrature=method == "rootMeanSquare",
        set_name=header.optional_text("parameterSet"),
        source_axis=header.integer("sourceCrsAxis", _AXIS) if header.has("sourceCrsAxis") else None,
        no_data=header.number("noDataFlag") if flag_is_finite else None,
        uncertainty_measure=header.optional_text("uncertaintyMeasure"),
    )


def _read_unit(header: Header) -> Unit:
    name, ratio = header.text("unitName", _ATTRIBUTES), header.optional_number("unitSiRatio")
    unit = find_unit(name, ratio)
    if unit is None:
        message = f"unknown unit {quoted(name)}, and no positive unitSiRatio to define it"
        raise header.place.error(message, _ATTRIBUTES)
    if ratio is None:
        header.note("unitSiRatio is missing", _ATTRIBUTES)
    elif not math.isclose(ratio, unit.si_ratio, rel_tol=1e-9):
        # A ratio that belongs to another unit suggests that the name is the mistake.
        is_misnamed = any(
            math.isclose(ratio, other.si_ratio, rel_tol=1e-4)
            for other in CONVENTIONAL.values()
            if other is not unit and other.quantity == unit.quantity and ratio != 1
        )
        message = f"unitSiRatio {ratio:g} is not that of {unit.name}: {unit.si_ratio:g} is used"
        header.note(message, _ATTRIBUTES, is_error=False, affects_results=is_misnamed)
    if unit.name != name:
        header.note(f"unit {quoted(name)} is read as '{unit.name}'", _ATTRIBUTES, is_error=False)
    header.entries.update(unitName=unit.name, unitSiRatio=unit.si_ratio)
    stated = str(header.entries.get("unitType", "")).lower()
    if unit.quantity == "unknown" and ("angle" in stated or "length" in stated):
        quantity = "angle" if "angle" in stated else "length"
        return Unit(unit.name, unit.si_ratio, quantity, "rate" in stated)  # type: ignore[arg-type]
    return unit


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
