"""geocentricTranslations: X' = X + δX, Y' = Y + δY, Z' = Z + δZ."""

from ggxf_core.evaluation.shift import Shift
from proj_pipelines.content_types.content_type import ContentType, ConventionalBand, TiffType
from proj_pipelines.strategies.per_component import add_components
from proj_pipelines.strategies.xyzgridshift import run_xyzgridshift

_BANDS = tuple(ConventionalBand(f"{name}_translation", axis) for axis, name in enumerate("xyz"))


def _tiff_type(shift: Shift, axes: set[int]) -> TiffType | None:
    if not shift.dataset.interpolation.is_geographic:
        return None
    return TiffType("GEOCENTRIC_TRANSLATION", "xyzgridshift", _BANDS)


CONTENT_TYPE = ContentType(
    (run_xyzgridshift, add_components), _tiff_type, plain_methods=("bilinear",)
)
