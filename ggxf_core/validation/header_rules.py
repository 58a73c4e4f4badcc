"""The core requirements on headers that a file can break and still have a meaning."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from ggxf_core.headers.header import Header, spelled
from ggxf_core.location import FileLocation, Finding
from ggxf_core.model.document import Document, GridRecord
from ggxf_core.quoting import quoted
from ggxf_core.standard import conventions
from ggxf_core.standard.conventions import BOX_KEYS, CONTENTS, is_uncertainty

Findings = Iterator[Finding]

_VOCABULARIES = {
    "tidalSurface": conventions.TIDAL_SURFACES,
    "gravityReductionMethod": conventions.GRAVITY_REDUCTIONS,
    "gravityReductionModelType": ["planar", "spherical"],
}
_ISO_NAMES = {
    **dict.fromkeys("author creator organisation organization producer".split(), "partyName"),
    **dict.fromkeys(("email", "e-mail"), "electronicMailAddress"),
    **dict.fromkeys(("url", "website"), "onlineResourceLinkage"),
    "address": "deliveryPoint",
}
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"


def check(document: Document) -> Findings:
    header = Header.of(document.attributes, FileLocation(document.path), [])
    content = spelled(str(header.entries.get("content")), CONTENTS)
    yield from _version(header, document.encoding)
    yield from _metadata(header, content)
    yield from _crss(header, content)
    yield from _extent(header)
    yield from _parameters(header, content)
    yield from _groups(document, header)


def _block(value: object, place: FileLocation) -> Header:
    """A block that is malformed has been reported already, and is empty here."""
    return Header.of(value if isinstance(value, Mapping) else {}, place, [])


def _missing(header: Header, keys: Sequence[str], requirement: str) -> Findings:
    for key in keys:
        if not header.has(key):
            yield Finding(requirement, header.place, f"{key} is missing")


def _unlisted(header: Header, key: str, words: Sequence[str], requirement: str) -> Findings:
    if header.has(key) and header.entries[key] not in words:
        message = f"{key} {quoted(header.entries[key])} is not one of {', '.join(words)}"
        is_error = header.entries[key] != conventions.UNKNOWN
        yield Finding(requirement, header.place, message, is_error)


def _version(header: Header, encoding: str) -> Findings:
    requirement, place = "req/core/conventions", header.place
    yield from _missing(header, ["ggxfVersion"], requirement)
    if header.has("ggxfVersion"):
        version = str(header.entries["ggxfVersion"])
        listed = encoding == "netcdf" and conventions.VERSION in re.split(r"[,\s]+", version)
        if version != conventions.VERSION:
            message = f"ggxfVersion is {quoted(version)}, not '{conventions.VERSION}'"
            yield Finding(requirement, place, message, is_error=not listed)
        if encoding == "yaml" and next(iter(header.entries)) != "ggxfVersion":
            yield Finding(requirement, place, "ggxfVersion is not the first entry")


def _metadata(header: Header, content: str) -> Findings:
    place = header.place
    yield from _missing(header, "title version abstract filename".split(), "req/core/fileMetadata")
    if content in CONTENTS:
        yield from _missing(header, CONTENTS[content].attributes, "req/core/conventions")
    for key, words in _VOCABULARIES.items():
        yield from _unlisted(header, key, words, "req/core/conventions")
    accuracy = header.entries.get("operationAccuracy", 0)
    if not (isinstance(accuracy, int | float) and accuracy >= 0):
        message = f"operationAccuracy {quoted(accuracy)} is not a number of metres"
        yield Finding("req/core/conventions", place, message)
    for key in header.entries:
        if name := _ISO_NAMES.get(key.lower()):
            message = f"for {quoted(key)}, ISO 19115-1 has the role name {name}"
            yield Finding("req/core/producer", place, message, is_error=False)


def _crss(header: Header, content: str) -> Findings:
    ends = ("sourceCrsWkt", "targetCrsWkt")
    if content in CONTENTS and CONTENTS[content].has_operation:
        yield from _missing(header, ends, "req/core/sourceTargetCrs")
    for key in filter(header.has, ("interpolationCrsWkt", *ends)):
        requirement = "req/core/sourceTargetCrs" if key in ends else "req/core/interpolationCrs"
        text = str(header.entries[key])
        if re.fullmatch(r"\s*\w+:\w+\s*", text):
            yield Finding(requirement, header.place, f"{key} is a code, not well-known text")
        elif re.match(r"(?i)\s*(GEOGCS|PROJCS|GEOCCS|VERT_CS|COMPD_CS)\b", text):
            yield Finding(requirement, header.place, f"{key} is WKT 1, not WKT 2", is_error=False)


def _extent(header: Header) -> Findings:
    requirement, key = "req/core/geogExtent", "contentApplicabilityExtent"
    extent = _block(header.entries.get(key), header.place.at(key))
    box = _block(extent.entries.get("boundingBox"), extent.place.at("boundingBox"))
    yield from _missing(extent, ["extentDescription"], requirement)
    yield from _missing(box, BOX_KEYS, requirement)
    sides: list[Any] = [box.entries.get(side, 0) for side in BOX_KEYS]
    for side, value, limit in zip(BOX_KEYS, sides, (360, 90, 360, 90), strict=True):
        if not (isinstance(value, int | float) and abs(value) <= limit):
            yield Finding(requirement, box.place, f"{side} {quoted(value)} is not within ±{limit}°")
            return
    if all(map(box.has, BOX_KEYS)) and sides[1] > sides[3]:
        yield Finding(requirement, box.place, "its south lies north of its north")
    if extent.has("boundingPolygon"):
        for fault in _polygon_faults(str(extent.entries["boundingPolygon"])):
            yield Finding("req/core/boundingPolygon", extent.place.at("boundingPolygon"), fault)


def _polygon_faults(text: str) -> Iterator[str]:
    skeleton = re.sub(r"\([^()]*\)", "r", "".join(text.lower().split()))
    if not re.fullmatch(r"polygon\(r(,r)*\)|multipolygon\(\(r(,r)*\)(,\(r(,r)*\))*\)", skeleton):
        yield "it is not a polygon in well-known text"
        return
    for ring in re.findall(r"\(([^()]*)\)", text):
        pairs = [vertex.split() for vertex in ring.split(",")]
        if not all(len(p) == 2 and all(re.fullmatch(_NUMBER, n) for n in p) for p in pairs):
            yield "a vertex is not a latitude and a longitude"
            continue
        latitudes, longitudes = ([float(pair[axis]) for pair in pairs] for axis in (0, 1))
        if len(pairs) < 4 or (latitudes[0], longitudes[0]) != (latitudes[-1], longitudes[-1]):
            yield "a ring does not end at its first vertex, or has fewer than three sides"
        if max(map(abs, latitudes)) > 90 or max(map(abs, longitudes)) > 360:
            yield "a vertex is not on the Earth: latitude comes first"
        if any(180 < abs(a - b) < 360 for a, b in pairwise(longitudes)):
            yield "its longitudes are not continuous across 180°"


def _parameters(header: Header, content: str) -> Findings:
    moving = CONTENTS[content].parameters if content in CONTENTS else ()
    has_operation = content in CONTENTS and CONTENTS[content].has_operation
    for item in header.items("parameters"):
        block = _block(item, header.place)
        name = spelled(str(block.entries.get("parameterName")), conventions.PARAMETER_NAMES)
        block = block.at(header.place.at("parameter", name))
        if has_operation and name in moving:
            yield from _missing(block, ["sourceCrsAxis"], "req/core/param/sourceCrsAxis")
        if is_uncertainty(name):
            key, requirement = "uncertaintyMeasure", "req/core/uncertaintyMeasure"
            yield from _missing(block, [key], requirement)
            yield from _unlisted(block, key, conventions.UNCERTAINTY_MEASURES, requirement)
        known = name in conventions.PARAMETER_NAMES or content == "producerDefinedContent"
        if block.has("parameterName") and not known:
            yield Finding("req/core/conventions", block.place, "the Conventions lack it", False)
    for number, item in enumerate(header.items("checkPoints") if has_operation else (), start=1):
        point = _block(item, header.place.at(f"check point {number}"))
        yield from _missing(point, ["sourceCrsCoordinates"], "req/core/conventions")


def _groups(document: Document, root: Header) -> Findings:
    groups, grids = [], []

    def visit(records: Sequence[GridRecord], group: FileLocation) -> None:
        for number, record in enumerate(records, start=1):
            grids.append((record.name, group.at("grid", record.name or f"grid_{number}")))
            visit(record.children, group)

    yield from _unlisted(root, "tideSystem", conventions.TIDE_SYSTEMS, "req/core/permanentTide")
    for number, record in enumerate(document.groups, start=1):
        header = _block(record.attributes, root.place.at("group", record.name or f"group_{number}"))
        groups.append((record.name, header.place))
        visit(record.grids, header.place)
        yield from _unlisted(
            header, "tideSystem", conventions.TIDE_SYSTEMS, "req/core/permanentTide"
        )
        if not header.has("interpolationMethod"):
            message = "it states no interpolationMethod"
            yield Finding("req/core/interpolationMethod", header.place, message, is_error=False)
    yield from _identifiers(groups, "ggxfGroupName", "req/core/groupIdentifier")
    yield from _identifiers(grids, "gridName", "req/core/gridIdentifier")


def _identifiers(
    named: list[tuple[str | None, FileLocation]], key: str, requirement: str
) -> Findings:
    counts = Counter(name for name, _ in named)
    for name, place in named:
        if name is None:
            yield Finding(requirement, place, f"{key} is missing")
        elif counts[name] > 1:
            yield Finding(requirement, place, f"{key} is not unique in the file")
        elif not name.isidentifier():
            message = f"{key} is not an identifier of letters, digits and underscores"
            yield Finding(requirement, place, message)
