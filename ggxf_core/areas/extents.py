"""Extents in latitude and longitude."""

import numpy as np

from ggxf_core.areas.boxes import WORLD
from ggxf_core.arrays import Floats
from ggxf_core.crs.geodesy import to_geodetic
from ggxf_core.model.dataset import Dataset
from ggxf_core.model.grid_geometry import GridGeometry


def outline(geometry: GridGeometry, per_side: int = 32) -> Floats:
    """Map positions around the first two axes of a grid."""
    share, ones = np.linspace(0, 1, per_side + 1), np.ones(per_side + 1)
    ring = np.zeros((len(geometry.shape), 4 * len(share)))
    ring[0] = np.concatenate([share, ones, share[::-1], 0 * ones]) * (geometry.shape[0] - 1)
    ring[1] = np.concatenate([0 * ones, share, ones, share[::-1]]) * (geometry.shape[1] - 1)
    return geometry.position(ring)


def map_to_geographic(dataset: Dataset, position: Floats) -> Floats:
    """Longitude from Greenwich and latitude. NaN for a CRS that is not tied to the Earth."""
    axes = dataset.interpolation
    if axes.is_geographic:
        return position[:2]
    if np.isnan(axes.ellipsoid).any():
        return np.full_like(position[:2], np.nan)
    return to_geodetic(np.vstack([position, np.zeros_like(position[:1])])[:3], axes)[:2]


def geographic_bounds(dataset: Dataset) -> tuple[float, float, float, float]:
    """West, south, east and north of the model's grids. West exceeds east across 180°."""
    rings = [
        map_to_geographic(dataset, outline(grid.closed.geometry, 400))
        for group in dataset.defining_groups
        for grid in group.grids
    ]
    points = np.hstack(rings)
    longitude, latitude = points[:, np.isfinite(points).all(axis=0)]
    if not longitude.size:
        return WORLD
    around = np.sort(longitude % 360)
    gaps = np.diff(around, append=around[0] + 360)
    west, east = around[(gaps.argmax() + 1) % len(around)], around[gaps.argmax()]
    west, east = (west + 180) % 360 - 180, 180 - (180 - east) % 360
    south, north = max(latitude.min(), -90), min(latitude.max(), 90)
    if gaps.max() < 1.5:
        west, east = -180, 180
        if not dataset.interpolation.is_geographic and south * north > 0:
            south, north = (south, 90) if north > 0 else (-90, north)  # It surrounds a pole.
    west, south, east, north = (round(float(side), 8) for side in (west, south, east, north))
    return west, south, east, north
