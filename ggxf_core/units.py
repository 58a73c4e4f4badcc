"""Units of length, with the names and codes that EPSG and PROJ give them."""

import math
from dataclasses import dataclass
from functools import cache

from ggxf_core.errors import OptionError
from ggxf_core.quoting import quoted

_ROUNDING = 1e-7
"""The relative error of a size printed to seven digits. The two common feet differ by 2e-6."""


@dataclass(frozen=True)
class LengthUnit:
    """A unit under EPSG's ``name``. ``label`` is how a heading or a message abbreviates it."""

    name: str
    metres: float
    epsg_code: int | None
    proj_name: str | None
    label: str

    def to_json_dict(self) -> dict[str, object]:
        """The unit as PROJJSON. GeoTIFF and LAS can state a unit only by its code."""
        unit = {"type": "LinearUnit", "name": self.name, "conversion_factor": self.metres}
        if self.epsg_code is None:
            return unit
        code = {"authority": "EPSG", "code": self.epsg_code}
        # PROJ writes a unit's code under "id", but reads it only from beside the name.
        return unit | code | {"id": code}


METRE = LengthUnit("metre", 1.0, 9001, "m", "m")
FOOT = LengthUnit("foot", 0.3048, 9002, "ft", "intl ft")
US_FOOT = LengthUnit("US survey foot", 1200 / 3937, 9003, "us-ft", "US ft")

COMMON_UNITS = (METRE, FOOT, US_FOOT)
"""The units that options name, and that are found without PROJ's database."""


def length_unit(metres: float, rounding: float = _ROUNDING) -> LengthUnit:
    """The unit of about that size, whatever its sign. One that EPSG lacks has no code.

    Eastings are a thousand times larger than heights, so their unit needs a smaller ``rounding``.

    >>> length_unit(0.3048006).name, length_unit(0.3047972654).name, length_unit(0.7).name
    ('US survey foot', "Clarke's foot", 'unit of 0.7 metres')
    """
    size = abs(metres)
    for unit in COMMON_UNITS:
        if math.isclose(size, unit.metres, rel_tol=rounding):
            return unit
    # Some of the British and Indian feet lie within a rounding of each other.
    nearest = min(_registered_units(), key=lambda unit: abs(unit.metres - size))
    if math.isclose(size, nearest.metres, rel_tol=rounding):
        return nearest
    name = f"unit of {size:.12g} metres"
    return LengthUnit(name, size, None, None, name)


def is_foot(metres: float) -> bool:
    """The feet of surveying all lie within 20 parts in a million of the international one."""
    return math.isclose(metres, FOOT.metres, rel_tol=1e-4)


def length_unit_of_code(epsg_code: int) -> LengthUnit | None:
    """The unit of length that has that EPSG code, if any has.

    >>> length_unit_of_code(9014).name, length_unit_of_code(9102)
    ('fathom', None)
    """
    for unit in COMMON_UNITS:
        if unit.epsg_code == epsg_code:
            return unit
    return next((unit for unit in _registered_units() if unit.epsg_code == epsg_code), None)


def height_unit_named(text: str, flag: str) -> LengthUnit:
    """The unit that an option such as ``--height-unit`` names."""
    for unit in COMMON_UNITS:
        if unit.proj_name == text:
            return unit
    raise OptionError(f"{flag} is m, ft or us-ft, not {quoted(text)}")


@cache
def _registered_units() -> tuple[LengthUnit, ...]:
    from pyproj.database import get_units_map

    return tuple(
        LengthUnit(unit.name, unit.conv_factor, int(unit.code), unit.proj_short_name, unit.name)
        for unit in get_units_map("EPSG", "linear").values()
        if not unit.name.startswith("Bin width")  # These measure seismic surveys' cells.
    )
