"""Models that lead from the user's coordinates to what a chain starts from."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from pyproj import CRS

from ggxf_core.areas.boxes import Box, areas_meet, holds_box
from ggxf_core.crs.datums import query_database, registered_datum
from ggxf_core.errors import GgxfError
from ggxf_proj.bundle.bundle import bundle_names
from ggxf_proj.bundle.install_record import InstallRecord
from ggxf_proj.bundle.manifest import SUFFIX, Manifest
from ggxf_proj.inputs.finding import in_proj_folders, search_folders
from ggxf_proj.transformer.chains.advice import Gap
from ggxf_proj.transformer.chains.ends import ChainEnd, Heights, model_ends

_GRIDS = """
SELECT a.proj_grid_name, t.name, t.source_crs_auth_name || ':' || t.source_crs_code,
    t.target_crs_auth_name || ':' || t.target_crs_code, e.west_lon, e.south_lat, e.east_lon,
    e.north_lat
FROM grid_transformation t
JOIN grid_alternatives a ON a.original_grid_name = t.grid_name
JOIN usage u ON u.object_table_name = 'grid_transformation'
    AND u.object_auth_name = t.auth_name AND u.object_code = t.code
JOIN extent e ON e.auth_name = u.extent_auth_name AND e.code = u.extent_code
JOIN vertical_crs v ON v.auth_name || v.code
    IN (t.source_crs_auth_name || t.source_crs_code, t.target_crs_auth_name || t.target_crs_code)
WHERE NOT t.deprecated AND v.datum_auth_name = 'EPSG' AND v.datum_code = ?
    AND (t.method_name LIKE 'Geographic3D to %' OR t.method_name LIKE 'Vertical Offset by Grid%')
ORDER BY t.auth_name, t.code DESC
"""


@dataclass(frozen=True)
class Bridge:
    """``model`` is what a command takes: a grid's name, or the manifest of an installed model."""

    model: str
    title: str
    is_inverse: bool
    is_present: bool
    covers_all: bool


def bridges_over(gap: Gap, area: Box) -> list[Bridge]:
    """Those that are at hand come first."""
    found = {bridge.model: bridge for bridge in (*_installed(gap, area), *_registered(gap, area))}
    return sorted(found.values(), key=lambda bridge: not bridge.is_present)


def _installed(gap: Gap, area: Box) -> Iterator[Bridge]:
    for folder in search_folders():
        for name in bundle_names(folder):
            with suppress(GgxfError):  # `list` reports a model that is damaged.
                manifest = Manifest.read(path := folder / f"{name}{SUFFIX}")
                record = manifest.operation
                if not (record and InstallRecord.read(folder, name)):
                    continue
                ends = model_ends(record)
                for is_inverse, (start, end) in enumerate((ends, ends[::-1])):
                    if _joins(gap, start, end) and areas_meet(record.area, area):
                        covers_all = holds_box(record.area, area)
                        yield Bridge(str(path), manifest.title, bool(is_inverse), True, covers_all)


def _joins(gap: Gap, start: ChainEnd, end: ChainEnd) -> bool:
    if gap.is_of_heights:
        return _fit(gap.given.heights, start.heights) and _fit(gap.taken.heights, end.heights)
    return gap.given.frame.is_same(start.frame) and gap.taken.frame.is_same(end.frame)


def _fit(one: Heights | None, other: Heights | None) -> bool:
    return bool(one and other and one.fit(other))


def _registered(gap: Gap, area: Box) -> Iterator[Bridge]:
    """Only for heights: a change of frame takes its grids from PROJ's database by itself."""
    given, taken = gap.given.heights, gap.taken.heights
    if not (gap.is_of_heights and given and taken):
        return
    vertical = given.vertical or taken.vertical
    datum = registered_datum(vertical) if vertical else None
    for grid, title, source, target, *sides in query_database(_GRIDS, datum) if datum else ():
        extent = [float(side) for side in sides]
        if not areas_meet(extent, area):
            continue
        ends = Heights.of(CRS(source)), Heights.of(CRS(target))
        for is_inverse, (start, end) in enumerate((ends, ends[::-1])):
            if _fit(given, start) and _fit(taken, end):
                is_present = in_proj_folders(grid) is not None
                yield Bridge(grid, title, bool(is_inverse), is_present, holds_box(extent, area))
