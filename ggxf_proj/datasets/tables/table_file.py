"""A table of points as a kind of file. It is whatever no other kind recognises."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.errors import EpochError, OptionError
from ggxf_proj.datasets.geoids import geoid_named
from ggxf_proj.datasets.kind import FEET_TO_METRES, Label, Stream, Work
from ggxf_proj.datasets.tables.columns import EPOCH, HeightChoice, axis_names
from ggxf_proj.datasets.tables.marking import mark_failures
from ggxf_proj.datasets.tables.points import Points, in_feet
from ggxf_proj.datasets.tables.results import Results
from ggxf_proj.datasets.tables.streams import TableText, table_text, table_writer
from ggxf_proj.datasets.tables.table import Chunk
from ggxf_proj.verification.second_opinion.comparison import (
    MOST_PLACES,
    Sample,
    places_among,
    thinned,
)

if TYPE_CHECKING:
    from ggxf_proj.datasets.mover import Mover

_MOST_HELD = 2**23
"""Characters. A check takes as long as some thousand rows, so it serves many more than that."""
_CHECKED_IN_A_CHUNK = 25
"""Rows of each chunk after the first: its extremes, and a few others."""


def side_cars_of(output: Path) -> list[str]:
    return []


@contextmanager
def opened(source: Stream, work: Work) -> Iterator[TableFile]:
    with table_text(source, work) as text:
        yield TableFile(text, work)


@dataclass
class _Rows:
    """A chunk with what was read from it."""

    chunk: Chunk
    given: Floats
    epochs: Floats
    faults: dict[int, str]


class TableFile:
    def __init__(self, text: TableText, work: Work) -> None:
        self._text, self._work = text, work
        self.labels = [Label(place=text.place, is_table=True)]
        self._moving: list[Future[Floats]] = []
        """PROJ's work on the chunk after the one that is being written, if it has begun."""

    def write(self, staged: Path | TextIO, movers: Sequence[Mover]) -> None:
        (mover,), text, work = movers, self._text, self._work
        heights = HeightChoice(mover.source, mover.target, mover.is_ground_motion)
        wants = mover.changes_heights, bool(mover.timed_part)
        file = Points(
            text.stream, text.place, heights, work.options, wants, mover.counts_julian_years
        )
        file.table.quotes_strays = text.goes_to_workbook and bool(file.table.separator)
        results = Results(file, mover)
        if not file.is_empty:
            _require_columns(file, mover)
            if heights_column := file.columns[2]:
                mover.heed_geoid(geoid_named(heights_column.heading.text), file.place)
            work.announce(
                _understood(file, mover, results), _height_note(file, mover), results.stale_note
            )
        work.announce(*file.notes, *(results.uncertainties.notes if results.uncertainties else ()))
        with table_writer(text, staged, work) as write, ThreadPoolExecutor(2) as threads:
            # Rows are held until some of them are checked, since a stream cannot be taken back.
            held, samples = [results.head()], []
            joining: list[Future[str]] = []  # The text of the last chunk, while the next is read.
            for rows, result in self._moved(file, mover, threads):
                samples.append(self._put(rows, result, file, results, mover))
                held += [future.result() for future in joining]
                joining = [threads.submit(rows.chunk.text, file.table.joiner)]
                if text.stream.isatty():
                    held.append(joining.pop().result())
                if text.stream.isatty() or sum(map(len, held)) > _MOST_HELD:
                    wait(self._moving)
                    mover.check(thinned(samples))
                    write("".join(held))
                    held, samples = [], []
            if samples:
                mover.check(thinned(samples))
            write("".join([*held, *(future.result() for future in joining)]))

    def read_back(self, staged: Path | TextIO) -> list[Sample]:
        return []  # Its rows were checked on their way out.

    def _moved(
        self, file: Points, mover: Mover, thread: ThreadPoolExecutor
    ) -> Iterator[tuple[_Rows, Floats]]:
        """Each chunk with its results. While PROJ moves one, its neighbours are written and read.

        Only text may be handled meanwhile. Moving points can read the model's file, which netCDF
        allows to one thread at a time, so whatever else uses the model waits for ``_moving``.
        """
        behind: _Rows | None = None
        for number, chunk in enumerate(file.table.chunks(mover.gains_from_large_batches)):
            rows = _Rows(chunk, *file.read(chunk))
            done = [(behind, self._moving.pop().result())] if behind else []
            self._work.announce(*file.notes)
            x, y, z = rows.given
            move = partial(mover.points, x, y, z, rows.epochs if mover.timed_part else None)
            # A short file does not repay a thread, a terminal awaits its answer, and a decimal
            # mark that a later chunk shows must not change this one.
            if number == 0 or self._text.stream.isatty() or file.mark is None:
                yield rows, move()
                continue
            behind = rows
            self._moving.append(thread.submit(copy_context().run, move))
            yield from done
        if behind:
            yield behind, self._moving.pop().result()

    def _put(
        self, rows: _Rows, result: Floats, file: Points, results: Results, mover: Mover
    ) -> Sample:
        """Put the results into a chunk. Returns some of its rows, to be checked."""
        chunk, given, epochs, faults = rows.chunk, rows.given, rows.epochs, rows.faults
        result[:, list(faults)] = np.nan
        failed = np.isnan(result[0])
        if results.uncertainties or failed.any():
            wait(self._moving)
        written = results.write(chunk, given, result, failed)
        if results.uncertainties:
            results.uncertainties.write(chunk, given, epochs if mover.timed_part else None, failed)
        why = partial(mover.explain, given, epochs)
        mark_failures(chunk, file.table, failed, faults, why, self._work)
        good = np.flatnonzero(~failed)
        most = _CHECKED_IN_A_CHUNK if self._work.tally.points > len(failed) else MOST_PLACES
        return results.read_back(
            written, given, epochs, good[places_among(given.take(good, 1), most)]
        )


def _require_columns(file: Points, mover: Mover) -> None:
    if file.indices[2] is None and mover.needs_heights:
        name = axis_names(file.axes, 2)[0]
        raise OptionError(
            f"{file.place}: it has no {name} column: add one, or name it with --columns"
        )
    if mover.timed_part and file.indices[EPOCH] is None:
        raise EpochError(
            f"{file.place}: {mover.timed_part} depends on time: give each point an epoch as "
            "its fourth coordinate or in a column named 'epoch', or give all one with --epoch"
        )


def _understood(file: Points, mover: Mover, results: Results) -> str:
    moved = "" if mover.arrival_epoch is None else f" at epoch {mover.arrival_epoch:.8g}"
    units = f"; results in {results.units}" if results.units else ""
    if mover.has_several_steps:  # The list of steps has named the two ends.
        return f"Reading {file}{units}{moved}."
    way = "inverse" if mover.is_inverse else "forward"
    source, target = mover.source.without_unit, mover.target.without_unit
    return f"Reading {file}; {way}, from {source} to {target}{moved}{units}."


def _height_note(file: Points, mover: Mover) -> str:
    if not mover.changes_heights:
        return ""
    if (column := file.columns[2]) is None:
        return "No column holds heights: they were taken as zero, and none is written."
    is_kept = column.unit or file.options.to_height_unit
    if not is_kept and column.size < abs(mover.target.axes.scales[2]) == 1:
        return FEET_TO_METRES
    if column.unit or column.size != 1:
        return ""
    for end in (mover.source, mover.target):
        if in_feet(end.axes) and len(end.axes.crs.axis_info) == 2:
            return (
                f"Warning: heights are in metres, although {end.name} is in feet. "
                "If they are in feet, use --height-unit."
            )
    return ""
