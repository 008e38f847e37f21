"""The seasonal scale of a bar, from earlier bars alone.

    season² = (slot · minute · weekday · wait)² + closure²

Each factor is a mean of past sizes, shrunk towards a broader one.
"""

from typing import NamedTuple

import numpy as np

from riskstream.arrays import Floats, Ints, kernel
from riskstream.market.times import DAY, HOUR, MINUTE
from riskstream.models import moves as column
from riskstream.models.rhythm import tables as t
from riskstream.models.rhythm.ahead import (
    CLOSURE,
    WEEK,
    closure_scale,
    trading_between,
    weeks_past_table,
)
from riskstream.models.rhythm.clocks import shift_at
from riskstream.models.rhythm.tables import COUNT, SIZE, SLOT, Table, Tables

_WAIT_POWER = 0.4
_HOLIDAY_ODDS = 0.5  # that a missed trading day was a holiday and not an outage

# The weight of each prior, in bars.
_WAIT_PRIOR, _MINUTE_PRIOR, _WEEK_SPREAD_PRIOR, _RECENT_PRIOR, _OUTSIDE_PRIOR = 20, 30, 10, 3, 5


class Expectation(NamedTuple):
    time: int
    slot: int
    week_slot: int
    minute: int
    pause: int  # since the bar before
    outside: bool  # of the stated hours
    usual: float
    weekday: float
    detail: float  # of the minute within its slot
    wait: float
    wait_class: int
    wait_guess: float
    gap: float  # the scale of the closure before it
    missed: float  # the variance of the open hours that passed without a bar


@kernel
def expect(tables: Tables, days: Ints, shifts: Ints, time: int, move: Floats) -> Expectation:
    """Also fills in the columns of `move` that are known beforehand."""
    local = time + shift_at(shifts, tables.clock, time)
    slot, week_slot, minute = local % DAY // SLOT, local % WEEK // SLOT, local % DAY // MINUTE
    pause = time - tables.last_start - tables.bar if tables.last_start else 0
    closure, outside = pause >= CLOSURE, tables.stated == 1 and is_outside(days, time)

    usual, weekday = float(tables.pattern[t.FACTOR, slot]), float(tables.week_pattern[week_slot])
    detail = 1.0
    if outside:
        usual, weekday = shrunk(tables.special, t.OUTSIDE, _OUTSIDE_PRIOR), 1.0
    elif tables.bar < SLOT:
        detail = shrunk(tables.minutes, minute, _MINUTE_PRIOR)
    wait, wait_class, guess = _wait_factor(tables, 0 if closure else pause // tables.bar)
    inside = usual * weekday * detail * wait
    missed = _missed_variance(tables, days, shifts, time - pause, time) if pause > 0 else 0.0
    gap = closure_scale(tables, pause) if closure else 0.0
    season = np.sqrt(inside**2 + gap**2 + missed if closure else max(inside**2, missed))

    move[column.TIME], move[column.HOUR], move[column.SEASON] = time, local % DAY // HOUR, season
    move[column.GAP_SHARE] = 1 - (inside / season) ** 2
    move[column.WAIT] = min(np.log1p(pause // tables.bar), 3.0) if pause > 0 else 0.0
    _fill_spreads(tables, slot, week_slot, move)
    place = time, slot, week_slot, minute, pause, outside
    return Expectation(*place, usual, weekday, detail, wait, wait_class, guess, gap, missed)


@kernel
def shrunk(sums: Floats | Table, index: int, prior: float) -> float:
    """A mean size, shrunk towards 1."""
    return float((sums[SIZE, index] + prior) / (sums[COUNT, index] + prior))


@kernel
def is_outside(days: Ints, time: int) -> bool:
    time -= weeks_past_table(days, time)
    return bool(time < days[np.searchsorted(days[:, t.DAY_CLOSE], time, side="right"), t.DAY_OPEN])


@kernel
def _fill_spreads(tables: Tables, slot: int, week_slot: int, move: Floats) -> None:
    squares = tables.weekly[t.SURPRISE_SQUARED, week_slot] / tables.usual_square
    week_count = tables.weekly[COUNT, week_slot] + _WEEK_SPREAD_PRIOR
    recent = tables.daily[t.RECENT_SURPRISE, slot] + _RECENT_PRIOR
    move[column.SPREAD] = tables.pattern[t.SPREAD, slot]
    move[column.HOUR_SPREAD] = tables.pattern[t.HOUR_SPREAD, slot]
    move[column.WEEK_SPREAD] = np.log((squares + _WEEK_SPREAD_PRIOR) / week_count)
    move[column.RECENT] = np.log(recent / (tables.daily[t.RECENT_COUNT, slot] + _RECENT_PRIOR))


@kernel
def _wait_factor(tables: Tables, missed: int) -> tuple[float, int, float]:
    """The factor after `missed` bars without a trade, its class, and its value before any data."""
    if missed <= 0:
        return 1.0, -1, 1.0
    waits = tables.waits
    own = min(int(np.log2(missed)), t.WAIT_CLASSES - 1)
    size = count = 1.0
    for other in range(max(0, own - 3), min(own + 4, t.WAIT_CLASSES)):
        if other != own and waits[COUNT, other] > 0:
            weight = 0.3 ** abs(other - own) * min(1.0, 8 / waits[COUNT, other])
            size, count = size + weight * waits[SIZE, other], count + weight * waits[COUNT, other]
    ratio = (waits[SIZE, own] + _WAIT_PRIOR * size / count) / (waits[COUNT, own] + _WAIT_PRIOR)
    guess = (1.0 + missed) ** _WAIT_POWER
    return guess * ratio, own, guess


@kernel
def _missed_variance(tables: Tables, days: Ints, shifts: Ints, since: int, time: int) -> float:
    back = weeks_past_table(days, time)
    missed = trading_between(tables, days, shifts, min(since, time - back), time - back)[0]
    missed += 5 * tables.day_variance * back / WEEK
    return missed - _HOLIDAY_ODDS * min(missed, tables.day_variance)
