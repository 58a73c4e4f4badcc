"""What a manifest says of a planned operation."""

from __future__ import annotations

import numpy as np

from ggxf_core.areas.cropping import area_of
from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import UP, Axes
from ggxf_proj.bundle.manifest import End, OperationRecord
from proj_pipelines.plan import Plan

_TILED_FROM = 1000
"""Nodes each way. PROJ keeps a smaller grid in memory, so the order of points does not matter."""


def operation_record(plan: Plan, example: list[Floats], tile: int) -> OperationRecord:
    """``example`` is a source point and its result, and ``tile`` a GeoTIFF tile's side in nodes."""
    dataset, operation = plan.as_labelled, plan.operation
    assert operation and plan.pipeline and dataset.source
    target = dataset.target or dataset.source
    # Two stages go from the target CRS at one epoch to the same CRS at another.
    source = target if len(operation.stages) > 1 else dataset.source

    def end(declared: Axes, axes: Axes) -> End:
        return End(declared.crs.to_wkt(), axes.kind, list(axes.roles), list(axes.scales))

    geographic = [grid for grid in plan.grids if grid.crs and grid.crs.is_geographic]
    subgrids = [subgrid for grid in geographic for subgrid in grid.subgrids]
    largest = max(subgrids, key=lambda subgrid: min(subgrid.width, subgrid.height), default=None)
    tiles = None
    is_tiled = largest and min(largest.width, largest.height) > _TILED_FROM
    if largest and is_tiled and operation.source.is_geographic:
        west, north, dx, dy, _, _ = map(float, largest.affine)
        if dx and dy:
            tiles = [west - operation.source.meridian, north, dx * tile, dy * tile]
    shift = operation.stages[0][0]
    return OperationRecord(
        pipeline=plan.pipeline,
        normal_pipeline=plan.normal_pipeline,
        source=end(source, operation.source),
        target=end(target, operation.target),
        interpolation_wkt=dataset.interpolation.crs.to_wkt(),
        needs_epoch=operation.needs_epoch,
        time_range=list(plan.time_range) if plan.time_range else None,
        counts_julian_years=dataset.counts_julian_years,
        moves_heights=UP in shift.axes_moved or shift.space == "geocentric",
        accuracy=dataset.accuracy,
        area=list(area_of(plan.dataset)),
        tiles=tiles,
        example=[np.round(point, 10).tolist() for point in example],
    )
