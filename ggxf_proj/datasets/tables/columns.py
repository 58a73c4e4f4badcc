"""Which columns of a point file hold the coordinates and the epoch."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ggxf_core.crs.axes import EAST, NORTH, UP, Axes
from ggxf_core.encodings.cells import numbers
from ggxf_core.encodings.cells.headings import Heading, parse_heading
from ggxf_core.encodings.cells.vocabulary import KINDS, NAMES, words_of
from ggxf_core.errors import OptionError
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_proj.datasets.tables.table import Table

if TYPE_CHECKING:
    from ggxf_proj.transformer.chains.ends import ChainEnd

EPOCH = 3
"""The number of the epoch among a point's coordinates."""
_BEYOND_HEIGHTS = 30_000
"""No height on Earth is this large, even in feet."""


def axis_names(axes: Axes, axis: int) -> list[str]:
    """The quantities that a heading may name for an axis, the most usual first."""
    if axis == EPOCH:
        return ["epoch"]
    role, positive = axes.roles[axis], axes.scales[axis] > 0
    if axes.kind == "geocentric":
        return ["xyz"[role]]
    if role == UP:
        return ["height", "z"] if positive else ["depth"]
    if axes.is_geographic:
        return (["longitude", "x"], ["latitude", "y"])[role]
    if not positive:
        return (["westing"], ["southing"])[role]
    # Where the CRS itself calls its northing X, the names x and y could mean either.
    x_is_north = any(
        a.abbrev.upper() == "X" and a.name.lower().startswith("north") for a in axes.crs.axis_info
    )
    name = ("easting", "northing")[role]
    return [name] if x_is_north else [name, "xy"[role]]


def datum_name(end: ChainEnd) -> str:
    """The name of an end's vertical CRS without its quantity and unit: "NAVD88"."""
    if end.heights is None or end.heights.vertical is None:
        return ""
    name = end.heights.vertical.name
    return re.sub(r"(?i)\s*(\b(height|depth)s?\b|\((ft\w*|m)\))", "", name).strip() or name


@dataclass(frozen=True)
class HeightChoice:
    """Which heights are taken and which are given, by which a height column is chosen.

    ``any_kind`` is for ground motion, which changes every kind of height alike.
    """

    source: ChainEnd
    target: ChainEnd
    any_kind: bool = False

    @property
    def datums(self) -> list[str]:
        return sorted(filter(None, map(datum_name, (self.source, self.target))), key=len)[::-1]

    def fit(self, heading: Heading, end: ChainEnd) -> int:
        """3 if the heading names an end's datum, 2 its kind, 1 neither, and 0 for another."""
        datum = datum_name(end)
        if heading.quantity == "depth" and end.axes.scales[2] > 0:
            return 0
        if not heading.kind or end.heights is None:
            return 1
        if (heading.kind == "orthometric") != bool(datum):
            return 0
        if heading.datum in self.datums:
            return 3 if heading.datum == datum else 0
        return 2

    def require_taken(self, heading: Heading, place: FileLocation, remedy: str = "") -> None:
        if self.fit(heading, self.source) or (self.any_kind and heading.quantity != "depth"):
            return
        cause = f"{quoted(heading.text)} does not hold the {self.source.heights} that are taken"
        if self.fit(heading, self.target):
            cause = (
                f"{quoted(heading.text)} already holds what the model gives "
                f"({self.target.heights}): add or drop --inverse to go the other way"
            )
        remedy = remedy or "If the heading is wrong, give the column's number to --columns"
        raise OptionError(f"{place}: {cause}. {remedy}")


def keys_of_order(order: str, axes: Axes) -> dict[int, str]:
    """The number of each coordinate's column, from letters such as PNEZD."""
    letters = re.sub(r"[\s,]", "", order.upper()).replace("H", "Z")
    is_known = re.fullmatch("[PNEZDT]+", letters) and {"N", "E"} <= {*letters}
    if not is_known or any(letters.count(letter) > 1 for letter in "NEZT"):
        raise OptionError(
            f"--order {quoted(order)}: give N and E once, with any of P, Z, D and T, as in PNEZD"
        )
    if axes.kind == "geocentric":
        raise OptionError("--order has no letters for geocentric coordinates: use --columns")
    coordinates = {"E": axes.roles.index(EAST), "N": axes.roles.index(NORTH), "Z": 2, "T": EPOCH}
    return {coordinates[c]: str(n) for n, c in enumerate(letters, start=1) if c in coordinates}


def named(key: str, header: Sequence[str]) -> list[int]:
    exact = [n for n, name in enumerate(header) if name == key]
    alike = [n for n, name in enumerate(header) if name.lower() == key.lower()]
    bare = [n for n, name in enumerate(header) if parse_heading(name).name.lower() == key.lower()]
    return exact or alike or bare


def given_column(key: str, table: Table) -> int | None:
    header = [numbers.unquoted(cell) for cell in table.header or ()]
    if not key or key.isdecimal():
        if key and (header or table.first_row) and int(key) > len(header or table.first_row):
            raise OptionError(f"{table.place}: it has no column {key}")
        return int(key) - 1 if key else None
    found = named(key, header)
    if len(found) != 1:
        raise OptionError(
            f"{table.place}: {len(found) or 'no'} columns are named {quoted(key)}"
            ": give the column's number to --columns"
        )
    return found[0]


def by_their_headings(
    given: dict[int, int], headings: list[Heading], axes: Axes, place: FileLocation
) -> dict[int, int]:
    """The given columns, each moved to the coordinate that its heading names."""
    own = {axis_names(axes, coordinate)[0]: coordinate for coordinate in range(4)}
    placed, others = {}, []
    for index in given.values():
        heading = headings[index]
        coordinate = None if heading.is_loose else own.get(heading.quantity)
        if (
            coordinate is None
            and heading.quantity in ("latitude", "longitude")
            and not heading.is_loose
        ):
            raise OptionError(
                f"{place}: {quoted(heading.text)} is an angle, but {quoted(axes.crs.name)} has "
                "none: name the points' CRS with --from"
            )
        if coordinate is None or coordinate in placed:
            others.append(index)
        else:
            placed[coordinate] = index
    free = [coordinate for coordinate in given if coordinate not in placed]
    return placed | dict(zip(free, others, strict=False))


def usual_column(
    headings: list[Heading], names: list[str], place: FileLocation, heights: HeightChoice | None
) -> int | None:
    """The one column whose heading names a coordinate. ``heights`` is given for the height."""
    wanted = [*names, "height", "depth"] if heights else names
    found = [n for n, item in enumerate(headings) if item.quantity in wanted and not item.part]
    if heights:
        # A lone "d" is more often a description, and a height's column is not taken for depths.
        found = [
            n
            for n in found
            if headings[n].quantity in names
            or (not headings[n].is_short and not heights.fit(headings[n], heights.source))
        ]
    clear = [n for n in found if not headings[n].is_loose]
    found = clear if clear or names == ["epoch"] else found
    if heights and found:
        fits = {n: heights.fit(headings[n], heights.source) for n in found}
        found = [n for n in found if fits[n] == max(fits.values())]
    # An "h" is a height as surely as the word, and does not give way to it.
    spelled_out = [n for n in found if not headings[n].is_short or headings[n].quantity == "height"]
    found = spelled_out or found
    if len(found) > 1:
        choices = " and ".join(quoted(headings[n].text) for n in found)
        raise OptionError(f"{place}: {choices} could both be the {names[0]} column: use --columns")
    return found[0] if found else None


def angle_columns(index: int, headings: list[Heading], table: Table) -> tuple[int, ...]:
    """The column of an angle's degrees, with those of its minutes, seconds and hemisphere."""
    quantity, indices = headings[index].quantity, list(table.span(index))
    if len(indices) > 1:
        return tuple(indices)
    is_whole = not re.search(r"[.,]\d*[1-9]", table.first_cell(index))
    others = ("E", "W") if quantity == "latitude" else ("N", "S") if quantity == "longitude" else ()
    for part in ("minutes", "seconds", "hemisphere"):
        found = [
            n
            for n, item in enumerate(headings)
            if item.part == part and item.quantity in ("", quantity) and not item.unknown
            if n not in indices and table.first_cell(n).upper() not in others
        ]
        if part == "hemisphere":  # Neither Nevada's "reflon" nor a direction of travel is one.
            found = [n for n in found if not re.search(r"\d\d|\d[.,]", table.first_cell(n))]
        beside = [n for n in found if n == indices[-1] + 1]
        if part == "hemisphere":
            beside += [n for n in found if n == index - 1 and len(table.first_cell(n)) == 1]
        # A part may stand apart, as in LatD LonD LatM LonM, if it names its angle and is not
        # beside another column of that angle. Degrees with a fraction have no minutes.
        apart = [
            n
            for n in found
            if headings[n].quantity and (part == "hemisphere" or (is_whole and n > index))
            if n == 0 or headings[n - 1].quantity != quantity
        ]
        if part != "seconds" or len(indices) == 2:
            indices += (beside or sorted(apart, key=lambda n: abs(n - index)))[:1]
    return tuple(indices)


def feet_elsewhere(headings: list[Heading], table: Table) -> str:
    """Where a title, a heading or a column of units or of CRSs speaks of feet, if one does."""
    texts = re.findall(r"(?im)^.*\bunits?\b.*", table.preamble)
    for n, heading in enumerate(headings):
        is_about_units = heading.has({"unit", "units", "uom", "cs", "crs", "system", "projection"})
        texts.append(f"{heading.text}: {table.first_cell(n)}" if is_about_units else heading.text)
    return next(
        (text for text in texts if {"ft", "feet", "foot", "usft", "ift"} & {*words_of(text)}), ""
    )


def unit_column(headings: list[Heading], is_declared: bool) -> int | None:
    """The column that names each height's unit. A bare "Units" gives way to a declared unit."""
    for n, heading in enumerate(headings):
        rest = set(heading.words) - {"unit", "units", *KINDS}
        is_of_heights = all(w in ("vertical", "z", "h") or NAMES.get(w) == "height" for w in rest)
        if heading.has({"unit", "units"}) and is_of_heights and (rest or not is_declared):
            return n
    return None


def positional_column(coordinate: int, has_third: bool, table: Table) -> int | None:
    """As for cs2cs: x, y, z, t. Where no z is needed, the epoch may come third."""
    row = table.first_row
    if coordinate < 2 or not row:
        return coordinate
    if coordinate == 2:
        return 2 if len(row) > 2 and re.search(r"^[-+\"\u2212]*[\d.]", row[2].strip()) else None
    dated = [n for n in (2, 3)[has_third:] if n < len(row) and _is_dated(row[n])]
    if len(dated) > 1:
        raise OptionError(f"{table.place}: columns 3 and 4 could both be the epoch: use --columns")
    return dated[0] if dated else None


def _is_dated(cell: str) -> bool:
    return numbers.parses(numbers.epoch, cell) or bool(re.match(r"\d+[-/]\d+[-/]\d", cell.strip()))


def refuse_point_number(table: Table, axes: Axes) -> None:
    """Refuses a file without a header whose rows seem to begin with the number of the point."""
    row = [numbers.unquoted(cell).replace(",", ".") for cell in table.first_row[:4]]
    if len(row) < 3 or not row[0].isdecimal():
        return
    if not all(numbers.parses(numbers.angle, cell) for cell in row[1:3]):
        return
    third = abs(numbers.angle(row[2]))
    has_fourth = len(row) > 3 and numbers.parses(float, row[3])
    decimals = min(len(cell.partition(".")[2]) for cell in row[1:3])
    is_followed = has_fourth and not _is_dated(row[3])
    if axes.kind == "geocentric":
        is_numbered = has_fourth and abs(float(row[3])) > _BEYOND_HEIGHTS
    elif axes.is_geographic:
        # Whole degrees beside two values that are both as fine as a surveyed angle.
        is_fine = decimals >= (2 if is_followed else 5) or not numbers.parses(float, row[2])
        is_numbered = third <= 360 and is_fine
    else:
        is_numbered = (third > _BEYOND_HEIGHTS and not _is_dated(row[2])) or (
            is_followed and decimals > 0
        )
    if is_numbered:
        raise OptionError(
            f"{table.place}: it has no header, and {quoted(row[0])} looks like a point's number: "
            "say what the columns are with --order, such as PNEZD or PENZD, or with --columns"
        )
