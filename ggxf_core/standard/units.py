"""Units of parameters: Table B.7 of GGXF, and others by their ratio to SI."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from ggxf_core.units import FOOT, US_FOOT, is_foot

Quantity = Literal["length", "angle", "other", "unknown"]

YEAR = 31556925.445
"""Seconds in the year of Table B.7."""

_DEGREE = math.pi / 180


@dataclass(frozen=True)
class Unit:
    """A unit, by its ratio to metres or radians, or to those per second if it is a rate."""

    name: str
    si_ratio: float
    quantity: Quantity = "unknown"
    is_rate: bool = False

    def scale(self, quantity: Quantity, per_year: bool = False) -> float:
        """One unit in metres or degrees, or in those per year.

        >>> CONVENTIONAL["mm/yr"].scale("length", per_year=True)
        0.001
        """
        scale = self.si_ratio * (YEAR if per_year else 1) / (_DEGREE if quantity == "angle" else 1)
        # The table's ratios have 15 digits, so a round scale comes out slightly off.
        rounded = float(f"{scale:.6g}")
        return rounded if math.isclose(scale, rounded, rel_tol=1e-13) else scale


def _table(*units: Unit) -> dict[str, Unit]:
    return {unit.name: unit for unit in units}


CONVENTIONAL = _table(
    Unit("metre", 1.0, "length"),
    Unit("centimetre", 0.01, "length"),
    Unit("millimetre", 0.001, "length"),
    Unit(FOOT.name, FOOT.metres, "length"),
    Unit("radian", 1.0, "angle"),
    Unit("degree", 0.0174532925199433, "angle"),
    Unit("arc-minute", 0.000290888208665722, "angle"),
    Unit("arc-second", 4.84813681109536e-06, "angle"),
    Unit("milliarc-second", 4.84813681109536e-09, "angle"),
    Unit("m/s", 1.0, "length", is_rate=True),
    Unit("m/yr", 3.16887651727315e-08, "length", is_rate=True),
    Unit("cm/yr", 3.16887651727315e-10, "length", is_rate=True),
    Unit("mm/yr", 3.16887651727315e-11, "length", is_rate=True),
    Unit("rad/s", 1.0, "angle", is_rate=True),
    Unit("mas/yr", 1.53631468932076e-16, "angle", is_rate=True),
    Unit("milligal", 1e-05, "other"),
    Unit("unity", 1.0, "other"),
    Unit("ppm", 1e-06, "other"),
    Unit("ppb", 1e-09, "other"),
    Unit("unity/s", 1.0, "other", is_rate=True),
    Unit("ppm/yr", 3.16887651727315e-14, "other", is_rate=True),
    Unit("ppb/yr", 3.16887651727315e-17, "other", is_rate=True),
    Unit("second", 1.0, "other"),
    Unit("year", YEAR, "other"),
)

_FAMILIAR = _table(
    Unit(US_FOOT.name, US_FOOT.metres, "length"),
    Unit("kilometre", 1000.0, "length"),
    Unit("decimetre", 0.1, "length"),
    Unit("fathom", 1.8288, "length"),
    Unit("grad", math.pi / 200, "angle"),
    Unit("microradian", 1e-06, "angle"),
    Unit("arc-second/yr", 4.84813681109536e-06 / YEAR, "angle", is_rate=True),
)

_SHORT_NAMES = {
    "m": "metre",
    "cm": "centimetre",
    "mm": "millimetre",
    "km": "kilometre",
    "deg": "degree",
    "rad": "radian",
    "gon": "grad",
    "arcsec": "arc-second",
    "arcmin": "arc-minute",
    "mas": "milliarc-second",
    "mgal": "milligal",
    "us-ft": "US survey foot",
    "ftUS": "US survey foot",
    "metre/yr": "m/yr",
    "centimetre/yr": "cm/yr",
    "millimetre/yr": "mm/yr",
    "milliarc-second/yr": "mas/yr",
    "arcsec/yr": "arc-second/yr",
}


def _key(name: str) -> str:
    key = name.strip().lower().replace("meter", "metre").replace("feet", "foot")
    key = re.sub(r"\s*(/|\bper\b)\s*(year|yr|y|a)$", "/yr", key)
    return re.sub(r"(?<=\w{3})s(?=/|$)|[\s_-]", "", key)


_KNOWN = {_key(name): unit for name, unit in (CONVENTIONAL | _FAMILIAR).items()}
_KNOWN |= {_key(short): _KNOWN[_key(name)] for short, name in _SHORT_NAMES.items()}


def is_rounding(ratio: float, unit: Unit) -> bool:
    """Whether a stated ratio is the unit's own, to the digits that it has.

    >>> is_rounding(4.848e-06, CONVENTIONAL["arc-second"]), is_rounding(1, CONVENTIONAL["foot"])
    (True, False)
    """
    if unit.is_rate:  # Years of 365 to 365.25 days are all in use.
        return math.isclose(ratio, unit.si_ratio, rel_tol=1e-3)
    digits = len(Decimal(repr(float(ratio))).normalize().as_tuple().digits)
    rounded = float(f"{unit.si_ratio:.{max(digits, 3)}g}")
    return ratio == rounded or math.isclose(ratio, unit.si_ratio, rel_tol=1e-7)


def is_any_foot(name: str) -> bool:
    """Whether a name leaves open which foot is meant. Table B.7 defines only "foot" itself."""
    return _key(name) == "foot" and name != "foot"


def find_unit(name: str, si_ratio: float | None = None) -> Unit | None:
    """The unit of that name. The Conventions' ratio wins, then the file's.

    >>> find_unit("metre/year", 3.168808781e-08).name, find_unit("feet", 0.3048006).name
    ('m/yr', 'US survey foot')
    """
    if is_any_foot(name) and si_ratio and is_foot(si_ratio):
        feet = (CONVENTIONAL["foot"], _FAMILIAR["US survey foot"])
        fitting = (foot for foot in feet if is_rounding(si_ratio, foot))
        return next(fitting, Unit(name, si_ratio, "length"))
    known = _KNOWN.get(_key(name))
    if known and (known.name in CONVENTIONAL or si_ratio is None):
        return known
    if si_ratio is None or not si_ratio > 0:
        return None
    if known:
        if is_rounding(si_ratio, known):
            return known
        return Unit(name, si_ratio, known.quantity, known.is_rate)
    return Unit(name, si_ratio)
