"""The measures of uncertainty of Table B.11, as multiples of one axis's standard deviation."""

import math

SIGMAS = {
    "1SE": 1.0,
    "2SE": 2.0,
    "3SE": 3.0,
    "RMSE": 1.0,
    "1CEE": 1.0,
    "2CEE": math.sqrt(-2 * math.log(0.05)),
    "1CEP": math.sqrt(-2 * math.log(0.5)),
    "2CEP": math.sqrt(-2 * math.log(0.05)),
    "1DRMS": math.sqrt(2),
    "2DRMS": 2 * math.sqrt(2),
    "1CED": 1.0,
    "2CED": 2.7954835,
    "1SEP": 1.5381723,
}
"""Errors are taken to be normal, and alike on every axis of a circle or a sphere.

A radius that holds a stated probability is then a quantile of the chi distribution. So 2CEP, which
the table defines by its 95%, is not twice 1CEP.
"""


def sigmas_in(measure: str | None, is_height: bool = False) -> float | None:
    """None for a measure that is not in the table, or that is of a plane and given to a height."""
    name = (measure or "").strip().upper()
    if is_height and name.endswith(("CEE", "CEP", "DRMS")):
        return None
    return SIGMAS.get(name)
