"""One entry for each content type that has a coordinate operation."""

from proj_pipelines.content_types import (
    cartesian_offsets,
    deformation_model,
    geocentric_translations,
    geographic_offsets,
    heights,
    velocity,
)

CONTENT_TYPES = {
    "geoidModel": heights.GEOID,
    "hydroidModel": heights.HYDROID,
    "verticalOffsets": heights.OFFSETS,
    "geographic2dOffsets": geographic_offsets.CONTENT_TYPE,
    "geographic3dOffsets": geographic_offsets.CONTENT_TYPE,
    "Cartesian2dOffsets": cartesian_offsets.CONTENT_TYPE,
    "Cartesian3dOffsets": cartesian_offsets.CONTENT_TYPE,
    "geocentricTranslations": geocentric_translations.CONTENT_TYPE,
    "velocityGrid": velocity.CONTENT_TYPE,
    "deformationModel": deformation_model.CONTENT_TYPE,
}
