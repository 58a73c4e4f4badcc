"""What the heading of a column says: a quantity, a kind of height, a unit and a notation.

Point files, tables of nodes and workbooks all read their headings here.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from ggxf_core.encodings.cells import vocabulary
from ggxf_core.encodings.cells.vocabulary import KINDS, NAMES, PARTS, QUANTITIES, UNITS, words_of
from ggxf_core.standard.units import find_unit
from ggxf_core.units import FOOT, US_FOOT

LENGTHS = {"m": 1.0, "mm": 0.001, "cm": 0.01, "dm": 0.1, "km": 1000.0, "fathoms": 6 * FOOT.metres}
LENGTHS |= {"ft": FOOT.metres, FOOT.label: FOOT.metres, US_FOOT.label: US_FOOT.metres}
"""Metres. A plain "ft" does not say which foot it is."""
ANGLES = {"deg": 1.0, "gon": 0.9, "rad": math.degrees(1), "arcmin": 1 / 60, "arcsec": 1 / 3600}
"""Degrees."""

_GGXF_SPELLINGS = {"ft": "feet", FOOT.label: FOOT.name, "dm": "decimetre"}
_GGXF_SPELLINGS |= dict.fromkeys(('"', "″", "sec", "seconds"), "arcsec")
_BRACKETS = r"[(\[]([^)\]]*)(?:[)\]]|$)"
_ANGULAR = ("latitude", "longitude")
_BACKWARD = {"longitude": ("w", "west"), "latitude": ("south",)}
_RESTATEMENTS = {
    "latitude": ("n", "north", "e", "east", "d", "x", "y"),
    "longitude": ("n", "north", "e", "east", "d", "x", "y"),
    "easting": ("x", "y"),
    "northing": ("x", "y"),
    "height": ("z", "h", "up", "below"),
    "depth": ("z", "h", "down", "below"),
}
"""Words that add nothing to a quantity: its axis, its usual direction, or the d of degrees."""


@dataclass(frozen=True)
class Heading:
    """What a heading says. Each field is empty where it says nothing.

    >>> heading = parse_heading("WGS84 Ellip. Height [US ft]")
    >>> heading.quantity, heading.kind, heading.unit
    ('height', 'ellipsoidal', 'US ft')
    >>> heading = parse_heading("EastVelocity [mm/yr]")
    >>> heading.quantity, heading.subject, heading.name, heading.value_unit
    ('', 'easting', 'EastVelocity', 'mm/yr')
    """

    text: str = ""
    name: str = ""
    """The text without its unit and its brackets."""
    words: tuple[str, ...] = ()
    """The words of the name, without digits."""
    keyword: str = ""
    """The word that names the subject."""
    subject: str = ""
    """The quantity that the column holds or, like "Antenna height", is only about."""
    quantity: str = ""
    """The subject, if the column holds the point's own."""
    kind: str = ""
    datum: str = ""
    """The vertical datum that it names."""
    unit: str = ""
    """One of ``LENGTHS`` or ``ANGLES``."""
    value_unit: str = ""
    """The unit as a parameter's: it may be any of GGXF's, or one that is not known."""
    notation: str = ""
    part: str = ""
    """The minutes, seconds or hemisphere of an angle that has several columns."""
    is_reversed: bool = False
    """Whether west, or south, is positive."""
    unknown: tuple[str, ...] = ()
    is_loose: bool = False
    """Whether an unknown word stands outside brackets, where it may name another thing."""

    @property
    def is_short(self) -> bool:
        """Whether the quantity is a letter, or another word that gives way to a full name."""
        if self.keyword not in vocabulary.SHORT_NAMES or (self.kind and self.keyword == "z"):
            return False
        return len(self.keyword) == 1 or self.quantity == "epoch"

    @property
    def is_label(self) -> bool:
        """Whether the column numbers, names or classes the rows."""
        last = self.words[-1] if self.words else ""
        return last in vocabulary.LABELS or (last in vocabulary.MARKS and not self.subject)

    @property
    def is_westward(self) -> bool:
        """Whether it says "west", for a column that is known to hold longitudes or their shifts."""
        return not set(_BACKWARD["longitude"]).isdisjoint(words_of(self.text))

    def has(self, words: set[str]) -> bool:
        return not words.isdisjoint(self.words)


def parse_heading(text: str, datums: Sequence[str] = ()) -> Heading:
    """``datums`` are the names of the vertical datums at hand, which a heading may use."""
    rest, datum = _take_datum(text, datums)
    rest, notation = _take_notation(rest)
    words, outside = words_of(rest), words_of(re.sub(_BRACKETS, " ", rest))
    datum = datum or next(filter(vocabulary.VERTICAL_DATUM.fullmatch, words), "")
    kind = next((KINDS[word] for word in words if word in KINDS), "orthometric" if datum else "")
    keyword = _keyword(words, outside)
    subject = QUANTITIES.get(keyword, "")
    if kind and subject in ("", "z"):  # "NAVD88" or "Ellipsoidal" alone heads heights.
        subject = "height"
    if subject == "height" and "down" in words:
        subject = "depth"
    name, value_unit = _take_value_unit(text)
    heading = Heading(
        text=text,
        name=name,
        words=tuple(re.findall(r"[^\W\d]+", " ".join(words_of(name)))),
        keyword=keyword,
        subject=subject,
        quantity=subject,
        kind=kind,
        datum=datum,
        value_unit=value_unit,
        notation=notation,
    )
    heading = _qualified(heading, words, outside)
    if vocabulary.OTHER.intersection(words):
        # Its unit and notation still hold, should the user choose the column.
        return replace(heading, quantity="", part="", is_loose=False)
    return heading


def _take_datum(text: str, datums: Sequence[str]) -> tuple[str, str]:
    """The text without the name of a datum, however that is spaced, and the name."""
    datum = ""
    for name in datums:
        spelled = r"[\W_]*".join(re.findall(r"[^\W\d_]+|\d+", name))
        pattern = rf"(?i)(?<![^\W_]){spelled}(?![^\W_])"
        if spelled and re.search(pattern, text) and name.lower() not in NAMES:
            text, datum = re.sub(pattern, " ", text), name
    return text, datum


def _take_notation(text: str) -> tuple[str, str]:
    """The text without a pattern such as DD.MMSS, and that notation. DD.DDD is plain degrees."""
    notation = ""
    for pattern, name in vocabulary.NOTATIONS.items():
        text, count = re.subn(pattern, " ", text, flags=re.IGNORECASE)
        notation = name if count else notation
    return re.sub(r"(?i)\bd+\.d+\b", " deg ", text), notation


def _take_value_unit(text: str) -> tuple[str, str]:
    """The text without its brackets or a unit at its end, and the unit in either."""
    name = re.sub(_BRACKETS, "", text).strip()
    notes = [note.strip() for note in re.findall(_BRACKETS, text)]
    units = [ggxf_unit(part) for note in notes for part in (note, *re.split(r"[\s,_]+", note))]
    for suffix in re.finditer(r"(?<=\S)(?:\s+in\s+|[\s_/,]+)(?=(\S.*))", name):
        if unit := ggxf_unit(suffix[1]):
            name, units = name[: suffix.start()], [*units, unit]
            break
    # Brackets also hold names of datums, which have digits or capitals.
    unknown = [note for note in notes if note.islower() and not re.search(r"\d", note)]
    return name, next(filter(None, [*units, *unknown]), "")


def _keyword(words: list[str], outside: list[str]) -> str:
    """The word that names the subject. One in brackets is only a remark."""
    if any(UNITS.get(word) in LENGTHS for word in words):  # "Länge (m)" is a length.
        outside = [word for word in outside if word not in vocabulary.AMBIGUOUS_ANGLES]
    full = [word for word in outside if word in NAMES]
    short = [word for word in outside if word in QUANTITIES]
    # In "lat84" or "X1" the digits are not understood, so such a heading comes out loose.
    letters = re.findall(r"[^\W\d]+", " ".join(outside))
    numbered = [word for word in letters if QUANTITIES.get(word) in vocabulary.POSITIONS]
    # The B of "Point B height" is no latitude: names with other meanings come last.
    found = sorted([*full, *short], key=lambda word: word in ("b", "l")) + numbered
    return found[0] if found else ""


def _qualified(heading: Heading, words: list[str], outside: list[str]) -> Heading:
    """The heading with what its other words say: a sign, a part of an angle, or a unit."""
    subject, notation = heading.subject, heading.notation
    unit, part, is_reversed, unknown = "", "", False, []
    for before, word in zip(["", *words], words, strict=False):
        if word == heading.keyword:
            continue
        # "Lat (S)", "S Lat" and "Lat °S" are south, but "LatS" is seconds.
        is_south = word == "s" and (before in ("", "deg") or word not in outside)
        if word in _BACKWARD.get(subject, ()) or (subject == "latitude" and is_south):
            is_reversed = True
        elif word in PARTS and (subject in _ANGULAR or not (subject or word in UNITS)):
            part = PARTS[word]  # An m is minutes beside an angle, and metres anywhere else.
        elif word == "dms":
            notation = notation or "DMS"
        elif word in UNITS and unit in ("", UNITS[word]):
            unit = UNITS[word]
        elif not _is_harmless(word, subject):
            unknown.append(word)
    return replace(
        heading,
        unit=unit,
        notation=notation,
        part=part,
        is_reversed=is_reversed,
        unknown=tuple(unknown),
        is_loose=any(word in outside for word in unknown),
    )


def _is_harmless(word: str, subject: str) -> bool:
    if word in vocabulary.HARMLESS or word in vocabulary.OTHER or word in KINDS:
        return True
    if word in _RESTATEMENTS.get(subject, ()) or QUANTITIES.get(word) == subject:
        return True
    if subject == "depth" and NAMES.get(word) == "height":  # "Height (positive down)"
        return True
    return bool(vocabulary.FRAME.fullmatch(word) or vocabulary.VERTICAL_DATUM.fullmatch(word))


def in_context(headings: Sequence[Heading]) -> list[Heading]:
    """The headings of one table, in which a name such as B, phi or Länge is an angle only if the
    other angle is there too, and nothing else names its own.

    >>> [item.quantity for item in in_context([*map(parse_heading, ("lat", "L", "phi"))])]
    ['latitude', 'longitude', '']
    """
    headings = list(headings)
    for n, (before, item) in enumerate(pairwise(headings), start=1):
        is_after_minutes = before.part == "minutes" and before.quantity in ("", item.quantity)
        if is_after_minutes and item.is_reversed and "s" in words_of(item.text):
            headings[n] = replace(item, part="seconds", is_reversed=False)  # LAT(m) LAT(s)
    named = [item for item in headings if item.subject and not item.has(vocabulary.DERIVED)]
    is_paired = set(_ANGULAR) <= {item.subject for item in named}
    sure = {item.quantity for item in named if item.keyword not in vocabulary.AMBIGUOUS_ANGLES}
    return [
        replace(item, subject="", quantity="", part="")
        if item.keyword in vocabulary.AMBIGUOUS_ANGLES and (item.quantity in sure or not is_paired)
        else item
        for item in headings
    ]


def unit_named(text: str) -> str:
    """The unit of a coordinate that a text such as "(m)" or "US survey feet" names, if any."""
    words = [text] if text in ("m", "deg") else words_of(text)  # That compiles many patterns.
    return UNITS.get(words[0], "") if len(words) == 1 else ""


def ggxf_unit(text: str) -> str:
    """The unit that a text names, spelled so that ``find_unit`` knows it, or an empty string.

    >>> [ggxf_unit(text) for text in ("mm_yr", "U.S. Survey Feet", "decimal degrees", "cubits")]
    ['mm/yr', 'US ft', 'degrees', '']
    """
    text = re.sub(r"(?i)^decimal[ _]?|\.$", "", text.strip())
    for name in (re.sub(r"_(?=yr|year)", "/", text), unit_named(text)):
        spelling = _GGXF_SPELLINGS.get(name) or _GGXF_SPELLINGS.get(name.lower(), name)
        if spelling and find_unit(spelling):
            return spelling
    return ""
