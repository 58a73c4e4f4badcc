"""What imported values mean: content, CRSs, parameters and units.

The options come first, then ``--metadata``, then the file. Nothing that affects results is guessed.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pyproj import CRS

from converters.importers.source import Choices, ForeignFile
from ggxf_core.crs.axes import UP, Axes
from ggxf_core.crs.identity import same_map
from ggxf_core.crs.parsing import parse_crs
from ggxf_core.errors import OptionError
from ggxf_core.headers.header import spelled
from ggxf_core.location import FileLocation
from ggxf_core.quoting import printable, quoted
from ggxf_core.standard.conventions import (
    CONTENTS,
    EFFECTS,
    PARAMETER_NAMES,
    UNKNOWN,
    is_uncertainty,
)
from ggxf_core.standard.units import find_unit
from proj_pipelines.plan import Band

HEIGHT_CONTENTS = ("geoidModel", "hydroidModel")
VERTICAL_CONTENTS = (*HEIGHT_CONTENTS, "verticalOffsets")
"""The contents that are one height at each node."""


def lacking(source: ForeignFile, what: str, option: str) -> OptionError:
    return OptionError(printable(f"{source.path}: it does not say {what}: give {option}"))


def stated_content(choices: Choices) -> str | None:
    """The content, if the user gives it."""
    given = choices.content or choices.metadata.get("content")
    return spelled(str(given), CONTENTS) if given else None


def content_of(source: ForeignFile, choices: Choices) -> str:
    given = choices.content or choices.metadata.get("content") or source.entries.get("content")
    if not (given or source.content):
        raise lacking(source, "what its values are", f"--content, one of {', '.join(CONTENTS)}")
    content = spelled(str(given or source.content), CONTENTS)
    if content not in CONTENTS:
        raise OptionError(f"--content is one of {', '.join(CONTENTS)}, not {quoted(given)}")
    if source.content not in (None, content) and {source.content, content} != {*HEIGHT_CONTENTS}:
        raise OptionError(f"{source.path}: it holds {source.content}, not --content {content}")
    return content


def crss_of(source: ForeignFile, choices: Choices, content: str) -> dict[str, Axes]:
    crss: dict[str, CRS] = {}
    for role in ("source", "target", "interpolation"):
        key = f"{role}CrsWkt"
        wkt = choices.metadata.get(key) or source.entries.get(key)
        if role in choices.crss or not wkt:
            crss |= {role: crs} if (crs := choices.crss.get(role, source.crss.get(role))) else {}
        else:
            place = FileLocation(source.path).at(key)
            crss[role] = parse_crs(str(wkt), place, "req/core/sourceTargetCrs")
    if CONTENTS[content].moves_to_epoch and "source" in crss:
        crss.setdefault("target", crss["source"])
    missing = [role for role in ("source", "target") if role not in crss]
    if missing and CONTENTS[content].has_operation:
        options = " and ".join(f"--{role}-crs" for role in missing)
        raise lacking(source, f"its {' and '.join(missing)} CRS", options)
    if source.lies_on_source and "source" in crss and crss["source"].is_geographic:
        # A file with one CRS for both keeps one for both when the user corrects it.
        is_shared = source.crss.get("source") is source.crss.get("interpolation")
        if crss.get("interpolation") is source.crss.get("interpolation") and is_shared:
            crss["interpolation"] = crss["source"]
    if "interpolation" not in crss:
        raise lacking(source, "in which CRS its nodes lie", "--interpolation-crs")
    parameters = [band.parameter for group in source.groups for band in group.bands]
    moves_heights = content in HEIGHT_CONTENTS or any(
        name in EFFECTS and EFFECTS[name].axis == UP and not EFFECTS[name].is_geocentric
        for name in (*parameters, *choices.parameters)
    )
    axes = {}
    for role, crs in crss.items():
        place = FileLocation(f"--{role}-crs")
        if role == "interpolation":
            crs = Axes.from_crs(crs, place).horizontal
        elif moves_heights and crs.is_geographic and len(crs.axis_info) == 2:
            crs = crs.to_3d()
        axes[role] = Axes.from_crs(crs, place)
    start, grids = axes.get("source"), axes["interpolation"]
    header = {**source.entries, **choices.metadata}
    is_stated = "interpolation" in choices.crss or "interpolationCrsWkt" in header
    if is_stated or not start or not same_map(start, grids):
        return axes
    if start.east_first().scales[:2] == grids.east_first().scales[:2]:
        # Raster formats lose the axis order. The source CRS has it.
        axes["interpolation"] = Axes.from_crs(start.horizontal, FileLocation("--source-crs"))
    return axes


def ellipsoid_warnings(source: ForeignFile, axes: Mapping[str, Axes]) -> Iterator[str]:
    def fits(stated: str, role: str) -> bool:
        return math.dist(source.ellipsoids[stated], axes[role].ellipsoid) < 1

    wrong = [role for role in source.ellipsoids if not fits(role, role)]
    if len(wrong) == 2 and fits("source", "target") and fits("target", "source"):
        raise OptionError(
            f"{source.path}: by its ellipsoids, --source-crs and --target-crs are swapped"
        )
    for role in wrong:
        name = quoted(axes[role].crs.name)
        yield f"the file's {role} ellipsoid is not that of {name}: check --{role}-crs"


def stated_names(choices: Choices) -> tuple[str, ...]:
    """The parameters in the order of the bands, if the user gives them."""
    listed = (str(entry["parameterName"]) for entry in parameter_entries(choices.metadata))
    return tuple(spelled(name, PARAMETER_NAMES) for name in choices.parameters or listed)


def named(
    bands: Sequence[Band],
    source: ForeignFile,
    choices: Choices,
    content: str,
    axes: Mapping[str, Axes],
) -> tuple[Band, ...]:
    """The bands, each with its parameter."""
    names, table = stated_names(choices), CONTENTS[content]
    own = {str(entry["parameterName"]) for entry in parameter_entries(source.entries)}
    labels = [spelled(band.name, PARAMETER_NAMES) for band in bands]
    found = [
        band.parameter or (label if label in PARAMETER_NAMES | own else None)
        for band, label in zip(bands, labels, strict=True)
    ]
    if choices.parameters or (None in found and names):
        if len(names) != len(bands):
            raise OptionError(
                f"{source.path}: it has {len(bands)} band(s), but {len(names)} parameter(s) are "
                "named"
            )
        return tuple(replace(band, parameter=name) for band, name in zip(bands, names, strict=True))
    if content in HEIGHT_CONTENTS:
        stem = table.parameters[0]
        found = [name and re.sub("geoidHeight|hydroidHeight", stem, name) for name in found]
    if found == [None] and content in VERTICAL_CONTENTS:
        found = [table.parameters[0]]
    has_depths = any(axes[role].scales[-1] < 0 for role in ("source", "target") if role in axes)
    is_complete = any(set(choice) <= set(found) for choice in table.choices)
    is_settled = is_complete or any(band.parameter for band in bands)
    may_be_depth = content == "verticalOffsets" and has_depths
    if not is_settled or (may_be_depth and bands[0].name not in table.parameters):
        options = f"--parameter for each band in turn, from {', '.join(table.parameters)}"
        raise lacking(source, "which parameter each band is, and so its sign", options)
    return tuple(
        replace(
            band, parameter=name or band.name or (f"value{number}" if len(bands) > 1 else "value")
        )
        for number, (band, name) in enumerate(zip(bands, found, strict=True), start=1)
    )


def band_units(
    source: ForeignFile, choices: Choices, content: str, axes: Mapping[str, Axes]
) -> dict[str | None, str]:
    """The units that the user gives band by band, under the bands' parameters."""
    if not choices.band_units:
        return {}
    groups = (named(group.bands, source, choices, content, axes) for group in source.groups)
    names = dict.fromkeys(band.parameter for bands in groups for band in bands)
    if len(names) != len(choices.band_units):
        raise OptionError(
            f"{source.path}: it has {len(names)} band(s), but --unit is given "
            f"{len(choices.band_units)} times: give it once, or once for each band"
        )
    return dict(zip(names, choices.band_units, strict=True))


def declaration(
    band: Band, source: ForeignFile, choices: Choices, content: str, axes: Mapping[str, Axes]
) -> dict[str, Any]:
    """The band's entry under ``parameters``."""
    name = str(band.parameter)
    own, user = _entry_of(name, source.entries), _entry_of(name, choices.metadata)
    entry = {"parameterName": name, **band.metadata, **own, **user} | {"parameterName": name}
    stated = find_unit(band.unit) if band.unit else None
    option = None if is_uncertainty(name) and (stated or "unitName" in entry) else choices.unit
    usual = source.geoid_unit if content in HEIGHT_CONTENTS else None
    text = user.get("unitName") or option or entry.get("unitName") or band.unit or usual
    if not text:
        raise lacking(source, f"the unit of {quoted(name)}", "--unit")
    ratio = entry.get("unitSiRatio")
    unit = find_unit(str(text), ratio if isinstance(ratio, int | float) else None)
    if unit is None:
        raise OptionError(
            f"{source.path}: the unit {quoted(text)} of {quoted(name)} is not known: name one with "
            "--unit, or give its unitName and unitSiRatio under 'parameters' in --metadata"
        )
    if stated and stated != unit and not is_uncertainty(name):
        raise OptionError(
            f"{source.path}: it says that {quoted(name)} is in {stated.name}, not --unit "
            f"{unit.name}"
        )
    entry |= {"unitName": unit.name, "unitSiRatio": unit.si_ratio}
    if name in CONTENTS[content].parameters and CONTENTS[content].has_operation:
        effect, roles = EFFECTS[name], axes["source"].roles
        is_geocentric = axes["source"].kind == "geocentric"
        is_own = effect.axis in roles and effect.is_geocentric == is_geocentric
        entry.setdefault("sourceCrsAxis", roles.index(effect.axis) if is_own else effect.axis)
    if is_uncertainty(name):
        entry.setdefault("uncertaintyMeasure", UNKNOWN)
    return entry


def _entry_of(name: str, header: Mapping[str, Any]) -> Mapping[str, Any]:
    entries = parameter_entries(header)
    return next((e for e in entries if spelled(str(e["parameterName"]), [name]) == name), {})


def parameter_entries(header: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    entries = header.get("parameters") or []
    if not isinstance(entries, list) or not all(
        isinstance(e, Mapping) and "parameterName" in e for e in entries
    ):
        raise OptionError("--metadata: 'parameters' is a list of blocks, each with a parameterName")
    return entries
