"""What the developer guide of NAPGD2022 says about its files, and their headers do not."""

from datetime import date, datetime

REFERENCE_EPOCH = 2020.0

UNITS = {
    "geoidHeightUncertainty": "metre",
    "geoidQuasigeoidSeparation": "metre",
    "elevation": "metre",
    "terrainCorrection": "milligal",
    "gravityAnomalyUncertainty": "milligal",
    "deviationEastUncertainty": "arc-second",
    "deviationNorthUncertainty": "arc-second",
}
"""Units of variables that a header may leave undeclared. None of them moves a coordinate."""


def is_rate_group(name: str) -> bool:
    return name.upper().startswith(("DGEOID2022", "DDEFLEC2022"))


def julian_epoch(moment: datetime) -> float:
    """2020.0 plus the whole days since then, in Julian years: (mjdn − 58849) / 365.25.

    >>> julian_epoch(datetime(2024, 1, 1, 18))
    2024.0
    """
    return REFERENCE_EPOCH + (moment.date() - date(2020, 1, 1)).days / 365.25
