"""How a bundle is described to PROJ, so that PROJ chains it rightly with other operations."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path

from pyproj import CRS
from pyproj.exceptions import CRSError

from ggxf_core.crs.axes import UP, Axes, unbound, vertical_part
from ggxf_core.crs.datums import crss_on, registered_datum
from ggxf_core.crs.identity import epsg_code
from ggxf_core.errors import UnsupportedError
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.bundle.install_record import InstallRecord
from ggxf_proj.bundle.manifest import End, Manifest, OperationRecord
from proj_pipelines.chosen_crs import stand_in
from proj_pipelines.step import RADIANS, Program, Step, affine, joined, reverse
from proj_pipelines.steps import axes as adapters
from proj_pipelines.steps.pipeline_text import inverted

CHAIN = "chain"
"""The content type of an installed chain's bundle."""

_ONE_GRID = re.compile(r"\+proj=pipeline \+step \+proj=vgridshift \+grids=([\w.-]+) (\S+) \+over")
_FREE = Step("")


@dataclass(frozen=True)
class Side:
    """One end as users name it: a CRS, or a horizontal and a vertical one."""

    parts: tuple[CRS, ...]
    axes: Axes
    is_chosen: bool
    """Whether the user named it, so that its identifier can be trusted."""


@dataclass(frozen=True)
class OperationForProj:
    """With ``heights_only``, the operation is between the last parts of its sides.

    PROJ then adds the steps for the position itself, whatever the horizontal CRS.
    """

    source: Side
    target: Side
    pipeline: str
    heights_only: bool = False
    grid: str | None = None
    """The one grid, where PROJ has a method of its own that does the same."""
    warnings: list[str] = field(default_factory=list)


def as_registered(manifest: Manifest) -> OperationRecord:
    """The bundle's operation, between the CRSs at which PROJ looks for one.

    PROJ adds a map projection itself, so a chain is registered without those at its ends. One that
    only changes heights is registered as a geoid model is: towards the vertical CRS alone.
    """
    operation = Bundle(Path(), manifest).operation
    if manifest.content != CHAIN:
        return operation
    heights_only = bool(manifest.options.get("heights_only"))
    ends, outward, geodetic = [], [], []
    for end in (operation.source, operation.target):
        crs = CRS.from_wkt(end.wkt)
        own = replace(Axes.from_crs(crs), roles=tuple(end.roles), scales=tuple(end.scales))
        axes, vertical = own, vertical_part(crs)
        if heights_only:
            position = CRS.from_wkt(operation.interpolation_wkt)
            axes = Axes.from_crs(position).with_height(own.scales[2] if vertical else 1.0)
            crs = vertical or position
        elif own.kind == "projected" and crs.geodetic_crs and not vertical:
            axes = Axes.from_crs(own.base.horizontal).with_height(1.0)
            crs = axes.crs.to_3d() if len(crs.axis_info) == 3 else axes.crs
        ends.append(End(crs.to_wkt(), axes.kind, list(axes.roles), list(axes.scales)))
        geodetic.append(to_geodetic(own) if heights_only else [])
        outward.append([] if axes is own else to_geodetic(own) + reverse(to_geodetic(axes)))
    pipeline = joined(reverse(outward[0]), operation.pipeline, outward[1])
    if not heights_only:
        return replace(operation, source=ends[0], target=ends[1], pipeline=pipeline)
    normal = joined(reverse(geodetic[0]), operation.pipeline, geodetic[1])
    if vertical is None:  # It ends in ellipsoidal heights. PROJ runs an operation either way.
        ends, pipeline, normal = ends[::-1], inverted(pipeline), inverted(normal)
    return replace(
        operation, source=ends[0], target=ends[1], pipeline=pipeline, normal_pipeline=normal
    )


def variants(manifest: Manifest, how: OperationForProj) -> list[OperationForProj]:
    """A chain of heights between further CRSs, for which PROJ would not make the right use of it.

    Between two vertical CRSs, it looks for no operation in another unit, and passes the heights.
    Towards the last model's own frame, PROJ 9.1 applies the change of frame to the heights again.
    """
    if manifest.content != CHAIN or not how.heights_only:
        return []
    operation, found = as_registered(manifest), []
    if len(how.source.parts) == 2:
        _, *pairs = product(*(in_all_units(side.parts[-1]) for side in (how.source, how.target)))
        found = [register(operation, InstallRecord(a.to_wkt(), b.to_wkt())) for a, b in pairs]
    with suppress(KeyError, TypeError, CRSError):
        own = manifest.options["to_own_frame"]
        whole = Bundle(Path(), manifest).operation
        whole = replace(whole, pipeline=own["pipeline"], target=End(**own["target"]))
        moving = replace(manifest, operation=whole, options={})
        found.append(register(as_registered(moving), InstallRecord()))
    return found


def in_all_units(crs: CRS) -> list[CRS]:
    """A CRS and, if it is vertical, EPSG's others on its datum: in feet, or of depths."""
    datum = registered_datum(crs) if crs.is_vertical else None
    others = crss_on(datum, is_vertical=True) if datum else []
    return [crs, *(other for other in others if other.to_epsg() != epsg_code(crs))]


def to_geodetic(axes: Axes) -> Program:
    """From a CRS's own axes to longitude and latitude in radians, and height in metres."""
    return adapters.to_canonical(axes) + adapters.to_geodetic(axes)


def register(operation: OperationRecord, record: InstallRecord) -> OperationForProj:
    """Raises ``UnsupportedError`` if PROJ could not find the operation from its CRSs."""
    warnings: list[str] = []
    source = _crs(operation.source, record.source_crs, "--source-crs", warnings)
    target = _crs(operation.target, record.target_crs, "--target-crs", warnings)
    if source.equals(target):
        raise UnsupportedError("it leads from a CRS to the same CRS, which PROJ takes as no change")
    if any(crs.is_engineering for crs in (source, target)):
        raise UnsupportedError("PROJ's database holds no operations on an engineering CRS")
    from_vertical, to_vertical = (len(crs.axis_info) == 1 for crs in (source, target))
    carrier = CRS.from_wkt(operation.interpolation_wkt) if from_vertical else source
    position = Axes.from_crs(carrier).horizontal
    if (operation.moves_heights or to_vertical) and not from_vertical:
        source = source.to_3d() if len(source.axis_info) == 2 else source
        target = target.to_3d() if len(target.axis_info) == 2 else target
    start = _side(source, position, operation.source, record.source_crs)
    end = _side(target, position, operation.target, record.target_crs)
    canonical = operation.normal_pipeline
    up, down = start.axes.scales[2], 1 / end.axes.scales[2]
    if not (to_vertical and canonical and (from_vertical or (up == 1 and not source.is_compound))):
        before = bridge(start.axes, operation.source)
        after = reverse(bridge(end.axes, operation.target))
        pipeline = joined(before, operation.pipeline, after)
        return OperationForProj(start, end, pipeline, warnings=warnings)
    match = _ONE_GRID.fullmatch(canonical)
    native = match and up == down == 1 and match[2] == f"+multiplier={1 if from_vertical else -1}"
    # Between a geographic CRS and a vertical one alone, PROJ leaves out the steps for the position,
    # and would read the grids with latitude and longitude swapped. Given degrees, they fail.
    before, after = [_FREE, RADIANS, *_scaled(up), RADIANS], [RADIANS, *_scaled(down), RADIANS]
    pipeline = joined(before, canonical, [*after, _FREE])
    grid = match[1] if match and native else None
    return OperationForProj(start, end, pipeline, heights_only=True, grid=grid, warnings=warnings)


def _crs(end: End, chosen: str | None, flag: str, warnings: list[str]) -> CRS:
    own = unbound(CRS.from_wkt(end.wkt))
    return own if chosen is None else stand_in(own, chosen, flag, warnings)


def _side(crs: CRS, position: CRS, end: End, chosen: str | None) -> Side:
    if len(crs.axis_info) == 1:
        axes = Axes.from_crs(position).with_height(Axes.from_crs(crs).scales[0])
        return Side((position, crs), axes, chosen is not None)
    axes = Axes.from_crs(crs)
    axes = axes if UP in axes.roles else axes.with_height(end.scales[2])
    return Side(tuple(map(unbound, crs.sub_crs_list or [crs])), axes, chosen is not None)


def bridge(axes: Axes, end: End) -> Program:
    """From the registered CRS's axes to those that the pipeline takes."""
    taken = replace(axes, roles=tuple(end.roles), scales=tuple(end.scales))
    if (taken.roles, taken.scales) == (axes.roles, axes.scales):
        return []
    return adapters.to_canonical(axes) + reverse(adapters.to_canonical(taken))


def _scaled(factor: float) -> Program:
    return [] if factor == 1 else [affine(s33=factor)]
