"""The vocabulary of Annex B: content types, their parameters, and keywords."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ggxf_core.crs import EAST, NORTH, UP
from ggxf_core.units import Quantity


@dataclass(frozen=True)
class Effect:
    """What a parameter does: ``sign`` times its value is added to a normal coordinate."""

    axis: int
    sign: int = 1
    quantity: Quantity = "length"
    is_geocentric: bool = False


EFFECTS = {
    "geoidHeight": Effect(UP, -1),
    "hydroidHeight": Effect(UP, -1),
    "heightOffset": Effect(UP),
    "depthOffset": Effect(UP, -1),
    "ellipsoidalHeightOffset": Effect(UP),
    "latitudeOffset": Effect(NORTH, quantity="angle"),
    "longitudeOffset": Effect(EAST, quantity="angle"),
    "eastingOffset": Effect(EAST),
    "westingOffset": Effect(EAST, -1),
    "northingOffset": Effect(NORTH),
    "southingOffset": Effect(NORTH, -1),
    "geocentricXOffset": Effect(0, is_geocentric=True),
    "geocentricYOffset": Effect(1, is_geocentric=True),
    "geocentricZOffset": Effect(2, is_geocentric=True),
    "displacementEast": Effect(EAST, quantity="unknown"),
    "displacementNorth": Effect(NORTH, quantity="unknown"),
    "displacementUp": Effect(UP),
    "velocityEast": Effect(EAST, quantity="unknown"),
    "velocityNorth": Effect(NORTH, quantity="unknown"),
    "velocityUp": Effect(UP),
    "velocityX": Effect(0, is_geocentric=True),
    "velocityY": Effect(1, is_geocentric=True),
    "velocityZ": Effect(2, is_geocentric=True),
}


@dataclass(frozen=True)
class Content:
    """A row of Table B.3. A file must hold every parameter of one of the ``choices``."""

    choices: tuple[tuple[str, ...], ...]
    has_operation: bool = True
    attributes: tuple[str, ...] = ()

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for choice in self.choices for name in choice))


_PLANE = tuple(
    (east, north)
    for east in ("eastingOffset", "westingOffset")
    for north in ("northingOffset", "southingOffset")
)
_HEIGHTS = ("heightOffset", "depthOffset", "ellipsoidalHeightOffset")
_GEOCENTRIC = ("geocentricXOffset", "geocentricYOffset", "geocentricZOffset")
_VELOCITY = ("velocityEast", "velocityNorth", "velocityUp")
_DISPLACEMENT = ("displacementEast", "displacementNorth", "displacementUp")

CONTENTS = {
    "geoidModel": Content((("geoidHeight",),)),
    "hydroidModel": Content((("hydroidHeight",),), attributes=("tidalSurface",)),
    "verticalOffsets": Content((("heightOffset",), ("depthOffset",))),
    "geographic2dOffsets": Content((("latitudeOffset", "longitudeOffset"),)),
    "geographic3dOffsets": Content(
        (("latitudeOffset", "longitudeOffset", "ellipsoidalHeightOffset"),)
    ),
    "Cartesian2dOffsets": Content(_PLANE),
    "Cartesian3dOffsets": Content(
        (*((*plane, height) for plane in _PLANE for height in _HEIGHTS), _GEOCENTRIC)
    ),
    "geocentricTranslations": Content((_GEOCENTRIC,)),
    "velocityGrid": Content((_VELOCITY, _VELOCITY[:2], ("velocityX", "velocityY", "velocityZ"))),
    "deformationModel": Content((_DISPLACEMENT, _DISPLACEMENT[:2], _DISPLACEMENT[2:])),
    "deviationsOfTheVertical": Content((("deviationEast", "deviationNorth"),), False),
    "gravity": Content(
        (("gravityAnomaly",), ("gravityDisturbance",)),
        False,
        (
            "gravityFormula",
            "gravityFormulaReferenceEllipsoid",
            "gravityReductionMethod",
            "gravityReductionModelType",
            "gravityReferenceFrame",
        ),
    ),
    "producerDefinedContent": Content(((),), False, ("producerDefinedContentCitation",)),
}

NODE_COORDINATES = {
    "nodeLongitude": Effect(EAST),
    "nodeLatitude": Effect(NORTH),
    "nodeEasting": Effect(EAST),
    "nodeWesting": Effect(EAST, -1),
    "nodeNorthing": Effect(NORTH),
    "nodeSouthing": Effect(NORTH, -1),
    "nodeHeight": Effect(UP),
    "nodeEllipsoidalHeight": Effect(UP),
    "nodeDepth": Effect(UP, -1),
    "nodeGeocentricX": Effect(0),
    "nodeGeocentricY": Effect(1),
    "nodeGeocentricZ": Effect(2),
}

PARAMETER_NAMES = frozenset(
    name + suffix
    for content in CONTENTS.values()
    for name in content.parameters
    for suffix in ("", "Uncertainty")
) | {"displacementHorizontalUncertainty", *NODE_COORDINATES}

UNCERTAINTY_MEASURES = "1SE 2SE 3SE RMSE 1CEE 2CEE 1CEP 2CEP 1DRMS 2DRMS 1CED 2CED 1SEP".split()
TIDAL_SURFACES = (
    "CD HAT HHWLT HW ISLW LAT LLWLT LW MHHW MHW MHWST MLLW MLLWST MLW MLWST MSL".split()
)
TIDE_SYSTEMS = "conventionalTideFree instantaneous meanCrust meanTide tideFree zeroTide".split()
GRAVITY_REDUCTIONS = (
    "AiryIsostatic freeAir incompleteBouguer PrattIsostatic refinedBouguer simpleBouguer".split()
)
NODE_COUNTS = ("iNodeCount", "jNodeCount", "kNodeCount")
BOX_KEYS = ("westBoundLongitude", "southBoundLatitude", "eastBoundLongitude", "northBoundLatitude")

KEYWORDS = frozenset(
    """
    abstract affineCoeffs boundingBox boundingPolygon checkPoints childGrids comment
    constantParameters content contentApplicabilityExtent data dataSource dataSourceType endDate
    endEpoch eventDate eventEpoch extentDescription extentTemporal filename frequency
    functionReferenceDate functionReferenceEpoch functionType gdalSource ggxfGroupName ggxfGroups
    ggxfVersion gridFilename gridName gridParameters gridPriority grids groupAdditionMethod
    interpolationCoordinateEpoch interpolationCrsCoordinates interpolationCrsWkt
    interpolationMethod license licenseURL noDataFlag operationAccuracy parameterCheckValues
    parameterName parameters parameterSet parameterTransformations parameterValue partyName
    scaleFactor separator sourceCoordinateEpoch sourceCrsAxis sourceCrsCoordinates sourceCrsWkt
    startDate startEpoch targetCoordinateEpoch targetCrsCoordinates targetCrsWkt tidalSurface
    timeConstant timeFunctions title uncertaintyMeasure unitName unitSiRatio unitType version
    """.split()
) | {*NODE_COUNTS, *BOX_KEYS}


def is_uncertainty(name: str) -> bool:
    return name.endswith("Uncertainty")


def rate_of(name: str) -> str | None:
    """The parameter whose rate of change this is, by the naming of NAPGD2022.

    >>> rate_of("geoidVelocityUncertainty"), rate_of("deviationEastVelocity"), rate_of("velocityUp")
    ('geoidHeightUncertainty', 'deviationEast', None)
    """
    match = re.fullmatch(r"(\w+)Velocity(Uncertainty)?", name)
    if match is None:
        return None
    return match[1] + ("Height" if match[1] in ("geoid", "hydroid") else "") + (match[2] or "")
