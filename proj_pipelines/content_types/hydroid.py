"""hydroidModel: H = h − C, or the depth D = C − h."""

from ggxf_core.crs.axes import UP
from proj_pipelines.content_types.content_type import ContentType, ConventionalBand, TiffType
from proj_pipelines.strategies.vgridshift import add_heights

_TIFF_TYPE = TiffType(
    "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL",
    "vgridshift",
    (ConventionalBand("hydroid_height", UP, scale=-1),),
)

CONTENT_TYPE = ContentType((add_heights,), lambda shift, axes: _TIFF_TYPE)
