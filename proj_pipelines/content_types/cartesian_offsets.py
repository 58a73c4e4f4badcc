"""Cartesian2dOffsets and Cartesian3dOffsets: E' = E + δE, N' = N + δN, H' = H + δH."""

from ggxf_core.crs.axes import EAST, NORTH, UP
from ggxf_core.crs.identity import same_map
from ggxf_core.evaluation.shift import Shift
from proj_pipelines.content_types.content_type import ContentType, ConventionalBand, TiffType
from proj_pipelines.strategies.defmodel import run_defmodel
from proj_pipelines.strategies.gridshift import run_gridshift
from proj_pipelines.strategies.per_component import add_components
from proj_pipelines.strategies.vgridshift import add_heights

_PLANE = (
    ConventionalBand("easting_offset", EAST, metadata={"positive_value": "east"}),
    ConventionalBand("northing_offset", NORTH, metadata={"positive_value": "north"}),
)
_HEIGHT = (ConventionalBand("vertical_offset", UP),)


def _tiff_type(shift: Shift, axes: set[int]) -> TiffType | None:
    grids = shift.dataset.interpolation.east_first()
    plain = grids.roles[:2] == (EAST, NORTH) and grids.scales[:2] == (1, 1)
    if shift.space != "projected" or not (plain and same_map(shift.source, grids)) or axes == {UP}:
        return None
    return TiffType("HORIZONTAL_OFFSET", "gridshift", _PLANE + _HEIGHT * (UP in axes))


CONTENT_TYPE = ContentType(
    (add_heights, run_gridshift, run_defmodel, add_components),
    _tiff_type,
    is_plain_on_projections=True,
)
