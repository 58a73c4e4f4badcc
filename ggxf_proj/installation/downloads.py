"""Registered operations whose files PROJ would download. Only ``proj.db`` is read."""

import re
import sqlite3
from collections.abc import Sequence

from ggxf_core.areas.boxes import areas_meet
from ggxf_proj.installation.crs_rows import Code
from ggxf_proj.installation.local_proj import Host

_GRID_OPERATIONS = """
SELECT t.auth_name, t.code, t.name, t.accuracy, g.proj_grid_name,
    t.source_crs_auth_name, t.source_crs_code, t.target_crs_auth_name, t.target_crs_code,
    e.west_lon, e.south_lat, e.east_lon, e.north_lat
FROM grid_transformation t
JOIN grid_alternatives g ON g.original_grid_name = t.grid_name
JOIN usage u ON u.object_table_name = 'grid_transformation'
    AND u.object_auth_name = t.auth_name AND u.object_code = t.code
JOIN extent e ON e.auth_name = u.extent_auth_name AND e.code = u.extent_code
WHERE NOT t.deprecated AND t.accuracy IS NOT NULL AND g.url IS NOT NULL AND g.direct_download
    AND t.auth_name IN ('EPSG', 'PROJ')
    AND NOT EXISTS (
        SELECT 1 FROM supersession s WHERE s.superseded_table_name = 'grid_transformation'
        AND s.superseded_auth_name = t.auth_name AND s.superseded_code = t.code
        AND s.same_source_target_crs
    )
ORDER BY t.accuracy
"""


def online_rival(
    host: Host, source: Code, target: Code, area: Sequence[float], accuracy: float | None
) -> str | None:
    """The best operation that could outrank a model once PROJ may fetch its grid, if any.

    With the network on, such a grid counts as present. At equal accuracy either may win.
    """
    with host.connected() as base:
        starts, ends = _on_same_datum(base, source), _on_same_datum(base, target)
        candidates = base.execute(_GRID_OPERATIONS).fetchall()
    for authority, code, name, stated, grid, *rest in candidates:
        one, other, extent = (rest[0], str(rest[1])), (rest[2], str(rest[3])), rest[4:]
        joins = (one in starts and other in ends) or (one in ends and other in starts)
        is_as_good = accuracy is None or stated <= accuracy
        if joins and is_as_good and areas_meet(area, extent) and not host.has_file(grid):
            return f"{authority}:{code} ({name}, {stated:g} m)"
    return None


def lacking_their_files(host: Host) -> list[tuple[Code, set[Code]]]:
    """Operations, with their CRSs, that need a deformation model's file that is not there.

    PROJ 9.1 does not count that file as a grid, so it tries to open it and prints errors.
    """
    with host.connected() as base:
        rows = base.execute(
            "SELECT method_name, auth_name, code, source_crs_auth_name, source_crs_code, "
            "target_crs_auth_name, target_crs_code FROM other_transformation "
            "WHERE method_name LIKE '%+model=%' ORDER BY auth_name, code"
        ).fetchall()
    return [
        ((row[1], str(row[2])), {(row[3], str(row[4])), (row[5], str(row[6]))})
        for row in rows
        if not all(map(host.has_file, re.findall(r"\+model=(\S+)", row[0])))
    ]


def _on_same_datum(base: sqlite3.Connection, crs: Code) -> set[Code]:
    """PROJ reaches an operation from any CRS of its datum, by changing axes and units."""
    found = {crs}
    for table in ("geodetic_crs", "vertical_crs"):
        rows = base.execute(
            f"SELECT b.auth_name, b.code FROM {table} a JOIN {table} b "
            "USING (datum_auth_name, datum_code) WHERE a.auth_name = ? AND a.code = ?",
            crs,
        )
        found |= {(authority, str(code)) for authority, code in rows}
    return found
