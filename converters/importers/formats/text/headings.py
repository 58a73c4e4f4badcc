"""What the headings of a table of nodes say: the role and the unit of each column."""

import math
import re
from dataclasses import dataclass, replace

from converters.importers.formats.text.layout import TableShape, is_number, split
from ggxf_core.encodings.cells import numbers
from ggxf_core.standard.units import find_unit

_COORDINATES = {
    "longitude": "longitude longitudes lon long lng lambda λ longitud lengte länge laenge",
    "latitude": "latitude latitudes lat phi φ latitud breedte breite",
    "easting": "easting eastings rechtswert",
    "northing": "northing northings hochwert",
    "westing": "westing",
    "southing": "southing",
}
_ROLES = {word: role for role, names in _COORDINATES.items() for word in names.split()}
_LETTERS = {"x": "x", "y": "y", "e": "easting", "n": "northing", "l": "longitude", "b": "latitude"}
_LETTERS |= {"east": "easting", "north": "northing"}
"""These may also name values, as N does a geoid's height, so they count only in pairs."""
_PAIRS = (
    ("longitude", "latitude"),
    ("easting", "northing"),
    ("westing", "southing"),
    ("x", "y"),
)
_SPREADS = frozenset(
    "sigma sd std stdev stddev error err accuracy acc uncertainty unc rms precision".split()
)
_OF_VALUES = _SPREADS | frozenset(
    "d delta diff shift offset correction corr v vel velocity displacement".split()
)
_LABELS = frozenset("id no nr number index point node name code flag row col column fid".split())
_SPELLINGS = {"°": "degree", "º": "degree", "dd": "degree", '"': "arcsec", "″": "arcsec"}
_SPELLINGS |= {"sec": "arcsec", "seconds": "arcsec", "ft": "feet", "usft": "us-ft"}
_BRACKETS = r"[(\[]([^)\]]*)[)\]]"


@dataclass(frozen=True)
class Heading:
    """A heading, taken apart.

    >>> heading = Heading.of("GeoidHeight [cm]")
    >>> heading.name, heading.words, heading.unit
    ('GeoidHeight', ('geoid', 'height'), 'cm')
    """

    text: str = ""
    name: str = ""
    words: tuple[str, ...] = ()
    unit: str = ""
    """As written, and so perhaps not one that is known."""

    @classmethod
    def of(cls, cell: str) -> "Heading":
        text = numbers.unquoted(cell)
        name = re.sub(_BRACKETS, "", text).strip()
        notes = [note.strip() for note in re.findall(_BRACKETS, text)]
        units = [_unit(part) for note in notes for part in (note, *re.split(r"[\s,_]+", note))]
        for suffix in re.finditer(r"(?<=\S)(?:\s+in\s+|[\s_/,]+)(?=(\S.*))", name):
            if unit := _unit(suffix[1]):
                name, units = name[: suffix.start()], [*units, unit]
                break
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
        words = tuple(re.findall(r"[^\W\d_]+", spaced.lower()))
        # Brackets also hold names of datums, which have digits or capitals.
        unknown = [note for note in notes if note.islower() and not re.search(r"\d", note)]
        return cls(text, name, words, next(filter(None, [*units, *unknown]), ""))

    def role(self, by_letter: bool = False) -> str | None:
        if _OF_VALUES.intersection(self.words):
            return None
        roles = {_ROLES[word] for word in self.words if word in _ROLES}
        if by_letter and not roles and len(self.words) <= 2:
            roles = {_LETTERS[word] for word in self.words if word in _LETTERS}
        return roles.pop() if len(roles) == 1 else None

    @property
    def is_west_positive(self) -> bool:
        return bool(re.search(r"(?i)(?<![a-z/])(w|west|westward)(?![a-z/])", self.text)) or (
            "west" in self.words
        )

    @property
    def is_south_positive(self) -> bool:
        return bool(re.search(r"(?i)south|[(\[°_ ]s[)\]]?$", self.text))

    @property
    def is_label(self) -> bool:
        """Whether the column numbers, names or classes the nodes."""
        return bool(self.words) and self.words[-1] in _LABELS

    @property
    def is_spread(self) -> bool:
        return bool(_SPREADS.intersection(self.words))


def _unit(text: str) -> str:
    text = re.sub(r"(?i)^decimal[ _]?|\.$", "", text.strip())
    text = _SPELLINGS.get(text.lower(), re.sub(r"_(?=yr|year)", "/", text))
    return text if text and find_unit(text) else ""


def coordinate_columns(headings: list[Heading]) -> list[dict[str, int]]:
    """Each pair of columns that the headings give as coordinates, by role, the clearest first."""
    pairs = []
    for by_letter in (False, True):
        roles = [heading.role(by_letter) for heading in headings]
        for pair in _PAIRS:
            if all(roles.count(role) == 1 for role in pair):
                pairs.append({role: roles.index(role) for role in pair})
    return pairs


def find_headings(layout: TableShape) -> tuple[list[Heading], str]:
    """The headings, or else any line that names coordinates but does not fit the rows.

    They may stand in a comment, and a line of units may follow them.
    """
    lines = [re.sub(r"^\s*[#%!/]+", "", line).strip("\n") for line in layout.preamble]
    lines = [line for line in lines if re.search(r"[^\W_]|°", line)]
    misfit = ""
    for number in reversed(range(len(lines))):
        headings = _fitted(lines[number], layout)
        if coordinate_columns(headings):
            return _with_units(headings, lines[number + 1 : number + 2], layout), ""
        words = {_ROLES.get(word) for word in Heading.of(lines[number]).words}
        if len(words - {None}) > 1 and not re.search(r"(?<!\w)\d", lines[number]):
            misfit = misfit or lines[number]
    is_plain = bool(lines) and lines[-1] == layout.preamble[-1].strip("\n")
    if is_plain and not misfit:
        return _fitted(lines[-1], layout), ""
    return [], misfit


def stated_unit(layout: TableShape) -> str:
    """The unit of the values, from a line such as ``# Units: cm`` above the table."""
    units = [_unit(text) for text in _remarks(layout, r"(?:(?:data|value|height|z)[ _])?units?")]
    # Degrees are more likely to be the unit of the coordinates.
    return next((unit for unit in units if unit and not unit.lower().startswith("deg")), "")


def stated_flag(layout: TableShape) -> float:
    """The flag for holes, from a line such as ``NODATA = -9999`` above the table, or NaN."""
    key = r"(?:no[ _-]?data|missing|null|gap|dummy)(?:[ _]?value)?"
    flags = [text for text in _remarks(layout, key) if numbers.parses(numbers.number, text)]
    return numbers.number(flags[0]) if flags else math.nan


def _remarks(layout: TableShape, key: str) -> list[str]:
    pattern = rf'(?i)[\s#%!/"]*{key}[\s:=,;]+(.*)'
    matches = (re.match(pattern, line) for line in layout.preamble)
    return [match[1].strip(' \t,;"') for match in matches if match]


def _fitted(line: str, layout: TableShape) -> list[Heading]:
    """A line as one heading for each column, or none."""
    line = re.sub(r"(?i)^\s*(columns?|fields|format)\s*[:=]", "", line)
    # A unit in brackets belongs to the word before it.
    spaced = re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])*', line)
    options = [split(line, mark) for mark in (layout.separator, *",;\t") if mark]
    options += [spaced, re.split(r"\s{2,}", line.strip())]
    if layout.width == 3 and coordinate_columns([Heading.of(cell) for cell in spaced[:2]]):
        options.append([*spaced[:2], " ".join(spaced[2:])])
    filled = max(n for n, cell in enumerate(layout.first_row) if cell.strip()) + 1
    for cells in options:
        if filled <= len(cells) and not "".join(cells[layout.width :]).strip():
            cells = [*cells, *[""] * layout.width][: layout.width]
            if not any(map(is_number, cells)):
                return [Heading.of(cell) for cell in cells]
    return []


def _with_units(headings: list[Heading], below: list[str], layout: TableShape) -> list[Heading]:
    cells = split(below[0], layout.separator) if below else []
    units = [_unit(numbers.unquoted(cell).strip("[]()")) for cell in cells]
    if len(units) != len(headings) or not any(units):
        return headings
    return [
        replace(heading, unit=heading.unit or unit or cell.strip(' "[]()-'))
        for heading, unit, cell in zip(headings, units, cells, strict=True)
    ]
