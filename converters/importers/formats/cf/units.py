"""Units as netCDF files spell them."""

import re

from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_core.standard.units import find_unit

_DEGREES = r"(dec(imal|\.)?[\s_-]*|arc[\s_-]*|angular[\s_-]*)?(deg(rees?|s|\.)?|°)|dd"
_DIRECTION = r"[\s_-]*\(?(e|n|w|s|east|north|west|south)\)?"
_PER_YEAR = r"([\s.*_]+(years?|yrs?|y|a)(\^|\*\*)?-1|(\s*/\s*|[\s_]per[\s_])(years?|yrs?|annum))$"
_ABBREVIATIONS = {"1": "unity", "ft": "foot"}


def unit_name(text: object) -> str:
    """The unit in a spelling that ``find_unit`` knows, if there is one.

    >>> unit_name("Decimal Degrees"), unit_name("mm yr-1"), unit_name("furlong")
    ('degree', 'mm/yr', 'furlong')
    """
    name = str(text).strip().replace("0.001 arc_second", "mas")
    if re.fullmatch(_DEGREES, name, re.IGNORECASE):
        return "degree"
    return _ABBREVIATIONS.get(name) or re.sub(_PER_YEAR, "/yr", name, flags=re.IGNORECASE)


def coordinate_units(x: str, y: str, place: FileLocation) -> dict[str, float] | None:
    """The kind of CRS that coordinates in these units need, with the unit in degrees or metres."""
    sizes = [_size(text.strip(), place) for text in (x, y) if text.strip()]
    if sizes and sizes != [sizes[0]] * 2:
        raise place.error("its x and y coordinates have different units")
    return sizes[0] if sizes else None


def _size(text: str, place: FileLocation) -> dict[str, float]:
    if re.fullmatch(f"({_DEGREES})({_DIRECTION})?|degree.*", text, re.IGNORECASE):
        return {"geographic": 1.0}
    scaled = re.fullmatch(r"(\d+\.?\d*(?:e[+-]?\d{1,2})?) (.*)", text)
    factor, name = (float(scaled[1]), scaled[2]) if scaled else (1.0, text)
    unit = find_unit(unit_name(name))
    if unit and not unit.is_rate and unit.quantity == "length":
        return {"projected": unit.si_ratio * factor}
    if unit and not unit.is_rate and unit.quantity == "angle":
        return {"geographic": unit.scale("angle") * factor}
    raise place.error(f"its coordinates have the unknown unit {quoted(text)}")
