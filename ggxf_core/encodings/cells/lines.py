"""How a line of a table splits into cells, and a header into headings.

A separator of None stands for any run of spaces and tabs.
"""

import re

from ggxf_core.encodings.cells import vocabulary
from ggxf_core.encodings.cells.headings import parse_heading, unit_named

QUOTED_LINES = 200
"""How many lines a cell in quotation marks may span."""
MARKS = ";\t,|"
"""Semicolons and tabs come before commas, which beside them mark decimals."""


def separators(line: str) -> list[str]:
    """The marks that could separate a line's cells, the likeliest first."""
    return [mark for mark in MARKS if mark in line]


def is_empty(line: str) -> bool:
    """Whether a line has only empty cells, as spreadsheets write, or the end mark of DOS."""
    return not line.strip(f' \n"\x1a{MARKS}')


def split(line: str, separator: str | None, used: int = -1) -> list[str] | None:
    """The cells with their quotation marks, or None if one goes on in the next line.

    Where spaces separate them, all that follows the first ``used`` cells is one more.
    """
    line = line.rstrip("\n")
    if separator is None and '"' in line:
        found = list(re.finditer(r'"[^"]*"(?!\S)|\S+', line))
        if 0 <= used < len(found):
            return [*(match[0] for match in found[:used]), line[found[used].start() :]]
        return [match[0] for match in found]
    if separator is None:
        return line.split(None, used)
    if '"' not in line:
        return line.split(separator)
    cell = re.compile(
        rf' *"(?:[^"]|"")*+"[^{re.escape(separator)}]*|(?! *")[^{re.escape(separator)}]*'
    )
    cells, position = [], 0
    while position <= len(line):
        if (match := cell.match(line, position)) is None:
            return None
        cells.append(match[0])
        position = match.end() + 1
    return cells


def contents(line: str, separator: str | None) -> list[str]:
    """The cells without their quotation marks. A mark that is not closed is plain text.

    >>> contents('"a;b";"5 ""in"" 7";c', ";"), contents('"a;b', ";")
    (['a;b', '5 "in" 7', 'c'], ['"a', 'b'])
    """
    line = line.rstrip("\n\x1a")
    if '"' not in line:
        return line.split(separator)
    return [
        match[1].replace('""', '"') if (match := re.fullmatch(r'(?s) *"(.*)" *', cell)) else cell
        for cell in split(line, separator) or line.split(separator)
    ]


def spaced_headings(line: str) -> list[list[str]]:
    """The ways to read a header that only spaces separate, the likeliest first.

    The caller takes the one that has a heading for each cell of a row.

    >>> spaced_headings("Point ID Lat Lon Ellipsoidal height (US ft) Code")[0]
    ['Point ID', 'Lat', 'Lon', 'Ellipsoidal height (US ft)', 'Code']
    """
    phrases: list[str] = []
    with_brackets: list[str] = []
    for word in split(line, None) or []:
        for form, continues in ((phrases, _continues), (with_brackets, _is_bracketed)):
            if form and continues(form[-1], word):
                form[-1] += f" {word}"
            else:
                form.append(word)
    return [phrases, re.split(r"\s{2,}", line.strip()), with_brackets]


def _is_bracketed(start: str, word: str) -> bool:
    """Whether a word opens brackets or stands in them, and so belongs to the one before."""
    return word[0] in "([" or bool(re.search(r"[(\[][^)\]]*$", start))


_SET_PHRASE = re.compile(
    r"(?i)(point|pt|station|site|feature)\.? (id|name|no|nr|number|code|#)\.?|[we] lon|el hgt"
)


def _continues(start: str, word: str) -> bool:
    """Whether a word belongs to the heading that has begun."""
    if _is_bracketed(start, word) or _SET_PHRASE.fullmatch(f"{start} {word}"):
        return True
    before, after = vocabulary.words_of(start), vocabulary.words_of(word)
    if not (before and after):
        return False
    if unit_named(word) and parse_heading(start).quantity:  # "Height ft"
        return True
    if before[-1] in vocabulary.NAMES:  # Only "Elevation RMS" goes on after a name.
        return after[0] in ("rms", "sd")
    # "Ellipsoidal height", "Antenna height" and "NAVD88 height" have their name last.
    return after[0] in vocabulary.NAMES and all(
        item in vocabulary.KINDS
        or item in vocabulary.OTHER
        or vocabulary.VERTICAL_DATUM.fullmatch(item)
        for item in before
    )
