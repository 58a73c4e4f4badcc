"""The registered operations as a network of datums, for the ways that PROJ does not look for.

PROJ tries at most one frame between two others, and which one depends on the area it is given.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from ggxf_core.areas.boxes import Box, width_of
from ggxf_core.crs.datums import query_database
from ggxf_proj.transformer.frames.frame import Frame
from ggxf_proj.transformer.frames.operations import (
    FrameOperation,
    Path,
    registered_path,
    reversed_path,
)

_STEP_COST = 0.02
"""Metres that each step counts for, so that a direct one beats two that claim a little more."""
_TABLES = ("helmert_transformation", "grid_transformation", "other_transformation")
_QUERY = """
SELECT o.auth_name || ':' || o.code, s.datum_code, t.datum_code, o.accuracy,
    e.west_lon, e.south_lat, e.east_lon, e.north_lat
FROM {table} o
JOIN geodetic_crs s ON s.auth_name = o.source_crs_auth_name AND s.code = o.source_crs_code
JOIN geodetic_crs t ON t.auth_name = o.target_crs_auth_name AND t.code = o.target_crs_code
JOIN usage u ON u.object_table_name = '{table}'
    AND u.object_auth_name = o.auth_name AND u.object_code = o.code
JOIN extent e ON e.auth_name = u.extent_auth_name AND e.code = u.extent_code
WHERE o.auth_name IN ('EPSG', 'PROJ') AND NOT o.deprecated AND o.accuracy IS NOT NULL
    AND s.datum_auth_name = 'EPSG' AND t.datum_auth_name = 'EPSG' AND s.datum_code != t.datum_code
    AND o.code NOT IN (SELECT superseded_code FROM supersession
        WHERE superseded_table_name = '{table}' AND same_source_target_crs)
"""


class Edge(NamedTuple):
    """One operation, between the EPSG codes of two datums."""

    code: str
    source: int
    target: int
    accuracy: float
    area: Box

    @property
    def is_worldwide(self) -> bool:
        return is_world(self.area)


def is_world(area: Box | None) -> bool:
    return area is not None and width_of(area) >= 360 and area[3] - area[1] >= 180


@cache
def edges() -> list[Edge]:
    rows = query_database(" UNION ALL ".join(_QUERY.format(table=table) for table in _TABLES))
    return [
        Edge(code, int(source), int(target), float(accuracy), tuple(map(float, area)))
        for code, source, target, accuracy, *area in rows
    ]


@cache
def global_datums() -> frozenset[int]:
    """The ITRFs, the IGS frames, WGS 84 with its realizations, and the like."""
    rows = query_database(
        "SELECT u.object_code FROM usage u JOIN extent e ON e.auth_name = u.extent_auth_name AND "
        "e.code = u.extent_code WHERE u.object_table_name = 'geodetic_datum' AND "
        "u.object_auth_name = 'EPSG' AND e.east_lon - e.west_lon = 360 AND "
        "e.north_lat - e.south_lat = 180"
    )
    return frozenset(int(code) for (code,) in rows)


def shortest_path(
    start: Frame, end: Frame, may_use: Callable[[Edge], bool], will_do: Callable[[Path], bool]
) -> list[FrameOperation] | None:
    """The most accurate way. ``will_do`` is asked of a step only once it is on the best one."""
    if start.datum_code is None or end.datum_code is None:
        return None
    usable = [edge for edge in edges() if may_use(edge)]
    while (way := _cheapest(start.datum_code, end.datum_code, usable)) is not None:
        path: list[FrameOperation] = []
        for edge, is_forward in way:
            steps = registered_path(edge.code)
            if not steps or not will_do(steps):
                usable = [other for other in usable if other.code != edge.code]
                break
            path += steps if is_forward else reversed_path(steps)
        else:
            return path
    return None


def _cheapest(start: int, end: int, usable: list[Edge]) -> list[tuple[Edge, bool]] | None:
    """Dijkstra's search. Of two ways that cost the same, the one with the later codes is newer."""
    leaving = defaultdict(list)
    for edge in usable:
        leaving[edge.source].append((edge, True))
        leaving[edge.target].append((edge, False))
    queue: list[tuple[float, int, int, list[tuple[Edge, bool]]]] = [(0.0, 0, start, [])]
    reached = set()
    while queue:
        cost, age, datum, way = heapq.heappop(queue)
        if datum == end:
            return way
        if datum in reached:
            continue
        reached.add(datum)
        for edge, is_forward in leaving[datum]:
            number = edge.code.partition(":")[2]
            total = round(cost + edge.accuracy + _STEP_COST, 6)
            newness = int(number) if number.isdecimal() else 0
            other = edge.target if is_forward else edge.source
            heapq.heappush(queue, (total, age - newness, other, [*way, (edge, is_forward)]))
    return None
