"""The ggxf-csv data source (Table B.17)."""

import itertools
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ggxf_core import limits
from ggxf_core.arrays import Floats
from ggxf_core.encodings.cells import numbers
from ggxf_core.encodings.cells.lines import contents, is_empty, separators
from ggxf_core.encodings.data_folder import Folder
from ggxf_core.encodings.text import head_text, is_comment, numbered_lines, open_text, read_head
from ggxf_core.headers.header import Header, spelled
from ggxf_core.location import FileLocation, Finding, reading
from ggxf_core.model.document import Request
from ggxf_core.model.values import Reader, from_arrays, unpack
from ggxf_core.quoting import quoted
from ggxf_core.standard.conventions import NODE_COORDINATES

_REQUIREMENT = "req/yaml/ggxf-csv"
_TITLE_LINES = 50
"""How far down the header line is looked for, past any titles and comments."""
_BATCH = 50_000
"""Lines parsed at a time, which bounds the text that is held in memory."""
_SEPARATORS = {"comma": ",", "space": None, "tab": "\t"}

_Line = tuple[int, str]


def data_file(source: Header, folder: Folder) -> Path:
    return folder.find(source.text("gridFilename", _REQUIREMENT), source.place)


def open_source(source: Header, folder: Folder, request: Request) -> Reader:
    return from_arrays(lambda: _load(data_file(source, folder), request))


def departures(source: Header, folder: Folder) -> Iterator[Finding]:
    """The reader goes by what the file shows. The standard demands one form."""
    stated = str(source.entries.get("separator"))
    if stated not in _SEPARATORS:
        message = f"separator must be one of {', '.join(_SEPARATORS)}"
        yield Finding(_REQUIREMENT, source.place, message)
    path = data_file(source, folder)
    head = head_text(read_head(path))
    lines = re.split("\r\n|\r|\n", head)[:2]
    shown = _separator(lines[0])
    if re.search("\r[^\n]", head):
        yield Finding(_REQUIREMENT, FileLocation(path), "its lines end in a carriage return alone")
    if not lines[0].strip() or re.search(r"[^\W\d_]{4}|^\s*$", lines[-1]):
        message = "it must begin with one header line, then values"
        yield Finding(_REQUIREMENT, FileLocation(path), message)
    elif len(lines[0].split(shown)) > 1 and shown != _SEPARATORS.get(stated, shown):
        message = f"its values are not separated by a {stated}"
        yield Finding(_REQUIREMENT, FileLocation(path), message)


def _separator(header: str) -> str | None:
    return next(iter(separators(header)), None)


def _load(path: Path, request: Request) -> dict[str, Floats]:
    place, geometry = FileLocation(path), request.geometry
    if geometry.size > limits.TEXT_GRID_NODES:
        limit = f"the limit of {limits.TEXT_GRID_NODES:,} in a text grid"
        raise request.place.error(f"{geometry.size:,} nodes are past {limit}")
    read_head(path)
    with reading(path), open_text(path) as stream:
        lines = (line for line in numbered_lines(stream, place) if not is_empty(line[1]))
        columns, separator = _header(lines, request, place)
        wanted = [p.name for p in request.parameters]
        wanted += [name for name in columns if name in NODE_COORDINATES and name not in wanted]
        picked = [columns.index(name) for name in wanted]
        blocks, rows = [], 0
        while rows <= geometry.size and (batch := list(itertools.islice(lines, _BATCH))):
            blocks.append(_numbers(batch, separator, len(columns), picked, place))
            rows += len(blocks[-1])
    if rows != geometry.size:
        shape = " x ".join(map(str, geometry.shape))
        found = f"more than {geometry.size:,}" if rows > geometry.size else f"{rows:,}"
        raise place.error(
            f"it has {found} lines of values, but "
            f"{request.place.position} has {shape} = {geometry.size:,} nodes",
            "req/core/param/count",
        )
    table = dict(zip(wanted, np.concatenate(blocks).T, strict=True))
    for name in NODE_COORDINATES.keys() & table.keys():
        check_node_coordinates(name, table[name], request, place)
    return {
        p.name: unpack(table[p.name].reshape(geometry.shape), p.no_data_flags)
        for p in request.parameters
    }


def _header(
    lines: Iterator[_Line], request: Request, place: FileLocation
) -> tuple[list[str], str | None]:
    """The column names, and the separator that the header line shows."""
    names = [parameter.name for parameter in request.parameters]
    first = ""
    for number, line in itertools.islice(lines, _TITLE_LINES):
        first = first or line
        separator = _separator(line)
        cells = contents(line.rstrip(), separator)
        columns = [_column(cell, [*names, *NODE_COORDINATES]) for cell in cells]
        while columns and not columns[-1]:
            columns.pop()
        if set(names) <= set(columns):
            if any(columns.count(name) > 1 for name in names):
                raise place.at(f"line {number}").error("a column is named twice", _REQUIREMENT)
            return columns, separator
    message = f"no header line names {', '.join(names)}; the file begins {quoted(first)}"
    raise place.error(message, _REQUIREMENT)


def _column(cell: str, known: list[str]) -> str:
    """The parameter that a heading such as ``"Geoid Height"`` or ``geoid_height`` names."""
    heading = cell.strip(' \t"\ufeff')
    spellings = (spelled(text, known) for text in (heading, re.sub(r"[\s_]", "", heading)))
    return next((name for name in spellings if name in known), heading)


def _numbers(
    batch: list[_Line], separator: str | None, width: int, picked: list[int], place: FileLocation
) -> Floats:
    texts = [line for _, line in batch]
    if separator != ",":
        texts = [line.replace(",", ".") for line in texts]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            table = np.loadtxt(texts, delimiter=separator, quotechar='"', comments=None, ndmin=2)
        if table.shape == (len(batch), width):
            return table[:, picked]
    except ValueError:
        pass
    rows = [_row(number, line, separator, width, picked, place) for number, line in batch]
    return np.array([row for row in rows if row]).reshape(-1, len(picked))


def _row(
    number: int,
    line: str,
    separator: str | None,
    width: int,
    picked: list[int],
    place: FileLocation,
) -> list[float]:
    """One line, read slowly: it may have text columns, or a fault to be named."""
    if is_comment(line):
        return []
    place = place.at(f"line {number}")
    cells = contents(line, separator)
    if len(cells) < width or any(cell.strip() for cell in cells[width:]):
        has_more_commas = len(cells) > width and separator == ","
        hint = " (decimal commas need another separator)" if has_more_commas else ""
        raise place.error(f"{len(cells)} values, but the header names {width}{hint}", _REQUIREMENT)
    if not all(cells[column].strip() for column in picked):
        raise place.error("a value is empty: use noDataFlag", _REQUIREMENT)
    try:
        # A comma marks decimals beyond doubt only where it does not separate cells.
        return [
            numbers.number(cells[n], "," if separator != "," and "," in cells[n] else ".")
            for n in picked
        ]
    except ValueError as error:
        raise place.error(str(error), _REQUIREMENT) from None


def check_node_coordinates(name: str, given: Floats, request: Request, place: FileLocation) -> None:
    """Refuse node coordinates that differ from the affine's by more than their rounding."""
    geometry, axes, effect = request.geometry, request.axes, NODE_COORDINATES[name]
    angular = name in ("nodeLatitude", "nodeLongitude")
    if effect.axis >= len(geometry.shape) or angular != (axes.is_geographic and effect.axis < 2):
        return
    unit = abs(axes.scales[axes.roles.index(effect.axis)])
    steps = geometry.steps[effect.axis]
    indices = np.ogrid[geometry.whole]
    offset = sum(step * index for step, index in zip(steps, indices, strict=True))
    expected = geometry.origin[effect.axis] + offset
    expected = expected.ravel() - (axes.meridian if name == "nodeLongitude" else 0)
    bounded = np.clip(given.ravel(), -limits.MAGNITUDE, limits.MAGNITUDE)
    miss = bounded * unit * effect.sign - expected
    if name == "nodeLongitude":
        miss = (miss + 180) % 360 - 180
    cell, worst = np.abs(steps).max(), np.abs(miss).max()
    some = np.clip(given[:5000], -limits.MAGNITUDE, limits.MAGNITUDE)
    decimals = next((n for n in range(12) if np.array_equal(some, some.round(n))), 12)
    # Rounding errors are small and vary from node to node. A shifted origin gives a steady miss.
    most = min(0.501 * unit * 10.0**-decimals, 0.35 * cell)
    rounding = worst <= most and np.ptp(miss) >= worst / 2
    if not (worst <= 1e-3 * cell or rounding):
        node = int(np.argmax(~(np.abs(miss) <= max(1e-3 * cell, worst / 2))))
        index = tuple(int(n) for n in np.unravel_index(node, geometry.shape))
        raise place.at(f"node {index}").error(
            f"{name} is {given.ravel()[node]:.10g}, but affineCoeffs of {request.place.position} "
            f"puts that node at {effect.sign * expected[node] / unit:.10g}",
            "req/core/param/nodeCoords",
        )
