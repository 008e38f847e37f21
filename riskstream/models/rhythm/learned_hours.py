"""Trading days, read from when bars have come."""

import numpy as np

from riskstream.arrays import Flags, Floats, Ints
from riskstream.market.hours import weekday_of
from riskstream.market.times import DAY, HOUR, MINUTE
from riskstream.models.rhythm.ahead import WEEK
from riskstream.models.rhythm.clocks import shift_at
from riskstream.models.rhythm.tables import BARS, COUNT, DAY_SLOTS, SLOT, Tables

_QUIET = 0.12  # of the busiest slots' rate of bars
_SHORTEST_CLOSURE = 40 * MINUTE
_SHORTEST_WEEKEND = 12 * HOUR
_CLOSED_DAY = 0.2  # of the busiest weekday's bars
_LATEST_CLOSE = 3 * HOUR  # a day that ends this soon after midnight UTC has the date before


def learned_days(tables: Tables, shifts: Ints, now: int, count: int) -> Ints:
    """Opens and closes, from the last day that closed by `now` on.

    A day ends where the longest daily closure begins, or else the weekend, or else at 00:00 UTC.
    """
    clock, bar, age = int(tables.clock), int(tables.bar), now - int(tables.first_start)
    daily = np.diff(tables.totals[BARS])
    weekly = tables.weekly[COUNT].astype(float)
    close, closed = _longest_closure(_quiet(daily), bar)
    on_own_clock = closed >= _SHORTEST_CLOSURE
    if not on_own_clock:
        close, weekend = _longest_closure(_quiet(weekly), bar)
        on_own_clock = age >= WEEK and weekend >= _SHORTEST_WEEKEND
        close, closed = close % DAY * on_own_clock, 0

    # Entry n is the day that closes on the n-th date of the week, which in 1970 began on Thursday.
    bars = np.roll(weekly, DAY_SLOTS - close // SLOT).reshape(7, -1).sum(axis=1)
    trades = bars > _CLOSED_DAY * bars.max()
    if age < 3 * WEEK:  # one holiday must not close a weekday
        weekdays = weekday_of((np.arange(7) * DAY + close - _LATEST_CLOSE) // DAY) < 5
        trades |= weekdays | (age < WEEK and not closed)
    trades |= not trades.any()

    dates = now // DAY + np.arange(-8, 7 * count // trades.sum() + 9)
    closes = dates[trades[dates % 7]] * DAY + close
    days = np.column_stack((closes - DAY + closed, closes))
    if on_own_clock:
        days -= np.array([shift_at(shifts, clock, edge) for edge in days.ravel()]).reshape(-1, 2)
    first = np.searchsorted(days[:, 1], now, side="right") - 1
    return days[first : first + count]


def _quiet(rates: Floats) -> Flags:
    busy = round(0.95 * (len(rates) - 1))
    return np.asarray(rates <= _QUIET * np.partition(rates, busy)[busy])


def _longest_closure(quiet: Flags, bar: int) -> tuple[int, int]:
    """The start and length of the longest quiet run on a circle of slots."""
    busy = np.flatnonzero(~quiet)
    if not len(busy):
        return 0, 0
    steps = np.diff(busy, append=busy[0] + len(quiet))
    before = int(steps.argmax())
    covered = -(-bar // SLOT)  # slots of the last bar
    return int(busy[before] + covered) % len(quiet) * SLOT, int(steps[before] - covered) * SLOT
