"""One recipe for each content type that has a coordinate operation."""

from proj_pipelines.content_types import (
    cartesian_offsets,
    deformation_model,
    geocentric_translations,
    geographic_offsets,
    geoid,
    hydroid,
    velocity,
    vertical_offsets,
)

RECIPES = {
    "geoidModel": geoid.RECIPE,
    "hydroidModel": hydroid.RECIPE,
    "verticalOffsets": vertical_offsets.RECIPE,
    "geographic2dOffsets": geographic_offsets.RECIPE,
    "geographic3dOffsets": geographic_offsets.RECIPE,
    "Cartesian2dOffsets": cartesian_offsets.RECIPE,
    "Cartesian3dOffsets": cartesian_offsets.RECIPE,
    "geocentricTranslations": geocentric_translations.RECIPE,
    "velocityGrid": velocity.RECIPE,
    "deformationModel": deformation_model.RECIPE,
}
