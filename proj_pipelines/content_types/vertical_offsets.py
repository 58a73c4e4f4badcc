"""verticalOffsets: H' = H + δH, or for depths D' = D + δD."""

from ggxf_core.crs.axes import UP
from proj_pipelines.content_types.content_type import ContentType, ConventionalBand, TiffType
from proj_pipelines.strategies.vgridshift import add_heights

_TIFF_TYPE = TiffType(
    "VERTICAL_OFFSET_VERTICAL_TO_VERTICAL", "vgridshift", (ConventionalBand("vertical_offset", UP),)
)

CONTENT_TYPE = ContentType((add_heights,), lambda shift, axes: _TIFF_TYPE)
