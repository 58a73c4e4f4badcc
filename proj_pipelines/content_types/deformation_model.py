"""deformationModel: a point moves by Σ fᵢ(t)·dᵢ, over the groups i (OGC Topic 24)."""

from ggxf_core.crs.axes import EAST, NORTH, UP
from ggxf_core.evaluation.shift import Shift
from proj_pipelines.content_types.content_type import ContentType, ConventionalBand, TiffType
from proj_pipelines.strategies.defmodel import run_defmodel
from proj_pipelines.strategies.per_component import add_components
from proj_pipelines.strategies.vgridshift import add_heights


def _tiff_type(shift: Shift, axes: set[int]) -> TiffType:
    unit = "degree" if shift.space == "geographic" and not shift.on_ellipsoid else "metre"
    horizontal = (
        ConventionalBand("east_offset", EAST, unit),
        ConventionalBand("north_offset", NORTH, unit),
    )
    vertical: tuple[ConventionalBand, ...] = (ConventionalBand("vertical_offset", UP),)
    if axes == {UP}:
        bands, kind = vertical, "VERTICAL"
    else:
        bands, kind = (horizontal + vertical, "3D") if UP in axes else (horizontal, "HORIZONTAL")
    return TiffType("DEFORMATION_MODEL", "defmodel", bands, {"DISPLACEMENT_TYPE": kind})


CONTENT_TYPE = ContentType(
    (run_defmodel, add_heights, add_components),
    _tiff_type,
    plain_methods=("bilinear",),
    is_plain_on_projections=True,
)
