"""What the heading of a column says: a quantity, a kind of height, a unit and a notation."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

FOOT, US_FOOT = 0.3048, 1200 / 3937
LENGTHS = {
    "m": 1.0,
    "mm": 0.001,
    "cm": 0.01,
    "dm": 0.1,
    "km": 1000.0,
    "ft": FOOT,
    "intl ft": FOOT,
    "US ft": US_FOOT,
    "fathoms": 6 * FOOT,
}
"""Metres. A plain "ft" does not say which foot it is."""
ANGLES = {"deg": 1.0, "gon": 0.9, "rad": math.degrees(1), "arcsec": 1 / 3600}
"""Degrees."""

_FEET = r"(?:ft|feet|foot)"
_PHRASES = {
    rf"u ?s ?(?:survey ?)?{_FEET}|{_FEET} ?u ?s(?: survey)?|survey ?{_FEET}|sft|usf": "usft",
    rf"(?:international|intl?|i) ?{_FEET}|{_FEET} (?:international|intl?)": "ift",
    r"d+ m+ s+": "dms",
    r"deg(?:rees)? min(?:utes)? sec(?:onds)?": "dms",
    r"arc ?sec(?:ond)?s?": "arcsec",
    r"(?:positive west|west positive)": "west",
    r"el (?=hgt|ht|height)": "ell ",
    r"(?:mean )?sea level|above (?:the )?geoid": "msl",
    r"n s|e w": "hemisphere",
    r"(wgs|nad|etrs|etrf|itrf|gda|[a-z]+vd|egm|geoid) (?=\d)": r"\1",
}
_NOTATIONS = {
    r"d+[.,]m+s+|packed|\bhp\b": "DD.MMSS",
    r"d{2,3}mmss(?:\.s+)?": "DDMMSS",
    r"d{2,3}mm\.m+": "DDMM.MM",
    r"[d°] ?' ?(?:\"|'')": "DMS",
}


def _meanings(spellings: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in spellings.items() for word in words.split()}


_QUANTITIES = _meanings(
    {
        "latitude": "latitude lat",
        "longitude": "longitude lon long lng",
        "easting": "easting eastings",
        "northing": "northing northings",
        "westing": "westing",
        "southing": "southing",
        "depth": "depth",
        "height": "height heights hgt ht elevation elev altitude alt hae",
        "epoch": "epoch date datetime year decimalyear timestamp gpst",
    }
)
_SHORT = _meanings(
    {
        "x": "x",
        "y": "y",
        "z": "z",
        "height": "h",
        "easting": "east e",
        "northing": "north n",
        "westing": "west w",
        "southing": "south s",
        "depth": "d",
        "epoch": "time t utc",
    }
)
"""Words that name a quantity only where no word of ``_QUANTITIES`` does."""
_KINDS = _meanings(
    {
        "ellipsoidal": "ellipsoidal ellipsoid ellip ellips ellps elip ell ellh hae",
        "orthometric": "orthometric ortho orth normal msl amsl asl masl",
    }
)
_UNITS = _meanings(
    {
        "m": "m metre metres meter meters masl",
        "mm": "mm millimetre millimetres millimeter millimeters",
        "cm": "cm centimetre centimetres centimeter centimeters",
        "dm": "dm",
        "km": "km kilometre kilometres kilometer kilometers",
        "ft": "ft feet foot",
        "intl ft": "ift",
        "US ft": "usft",
        "fathoms": "fathom fathoms",
        "deg": "deg degree degrees dd",
        "gon": "gon gons grad grads",
        "rad": "rad radian radians",
        "arcsec": "arcsec",
    }
)
_PARTS = _meanings(
    {
        "minutes": "m mm min mins minute minutes",
        "seconds": "s ss sec secs second seconds",
        "hemisphere": "hemisphere hem hemi dir direction ns ew ref",
    }
)
_OTHER = set(
    "rms sd std stdev stddev sigma error err accuracy acc precision uncertainty quality qlty cq "
    "antenna ant rod pole instrument target base geoid separation undulation delta diff "
    "difference residual offset shift velocity units unit".split()
)
"""Words of a column that is about a coordinate without being one."""
_HARMLESS = set(
    "node point global local grid geodetic geographic geocentric ecef cartesian decimal dec "
    "coordinate coord in above of the positive gps gnss utm spc final survey observation obs "
    "measured value transformed".split()
)
_FRAME = re.compile(
    r"(wgs|nad|etrs|etrf|itrf|igs|gda|mga|nzgd|nztm|grs|osgb|sirgas|rgf|jgd|natrf|csrs|epsg)\d*"
    r"|\d+"
)
_VERTICAL_DATUM = re.compile(r"([a-z]+vd|egm|dhhn|evrf|dvr|igld|ahd|nap|odn|mllw)\d*|geoid\d+\w?")
_VOCABULARY = "|".join([*_KINDS, *_UNITS, *_PARTS, *_HARMLESS, "d", "dms"])
_RUN_TOGETHER = re.compile(rf"({_VOCABULARY})?({'|'.join(_QUANTITIES)})({_VOCABULARY})?")


@dataclass(frozen=True)
class Heading:
    """What a heading says. Each field is empty where it says nothing.

    >>> heading = parse_heading("WGS84 Ellip. Height [US ft]")
    >>> heading.quantity, heading.kind, heading.unit
    ('height', 'ellipsoidal', 'US ft')
    """

    text: str = ""
    quantity: str = ""
    kind: str = ""
    datum: str = ""
    """The vertical datum that it names."""
    unit: str = ""
    notation: str = ""
    part: str = ""
    """The minutes, seconds or hemisphere of an angle that has several columns."""
    is_reversed: bool = False
    """Whether west, or south, is positive."""
    is_short: bool = False
    """Whether the quantity is a letter, or another word that gives way to a full name."""
    unknown: tuple[str, ...] = ()
    is_loose: bool = False
    """Whether an unknown word stands outside brackets, where it may name another thing."""


def _words(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    text = " ".join(re.findall(r"[^\W_]+", re.sub("[°º]", " deg ", text).lower()))
    for pattern, word in _PHRASES.items():
        text = re.sub(rf"\b(?:{pattern})\b", word, text)
    words: list[str] = []
    for word in text.split():
        match = None if word in _QUANTITIES else _RUN_TOGETHER.fullmatch(word)
        words += filter(None, match.groups()) if match else [word]
    return words


def unit_named(text: str) -> str:
    """The unit that a text such as "(m)" or "US survey feet" names, or an empty string."""
    words = _words(text)
    return _UNITS.get(words[0], "") if len(words) == 1 else ""


def parse_heading(text: str, datums: Sequence[str] = ()) -> Heading:
    """``datums`` are the names of the vertical datums at hand, which a heading may use."""
    rest, datum, notation = text, "", ""
    for name in datums:
        spelled = r"[\W_]*".join(re.findall(r"[^\W\d_]+|\d+", name))
        pattern = rf"(?i)(?<![^\W_]){spelled}(?![^\W_])"
        if spelled and re.search(pattern, rest) and name.lower() not in _QUANTITIES:
            rest, datum = re.sub(pattern, " ", rest), name
    for pattern, name in _NOTATIONS.items():
        if re.search(pattern, rest, re.IGNORECASE):
            rest, notation = re.sub(pattern, " ", rest, flags=re.IGNORECASE), name
    rest = re.sub(r"(?i)\bd+\.d+\b", " deg ", rest)
    words = _words(rest)
    if _OTHER.intersection(words):
        return Heading(text)
    outside = _words(re.sub(r"[(\[].*?([)\]]|$)", " ", rest))
    datum = datum or next(filter(_VERTICAL_DATUM.fullmatch, words), "")
    kind = next((_KINDS[word] for word in words if word in _KINDS), "orthometric" if datum else "")
    names = [word for word in outside if word in _QUANTITIES]
    names = names or [word for word in outside if word in _SHORT]
    quantity = (_QUANTITIES | _SHORT)[names[0]] if names else ""
    is_short = bool(names) and names[0] in _SHORT and (len(names[0]) == 1 or quantity == "epoch")
    if kind and quantity in ("", "z"):
        quantity, is_short = "height", False
    is_angle = quantity in ("latitude", "longitude")
    unit, part, is_reversed, unknown = "", "", False, []
    for word in words:
        if names and word == names[0] and word not in _UNITS:
            continue
        if is_angle and word in ("w", "west", "south"):
            is_reversed = True
        elif is_angle and word in ("e", "east", "n", "north", "d", "x", "y"):
            continue
        elif word in _PARTS and (is_angle or (not quantity and word not in _UNITS)):
            part = _PARTS[word]
        elif word == "dms":
            notation = notation or "DMS"
        elif word in _UNITS and unit in ("", _UNITS[word]):
            unit = _UNITS[word]
        elif quantity == "height" and word == "down":
            quantity = "depth"
        elif not _is_harmless(word, quantity):
            unknown.append(word)
    if quantity == "latitude" and "s" in words and ("s" not in outside or words[0] == "s"):
        part, is_reversed = "", True  # "Lat (S)" and "S Lat" are south, but "LatS" is seconds.
    return Heading(
        text=text,
        quantity=quantity,
        kind=kind,
        datum=datum,
        unit=unit,
        notation=notation,
        part=part,
        is_reversed=is_reversed,
        is_short=is_short,
        unknown=tuple(unknown),
        is_loose=any(word in outside for word in unknown),
    )


def _is_harmless(word: str, quantity: str) -> bool:
    if word in _HARMLESS or word in _KINDS or (_QUANTITIES | _SHORT).get(word) == quantity:
        return True
    if quantity in ("height", "depth") and word in ("z", "h", "up", "down", "below"):
        return word != "up" or quantity == "height"
    if quantity in ("easting", "northing") and word in ("x", "y"):
        return True
    return bool(_FRAME.fullmatch(word) or _VERTICAL_DATUM.fullmatch(word))


def spaced_headings(words: list[str]) -> list[str]:
    """The words of a header that only spaces separate, joined where they make one heading.

    >>> spaced_headings("Point ID Lat Lon Ellipsoidal height (US ft) Code".split())
    ['Point ID', 'Lat', 'Lon', 'Ellipsoidal height (US ft)', 'Code']
    """
    headings: list[str] = []
    for word in words:
        if headings and _continues(headings[-1], word):
            headings[-1] += f" {word}"
        else:
            headings.append(word)
    return headings


def _continues(start: str, word: str) -> bool:
    if word[0] in "([" or re.search(r"[(\[][^)\]]*$", start):
        return True
    both = f"{start} {word}".lower()
    if re.fullmatch(r"(point|pt|station|site|feature)\.? (id|name|no|nr|number|code|#)\.?", both):
        return True
    before, after = _words(start), _words(word)
    if not (before and after):
        return False
    if parse_heading(start).quantity and unit_named(word):
        return True
    if both in ("w lon", "e lon", "el hgt") or (after[0] in _OTHER and after[0] in ("rms", "sd")):
        return both.split()[0] in ("w", "e", "el") or before[-1] in _QUANTITIES
    is_qualifier = all(
        item in _KINDS or item in _OTHER or _VERTICAL_DATUM.fullmatch(item) for item in before
    )
    return is_qualifier and before[-1] not in _QUANTITIES and after[0] in _QUANTITIES
