"""Dates and decimal years."""

import calendar
import math
import re
from datetime import UTC, date, datetime, timedelta

from ggxf_core.quoting import quoted

When = float | str | date
"""An epoch as users give it: a decimal year, a date, or the text of either."""

FIRST_YEAR, LAST_YEAR = 1583, 9998
"""The years that a Gregorian date with four digits can hold, and PROJ accepts."""

_MONTHS = (
    "january february march april may june july august september october november december"
).split()
_CLOCK = re.compile(
    r"(?:T|[\s,]+)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([AP]M)?\s*"
    r"(?:Z|UTC|GMT|([+-])(\d\d):?(\d\d)?)?$",
    re.IGNORECASE,
)


def decimal_year(moment: datetime) -> float:
    """The year plus the elapsed fraction of that year's seconds, rounded as PROJ rounds it.

    >>> decimal_year(datetime(2020, 7, 2, tzinfo=UTC))
    2020.5
    """
    seconds = (moment - datetime(moment.year, 1, 1, tzinfo=UTC)).total_seconds()
    return moment.year + seconds / _year_seconds(moment.year)


def second_at_or_before(epoch: float) -> datetime:
    """The last whole second whose decimal year does not exceed ``epoch``."""
    year = math.floor(epoch)
    seconds = round((epoch - year) * _year_seconds(year))
    moment = datetime(year, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)
    return moment if decimal_year(moment) <= epoch else moment - timedelta(seconds=1)


def iso_date(epoch: float) -> str:
    """The epoch as an RFC 3339 date and time, to the second below."""
    return second_at_or_before(epoch).strftime("%Y-%m-%dT%H:%M:%SZ")


def parse_when(when: When) -> float | datetime:
    """A decimal year or a UTC moment. Raises ``ValueError`` if it is neither."""
    if isinstance(when, datetime):
        return when.astimezone(UTC) if when.tzinfo else when.replace(tzinfo=UTC)
    if isinstance(when, date):
        return datetime(when.year, when.month, when.day, tzinfo=UTC)
    text = str(when).strip()
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return parse_date(text)
    if FIRST_YEAR <= number <= LAST_YEAR:
        return number
    if re.fullmatch(r"\d{8}(\.0)?", text):
        return parse_date(text[:8])
    raise ValueError(f"{quoted(when)} is not a year between {FIRST_YEAR} and {LAST_YEAR}")


def parse_date(text: str) -> datetime:
    """A date in any spelling that has one meaning. Without a zone it is UTC.

    >>> parse_date("14 Nov 2016") == parse_date("2016-11-14T13:00:00+13:00")
    True
    >>> parse_date("01/02/2016")
    Traceback (most recent call last):
    ValueError: '01/02/2016' could be day/month or month/day: write it as YYYY-MM-DD
    """
    day_text, elapsed = text.strip(), timedelta()
    if clock := _CLOCK.search(day_text):
        day_text, elapsed = day_text[: clock.start()], _time_of_day(clock, text)
    year, month, day = _year_month_day(day_text, text)
    try:
        if not FIRST_YEAR <= year <= LAST_YEAR:
            raise ValueError
        return datetime(year, month, day, tzinfo=UTC) + elapsed
    except (ValueError, OverflowError):
        raise ValueError(f"{quoted(text)} is not a date of the calendar") from None


def _year_seconds(year: int) -> float:
    return 86400.0 * (366 if calendar.isleap(year) else 365)


def _time_of_day(clock: re.Match[str], text: str) -> timedelta:
    hours, minutes, seconds, half, sign, zone_hours, zone_minutes = clock.groups("0")
    hour, second = int(hours), float(seconds.replace(",", "."))
    if hour > 24 or int(minutes) > 59 or second >= 61:
        raise ValueError(f"{quoted(text)} is not a time of day")
    if half != "0":
        hour = hour % 12 + (12 if half.upper() == "PM" else 0)
    zone = timedelta(hours=int(zone_hours), minutes=int(zone_minutes))
    local = timedelta(hours=hour, minutes=int(minutes), seconds=second)
    return local + zone if sign == "-" else local - zone


def _year_month_day(day_text: str, text: str) -> tuple[int, int, int]:
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", day_text):
        return int(compact[1]), int(compact[2]), int(compact[3])
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", day_text.lower())
    words = re.findall(r"[^\W\d_]+", plain)
    digits = re.findall(r"\d{1,9}", plain)
    years = [item for item in digits if len(item) == 4]
    others = [int(item) for item in digits if len(item) != 4]
    if len(years) == 1 and len(words) == 1 and len(others) == 1 and len(words[0]) >= 3:
        for month, name in enumerate(_MONTHS, start=1):
            if name.startswith(words[0]):
                return int(years[0]), month, others[0]
    if len(years) == 1 and not words and len(others) == 2:
        year, (first, second) = int(years[0]), others
        if digits[0] == years[0] or second > 12 or first == second:
            return year, first, second
        if first > 12 or "." in day_text:
            return year, second, first
        raise ValueError(f"{quoted(text)} could be day/month or month/day: write it as YYYY-MM-DD")
    if re.fullmatch(r"\d{4}-\d\d", day_text):
        return int(years[0]), others[0], 1
    raise ValueError(f"{quoted(text)} is not a decimal year or a date such as 2016-11-14")
