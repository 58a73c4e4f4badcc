"""The keywords of headers: their other spellings, and where those that change a result belong."""

import re
from typing import Literal

from ggxf_core.standard.conventions import KEYWORDS, NODE_COUNTS

Level = Literal[
    "file",
    "group",
    "grid",
    "parameter",
    "constant parameter",
    "time function",
    "check point",
    "data source",
    "extent",
    "temporal extent",
]

_SYNONYMS = {
    "groupParameters": "gridParameters",  # Annex A's name, in req/core/param/sequence.
    "minimumValue": "parameterMinimumValue",
    "maximumValue": "parameterMaximumValue",
    "temporalExtent": "extentTemporal",
    "timeFunction": "timeFunctions",
    "constantParameter": "constantParameters",
    "checkPoint": "checkPoints",
    "unit": "unitName",
    "units": "unitName",
    "noData": "noDataFlag",
    "noDataValue": "noDataFlag",
    "missing_value": "noDataFlag",
    "_FillValue": "noDataFlag",
    "interpolationCrsCoordinateEpoch": "interpolationCoordinateEpoch",
    "sourceCrsCoordinateEpoch": "sourceCoordinateEpoch",
    "targetCrsCoordinateEpoch": "targetCoordinateEpoch",
}

_CRSS = ("interpolationCrsWkt", "sourceCrsWkt", "targetCrsWkt")
PERIOD = ("startDate", "startEpoch", "endDate", "endEpoch")

HOMES: dict[Level, tuple[str, ...]] = {
    "file": ("content", *_CRSS, "parameters", "ggxfGroups", "checkPoints"),
    "group": (
        "interpolationMethod",
        "gridParameters",
        "constantParameters",
        "timeFunctions",
        "grids",
    ),
    "grid": ("affineCoeffs", *NODE_COUNTS, "gridPriority", "data", "dataSource", "childGrids"),
    "parameter": (
        "unitName",
        "unitSiRatio",
        "noDataFlag",
        "groupAdditionMethod",
        "parameterSet",
        "sourceCrsAxis",
        "parameterMinimumValue",
        "parameterMaximumValue",
    ),
    "constant parameter": ("parameterValue",),
    "time function": (
        "functionType",
        "eventDate",
        "eventEpoch",
        "functionReferenceDate",
        "functionReferenceEpoch",
        *PERIOD,
        "timeConstant",
        "frequency",
        "scaleFactor",
    ),
    "check point": (
        "interpolationCrsCoordinates",
        "sourceCrsCoordinates",
        "targetCrsCoordinates",
        "interpolationCoordinateEpoch",
        "sourceCoordinateEpoch",
        "targetCoordinateEpoch",
        "parameterCheckValues",
    ),
    "data source": ("parameterTransformations",),
    "extent": ("extentTemporal",),
}
"""The attributes that can change a result, under the header in which the standard puts them."""

ALSO_READ: dict[Level, tuple[str, ...]] = {
    "file": ("interpolationMethod", "noDataFlag"),
    "group": ("noDataFlag",),
    "grid": ("noDataFlag",),
    "temporal extent": PERIOD,
}
"""Further places in which an attribute has one plain meaning, and is used."""

OWN_METHOD = (
    "userDefinedMethodFormula",
    "userDefinedMethodFormulaCitation",
    "userDefinedMethodName",
)
"""Each of these says that the values are applied by a method of the producer's own."""


def folded(word: object) -> str:
    """A word without its case and punctuation.

    >>> folded("grid_parameters") == folded("Grid Parameters") == folded("gridParameters")
    True
    """
    return re.sub(r"[\s_-]", "", str(word)).lower()


SPELLINGS = {folded(word): word for word in KEYWORDS} | {
    folded(other): word for other, word in _SYNONYMS.items()
}
"""Each keyword, under every folded spelling that is read as it."""
