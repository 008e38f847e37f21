"""How much trading is expected between two times, and where horizons end."""

import numpy as np

from riskstream.arrays import Floats, Ints, kernel
from riskstream.market.times import DAY, HOUR
from riskstream.models.horizons import END_OF_DAY, TRADING_DAYS
from riskstream.models.rhythm import tables as t
from riskstream.models.rhythm.clocks import shift_at
from riskstream.models.rhythm.tables import COUNT, DAY_CLOSE, DAY_OPEN, SIZE, SLOT, Tables

# Columns of a span: a horizon's end, and what it holds after its first bar. Variance is in units
# of an average bar's. SPAN_LUMPS is the sum of the bars' squared variances.
SPAN_END, SPAN_VARIANCE, SPAN_LUMPS, SPAN_BARS = range(4)
SPAN_COLUMNS = 4

CLOSURE = 6 * HOUR  # a shorter pause is a wait between trades
WEEK = 7 * DAY
SPARE_DAYS = 12  # in the table of days, beyond the longest horizon

_WEEKEND = 30 * HOUR
_CLOSURE_PRIOR = 3.0  # observations


@kernel
def weeks_past_table(days: Ints, time: int) -> int:
    """After a long silence, `time` less this is a like moment that the table of days reaches."""
    return int(max(0, (time - days[1, DAY_CLOSE]) // WEEK) * WEEK)


@kernel
def _total_to(totals: Floats, row: int, local: int) -> float:
    slot, into = divmod(local % DAY, SLOT)
    within = totals[row, slot] + (totals[row, slot + 1] - totals[row, slot]) * into / SLOT
    return float(within + local // DAY * totals[row, t.DAY_SLOTS])


@kernel
def trading_between(
    tables: Tables, days: Ints, shifts: Ints, start: int, end: int
) -> tuple[float, float, float]:
    """Expected variance, lumps and bars of the open hours from `start` to `end`."""
    variance = lumps = bars = 0.0
    for day in range(len(days)):
        first, last = max(start, days[day, DAY_OPEN]), min(end, days[day, DAY_CLOSE])
        if first >= end:
            break
        if first < last:
            shift = shift_at(shifts, tables.clock, first)
            first, last = first + shift, last + shift
            origin = first - first % DAY  # small numbers keep the difference exact
            first, last, totals = first - origin, last - origin, tables.totals
            variance += _total_to(totals, t.VARIANCE, last) - _total_to(totals, t.VARIANCE, first)
            lumps += _total_to(totals, t.LUMPS, last) - _total_to(totals, t.LUMPS, first)
            bars += _total_to(totals, t.BARS, last) - _total_to(totals, t.BARS, first)
    return variance, lumps, bars


@kernel
def closure_kind(length: int) -> int:
    return t.WEEKEND if length > _WEEKEND else t.NIGHT


@kernel
def closure_guess(day_variance: float, length: int) -> float:
    """Before any is seen, a night holds 40% of a day's variance, and longer ones little more."""
    return float(np.sqrt(0.4 * day_variance * (length / (17 * HOUR)) ** 0.3))


@kernel
def closure_scale(tables: Tables, length: int) -> float:
    kind = closure_kind(length)
    counts, sizes = tables.special[COUNT], tables.special[SIZE]
    other = t.NIGHT + t.WEEKEND - kind
    prior = (sizes[other] + 1) / (counts[other] + 1)
    ratio = (sizes[kind] + _CLOSURE_PRIOR * prior) / (counts[kind] + _CLOSURE_PRIOR)
    return float(ratio * closure_guess(tables.day_variance, length))


@kernel
def horizon_end(days: Ints, kind: int, amount: int, start: int) -> int:
    if kind != TRADING_DAYS and kind != END_OF_DAY:
        return start + amount
    today = np.searchsorted(days[:, DAY_CLOSE], start, side="right")
    if kind == END_OF_DAY:
        return int(days[today, DAY_CLOSE])
    if today and start - days[today - 1, DAY_CLOSE] < days[today, DAY_OPEN] - start:
        today -= 1  # trading after hours belongs to the day that has just closed
    return int(start + days[today + amount, DAY_OPEN] - days[today, DAY_OPEN])


@kernel
def fill_span(
    tables: Tables,
    days: Ints,
    shifts: Ints,
    kind: int,
    amount: int,
    start: int,
    bar_end: int,
    span: Floats,
) -> None:
    back = weeks_past_table(days, start)
    start, bar_end = start - back, bar_end - back
    end = max(horizon_end(days, kind, amount, start), bar_end)
    variance, lumps, bars = trading_between(tables, days, shifts, bar_end, end)
    for day in range(1, len(days)):
        if days[day, DAY_OPEN] >= end:
            break
        closed = days[day, DAY_OPEN] - days[day - 1, DAY_CLOSE]
        # A bar before the open has already been given the night.
        after_hours = start - days[day - 1, DAY_CLOSE] < closed // 2
        if closed >= CLOSURE and after_hours:
            gap = closure_scale(tables, closed) ** 2
            variance, lumps = variance + gap, lumps + gap**2
    span[SPAN_END], span[SPAN_VARIANCE] = end + back, variance
    span[SPAN_LUMPS], span[SPAN_BARS] = lumps, bars
