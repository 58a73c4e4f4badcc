"""What ``proj.db`` knows of a grid by the name of its file: its method, and its CRSs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pyproj import CRS

from converters.importers.interpretation import HEIGHT_CONTENTS, stated_content
from converters.importers.source import Choices, ForeignFile
from ggxf_core.crs.datums import query_database
from ggxf_core.crs.identity import same_crs

_CONTENTS = {
    "Geographic3D to GravityRelatedHeight": "geoidModel",
    "Geographic3D to Depth": "hydroidModel",
    "Vertical Offset by Grid Interpolation": "verticalOffsets",
    "Vertical change by geoid grid difference": "verticalOffsets",
    "Point motion": "velocityGrid",
    "NTv1": "geographic2dOffsets",
    "NTv2": "geographic2dOffsets",
    "NADCON": "geographic2dOffsets",
}
"""By the start of a method's name. Other methods use the same grids in further ways."""

_SUBTRACTING = (
    "Vertical Offset by Grid Interpolation (NRCan byn)",
    "Vertical change by geoid grid difference (NRCan)",
)
"""EPSG's methods 1112 and 1126. Every other method of vertical offsets adds its grid."""

_OPERATIONS = """
SELECT auth_name || ':' || code, method_name,
    source_crs_auth_name || ':' || source_crs_code,
    target_crs_auth_name || ':' || target_crs_code,
    interpolation_crs_auth_name || ':' || interpolation_crs_code
FROM grid_transformation
WHERE NOT deprecated
"""
_BY_GRID = f"""
WITH file(name) AS (SELECT lower(?))
{_OPERATIONS} AND method_name NOT LIKE 'NADCON5%' AND (
    (SELECT name FROM file) IN (lower(grid_name), lower(grid2_name))
    OR grid_name IN (
        SELECT original_grid_name FROM grid_alternatives
        WHERE NOT inverse_direction
        AND (SELECT name FROM file) IN (lower(proj_grid_name), lower(old_proj_grid_name))))
ORDER BY auth_name, code
"""
"""NADCON5 is left out because its parameters lie in several files.

An operation with ``inverse_direction`` runs PROJ's file backward, so its CRSs are not the file's.
"""

_WGS_84 = ("EPSG:4326", "EPSG:4979")
_NAVD_88 = "EPSG:5703"


@dataclass(frozen=True)
class RegisteredUse:
    """An operation that uses a grid, with the codes of its CRSs by role."""

    code: str
    method: str
    content: str
    crss: dict[str, str]

    @property
    def subtracts(self) -> bool:
        return self.method in _SUBTRACTING


def registrations(path: Path) -> list[RegisteredUse]:
    """The operations that use a grid of this name, if they agree on what it holds."""
    name = path.name.encode(errors="replace").decode()
    found = _uses(_BY_GRID, name)
    if not found and name.lower().endswith(".asc"):
        # NGS publishes each geoid in two forms, and EPSG names the binary one.
        found = [use for use in _uses(_BY_GRID, f"{name[:-4]}.bin") if "NGS" in use.method]
    return found if len({item.content for item in found}) == 1 else []


def subtracting_uses() -> list[RegisteredUse]:
    return _uses(f"{_OPERATIONS} AND method_name IN (?, ?)", *_SUBTRACTING)


def _uses(query: str, *values: str) -> list[RegisteredUse]:
    found = []
    for code, method, *codes in query_database(query, *values):
        content = next((c for start, c in _CONTENTS.items() if method.startswith(start)), None)
        roles = zip(("source", "target", "interpolation"), codes, strict=True)
        if content:
            found.append(RegisteredUse(code, method, content, {r: c for r, c in roles if c}))
    return found


def with_content(choices: Choices, known: Sequence[RegisteredUse]) -> Choices:
    """The choices for a reader, which then believes ``proj.db`` as it would the user."""
    if not known or stated_content(choices):
        return choices
    return replace(choices, content=known[0].content)


def completed(source: ForeignFile, choices: Choices, known: Sequence[RegisteredUse]) -> ForeignFile:
    """The source, with the content and CRSs that neither it nor the user gives."""
    if not known:
        return source
    first = known[0]
    content = stated_content(choices) or source.content or first.content
    if content != first.content and {content, first.content} != set(HEIGHT_CONTENTS):
        note = f"proj.db knows a grid of this name as {first.content} ({first.code}), not {content}"
        return replace(source, warnings=(*source.warnings, note))
    source = replace(source, content=source.content or content)
    in_metadata = [role for role in ("source", "target") if f"{role}CrsWkt" in choices.metadata]
    is_free = not in_metadata and {"source", "interpolation"}.isdisjoint(choices.crss)
    if content in HEIGHT_CONTENTS and is_free:
        source = _in_registered_frame(source, known)
    given = {**source.crss, **choices.crss}
    fitting = [item for item in known if _fits(item, given)]
    # EPSG repeats many operations with WGS 84 standing in for the true CRS.
    fitting = [item for item in fitting if set(_WGS_84).isdisjoint(item.crss.values())] or fitting
    # NGS made its geoids for NAVD 88, though California's own heights use GEOID18 too.
    fitting = [item for item in fitting if item.crss["target"] == _NAVD_88] or fitting
    ends = {(item.crss["source"], item.crss["target"]) for item in fitting}
    # A format that names no parameter had its content from proj.db, unless the user gave it.
    is_named = any(band.parameter for band in source.groups[0].bands)
    has_new_content = source.is_overridden or not (is_named or stated_content(choices))
    if in_metadata or len(ends) != 1:
        note = f"Note: proj.db knows {source.path.name} from {first.code}: it is read as {content}."
        return replace(source, warnings=(*source.warnings, note)) if has_new_content else source
    chosen = fitting[0]
    added = {role: CRS(code) for role, code in chosen.crss.items() if role not in given}
    if source.lies_on_source and content != "verticalOffsets":
        added.pop("interpolation", None)
    if not added and not has_new_content:
        return source
    crss = {**added, **source.crss}
    used = {**crss, **choices.crss}
    note = (
        f"Note: proj.db knows {source.path.name} from {chosen.code}: it is read as "
        f"{content}, from {used['source'].name} to {used['target'].name}."
    )
    if "source" in added and source.lies_on_source and crss["source"].is_geographic:
        crss.setdefault("interpolation", crss["source"])
    return replace(source, crss=crss, warnings=(*source.warnings, note))


def _in_registered_frame(source: ForeignFile, known: Sequence[RegisteredUse]) -> ForeignFile:
    """A geoid in the one frame that EPSG gives it, if its tags name another.

    The tags of PROJ's copies often name the first realization of a datum, such as NAD83 or RGF93
    v1, and Guam's names the wrong plate. An ensemble, such as ETRS89, says less than the tags do.
    """
    uses = [use for use in known if use.code.startswith("EPSG:")]
    codes = {use.crss["source"] for use in uses} - set(_WGS_84)
    tagged = source.crss.get("source")
    if tagged is None or not tagged.is_geographic or len(codes) != 1:
        return source
    frame = CRS(codes.pop())
    if "ensemble" in str(frame.datum and frame.datum.name) or frame.datum == tagged.datum:
        return source
    note = (
        f"Note: {source.path.name} is tagged as {tagged.name}, but is read in {frame.name}, as "
        f"{uses[0].code} has it."
    )
    crss = {**source.crss, "source": frame, "interpolation": frame}
    return replace(source, crss=crss, warnings=(*source.warnings, note))


def _fits(item: RegisteredUse, given: dict[str, CRS]) -> bool:
    """Whether the operation has the CRSs that are given. Where both are, the target decides."""
    for role in ("target", "source"):
        if role in given:
            return same_crs(CRS(item.crss[role]).to_2d(), given[role].to_2d())
    return True
