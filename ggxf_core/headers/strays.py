"""Attributes that could change a result, and that building the dataset would not read.

One that stands in the wrong header, or is misspelt, is refused if coordinates depend on it, and
gets a warning otherwise. One that only repeats what is in force is let through.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

from ggxf_core.headers.header import Header, keyword
from ggxf_core.location import FileLocation, Finding
from ggxf_core.model.document import Document, GridRecord
from ggxf_core.quoting import quoted
from ggxf_core.standard.keywords import (
    ALSO_READ,
    HOMES,
    OWN_METHOD,
    PERIOD,
    SPELLINGS,
    Level,
    folded,
)
from ggxf_core.standard.units import find_unit

_HOME_OF = {key: level for level, keys in HOMES.items() for key in keys}

_ADVISORY = {
    *HOMES["check point"],
    *"checkPoints extentTemporal parameterMinimumValue parameterMaximumValue".split(),
    *"sourceCrsAxis gridPriority".split(),
    # Plain words, which a producer may well use for a remark of their own.
    *"content data frequency".split(),
}
"""Out of place, these get a warning and not a refusal."""
_ADVISORY_LEVELS = ("check point", "extent", "temporal extent")

_NEUTRAL = {"scalefactor": 1, "scale": 1, "addoffset": 0, "offset": 0}
"""Packing, as other formats state it, with the value at which it does nothing."""
_FOREIGN = {
    *"positive positivevalue signconvention validmin validmax validrange".split(),
    *"epoch referenceepoch referencedate timecoveragestart timecoverageend".split(),
    *"interpolation nodeoffset areaorpoint userdefinedmethodexample".split(),
}
"""Other words that bear on a result, and that this reader does not act on."""

_TYPO = 0.9
"""The likeness, by difflib's ratio, of a keyword of ten letters with one of them wrong."""
_SIMILAR = 0.82
"""Down to this likeness, a key may as well be a word of the producer's own."""

Entries = Mapping[str, Any]
Scope = Mapping[Level, Sequence[Entries]]
"""For each level, the headers that govern a block or that it governs."""


@dataclass(frozen=True)
class Strays:
    """``own_method`` is the place and keyword at which a file first states a method of its own."""

    faults: list[Finding]
    warnings: list[Finding]
    own_method: tuple[FileLocation, str] | None


def find_strays(document: Document) -> Strays:
    """Look through every header of a file."""
    found: list[Finding] = []
    own_method = None
    for header, level, scope in _headers(document):
        for key in filter(header.has, header.entries):
            if key in OWN_METHOD:
                own_method = own_method or (header.place, key)
            elif finding := stray(header, key, level, scope):
                found.append(finding)
    found += _tide_systems(document)
    faults = [finding for finding in found if finding.is_error]
    return Strays(faults, [finding for finding in found if not finding.is_error], own_method)


def stray(header: Header, key: str, level: Level, scope: Scope) -> Finding | None:
    """What is wrong with one entry. A finding that is an error leaves the file without meaning."""
    value, word = header.entries[key], keyword(key)

    def finding(message: str, is_fault: bool) -> Finding:
        is_fault = is_fault and level not in _ADVISORY_LEVELS
        return Finding("req/core/header", header.place, message, is_fault, affects_results=True)

    if word != key:  # The header holds the keyword in two spellings.
        if word not in _HOME_OF or _same(word, value, header.entries.get(word)):
            return None
        return finding(f"{quoted(key)} contradicts {word}", word not in _ADVISORY)
    if key in HOMES.get(level, ()) or key in ALSO_READ.get(level, ()):
        return None
    if folded(key) in _NEUTRAL:
        if _same(key, value, _NEUTRAL[folded(key)]):
            return None
        cause = f"{quoted(key)} has no meaning in a {level} header: apply it to the values"
        return finding(cause, isinstance(value, int | float))
    if home := _HOME_OF.get(key):
        in_force = [entries.get(key) for entries in scope.get(home, ())]
        if in_force and all(_same(key, value, other) for other in in_force):
            return None
        if key in PERIOD and level in ("file", "extent"):
            return finding(f"{key} is ignored: it belongs in extentTemporal", False)
        if key in _ADVISORY or level in _ADVISORY_LEVELS:
            return finding(f"{key} is ignored: it belongs in the {home} header", False)
        return finding(f"{key} cannot be applied here: move it to the {home} header", True)
    if key == "interpolationMethodCitation":
        methods = {folded(entries["interpolationMethod"]) for entries in scope.get("group", ())}
        if methods <= {"bilinear", "trilinear"} and header.has("interpolationMethod"):
            return None  # Linear interpolation has only one form.
        return finding(f"{key} is not followed: interpolationMethod alone decides", False)
    if folded(key) in _FOREIGN:
        return finding(f"{quoted(key)} is ignored", False)
    for likeness in (_TYPO, _SIMILAR):
        meant = _nearest(folded(key), likeness)
        if meant and (meant in _HOME_OF or meant in OWN_METHOD) and not header.has(meant):
            if likeness == _TYPO and meant not in _ADVISORY:
                return finding(f"{quoted(key)} is no keyword: if it means {meant}, say so", True)
            return finding(f"{quoted(key)} is ignored, though it resembles {meant}", False)
    return None


@lru_cache(maxsize=1024)
def _nearest(key: str, likeness: float) -> str | None:
    if key in SPELLINGS:
        return SPELLINGS[key]
    matches = get_close_matches(key, SPELLINGS, n=1, cutoff=likeness)
    return SPELLINGS[matches[0]] if matches else None


def _same(key: str, one: Any, other: Any) -> bool:
    if isinstance(one, int | float) and isinstance(other, int | float):
        return one == other
    if key == "unitName" and (unit := find_unit(str(one))):
        return unit == find_unit(str(other))
    texts = ("".join(str(_listed(value)).lower().split()) for value in (one, other))
    return len(set(texts)) == 1


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _header(raw: object, place: FileLocation) -> Header:
    """A malformed block is reported where it is read, and is empty here."""
    return Header.of(raw if isinstance(raw, Mapping) else {}, place, [])


def _blocks(header: Header, key: str, label: str) -> list[Header]:
    numbered = enumerate(header.items(key), start=1)
    return [_header(item, header.place.at(f"{label} {number}")) for number, item in numbered]


def _groups(document: Document) -> list[Header]:
    place = FileLocation(document.path)
    return [
        _header(record.attributes, place.at("group", record.name or f"group_{number}"))
        for number, record in enumerate(document.groups, start=1)
    ]


def _headers(document: Document) -> Iterator[tuple[Header, Level, Scope]]:
    root = _header(document.attributes, FileLocation(document.path))
    parameters, groups = _blocks(root, "parameters", "parameter"), _groups(document)
    defaults = {
        "interpolationMethod": root.entries.get("interpolationMethod", "bilinear"),
        "gridParameters": [block.entries.get("parameterName") for block in parameters],
    }
    whole: dict[Level, Sequence[Entries]] = {
        "file": [root.entries],
        "parameter": [block.entries for block in parameters],
        "group": [defaults | group.entries for group in groups],
    }
    yield root, "file", whole
    yield from ((block, "parameter", whole) for block in parameters)
    yield from ((b, "check point", whole) for b in _blocks(root, "checkPoints", "check point"))
    key = "contentApplicabilityExtent"
    extent = _header(root.entries.get(key), root.place.at(key))
    yield extent, "extent", whole
    key = "extentTemporal"
    yield _header(extent.entries.get(key), extent.place.at(key)), "temporal extent", whole
    for record, group in zip(document.groups, groups, strict=True):
        grids = list(_grids(record.grids, group.place))
        functions = _blocks(group, "timeFunctions", "time function")
        scope: Scope = {
            **whole,
            "group": [defaults | group.entries],
            "grid": [grid.entries for grid in grids],
            "time function": [function.entries for function in functions],
        }
        yield group, "group", scope
        yield from ((grid, "grid", scope) for grid in grids)
        yield from ((function, "time function", scope) for function in functions)
        for block in _blocks(group, "constantParameters", "constant parameter"):
            name = block.entries.get("parameterName")
            own = [item for item in whole["parameter"] if item.get("parameterName") == name]
            yield block, "constant parameter", {"parameter": own}


def _grids(records: Sequence[GridRecord], group: FileLocation) -> Iterator[Header]:
    for number, record in enumerate(records, start=1):
        yield _header(record.attributes, group.at("grid", record.name or f"grid_{number}"))
        yield from _grids(record.children, group)


def _tide_systems(document: Document) -> Iterator[Finding]:
    """Groups are added up, so they must agree on the surface and the tide that they refer to."""
    root = _header(document.attributes, FileLocation(document.path))
    headers = [root, *_groups(document)]
    for key in ("tideSystem", "tidalSurface"):
        stated = {folded(h.entries[key]): str(h.entries[key]) for h in headers if h.has(key)}
        if len(stated) > 1:
            listed = quoted(", ".join(stated.values()), 100)
            message = f"its headers differ in {key} ({listed}), and no correction is made"
            yield Finding("req/core/permanentTide", root.place, message, False, True)
