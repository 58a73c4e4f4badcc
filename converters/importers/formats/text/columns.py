"""Which columns of a table hold the nodes' coordinates, and which their values."""

from dataclasses import dataclass, replace

from converters.importers.formats.text.headings import (
    coordinate_columns,
    find_headings,
    parse_header,
    role,
)
from converters.importers.formats.text.layout import TableShape, is_blank, is_number
from converters.importers.interpretation import stated_names
from converters.importers.source import Choices
from ggxf_core.crs.axes import EAST, NORTH, Axes
from ggxf_core.encodings.cells.headings import Heading
from ggxf_core.encodings.cells.vocabulary import SPREADS
from ggxf_core.errors import OptionError
from ggxf_core.headers.header import spelled
from ggxf_core.location import FileLocation
from ggxf_core.quoting import printable, quoted
from ggxf_core.standard.conventions import CONTENTS, PARAMETER_NAMES

_DIRECTIONS = dict.fromkeys(("longitude", "easting", "westing"), EAST)
_DIRECTIONS |= dict.fromkeys(("latitude", "northing", "southing"), NORTH)
_VALUE_WORDS = set("z n value height alt altitude geoid undulation zeta separation".split())
_UNUSED = ("", "-", "_", "skip", "ignore")


@dataclass(frozen=True)
class Columns:
    headings: list[Heading]
    """One for each column of the file. They are empty where nothing names the columns."""
    coordinates: tuple[int, int]
    """The columns of x and y, in the traditional GIS order."""
    values: list[int]
    is_assumed: bool = False
    """Whether nothing but custom says which coordinate is which."""

    def label(self, index: int) -> str:
        text = self.headings[index].text
        return quoted(text) if text else f"column {index + 1}"


def axis_names(axes: Axes) -> list[str]:
    """What x and y are, in the traditional GIS order."""
    gis = axes.east_first()
    if axes.is_geographic:
        return [("longitude", "latitude")[axis] for axis in gis.roles[:2]]
    return [
        (("easting", "northing") if scale > 0 else ("westing", "southing"))[axis]
        for axis, scale in zip(gis.roles[:2], gis.scales, strict=False)
    ]


def choose_columns(
    layout: TableShape, axes: Axes, choices: Choices, place: FileLocation
) -> Columns:
    headings, misfit = find_headings(layout)
    named = headings or [Heading()] * layout.width
    if choices.columns:
        columns = _given([key.strip() for key in choices.columns], named, axes, place)
    elif misfit:
        raise _refusal(place, f"{quoted(misfit)} does not match the {layout.width} cells of a row")
    elif pair := _pair(named, axes, place):
        columns = Columns(named, pair, [], is_assumed=role(named[pair[0]], by_letter=True) == "x")
    elif any(role(heading) for heading in named):
        raise _refusal(place, "its headings do not name one pair of coordinates")
    else:
        columns = Columns(named, (0, 1), [], is_assumed=True)
    if columns.values:
        return columns
    return replace(columns, values=_values(columns, layout, choices, place))


def _refusal(place: FileLocation, cause: str) -> OptionError:
    return OptionError(printable(f"{place}: {cause}: give --columns, such as lat,lon,value"))


def _pair(headings: list[Heading], axes: Axes, place: FileLocation) -> tuple[int, int] | None:
    """The columns of x and y, if the headings name both."""
    pairs, names = coordinate_columns(headings), axis_names(axes)
    for pair in pairs:
        if set(pair) == set(names):
            return pair[names[0]], pair[names[1]]
    for pair in pairs:
        if "x" in pair:
            return pair["x"], pair["y"]
        if "easting" in pair and axes.is_geographic:  # Some programs call any x an easting.
            return pair["easting"], pair["northing"]
    if pairs:
        raise OptionError(
            f"{place}: its nodes are given by {' and '.join(pairs[0])}, but the axes of "
            f"{quoted(axes.crs.name)} are {' and '.join(names)}: check --interpolation-crs"
        )
    return None


def _given(keys: list[str], headings: list[Heading], axes: Axes, place: FileLocation) -> Columns:
    if len(keys) < 2:
        raise OptionError("--columns takes the two coordinates, and then the values")
    found = [_find(key, headings, place) for key in keys]
    if None in found:
        return _in_file_order(keys, headings, axes, place, unknown=keys[found.index(None)])
    indices = [index for index in found if index is not None]
    if len(set(indices)) < len(indices):
        raise OptionError(f"{place}: --columns names one column twice")
    chosen = [headings[index] for index in indices]
    pair = _pair(chosen[:2], axes, place) or _pair(chosen, axes, place)
    # X is the northing in many CRSs, so the order that the user gives decides for x and y.
    if pair is None or (set(pair) == {0, 1} and _has_northing_x(chosen, axes)):
        pair = (0, 1) if axes.east_first() == axes else (1, 0)
        stated = [_DIRECTIONS.get(role(chosen[n]) or "") for n in pair]
        roles = axes.east_first().roles
        if stated[0] == roles[1] or stated[1] == roles[0]:
            pair = pair[1], pair[0]
    values = [index for n, index in enumerate(indices) if n not in pair]
    return Columns(headings, (indices[pair[0]], indices[pair[1]]), values)


def _has_northing_x(headings: list[Heading], axes: Axes) -> bool:
    return role(headings[0], by_letter=True) in ("x", "y") and any(
        axis.abbrev.upper() == "X" and axis.direction in ("north", "south")
        for axis in axes.crs.axis_info
    )


def _find(key: str, headings: list[Heading], place: FileLocation) -> int | None:
    if key.isdecimal():
        if len(key) > 9 or not 1 <= int(key) <= len(headings):
            raise OptionError(f"{place}: it has no column {key}: they count from 1")
        return int(key) - 1
    found = [n for n, heading in enumerate(headings) if key and heading.text == key] or [
        n
        for n, heading in enumerate(headings)
        if key and key.lower() in (heading.text.lower(), heading.name.lower())
    ]
    if len(found) > 1:
        raise OptionError(f"{place}: {len(found)} columns are named {quoted(key)}: give numbers")
    return found[0] if found else None


def _in_file_order(
    keys: list[str], headings: list[Heading], axes: Axes, place: FileLocation, unknown: str
) -> Columns:
    """The keys are the headings that the file lacks, such as ``id,lat,lon,value``."""
    words = parse_header(keys)
    pair = _pair(words, axes, place)
    own = _pair(headings, axes, place)
    is_mistyped = own is not None and any(
        not (role(word, by_letter=True) or word.is_label or word.text in _UNUSED)
        and not {*word.words} <= _VALUE_WORDS
        and spelled(word.name, PARAMETER_NAMES) not in PARAMETER_NAMES
        for word in words
    )
    is_askew = own is not None and (len(keys) != len(headings) or set(own) != set(pair or ()))
    if pair is None or is_mistyped or is_askew or any(key.isdecimal() for key in keys):
        raise OptionError(
            f"{place}: no column is named {quoted(unknown)}: --columns takes the file's headings, "
            "numbers, or a word for each column in turn, such as id,lat,lon,value"
        )
    if len(keys) > len(headings):
        raise OptionError(f"{place}: it has {len(headings)} columns, but --columns has {len(keys)}")
    values = [
        n
        for n, word in enumerate(words)
        if n not in pair and word.text.lower() not in _UNUSED and not word.is_label
    ]
    if own and role(headings[own[0]], by_letter=True) != "x":
        return Columns(headings, own, values)
    words = [
        replace(w, unit=w.unit or h.unit, value_unit=w.value_unit or h.value_unit)
        for w, h in zip(words, headings, strict=False)
    ]
    return Columns([*words, *headings[len(words) :]], pair, values)


def _values(
    columns: Columns, layout: TableShape, choices: Choices, place: FileLocation
) -> list[int]:
    """The columns of values, where the user does not name them."""
    headings, wanted = columns.headings, len(stated_names(choices))
    found = [
        n
        for n, cell in enumerate(layout.first_row)
        if n not in columns.coordinates
        and not (headings[n].is_label or role(headings[n]))
        and (
            is_number(cell)
            or layout.width == 3
            or (is_blank(cell) and (headings[n].text or n == 2))
        )
    ]
    if not found:
        raise _refusal(place, "no column of values is found")
    if len(found) in (1, wanted):
        return found
    if not any(headings[n].text for n in found):
        return found[:1]
    parameters = [n for n in found if spelled(headings[n].name, PARAMETER_NAMES) in PARAMETER_NAMES]
    if parameters:
        return parameters
    content = CONTENTS.get(
        spelled(str(choices.content or choices.metadata.get("content")), CONTENTS)
    )
    if not wanted and content and len(content.choices[0]) != 1:
        return found
    proper = [n for n in found if not headings[n].has(SPREADS)]
    likely = [n for n in proper if headings[n].has(_VALUE_WORDS)]
    if wanted <= 1 and 1 in (len(proper), len(likely)):
        return likely or proper
    listed = ", ".join(columns.label(n) for n in found[:8])
    raise OptionError(
        f"{place}: {listed} could each hold values: give --columns with the two coordinates, and "
        "then the values to take"
    )
