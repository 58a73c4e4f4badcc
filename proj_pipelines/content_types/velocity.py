"""velocityGrid: a point moves by v·(target epoch − its own epoch).

The pipeline does not use PROJ's ``deformation``, whose inverse can miss by millimetres.
"""

from ggxf_core.evaluation.shift import Shift
from proj_pipelines.content_types.content_type import Form, Recipe, Slot
from proj_pipelines.strategies.defmodel import run_defmodel
from proj_pipelines.strategies.per_component import add_components

_SLOTS = tuple(
    Slot(f"{name}_velocity", axis, "millimetres per year", 1000)
    for axis, name in enumerate(("east", "north", "up"))
)


def _form(shift: Shift, axes: set[int]) -> Form | None:
    if shift.on_ellipsoid and shift.dataset.interpolation.is_geographic:
        return Form("VELOCITY", "deformation", _SLOTS)
    return None


RECIPE = Recipe((run_defmodel, add_components), _form)
