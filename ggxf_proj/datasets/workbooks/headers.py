"""Units that stand in another row of a sheet's header than the headings do."""

import re

from ggxf_core.encodings.cells.headings import LENGTHS, Heading, parse_heading, unit_named
from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted
from ggxf_proj.datasets.workbooks.cells import UNIT, could_be_coordinate, names_coordinate
from ggxf_proj.datasets.workbooks.markup import cell_name

Merged = dict[tuple[int, int], tuple[int, int]]
"""The first cell of the merged range that a cell is in, as a row and a column."""
_VERTICAL = ("height", "depth", "z", "h")


def gather_units(
    rows: dict[int, list[str]], merged: Merged, place: FileLocation, has_height_unit: bool
) -> dict[tuple[int, int], str]:
    """Adds to each heading the unit that stands over it, and returns those by their cells.

    ``rows`` are the first of a sheet. ``has_height_unit`` says that an option settles a doubt.
    """
    points = [n for n, row in rows.items() if sum(map(could_be_coordinate, row)) >= 2]
    named = (n for n, row in rows.items() if sum(map(names_coordinate, row)) >= 2)
    header = next(named, min(points, default=1) - 1)
    end = next((n for n in points if n > header), header)
    gathered = {}
    for column, text in enumerate(rows.get(header, []), 1):
        # A heading that is not known may still be chosen with --columns.
        is_named, is_numeric = names_coordinate(text), could_be_coordinate(_cell(rows, end, column))
        if not is_named and (not text or not is_numeric or parse_heading(text).is_label):
            continue
        for number in (n for n in rows if n < end and n != header):
            row, heading = rows[number], parse_heading(rows[header][column - 1])
            top, left = merged.get((number, column), (number, column))
            is_over = bool(_cell(rows, top, left))
            if not is_over and number < header:
                # A title, or the heading of a group that is not merged, may reach this far.
                left = max((n for n in range(1, column) if _cell(rows, top, n)), default=left)
            # The "5 km" of a title is a distance, and no unit of a column.
            words = _cell(rows, top, left)
            said = parse_heading(re.sub(rf"(?<![\w.])[\d.]+ ?{UNIT}\b", "", words))
            if top == header or not _concerns(said, heading):
                continue
            if (
                number == header + 1
                and any(map(unit_named, row))
                and not re.search(r"\d", "".join(row))
            ):
                row += [""] * (column - len(row))
                row[column - 1] = words  # A line of units, which point files have too.
                continue
            is_clear = is_over and number < header and (said.value_unit or not said.unknown)
            if is_clear and not heading.unit:
                rows[header][column - 1] += f" ({said.unit})"
                gathered[header, column] = said.unit
                continue
            is_height = heading.subject in _VERTICAL
            is_settled = heading.unit or said.unit == "m" or (is_height and has_height_unit)
            if is_named and (is_clear or (not is_settled and (is_over or is_height))):
                raise place.at(f"cell {cell_name(top, left)}").error(
                    f"{quoted(words)} may give the unit of {quoted(text)}: state that unit in "
                    f"the heading itself, cell {cell_name(header, column)}, and no other over it"
                )
    return gathered


def _cell(rows: dict[int, list[str]], row: int, column: int) -> str:
    return "".join(rows.get(row, [])[column - 1 : column])


def _concerns(said: Heading, heading: Heading) -> bool:
    """Whether a text names a unit that the column could be in, and that its heading lacks."""
    if said.unit in ("", "deg") or heading.unit.endswith(said.unit) or heading.subject == "epoch":
        return False
    if not heading.subject:
        return True
    if said.subject and (said.subject in _VERTICAL) != (heading.subject in _VERTICAL):
        return False
    return (said.unit in LENGTHS) != (heading.subject in ("latitude", "longitude"))
