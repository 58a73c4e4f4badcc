"""geocentricTranslations: X' = X + δX, Y' = Y + δY, Z' = Z + δZ."""

from ggxf_core.evaluation.shift import Shift
from proj_pipelines.content_types.content_type import Form, Recipe, Slot
from proj_pipelines.strategies.per_component import add_components
from proj_pipelines.strategies.xyzgridshift import run_xyzgridshift

_SLOTS = tuple(Slot(f"{name}_translation", axis) for axis, name in enumerate("xyz"))


def _form(shift: Shift, axes: set[int]) -> Form | None:
    if not shift.dataset.interpolation.is_geographic:
        return None
    return Form("GEOCENTRIC_TRANSLATION", "xyzgridshift", _SLOTS)


RECIPE = Recipe((run_xyzgridshift, add_components), _form)
