"""geoidModel: H = h − N."""

from ggxf_core.crs.axes import UP
from proj_pipelines.content_types.content_type import Form, Recipe, Slot
from proj_pipelines.strategies.vgridshift import add_heights

_FORM = Form(
    "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL",
    "vgridshift",
    (Slot("geoid_undulation", UP, scale=-1),),
)

RECIPE = Recipe((add_heights,), lambda shift, axes: _FORM)
