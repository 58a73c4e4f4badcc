"""The master files of PROJ's ``defmodel``: a group for each component."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from converters.importers.formats import geodetic_tiff
from converters.importers.gdal_rasters import read_rasters
from converters.importers.source import DEGREES, Choices, ForeignFile, SourceGroup, units_of
from ggxf_core.arrays import Floats
from ggxf_core.crs.parsing import parse_crs
from ggxf_core.encodings.data_folder import Folder
from ggxf_core.encodings.text import head_text, open_text
from ggxf_core.errors import InputError
from ggxf_core.location import FileLocation, reading
from ggxf_core.quoting import quoted
from ggxf_core.standard.epochs import decimal_year, parse_date
from proj_pipelines.plan import Band

Functions = list[dict[str, Any]]

_MOVES = {
    "none": (),
    "horizontal": ("displacementEast", "displacementNorth"),
    "vertical": ("displacementUp",),
    "3d": ("displacementEast", "displacementNorth", "displacementUp"),
}
_UNCERTAINTIES = {
    "horizontal": "displacementHorizontalUncertainty",
    "vertical": "displacementUpUncertainty",
}
_MEASURES = {"circular 95% confidence limit": "2CEP", "95% confidence limit": "2SE"}
_CRS_KEYS = {"source": "source_crs", "target": "target_crs", "interpolation": "definition_crs"}
_LARGEST = 50_000_000
"""Characters read of a master file: more than PROJ accepts, and a bound on memory."""


def recognises(head: bytes) -> bool:
    return head_text(head).lstrip().startswith("{")


def read(path: Path, choices: Choices) -> ForeignFile:
    place = FileLocation(path)
    try:
        with reading(path), open_text(path) as stream:
            master = json.loads(stream.read(_LARGEST))
    except json.JSONDecodeError as error:
        place = place.at(f"line {error.lineno}")
        raise place.error(f"this is not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        raise place.error("this JSON is nested too deeply, or has too long a number") from None
    if master.get("file_type") != "deformation_model_master_file":
        raise place.error("this JSON is not a deformation_model_master_file")
    folder, groups = Folder(path.parent, None, choices.allow_outside), []
    try:
        if master.get("horizontal_offset_method", "addition") != "addition":
            raise place.unsupported("GGXF has no horizontal_offset_method but addition")
        source = _described(path, master, choices)
        for number, component in enumerate(master["components"], start=1):
            place = FileLocation(path).at(f"component {number}")
            groups += _groups(master, component, folder, place)
    except KeyError as error:
        raise place.error(f"{quoted(error.args[0])} is missing or not known") from None
    except (TypeError, AttributeError, ValueError, OverflowError, IndexError) as error:
        raise place.error(f"an entry has the wrong form: {quoted(error, 120)}") from None
    if not groups:
        raise FileLocation(path).error("no component moves anything")
    return replace(source, groups=tuple(groups))


def _described(path: Path, master: Mapping[str, Any], choices: Choices) -> ForeignFile:
    place, party = FileLocation(path), master.get("authority", {})
    crss: dict[str, CRS] = {
        role: choices.crss.get(role) or _crs(master[key], role, place.at(key))
        for role, key in _CRS_KEYS.items()
        if f"({master[key]} stands in" not in master.get("description", "")
    }
    times = {"startDate": master["time_extent"]["first"], "endDate": master["time_extent"]["last"]}
    entries = {
        "title": master.get("name"),
        "version": master.get("version"),
        "abstract": master.get("description"),
        "license": master.get("license"),
        "publicationDate": master.get("publication_date"),
        "partyName": party.get("name"),
        "deliveryPoint": party.get("address"),
        "electronicMailAddress": party.get("email"),
        "onlineResourceLinkage": party.get("url"),
        "contentApplicabilityExtent": {"extentTemporal": times},
    }
    grids = crss.get("interpolation")
    return ForeignFile(
        path,
        "PROJ deformation model",
        groups=(),
        content="deformationModel",
        crss=crss,
        coordinate_units=DEGREES
        if grids is None or grids.is_geographic
        else units_of(grids, place),
        lies_on_source=grids is None or grids.is_geographic,
        entries={key: value for key, value in entries.items() if value},
    )


def _crs(text: str, role: str, place: FileLocation) -> CRS:
    """PROJ does not read every CRS of a master file, so one that it runs may have a wrong one."""
    try:
        return parse_crs(text, place, "req/core/sourceTargetCrs")
    except InputError as error:
        raise place.error(f"{error.cause}: give --{role}-crs") from None


def _groups(
    master: Mapping[str, Any], component: Mapping[str, Any], folder: Folder, place: FileLocation
) -> list[SourceGroup]:
    moves, spatial = _MOVES[component["displacement_type"]], component["spatial_model"]
    if not moves:
        return []
    if spatial["interpolation_method"] != "bilinear":
        raise place.unsupported(f"GGXF has no {quoted(spatial['interpolation_method'])} method")
    path = folder.find(spatial["filename"], place)
    with reading(path), path.open("rb") as stream:
        digest = hashlib.file_digest(stream, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()
    if spatial.get("md5_checksum", digest).lower() != digest:
        raise place.error(f"{quoted(path.name)} does not have the md5_checksum that is stated")
    group, *others = geodetic_tiff.from_rasters(
        path, read_rasters(path), "DEFORMATION_MODEL"
    ).groups
    wanted = [*moves, *_UNCERTAINTIES.values()]
    numbers = [n for n, band in enumerate(group.bands) if band.parameter in wanted]
    bands = [group.bands[n] for n in numbers]
    if others or not set(moves) <= {band.parameter for band in bands}:
        raise place.error(f"{quoted(path.name)} lacks a band that its displacement_type needs")
    _check_extent(group, component["extent"]["parameters"]["bbox"], place)
    constants = []
    for kind, name in _UNCERTAINTIES.items():
        measure = _MEASURES.get(master.get(f"{kind}_uncertainty_type", ""))
        entries = {"uncertaintyMeasure": measure} if measure else {}
        bands = [replace(b, metadata=entries) if b.parameter == name else b for b in bands]
        if f"{kind}_uncertainty" in component and all(band.parameter != name for band in bands):
            value = float(component[f"{kind}_uncertainty"])
            constants.append(Band(parameter=name, unit="metre", constant=value, metadata=entries))
    unit = str(master["horizontal_offset_unit"]) if "displacementEast" in moves else ""
    bands = [replace(b, unit=unit) if b.parameter in _MOVES["horizontal"] else b for b in bands]
    header = {
        "interpolationMethod": "bilinear",
        "timeFunctions": time_functions(component["time_function"], master["time_extent"]["first"]),
        **({"comment": str(component["description"])} if component.get("description") else {}),
    }

    def renumbered(read: Any) -> Any:
        return lambda band, rows, columns: read(numbers[band], rows, columns)

    subgrids = tuple(replace(subgrid, read=renumbered(subgrid.read)) for subgrid in group.subgrids)
    return [SourceGroup(path.stem, tuple(bands), subgrids, header, tuple(constants))]


def _check_extent(group: SourceGroup, box: list[float], place: FileLocation) -> None:
    """PROJ ignores what a grid has outside its component's extent. GGXF would use it."""
    west, south, east, north = map(float, box)
    for subgrid in group.subgrids:
        x0, y0, dx, dy, _, _ = subgrid.affine
        x: Floats = x0 + dx * np.array([0, subgrid.width - 1])
        y: Floats = y0 + dy * np.array([0, subgrid.height - 1])
        beyond = max(west - x.min(), x.max() - east, south - y.min(), y.max() - north)
        if beyond > 1e-6 * abs(dx):
            raise place.unsupported(f"its extent cuts through the grid {quoted(subgrid.name)}")


# The time functions of ``defmodel``, each as an exactly equal sum of GGXF's.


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
