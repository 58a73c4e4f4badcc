"""A group's own TIFF, as its labels and georeferencing describe it, against the GGXF nodes."""

from typing import Any

import numpy as np
from pyproj import CRS

from ggxf_core.arrays import Floats, Window
from ggxf_core.crs.identity import epsg_code
from ggxf_core.evaluation.shift import Shift
from ggxf_core.model.dataset import Dataset, Group
from ggxf_proj.verification.read_back.comparison import Expected, Findings, compare
from ggxf_proj.verification.read_back.labels import Meaning, meanings
from ggxf_proj.verification.read_back.placement import Coverage, SubgridPlacement
from ggxf_proj.verification.read_back.tiffs import MismatchError, StoredSubgrid


class StandaloneCheck:
    """Takes the subgrids of one file in turn. ``valued`` collects the parameters with a value."""

    def __init__(self, dataset: Dataset, group: Group, shift: Shift | None) -> None:
        self._dataset, self._group, self._shift = dataset, group, shift
        self._coverage = Coverage(group.grids)
        self._code = _epsg_code(dataset)
        self.valued: set[str] = set()
        self.tiff_type = ""

    def compare(self, subgrid: StoredSubgrid) -> Findings:
        crs, self.tiff_type = subgrid.raster.crs, subgrid.tag("TYPE")
        if self._code and not (crs and _may_be(crs, self._code)):
            raise MismatchError(f"a CRS that is not EPSG:{self._code}")
        placement = self._coverage.place(subgrid, self._to_map).on_nodes()
        bands = meanings(subgrid, self._dataset, self._group, self._shift)
        return compare(subgrid, [self._expected(placement, meaning) for meaning in bands])

    def finish(self) -> None:
        self._coverage.check()

    def _to_map(self, position: Floats) -> Floats:
        axes = self._dataset.interpolation
        return position if axes.is_geographic else axes.east_first().to_canonical(position)

    def _expected(self, placement: SubgridPlacement, meaning: Meaning) -> Expected:
        parameter, grid = meaning.parameter, placement.grid.closed

        def read(window: Window) -> Floats:
            if parameter is None:
                return np.full((1, 1), -meaning.constant)
            values = placement.take(lambda part: grid.read(parameter, part), window)
            if parameter not in self.valued and not np.isnan(values).all():
                self.valued.add(parameter)
            if (meaning.scale, meaning.constant) == (1, 0):
                return values
            return np.asarray(values.astype(float) * meaning.scale - meaning.constant)

        # The subtraction keeps the rounding of a double as large as the constant.
        return Expected(read, slack=1e-14 * abs(meaning.constant))


def _may_be(stored: Any, code: int) -> bool:
    """GeoTIFF has no axis order, so GDAL may read a "(lon-lat)" CRS back as its usual twin."""
    if stored.to_epsg() in (code, None):
        return True
    return CRS.from_user_input(stored).equals(CRS.from_epsg(code), ignore_axis_order=True)


def _epsg_code(dataset: Dataset) -> int | None:
    """The code that the TIFF must carry. Other angles are stored as degrees from Greenwich."""
    axes = dataset.interpolation
    crs = axes.horizontal
    is_in_degrees = all(axis.unit_name == "degree" for axis in crs.axis_info[:2])
    if axes.is_geographic and (axes.meridian or crs.is_derived or not is_in_degrees):
        return None
    return epsg_code(crs)
