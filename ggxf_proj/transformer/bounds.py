"""``transform_bounds``. PROJ's own gives infinity for a pipeline in degrees, having no CRSs."""

from collections.abc import Callable

import numpy as np
from pyproj.exceptions import ProjError

from ggxf_core.arrays import Floats
from ggxf_core.crs.axes import EAST, Axes

Box = tuple[float, float, float, float]
"""The least first and second coordinates, then the greatest, in the order of the CRS's axes."""

_MOST_POINTS = 10_000
"""PROJ's limit on the points added to an edge."""
_MESH = 201
"""Points each way in a box that the model covers in part: steps of half a percent."""


def transformed_box(
    run: Callable[[Floats], Floats],
    box: Box,
    source: Axes,
    target: Axes,
    densify_pts: int,
    radians: bool,
) -> Box:
    """The box around the image of another. ``run`` transforms two rows in the CRSs' own units."""
    if not 0 <= densify_pts <= _MOST_POINTS:
        raise ProjError(f"transform bounds error: densify_pts must be from 0 to {_MOST_POINTS}")
    if target.is_geographic and densify_pts < 2:
        raise ProjError("transform bounds error: densify_pts must be 2 or more for angles")
    corners = np.array(box, dtype=float).reshape(2, 2)
    if radians and source.is_geographic:
        corners = np.degrees(corners) / np.abs(source.scales[:2])

    first, second = _sides(corners, source, densify_pts + 2)
    # The indices along each side, once round the box and back to the start.
    rising, last = np.arange(len(first)), np.full(len(first), len(first) - 1)
    across = np.concatenate([rising, last, rising[::-1], np.zeros_like(last)])
    along = np.roll(across, len(first))
    points = run(np.array([first[across], second[along]]))
    is_ring = bool(np.isfinite(points).all())
    if not is_ring:
        # What is left of the edges may be one side, which says nothing of the part inside.
        inside = run(np.reshape(np.meshgrid(*_sides(corners, source, _MESH)), (2, -1)))
        points = np.hstack([points, inside])
        points = points[:, np.isfinite(points).all(axis=0)]
        if not points.size:
            return np.inf, np.inf, np.inf, np.inf

    result = np.array([points.min(axis=1), points.max(axis=1)])
    if target.is_geographic:
        _fit_to_globe(result, points, target, is_ring)
        if radians:
            result = np.radians(result * np.abs(target.scales[:2]))
    left, bottom, right, top = result.ravel().tolist()
    return left, bottom, right, top


def _sides(corners: Floats, axes: Axes, count: int) -> list[Floats]:
    """Even steps along each axis. Longitudes whose start exceeds their end cross 180°."""
    sides: list[Floats] = []
    for axis, (start, end) in enumerate(corners.T):
        if not (axes.is_geographic and end < start):
            sides.append(np.linspace(start, end, count))
        elif axes.roles[axis] == EAST:
            turn = 360 / abs(axes.scales[axis])
            steps = np.linspace(start, end + turn, count)
            sides.append(np.where(steps > max(start, turn / 2), steps - turn, steps))
        else:
            raise ProjError("transform bounds error: latitude max < latitude min")
    return sides


def _fit_to_globe(result: Floats, points: Floats, axes: Axes, is_ring: bool) -> None:
    """Correct the plain extremes of angles for a box that crosses 180° or holds a pole."""
    east = axes.roles.index(EAST)
    north = 1 - east
    longitudes, turn = points[east], 360 / abs(axes.scales[east])
    if is_ring:
        unwrapped = np.unwrap(longitudes, period=turn)
        ends = [unwrapped.argmin(), unwrapped.argmax()]
        is_global = bool(np.ptp(unwrapped) > turn * (1 - 1e-12))
        if abs(unwrapped[-1] - unwrapped[0]) > turn / 2:  # The ring winds round a pole.
            pole = np.copysign(90 / axes.scales[north], points[north].mean())
            result[int(pole > 0), north] = pole
    else:
        # Points in no order leave the widest gap between them outside the box.
        order = np.argsort(longitudes % turn)
        rising = longitudes[order] % turn
        gaps = np.diff(rising, prepend=rising[-1] - turn)
        ends = [order[gaps.argmax()], order[gaps.argmax() - 1]]
        is_global = bool(gaps.max() < 2 * turn / _MESH)
    result[:, east] = (-turn / 2, turn / 2) if is_global else longitudes[ends]
