"""Horizontal offsets as ``hgridshift`` and ``gridshift`` read them, all bands in one step."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ggxf_core.crs.axes import EAST, NORTH, UP
from ggxf_core.crs.identity import same_map
from ggxf_core.evaluation.component import Component
from ggxf_core.evaluation.shift import Shift
from ggxf_core.model.dataset import Grid
from ggxf_core.model.grid_geometry import EDGE, GridGeometry
from ggxf_core.model.values import window_shape
from proj_pipelines.accuracy.storage_rounding import (
    SECONDS,
    accept_rounding,
    hgridshift_error,
    storage_error,
)
from proj_pipelines.grids.components import box_geometry
from proj_pipelines.grids.grid_space import GridSpace, is_on_map
from proj_pipelines.grids.longitudes import bounds_of
from proj_pipelines.plan import Band, GridFile
from proj_pipelines.plan_builder import PlanBuilder
from proj_pipelines.step import Program, Step, step

_WIDEST, _HIGHEST = 170, 88
"""Degrees of longitude and latitude that keep grids and padding from wrapping, and off a pole."""
_OVERREACH = 1e-5
"""Of the sum of a cell's sides: how far outside a grid ``hgridshift`` still picks it."""
_THIN = 1e-6
"""Degrees across a strip of holes, well above the least spacing that PROJ accepts."""


def suits_gridshift(shift: Shift, components: Sequence[Component]) -> bool:
    """Whether the shift is one steady set of upright grids, added on their own map."""
    component, axes = components[0], shift.reading_axes
    geometries, interpolation = component.geometries, shift.dataset.interpolation
    if len(components) > 1 or component.time_functions or component.factor != 1:
        return False
    if shift.on_ellipsoid or any(geometry.east_axis is None for geometry in geometries):
        return False
    fewest_nodes = min(min(geometry.shape) for geometry in geometries)
    method = component.group.method
    if not (method == "bilinear" or (method == "biquadratic" and fewest_nodes >= 3)):
        return False
    if not interpolation.is_geographic:
        return same_map(axes, interpolation)
    west, south, east, north = bounds_of(geometries)
    is_clear = east - west <= _WIDEST and max(-south, north) <= _HIGHEST
    return axes.is_geographic and not axes.meridian and is_clear and is_on_map(geometries)


def offsets_file(
    builder: PlanBuilder, shift: Shift, components: Sequence[Component]
) -> GridFile | None:
    """The standalone TIFF, if it holds the whole shift in a form that PROJ's operators read."""
    file = builder.standalone.get(components[0].group)
    if file is None or file.bands[0].name != "latitude_offset" or file.dtype != "float32":
        return None
    return file if suits_gridshift(shift, components) else None


def working_offsets(builder: PlanBuilder, component: Component) -> GridFile:
    """A component's grids as offsets of latitude and longitude in their grid space."""
    space, terms = GridSpace.of(component.geometries[0]), {t.axis: t for t in component.terms}
    seconds = SECONDS * float(space.matrix[0, 0])
    bands = []
    for axis, name in ((NORTH, "latitude_offset"), (EAST, "longitude_offset")):
        band = Band(name, "arc-second", None)
        if term := terms.get(axis):
            band = replace(band, parameter=term.parameter, scale=term.scale * seconds)
        bands.append(band)
    if term := terms.get(UP):
        bands.append(Band("ellipsoidal_height_offset", "metre", term.parameter, term.scale))
    kind = "GEOGRAPHIC_3D_OFFSET" if UP in terms else "HORIZONTAL_OFFSET"
    return builder.grid(component, "offsets", space, "gridshift", bands, kind)


def offsets_step(builder: PlanBuilder, component: Component, *files: GridFile) -> Step:
    grids = ",".join(file.name for file in files)
    if _uses_gridshift(builder, component):
        return step("gridshift", "radians", grids=grids, interpolation=component.group.method)
    return step("hgridshift", "radians", grids=grids)


def direct_offsets(
    builder: PlanBuilder, shift: Shift, components: Sequence[Component]
) -> Program | None:
    """The forward direction, with its approximations recorded, if it keeps the promise."""
    file, component = offsets_file(builder, shift, components), components[0]
    if file is None or builder.has_holes(component):
        return None
    files, rounding = [file], storage_error(builder, component, in_z=True)
    uses_gridshift = _uses_gridshift(builder, component)
    if not uses_gridshift:
        # At a seam ``hgridshift`` reads the wrong grid for centimetres, and misses by too much.
        if UP in shift.axes_moved or len(component.geometries) > 1:
            return None
        rounding += hgridshift_error(builder, component)
    if not accept_rounding(builder, component, rounding):
        return None
    if not uses_gridshift:
        files.insert(0, _outside(builder, component.geometries[0]))
    return [offsets_step(builder, component, *files)]


def _outside(builder: PlanBuilder, geometry: GridGeometry) -> GridFile:
    """Four strips of holes which, listed first, take the points that lie just outside a grid.

    ``hgridshift`` would serve those from the grid's edge. It overreaches a strip as it does any
    grid, so each stands back by just that much. This is faster than a domain check.
    """
    west, south, east, north = geometry.bounds
    beyond = float(np.abs(geometry.steps).sum())  # So that a strip overreaches the further.
    (left, right), (low, high) = (west - beyond, east + beyond), (south - beyond, north + beyond)
    # The grid and the strip are each widened by a little more than the tolerance of an edge.
    gap_x, gap_y = (_OVERREACH * (side + _THIN) + 2.1 * EDGE for side in (high - low, right - left))
    boxes = {
        "west": (west - gap_x - _THIN, low, west - gap_x, high),
        "east": (east + gap_x, low, east + gap_x + _THIN, high),
        "south": (left, south - gap_y - _THIN, right, south - gap_y),
        "north": (left, north + gap_y, right, north + gap_y + _THIN),
    }
    strips = (
        Grid(name, box_geometry(*box), lambda _, window: np.full(window_shape(window), np.nan))
        for name, box in boxes.items()
    )
    holes = Component.of("extent_outside", "holes just outside the model", *strips)
    bands = [Band(f"{name}_offset", "arc-second", "value") for name in ("latitude", "longitude")]
    return builder.grid(holes, "", GridSpace.of(geometry), "gridshift", bands, "HORIZONTAL_OFFSET")


def _uses_gridshift(builder: PlanBuilder, component: Component) -> bool:
    """A bilinear model asks for PROJ 9.2 only if the user has said that it may."""
    version = builder.settings.proj_version
    return component.group.method == "biquadratic" or (version is not None and version >= (9, 2))
