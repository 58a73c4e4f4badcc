"""The content types that change only heights."""

from ggxf_core.crs.axes import UP
from proj_pipelines.content_types.content_type import ContentType, ConventionalBand, TiffType
from proj_pipelines.strategies.vgridshift import add_heights


def _of_one_band(kind: str, band: str, scale: float = 1.0) -> ContentType:
    tiff_type = TiffType(kind, "vgridshift", (ConventionalBand(band, UP, scale=scale),))
    return ContentType((add_heights,), lambda shift, axes: tiff_type)


GEOID = _of_one_band("VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL", "geoid_undulation", scale=-1)
"""H = h − N."""

HYDROID = _of_one_band("VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL", "hydroid_height", scale=-1)
"""H = h − C, or the depth D = C − h."""

OFFSETS = _of_one_band("VERTICAL_OFFSET_VERTICAL_TO_VERTICAL", "vertical_offset")
"""H' = H + δH, or for depths D' = D + δD."""
