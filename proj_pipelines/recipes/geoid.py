"""geoidModel: H = h − N."""

from ggxf_core.crs.axes import UP
from proj_pipelines.engines.heights import add_heights
from proj_pipelines.recipes.recipe import Form, Recipe, Slot

_FORM = Form(
    "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL",
    "vgridshift",
    (Slot("geoid_undulation", UP, scale=-1),),
)

RECIPE = Recipe((add_heights,), lambda shift, axes: _FORM)
