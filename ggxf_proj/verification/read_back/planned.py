"""A TIFF against the plan that it was written from, by a route that avoids the writer."""

from functools import partial

import numpy as np

from ggxf_core.arrays import Floats, Window
from ggxf_proj.verification.read_back.comparison import Expected
from ggxf_proj.verification.read_back.tiffs import MismatchError, StoredSubgrid
from proj_pipelines.plan import Band, GridFile, Subgrid

_ROUNDING = 1e-13
"""Of the largest coordinate: what going to a pixel's corner and back can lose."""


def check_layout(stored: StoredSubgrid, file: GridFile, number: int) -> None:
    """The subgrid with that index must have the plan's name, parent, size and place."""
    if number >= len(file.subgrids):
        raise MismatchError(f"a subgrid {stored.name!r} too many")
    subgrid, raster = file.subgrids[number], stored.raster
    x, y, dx, dy, x_per_row, y_per_column = subgrid.affine
    rows, columns = np.array([[0, subgrid.height - 1, 0], [0, 0, subgrid.width - 1]])
    corners = np.array(
        [x + dx * columns + x_per_row * rows, y + y_per_column * columns + dy * rows]
    )
    if (stored.name, stored.tag("parent_grid_name")) != (subgrid.name, subgrid.parent or ""):
        raise MismatchError(f"subgrid {subgrid.name} is out of its order or its parent")
    if raster.shape != (subgrid.height, subgrid.width):
        raise MismatchError(f"subgrid {subgrid.name} has another size")
    if not np.abs(stored.corners - corners).max() <= _ROUNDING * np.abs(corners).max():
        raise MismatchError(f"subgrid {subgrid.name} is out of place")


def check_tags(stored: StoredSubgrid, file: GridFile) -> None:
    """A plain step takes its method from the tags, and its users take the CRSs from them."""
    for key in ("TYPE", "interpolation_method", "source_crs_epsg_code", "target_crs_epsg_code"):
        if (value := file.metadata.get(key)) and stored.tag(key) != value:
            raise MismatchError(f"{key} {stored.tag(key)!r}, not {value!r}")


def planned_values(stored: StoredSubgrid, file: GridFile, number: int) -> list[Expected]:
    """The bands of a working grid, whose labels must be the plan's too."""
    labels = list(zip(stored.raster.descriptions, stored.raster.units, strict=True))
    if labels != [(band.name, band.unit) for band in file.bands]:
        raise MismatchError(f"subgrid {stored.name} has other bands than the pipeline reads")
    return [Expected(partial(_values, file.subgrids[number], band)) for band in file.bands]


def _values(subgrid: Subgrid, band: Band, window: Window) -> Floats:
    if band.parameter is None:
        return np.zeros((1, 1))
    return np.asarray(
        subgrid.read(band.parameter, *window).astype(float) * band.scale - band.constant
    )
