"""The numbers in the body of a text grid, read a block of lines at a time."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from converters.importers.formats.text.layout import (
    TableShape,
    is_blank,
    is_skipped,
    with_e_exponent,
)
from ggxf_core import limits
from ggxf_core.arrays import Floats
from ggxf_core.encodings.cells import numbers
from ggxf_core.encodings.cells.lines import contents
from ggxf_core.encodings.text import open_text
from ggxf_core.location import FileLocation, reading

_BLOCK = 2**19
"""Characters. A block with one odd line in it is read cell by cell, so blocks are small."""


def blocks(path: Path, skipped_lines: int) -> Iterator[tuple[int, str]]:
    """Runs of whole lines, each with the number of its first."""
    number = skipped_lines + 1
    with reading(path), open_text(path) as stream:
        for _ in range(skipped_lines):
            stream.readline(limits.LINE_LENGTH)
        while text := stream.read(_BLOCK):
            text += stream.readline(limits.LINE_LENGTH)
            if len(text) - text.rfind("\n", 0, _BLOCK) > limits.LINE_LENGTH:
                place = FileLocation(path).at(f"line {number + text.count(chr(10), 0, _BLOCK)}")
                raise place.error(
                    f"the line is longer than the limit of {limits.LINE_LENGTH:,} characters"
                )
            yield number, text
            number += text.count("\n")


def check_size(count: int, place: FileLocation) -> None:
    if count > limits.TEXT_GRID_NODES:
        raise place.error(
            f"{count:,} nodes are past the limit of {limits.TEXT_GRID_NODES:,} in a text grid"
        )


def read_columns(
    path: Path, layout: TableShape, indices: Sequence[int], hemispheres: Sequence[str]
) -> Floats:
    """One row of numbers for each of the columns, of which the first two are coordinates.

    ``hemispheres`` has the letters that each coordinate may carry, or none if it is not in degrees.
    """
    place, parts, count = FileLocation(path), [], 0
    marks: set[str] = set()
    for number, text in blocks(path, len(layout.preamble)):
        part = _plain_block(text, layout, indices, marks)
        if part is None:
            part = _any_block(text, number, layout, indices, hemispheres, marks, place)
        _check_marks(marks, place)
        count += part.shape[1]
        check_size(count, place)
        parts.append(part)
    return np.concatenate(parts, axis=1)


def _check_marks(marks: set[str], place: FileLocation) -> None:
    if len(marks) > 1:
        raise place.error("its numbers have both points and commas, so one could mark thousands")


def _plain_block(
    text: str, layout: TableShape, indices: Sequence[int], marks: set[str]
) -> Floats | None:
    """The fast way, for a block of nothing but numbers."""
    found = {mark for mark in ".," if mark in text and mark != layout.separator}
    if len(found) > 1 or not text.strip():
        return None
    lines = (text.replace(",", ".") if "," in found else text).split("\n")
    try:
        rows = np.loadtxt(lines, delimiter=layout.separator, comments=None, ndmin=2)
    except ValueError:
        return None
    if rows.shape[1] != layout.width:
        return None
    columns = rows.T[list(indices)]
    if not (np.abs(columns[:2]) < limits.COORDINATE).all():
        return None
    marks |= found
    return columns


def _any_block(
    text: str,
    first_line: int,
    layout: TableShape,
    indices: Sequence[int],
    hemispheres: Sequence[str],
    marks: set[str],
    place: FileLocation,
) -> Floats:
    rows, line_numbers, width = [], [], layout.width
    # A spreadsheet may or may not write the empty cells at the end of a row.
    least = max(n for n, cell in enumerate(layout.first_row) if cell.strip()) + 1
    for number, line in enumerate(with_e_exponent(text).split("\n"), first_line):
        if is_skipped(line):
            continue
        cells = contents(line, layout.separator)
        if len(cells) != width:
            cells = contents(re.sub(r"\s#.*", "", line), layout.separator)
            if len(cells) < least or any(cell.strip() for cell in cells[width:]):
                raise place.at(f"line {number}").error(
                    f"it has {len(cells)} cell(s), but the first row has {width}"
                )
            cells += [""] * (width - len(cells))
        rows.append(cells)
        line_numbers.append(number)
    columns = [[row[index] for row in rows] for index in indices]
    for cells in columns:
        joined = "".join(cells)
        marks |= {mark for mark in ".," if mark in joined}
    mark = next(iter(marks)) if len(marks) == 1 else None
    faults: dict[int, str] = {}
    parsers: list[numbers.Parser] = [
        partial(numbers.angle, hemispheres=letters, mark=mark)
        if letters
        else partial(numbers.number, mark=mark)
        for letters in hemispheres
    ]
    parsers += [partial(_value, mark=mark)] * (len(indices) - 2)
    values = np.array(
        [
            numbers.column(cells, parser, faults, mark)
            for cells, parser in zip(columns, parsers, strict=True)
        ]
    )
    for row in np.flatnonzero(~(np.abs(values[:2]) < limits.COORDINATE).all(axis=0))[:1]:
        faults.setdefault(int(row), "a coordinate is not finite, or too large for any CRS")
    if faults:
        raise place.at(f"line {line_numbers[min(faults)]}").error(faults[min(faults)])
    return values


def _value(cell: str, mark: str | None) -> float:
    return np.nan if is_blank(cell) else numbers.number(cell, mark)


def words(text: str) -> list[str]:
    """The numbers of free-format text. Fortran's fixed widths let a minus touch the one before."""
    text = re.sub(r"#.*", "", with_e_exponent(text)).replace("\x1a", "")
    if "." in text or re.search(r",\s|,\d+,", text):
        text = re.sub(r"(?<=\.\d),|,(?=\s|$)|,(?=[-+]?\d*\.)", " ", text)
    return re.sub(r"-(?<=\d-)", " -", text.replace(";", " ")).split()


def read_numbers(path: Path, skipped_lines: int) -> Floats:
    """All the numbers in turn, however they are spread over the lines."""
    place, parts, count = FileLocation(path), [], 0
    for number, text in blocks(path, skipped_lines):
        part = None
        if "_" not in text:
            with suppress(ValueError):
                part = np.array(text.split(), dtype=float)
        parts.append(_any_numbers(text, number, place) if part is None else part)
        count += len(parts[-1])
        check_size(count, place)
    return np.concatenate(parts)


def _any_numbers(text: str, first_line: int, place: FileLocation) -> Floats:
    values: list[float] = []
    mark = "." if "." in re.sub(r"#.*", "", text) else ","
    for number, line in enumerate(text.split("\n"), first_line):
        try:
            values += [] if is_skipped(line) else [_value(word, mark) for word in words(line)]
        except ValueError as error:
            raise place.at(f"line {number}").error(str(error)) from None
    return np.array(values)
