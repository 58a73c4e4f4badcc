"""A point's epoch in its cells: a year or a date in one, or their parts in several."""

import calendar
import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial

import numpy as np

from ggxf_core.arrays import Floats
from ggxf_core.encodings.cells import numbers
from ggxf_core.encodings.cells.headings import Heading
from ggxf_core.errors import OptionError
from ggxf_core.model.dataset import epoch_of
from ggxf_core.quoting import quoted
from ggxf_core.standard.epochs import FIRST_YEAR, LAST_YEAR, parse_date, second_at_or_before
from ggxf_proj.datasets.tables.columns import usual_column
from ggxf_proj.datasets.tables.notation import epoch_like
from ggxf_proj.datasets.tables.table import Chunk, Table

_HEADINGS = {
    "year": "year|yr|yyyy|jahr|jaar|año",
    "month": "month|mon|mo|mm|monat|maand|mes",
    "day": "day|dd|dayofmonth|tag|dag|d[ií]a",
    "day of year": "doy|dayofyear|dayofyr|yday|yearday|julianday|jday|ddd|day(no|number)",
    "week": "(week|wk)(no|num|number)?|wn",
    "second of week": "sow|tow|(sec(ond)?s?|time)(of|in)week|weeksec(ond)?s?",
    "day of week": "dow|dayofweek|weekday",
    "MJD": "mjd",
    "hour": "hours?|hr|hh",
    "minute": "minutes?|min|mn",
    "second": "seconds?|secs?|ss",
    "second of day": "sod|sec(ond)?s?ofday",
    "clock": "time|utc|timeofday|h[hr]m[mn]s+",
}
"""The headings of each part of an epoch, by their letters alone."""
_COUNTS = {
    "day": (86400, 1, 32),
    "day of year": (86400, 1, 367),
    "week": (604800, 0, 9999),
    "MJD": (86400, 0, 999_999),
    "day of week": (86400, 0, 7),
    "second of week": (1, 0, 604801),
    "hour": (3600, 0, 25),
    "minute": (60, 0, 60),
    "second": (1, 0, 61),
    "second of day": (1, 0, 86401),
}
"""The seconds in each part, the value from which it counts, and the one that it stays below."""
_ORIGINS = {"week": datetime(1980, 1, 6, tzinfo=UTC), "MJD": datetime(1858, 11, 17, tzinfo=UTC)}
"""GPS time is taken for UTC, from which it differs by seconds."""
_FINER = {"month", "day", "week", "doy", "date", "quarter", "julian", "jd"}
_CLOCK = re.compile(r"\d\d?:\d\d")


@dataclass(frozen=True)
class EpochColumns:
    """The column of each part, the coarsest first. A "date" may also be a decimal year."""

    parts: dict[str, int]
    zone: timedelta = timedelta()

    @property
    def indices(self) -> list[int]:
        return list(self.parts.values())

    def read(self, chunk: Chunk, faults: dict[int, str], mark: str | None, julian: bool) -> Floats:
        columns = [chunk.cells(index) for index in self.indices]
        if list(self.parts) == ["date"] and not self.zone:
            parse = partial(numbers.epoch, julian=julian)
            return numbers.column(columns[0], parse, faults, mark, is_epoch=True)
        rows = list(map("\0".join, zip(*columns, strict=True)))
        return numbers.cell_by_cell(rows, partial(self._epoch, julian=julian), faults)

    def _epoch(self, row: str, julian: bool) -> float:
        cells = dict(zip(self.parts, map(numbers.unquoted, row.split("\0")), strict=True))
        if not any(cells.values()):
            return np.nan
        clock = cells.pop("clock", "")
        if "date" in cells:
            return epoch_of(parse_date(f"{cells['date']} {clock}") - self.zone, julian)
        values = {
            part: numbers.number(cell.replace(",", "."), ".")
            for part, cell in cells.items()
            if part != "month"
        }
        start = _ORIGINS.get(next(iter(cells)))
        if start is None:
            year, month = values.pop("year"), cells.get("month", "1")
            if not FIRST_YEAR <= year <= LAST_YEAR:
                raise ValueError(f"{quoted(cells['year'])} is not a year of four digits")
            if year % 1:  # A decimal year is whole by itself.
                return year
            start = parse_date(f"{year:.0f}-{month}-1")
        moment = start
        for part, value in values.items():
            seconds, first, beyond = _COUNTS[part]
            if part == "day":
                beyond = calendar.monthrange(start.year, start.month)[1] + 1
            elif part == "day of year":
                beyond = 366 + calendar.isleap(start.year)
            if not first <= value < beyond:
                raise ValueError(f"{quoted(cells[part])} is out of range for the {part}")
            moment += timedelta(seconds=(value - first) * seconds)
            if value % 1:  # The fraction of a day already says what an hour beside it does.
                return epoch_of(moment - self.zone, julian)
        if clock:
            moment = parse_date(f"{moment:%Y-%m-%d} {clock}")
        return epoch_of(moment - self.zone, julian)

    def written(self, like: list[str], epoch: float, mark: str | None) -> list[str]:
        """The cells of a row that has moved to this epoch."""
        if list(self.parts) == ["date"] and not self.zone:
            return [epoch_like(like[0], epoch, mark)]
        moment = second_at_or_before(epoch) + self.zone
        month = moment.month if "month" in self.parts else 1
        start = _ORIGINS.get(next(iter(self.parts)), datetime(moment.year, month, 1, tzinfo=UTC))
        rest = (moment - start).total_seconds()
        cells: list[str] = []
        for part in self.parts:
            if part in _COUNTS:
                seconds, first, _ = _COUNTS[part]
                is_last = len(cells) == len(self.parts) - 1
                count, rest = (rest / seconds, 0) if is_last else divmod(rest, seconds)
                cells.append(f"{count + first:.11g}".replace(".", mark or "."))
            else:
                date = "%Y/%m/%d" if re.match(r"\s*\d{4}/", like[0]) else "%Y-%m-%d"
                date += "" if "clock" in self.parts else "T%H:%M:%S"
                forms = {"year": "%Y", "month": "%m", "clock": "%H:%M:%S", "date": date}
                cells.append(moment.strftime(forms[part]))
        return cells


def part_named(heading: Heading) -> str:
    letters = re.sub(r"[\W\d_]", "", re.sub(r"[(\[].*", "", heading.text).lower())
    letters = re.sub(r"^(gpst?|gnss|utc|obs|survey|decimal(?=hour|day))(?=..)", "", letters)
    return next((part for part, words in _HEADINGS.items() if re.fullmatch(words, letters)), "")


def under_one_heading(index: int, table: Table, heading: Heading) -> EpochColumns:
    """A column, or the two cells under a heading of RTKLIB's."""
    zone = timedelta(hours=9 if heading.keyword == "jst" else 0)
    if len(table.span(index)) == 1:
        return EpochColumns({"date": index}, zone)
    if _CLOCK.match(table.first_cell(index + 1)):
        return EpochColumns({"date": index, "clock": index + 1}, zone)
    return EpochColumns({"week": index, "second of week": index + 1}, zone)


def named_epoch(
    headings: list[Heading], table: Table, given: int | None, taken: list[int]
) -> EpochColumns | None:
    """The finest epoch that the headings offer, or the one that has the ``given`` column."""
    found: dict[str, int] = {}
    for n, heading in enumerate(headings):
        part = "" if n in taken or len(table.span(n)) > 1 else part_named(heading)
        if part == "month" and n - 1 == found.get("hour"):  # The second MM of YYYY MM DD HH MM.
            part = "minute"
        if part == "clock" and not _CLOCK.match(table.first_cell(n)):
            part = "second" if n - 1 == found.get("week") else ""
        if part and (part not in found or n == given):
            found[part] = n
    parts = _assembled(found, table, headings)
    index = given
    if given is None:
        whole = [Heading() if n in found.values() else item for n, item in enumerate(headings)]
        index = usual_column(whole, ["epoch"], table.place, None)
        if index is not None and parts and headings[index].is_short:
            index = None
    if parts and (index is None or index in parts.values()):
        return EpochColumns(parts)
    if index is None:
        index = found.get("year")
    if index is None:
        return None
    first = table.first_cell(index)
    if re.fullmatch(r"\d{4}([.,]0*)?", first) and index == found.get("year"):
        finer = [item.text for item in headings if item.has(_FINER)]
        if finer and given is None:
            raise OptionError(
                f"{table.place}: {quoted(headings[index].text)} alone is not the epoch, and "
                f"{quoted(finer[0])} is not understood: name the epoch's column with --columns"
            )
        if finer:
            table.notes.append(f"Warning: the year is the epoch, without {quoted(finer[0])}.")
    columns = under_one_heading(index, table, headings[index])
    is_day = re.search(r"\d[-/ .]\w+[-/ .]\d|\d{8}", first) and ":" not in first
    if is_day and "clock" in found and len(columns.parts) == 1:
        return replace(columns, parts={"date": index, "clock": found["clock"]})
    return columns


def _assembled(found: dict[str, int], table: Table, headings: list[Heading]) -> dict[str, int]:
    """Those of the parts that together make an epoch, if any do."""
    found = dict(found)
    if "month" not in found and "day" in found and "year" in found:
        found.setdefault("day of year", found["day"])
    if "week" in found:
        is_calendar_week = re.fullmatch(r"[0-5]?\d", table.first_cell(found["week"]))
        if is_calendar_week and not headings[found["week"]].has({"gps"}):
            del found["week"]
        elif "second" in found and "minute" not in found:
            found.setdefault("second of week", found["second"])
    for date in (
        ["year", "day of year"],
        ["year", "month", "day"],
        ["week", "second of week"],
        ["week", "day of week"],
        ["MJD"],
        ["year", "month"],
    ):
        if set(date) <= found.keys():
            times = (["clock"], ["second of day"], ["hour", "minute", "second"])
            time = next((option for option in times if option[0] in found), [])
            if date[-1] in ("second of week", "month"):
                time = []
            return {part: found[part] for part in date + time if part in found}
    return {}
