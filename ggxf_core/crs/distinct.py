"""Datums that are known to differ, as against those that only cannot be shown to be the same."""

import re

from pyproj import CRS

from ggxf_core.crs.axes import unbound, vertical_part
from ggxf_core.crs.datums import name_key, query_database, registered_datum

_OF_2022 = {
    "NATRF2022": "northamericanterrestrialreferenceframe2022",
    "CATRF2022": "caribbeanterrestrialreferenceframe2022",
    "PATRF2022": "pacificterrestrialreferenceframe2022",
    "MATRF2022": "marianaterrestrialreferenceframe2022",
    "NAPGD2022": "northamericanpacificgeopotentialdatum2022",
}
"""The datums of the modernized US system, which not every PROJ has, by their ``name_key``."""

_HELMERT = [f"{rate}{term}" for rate in ("", "rate_") for term in "tx ty tz rx ry rz".split()]
_HELMERT += ["scale_difference", "rate_scale_difference"]
_NULL_OPERATIONS = {
    "geodetic": ("helmert_transformation", " AND ".join(f"NOT ifnull({t}, 0)" for t in _HELMERT)),
    "vertical": ("other_transformation", "method_code = 9616 AND param1_value = 0"),
}
"""The table of the operations that change nothing, and the condition that finds them."""

_NULL_ACCURACY = 0.1
"""Metres. A worse null operation says only that nobody has modelled the difference."""


def distinct_parts(first: CRS, second: CRS) -> list[tuple[CRS, CRS]]:
    """The geodetic parts of two CRSs, and their vertical parts, if their datums surely differ.

    >>> [bool(distinct_parts(CRS(4258), CRS(code))) for code in (9067, 4171, 4326, 4230)]
    [False, False, True, True]
    """
    found = []
    for one, other in zip(_parts(first), _parts(second), strict=True):
        if one is None or other is None:
            continue
        ours, theirs = _identity(one), _identity(other)
        kind = "vertical" if one.is_vertical else "geodetic"
        if ours and theirs and ours != theirs and not _are_joined(kind, ours, theirs):
            found.append((one, other))
    return found


def _parts(crs: CRS) -> tuple[CRS | None, CRS | None]:
    crs = unbound(crs)
    return crs.geodetic_crs, vertical_part(crs)


def _identity(crs: CRS) -> int | str | None:
    """The datum's EPSG code, or the short name of one of 2022."""
    code = registered_datum(crs)
    names = name_key(crs.datum.name if crs.datum else ""), "" if code else name_key(crs.name)
    for short, full in _OF_2022.items():
        if any(re.match(f"{short.lower()}|{full}", name) for name in names):
            return short
    return code


def _are_joined(kind: str, *datums: int | str) -> bool:
    """Whether one is an ensemble and the other its member, or a null operation joins them."""
    table, is_null = _NULL_OPERATIONS[kind]
    pairs = query_database(
        f"SELECT ensemble_code, member_code FROM {kind}_datum_ensemble_member "
        "WHERE ensemble_auth_name = 'EPSG' UNION "
        f"SELECT a.datum_code, b.datum_code FROM {table} t "
        f"JOIN {kind}_crs a ON a.auth_name = t.source_crs_auth_name AND a.code = t.source_crs_code "
        f"JOIN {kind}_crs b ON b.auth_name = t.target_crs_auth_name AND b.code = t.target_crs_code "
        f"WHERE t.auth_name = 'EPSG' AND NOT t.deprecated AND t.accuracy <= ? AND {is_null}",
        _NULL_ACCURACY,
    )
    return any(set(map(str, pair)) == set(map(str, datums)) for pair in pairs)
