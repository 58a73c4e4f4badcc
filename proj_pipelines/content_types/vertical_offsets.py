"""verticalOffsets: H' = H + δH, or for depths D' = D + δD."""

from ggxf_core.crs.axes import UP
from proj_pipelines.content_types.content_type import Form, Recipe, Slot
from proj_pipelines.strategies.vgridshift import add_heights

_FORM = Form("VERTICAL_OFFSET_VERTICAL_TO_VERTICAL", "vgridshift", (Slot("vertical_offset", UP),))

RECIPE = Recipe((add_heights,), lambda shift, axes: _FORM)
