"""geographic2dOffsets and geographic3dOffsets: φ' = φ + δφ, λ' = λ + δλ, h' = h + δh."""

from ggxf_core.crs.axes import EAST, NORTH, UP
from ggxf_core.evaluation.shift import Shift
from proj_pipelines.content_types.content_type import ContentType, ConventionalBand, TiffType
from proj_pipelines.strategies.defmodel import run_defmodel
from proj_pipelines.strategies.gridshift import run_gridshift
from proj_pipelines.strategies.per_component import add_components
from proj_pipelines.strategies.vgridshift import add_heights

_ANGLES = (
    ConventionalBand("latitude_offset", NORTH, "arc-second", 3600),
    ConventionalBand("longitude_offset", EAST, "arc-second", 3600, {"positive_value": "east"}),
)
_HEIGHT = (ConventionalBand("ellipsoidal_height_offset", UP),)


def _tiff_type(shift: Shift, axes: set[int]) -> TiffType | None:
    if shift.read_at_target or shift.on_ellipsoid or not shift.dataset.interpolation.is_geographic:
        return None
    if axes == {UP}:
        return TiffType("ELLIPSOIDAL_HEIGHT_OFFSET", "vgridshift", _HEIGHT)
    if UP in axes:
        return TiffType("GEOGRAPHIC_3D_OFFSET", "gridshift", _ANGLES + _HEIGHT)
    return TiffType("HORIZONTAL_OFFSET", "gridshift", _ANGLES)


CONTENT_TYPE = ContentType((add_heights, run_gridshift, run_defmodel, add_components), _tiff_type)
