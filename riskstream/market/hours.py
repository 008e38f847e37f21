"""Stated trading hours: an exchange's calendar, or the user's own."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, time
from functools import cache, cached_property
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from riskstream.arrays import Flags, Ints
from riskstream.errors import InputError
from riskstream.market.times import DAY, HOUR, MINUTE

# Fixed, so that no result depends on the day on which it is computed.
FIRST_DAY, LAST_DAY = date(1990, 1, 1), date(2060, 12, 31)

_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_SPAN = re.compile(r"(\d\d?):([0-5]\d)-(\d\d?):([0-5]\d)")
_EXAMPLE = '"09:30-16:00 America/New_York Mon-Fri"'


@dataclass(frozen=True, eq=False)
class Hours:
    """Trading days, oldest first. A pause for lunch is part of its day."""

    zone: str
    dates: Ints  # days since 1970
    opens: Ints
    closes: Ints
    holidays_until: date = LAST_DAY  # after this, every usual weekday counts as open

    @cached_property
    def edges(self) -> Ints:
        return np.unique(np.concatenate((self.opens, self.closes)))

    def are_open(self, times: Ints) -> Flags:
        return self.opens.searchsorted(times, "right") > self.closes.searchsorted(times, "right")


def parse_hours(text: str, overrides: Mapping[str, str] | None = None) -> Hours:
    """`overrides` gives dates their own hours, such as "09:30-13:00", or "closed"."""
    hours = _own_hours(text) if ":" in text else _exchange_hours(text.strip())
    for day_text, span in (overrides or {}).items():
        try:
            day = date.fromisoformat(day_text)
        except ValueError:
            raise InputError(f"{day_text!r} is not a date; write it as 2024-07-03") from None
        closed = span.strip().lower() == "closed"
        own = _weekly(
            hours.zone, *((0, 0) if closed else _span(span)), range(7 * (not closed)), day, day
        )
        hours = _replace_days(hours, own, day, day)
    if np.any(hours.opens[1:] < hours.closes[:-1]):
        raise InputError("two trading days overlap; shorten the hours of one of them")
    return hours


@cache
def _own_hours(text: str) -> Hours:
    span, *rest = text.split()
    if len(rest) not in (1, 2):
        raise InputError(f"{text!r} is not a set of trading hours; write them as {_EXAMPLE}")
    try:
        ZoneInfo(rest[0])
    except (KeyError, ValueError, OSError):
        raise InputError(f"{rest[0]!r} is not a time zone; write hours as {_EXAMPLE}") from None
    weekdays = _weekdays(rest[1]) if rest[1:] else range(5)
    return _weekly(rest[0], *_span(span), weekdays, FIRST_DAY, LAST_DAY)


def _span(text: str) -> tuple[int, int]:
    """From midnight. Hours that pass midnight belong to the day on which they end."""
    match = _SPAN.fullmatch(text.strip())
    if match:
        opens, closes = (int(match[n]) * HOUR + int(match[n + 1]) * MINUTE for n in (1, 3))
        if opens < DAY >= closes:
            closes = closes or DAY
            return opens - DAY * (opens >= closes), closes
    raise InputError(f"{text!r} is not a span of the day; write it as 09:30-16:00")


def _weekdays(text: str) -> list[int]:
    days = []
    for part in text.lower().split(","):
        first, _, last = part.partition("-")
        if not {first, last or first} <= set(_WEEKDAYS):
            raise InputError(f"{text!r} is not a list of weekdays; write Mon-Fri, or Mon,Wed")
        start, stop = _WEEKDAYS.index(first), _WEEKDAYS.index(last or first)
        days += [(start + n) % 7 for n in range((stop - start) % 7 + 1)]
    return days


def _weekly(
    zone: str, opens: int, closes: int, weekdays: list[int] | range, first: date, last: date
) -> Hours:
    dates = np.arange(_number(first), _number(last) + 1)
    dates = dates[np.isin(weekday_of(dates), weekdays)]
    return Hours(
        zone, dates, from_local(dates * DAY + opens, zone), from_local(dates * DAY + closes, zone)
    )


@cache
def _exchange_hours(name: str) -> Hours:
    import exchange_calendars  # slow to import, and most runs have no calendar

    names = {known.upper(): known for known in exchange_calendars.get_calendar_names()}
    if name.upper() not in names:
        nearest = [names[n] for n in difflib.get_close_matches(name.upper(), names, 5, cutoff=0)]
        raise InputError(
            f"there is no calendar {name!r}; the nearest names are {', '.join(nearest)}. "
            f"Or give your own hours, as in {_EXAMPLE}"
        )
    kind = type(exchange_calendars.get_calendar(names[name.upper()]))
    first = max(FIRST_DAY, kind.bound_min().date()) if kind.bound_min() else FIRST_DAY
    last = min(LAST_DAY, kind.bound_max().date()) if kind.bound_max() else LAST_DAY
    calendar = kind(start=first, end=last)
    usual = _weekly(
        str(calendar.tz),
        _since_midnight(calendar.open_times[-1][1]) + calendar.open_offset * DAY,
        _since_midnight(calendar.close_times[-1][1]) + calendar.close_offset * DAY,
        [day for day, mark in enumerate(calendar.weekmask) if mark == "1"],
        FIRST_DAY,
        LAST_DAY,
    )
    dates, opens, closes = (
        column.to_numpy("datetime64[us]").astype(np.int64)
        for column in (calendar.sessions, calendar.opens, calendar.closes)
    )
    known = _replace_days(usual, Hours(usual.zone, dates // DAY, opens, closes), first, last)
    return Hours(known.zone, known.dates, known.opens, known.closes, last)


def _replace_days(hours: Hours, other: Hours, first: date, last: date) -> Hours:
    start, stop = np.searchsorted(hours.dates, [_number(first), _number(last) + 1])
    dates, opens, closes = (
        np.concatenate((old[:start], new, old[stop:]))
        for old, new in zip(
            (hours.dates, hours.opens, hours.closes),
            (other.dates, other.opens, other.closes),
            strict=True,
        )
    )
    return Hours(hours.zone, dates, opens, closes, hours.holidays_until)


def from_local(local: Ints, zone: str) -> Ints:
    """A time that the clocks skip counts as an hour later; one that they repeat, as the first."""
    times = pl.Series(local, dtype=pl.Int64).cast(pl.Datetime("us"))
    zoned, later = (
        series.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null").dt.epoch("us")
        for series in (times, times.dt.offset_by("1h"))
    )
    return zoned.fill_null(later).to_numpy(writable=True)


def weekday_of(dates: Ints) -> Ints:
    """Monday is 0."""
    return (dates + 3) % 7


def _number(day: date) -> int:
    return (day - date(1970, 1, 1)).days


def _since_midnight(moment: time) -> int:
    return moment.hour * HOUR + moment.minute * MINUTE
