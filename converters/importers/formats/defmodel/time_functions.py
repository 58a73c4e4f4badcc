"""The time functions of ``defmodel``, each as an exactly equal sum of GGXF's."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from ggxf_core.standard.epochs import decimal_year, parse_date

Functions = list[dict[str, Any]]


def time_functions(function: Mapping[str, Any], first: str) -> Functions:
    """``first`` is the model's earliest date. GGXF has no constant, so one is a step before it."""
    kind, given = function["type"], function.get("parameters", {})
    constant, terms = _KINDS[kind](given)
    dawn = min(_year(first), 1600.0)
    terms = [_term("step", constant, eventEpoch=dawn), *terms]
    return [term for term in terms if term.get("scaleFactor", 1)] or terms[:1]


def _year(date: str) -> float:
    return decimal_year(parse_date(date))


def _term(kind: str, scale: float, **entries: Any) -> dict[str, Any]:
    factor = {} if scale == 1 else {"scaleFactor": float(scale)}
    return {"functionType": kind, **entries, **factor}


def _reverse_step(given: Mapping[str, Any]) -> tuple[float, Functions]:
    date = given["step_epoch"]
    return 0, [_term("step", 1, eventDate=date, functionReferenceEpoch=int(_year(date)) + 1.0)]


def _piecewise(given: Mapping[str, Any]) -> tuple[float, Functions]:
    knots = [(item["epoch"], float(item["scale_factor"])) for item in given["model"]]
    if not knots:
        return 0, []
    if any(_year(a) > _year(b) for (a, _), (b, _) in pairwise(knots)):
        raise ValueError("the epochs of a piecewise function are out of order")
    ends = given["before_first"], given["after_last"]
    if not set(ends) <= {"zero", "constant", "linear"}:
        raise ValueError(f"a piecewise function cannot end as {ends}")
    padded = list(knots)
    if ends[0] == "zero":
        padded.insert(0, (knots[0][0], 0.0))
    if ends[1] == "zero":
        padded.append((knots[-1][0], 0.0))
    constant = padded[0][1]
    # A function that ends at zero is counted back from there, and then needs no constant.
    back = {}
    if constant and not padded[-1][1]:
        back["functionReferenceEpoch"] = int(_year(knots[-1][0])) + 1.0
    terms = [
        _term("step", high - low, eventDate=end, **back)
        if _year(start) == _year(end)
        else _term("ramp", high - low, startDate=start, endDate=end, **back)
        for (start, low), (end, high) in pairwise(padded)
    ]
    for how, pair, key, date in (
        (ends[0], knots[:2], "endDate", knots[0][0]),
        (ends[1], knots[-2:], "startDate", knots[-1][0]),
    ):
        if how == "linear" and (years := _year(pair[-1][0]) - _year(pair[0][0])):
            slope = (pair[1][1] - pair[0][1]) / years
            terms.append(_term("linear", slope, functionReferenceDate=date, **{key: date}))
    return 0 if back else constant, terms


def _exponential(given: Mapping[str, Any]) -> tuple[float, Functions]:
    date, end = given["reference_epoch"], given.get("end_epoch")
    before, initial, final = (
        float(given[f"{k}_scale_factor"]) for k in ("before", "initial", "final")
    )
    decay = {"timeConstant": float(given["relaxation_constant"])}
    decay |= {"endDate": end} if end else {}
    return before, [
        _term("step", initial - before, eventDate=date),
        _term("exponential", final - initial, eventDate=date, **decay),
    ]


_KINDS: dict[str, Any] = {
    "constant": lambda given: (1, []),
    "velocity": lambda given: (
        0,
        [_term("linear", 1, functionReferenceDate=given["reference_epoch"])],
    ),
    "step": lambda given: (0, [_term("step", 1, eventDate=given["step_epoch"])]),
    "reverse_step": _reverse_step,
    "piecewise": _piecewise,
    "exponential": _exponential,
}
"""From a type's parameters to a constant and the terms that are added to it."""
