"""velocityGrid: a point moves by v·(target epoch − its own epoch).

The pipeline does not use PROJ's ``deformation``, whose inverse can miss by millimetres.
"""

from ggxf_core.evaluation.shift import Shift
from proj_pipelines.content_types.content_type import ContentType, ConventionalBand, TiffType
from proj_pipelines.strategies.defmodel import run_defmodel
from proj_pipelines.strategies.per_component import add_components

_BANDS = tuple(
    ConventionalBand(f"{name}_velocity", axis, "millimetres per year", 1000)
    for axis, name in enumerate(("east", "north", "up"))
)


def _tiff_type(shift: Shift, axes: set[int]) -> TiffType | None:
    if shift.on_ellipsoid and shift.dataset.interpolation.is_geographic:
        return TiffType("VELOCITY", "deformation", _BANDS)
    return None


CONTENT_TYPE = ContentType((run_defmodel, add_components), _tiff_type, plain_methods=("bilinear",))
