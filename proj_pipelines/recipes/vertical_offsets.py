"""verticalOffsets: H' = H + δH, or for depths D' = D + δD."""

from ggxf_core.crs.axes import UP
from proj_pipelines.engines.heights import add_heights
from proj_pipelines.recipes.recipe import Form, Recipe, Slot

_FORM = Form("VERTICAL_OFFSET_VERTICAL_TO_VERTICAL", "vgridshift", (Slot("vertical_offset", UP),))

RECIPE = Recipe((add_heights,), lambda shift, axes: _FORM)
