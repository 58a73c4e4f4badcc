"""The lines above a table of nodes: its header, its units, and its flag for holes."""

import math
import re
from dataclasses import replace

from converters.importers.formats.text.layout import TableShape, is_number
from ggxf_core.encodings.cells import numbers
from ggxf_core.encodings.cells.headings import Heading, ggxf_unit, in_context, parse_heading
from ggxf_core.encodings.cells.lines import contents, separators, spaced_headings
from ggxf_core.encodings.cells.vocabulary import DERIVED, NAMES, PAIRS, POSITIONS, words_of


def parse_header(cells: list[str]) -> list[Heading]:
    return in_context([parse_heading(numbers.unquoted(cell)) for cell in cells])


def role(heading: Heading, by_letter: bool = False) -> str | None:
    """Which coordinate of the nodes a column may hold.

    Letters may also name values, as N does a geoid's height, so they count only in pairs.
    """
    if heading.subject not in POSITIONS or heading.has(DERIVED):
        return None
    if heading.keyword in NAMES or heading.subject in ("latitude", "longitude"):
        has_rival = any(NAMES.get(word) in POSITIONS for word in heading.unknown)
        return None if has_rival else heading.subject
    return heading.subject if by_letter and len(heading.words) <= 2 else None


def coordinate_columns(headings: list[Heading]) -> list[dict[str, int]]:
    """Each pair of columns that the headings give as coordinates, by role, the clearest first."""
    pairs = []
    for by_letter in (False, True):
        roles = [role(heading, by_letter) for heading in headings]
        for pair in PAIRS:
            if all(roles.count(name) == 1 for name in pair):
                pairs.append({name: roles.index(name) for name in pair})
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
        words = {NAMES.get(word) for word in words_of(lines[number])}
        if len(words & POSITIONS) > 1 and not re.search(r"(?<!\w)\d", lines[number]):
            misfit = misfit or lines[number]
    is_plain = bool(lines) and lines[-1] == layout.preamble[-1].strip("\n")
    if is_plain and not misfit:
        return _fitted(lines[-1], layout), ""
    return [], misfit


def stated_unit(layout: TableShape) -> str:
    """The unit of the values, from a line such as ``# Units: cm`` above the table."""
    units = [
        ggxf_unit(text) for text in _remarks(layout, r"(?:(?:data|value|height|z)[ _])?units?")
    ]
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
    options = [contents(line, mark) for mark in (layout.separator, *separators(line)) if mark]
    options += spaced_headings(line)
    words = options[-1]
    if layout.width == 3 and coordinate_columns(parse_header(words[:2])):
        options.append([*words[:2], " ".join(words[2:])])
    filled = max(n for n, cell in enumerate(layout.first_row) if cell.strip()) + 1
    for cells in options:
        if filled <= len(cells) and not "".join(cells[layout.width :]).strip():
            cells = [*cells, *[""] * layout.width][: layout.width]
            if not any(map(is_number, cells)):
                return parse_header(cells)
    return []


def _with_units(headings: list[Heading], below: list[str], layout: TableShape) -> list[Heading]:
    cells = contents(below[0], layout.separator) if below else []
    units = [ggxf_unit(numbers.unquoted(cell).strip("[]()")) for cell in cells]
    if len(units) != len(headings) or not any(units):
        return headings
    return [
        replace(
            heading,
            unit=heading.unit or parse_heading(f"{heading.text} ({cell})").unit,
            value_unit=heading.value_unit or unit or cell.strip(' "[]()-'),
        )
        for heading, unit, cell in zip(headings, units, cells, strict=True)
    ]
