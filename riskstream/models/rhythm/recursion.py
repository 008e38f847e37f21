"""The seasonal scale of each bar, from earlier bars alone, at a fixed cost a bar.

    season² = (slot · minute · weekday · wait)² + closure²

Each factor is a mean of past sizes, shrunk towards a broader one. After a closure the gap and the
bar are learned apart, since the open shows where one ends and the other begins.
"""

import numpy as np

from riskstream.arrays import Floats, Ints, kernel
from riskstream.market.times import DAY, MINUTE
from riskstream.models import moves as column
from riskstream.models.moves import BAR_PARTIAL, BAR_TIME, BAR_VOLUME
from riskstream.models.rhythm import tables as t
from riskstream.models.rhythm.ahead import (
    CLOSURE,
    SPAN_COLUMNS,
    WEEK,
    closure_guess,
    closure_kind,
    closure_scale,
    fill_span,
    trading_between,
    weeks_past_table,
)
from riskstream.models.rhythm.clocks import shift_at
from riskstream.models.rhythm.tables import COUNT, SIZE, SLOT, Table, Tables

_RANGE_WEIGHT = 0.85  # in a bar's size; the rest is its net move
_CAP = 10.0  # times what was expected
_WAIT_POWER = 0.4
_SLOW_DAYS = 4.0
_FAST_MEMORY = 0.95
_FAST_SHARE = 0.3  # of the recent level that is taken out of a size, so that clusters blur less
_HOLIDAY_ODDS = 0.5  # that a missed trading day was a holiday and not an outage

# The weight of each prior, in bars.
_WAIT_PRIOR, _MINUTE_PRIOR, _WEEK_SPREAD_PRIOR, _RECENT_PRIOR, _OUTSIDE_PRIOR = 20, 30, 10, 3, 5


@kernel
def _wait_factor(waits: Floats, missed: int) -> tuple[float, float, int]:
    """The factor after `missed` bars without a trade, its value before any data, and its class."""
    if missed <= 0:
        return 1.0, 1.0, -1
    own = min(int(np.log2(missed)), t.WAIT_CLASSES - 1)
    size = count = 1.0
    for other in range(max(0, own - 3), min(own + 4, t.WAIT_CLASSES)):
        if other != own and waits[COUNT, other] > 0:
            weight = 0.3 ** abs(other - own) * min(1.0, 8 / waits[COUNT, other])
            size, count = size + weight * waits[SIZE, other], count + weight * waits[COUNT, other]
    ratio = (waits[SIZE, own] + _WAIT_PRIOR * size / count) / (waits[COUNT, own] + _WAIT_PRIOR)
    guess = (1.0 + missed) ** _WAIT_POWER
    return guess * ratio, guess, own


@kernel
def _day_variance(tables: Tables, shifts: Ints, clock: int) -> float:
    """Of an average trading day, over the next five."""
    days = tables.days
    return trading_between(tables, shifts, clock, days[1, t.DAY_OPEN], days[5, t.DAY_CLOSE])[0] / 5


@kernel
def _missed_variance(tables: Tables, shifts: Ints, clock: int, since: int, time: int) -> float:
    back = weeks_past_table(tables.days, time)
    missed = trading_between(tables, shifts, clock, min(since, time - back), time - back)[0]
    day = _day_variance(tables, shifts, clock)
    missed += 5 * day * back / WEEK
    return missed - _HOLIDAY_ODDS * min(missed, day)


@kernel
def _is_outside(days: Ints, time: int) -> bool:
    time -= weeks_past_table(days, time)
    return bool(time < days[np.searchsorted(days[:, t.DAY_CLOSE], time, side="right"), t.DAY_OPEN])


@kernel
def run(
    tables: Tables,
    shifts: Ints,
    clock: int,
    stated: bool,
    bar: int,
    horizons: Ints,
    bars: Floats,
    ends: Ints,
    references: Floats,
    learn: bool,
) -> tuple[Floats, Floats]:
    """Moves and spans, a row a bar, up to and including the bar at which a drawing falls due.

    Without `learn` nothing changes, and only the bars' times are read.
    """
    moves = np.zeros((len(bars), column.COLUMNS))
    spans = np.empty((len(bars), len(horizons), SPAN_COLUMNS))
    levels, pattern, daily, weekly = tables.levels, tables.pattern, tables.daily, tables.weekly
    day_variance = _day_variance(tables, shifts, clock)
    for n in range(len(bars)):
        time, move = int(bars[n, BAR_TIME]), moves[n]
        local = time + shift_at(shifts, clock, time)
        slot, week_slot, minute = local % DAY // SLOT, local % WEEK // SLOT, local % DAY // MINUTE
        pause = time - int(levels[t.LAST_START]) - bar if levels[t.LAST_START] else 0
        closure, outside = pause >= CLOSURE, stated and _is_outside(tables.days, time)

        usual, weekday, detail = (
            float(pattern[t.FACTOR, slot]),
            float(tables.week_pattern[week_slot]),
            1.0,
        )
        if outside:
            usual = _shrunk(tables.special, t.OUTSIDE, _OUTSIDE_PRIOR)
            weekday = 1.0
        elif bar < SLOT:
            detail = _shrunk(tables.minutes, minute, _MINUTE_PRIOR)
        wait, wait_guess, wait_class = _wait_factor(tables.waits, 0 if closure else pause // bar)
        inside, gap, missed = usual * weekday * detail * wait, 0.0, 0.0
        if pause > 0:
            missed = _missed_variance(tables, shifts, clock, time - pause, time)
            gap = closure_scale(tables, day_variance, pause) if closure else 0.0
        season = np.sqrt(inside**2 + gap**2 + missed if closure else max(inside**2, missed))

        usual_square = levels[t.MEAN_SQUARED_SURPRISE]
        week_square = weekly[t.SURPRISE_SQUARED, week_slot] / usual_square + _WEEK_SPREAD_PRIOR
        recent = daily[t.RECENT_SURPRISE, slot] + _RECENT_PRIOR
        move[column.TIME], move[column.SEASON] = time, season
        move[column.GAP_SHARE] = 1 - (inside / season) ** 2
        move[column.WAIT] = min(np.log1p(max(pause, 0) // bar), 3.0)
        move[column.SPREAD] = np.log(pattern[t.SPREAD, slot])
        move[column.HOUR_SPREAD] = np.log(pattern[t.HOUR_SPREAD, slot])
        move[column.WEEK_SPREAD] = np.log(
            week_square / (weekly[COUNT, week_slot] + _WEEK_SPREAD_PRIOR)
        )
        move[column.RECENT] = np.log(recent / (daily[t.RECENT_COUNT, slot] + _RECENT_PRIOR))
        for h in range(len(horizons)):
            kind, amount = horizons[h, 0], horizons[h, 1]
            fill_span(tables, shifts, clock, day_variance, kind, amount, time, ends[n], spans[n, h])
        if not learn:
            continue

        levels[t.LAST_START] = time
        if references[n] > 0 and not bars[n, BAR_PARTIAL]:
            column.fill_prices(bars[n], references[n], move)
            opening = move[column.OPEN] if closure else 0.0
            net = abs(move[column.RETURN] - opening)
            span = max(move[column.HIGH], opening) - min(move[column.LOW], opening)
            gross = _RANGE_WEIGHT * span + (1 - _RANGE_WEIGHT) * net
            movement = gross * pattern[t.EFFICIENCY, slot]
            move[column.MAGNITUDE] = magnitude = np.hypot(movement, opening)
            if bars[n, BAR_VOLUME] > 0 and pattern[t.USUAL_VOLUME, slot] > 0:
                move[column.EXTRA_VOLUME] = move[column.LOG_VOLUME] - pattern[t.USUAL_VOLUME, slot]
            adjusted = magnitude / season
            if levels[t.SLOW_SUM] > 0:
                slow = levels[t.SLOW_SUM] / levels[t.SLOW_WEIGHT]
                fast = max(levels[t.FAST_SUM] / levels[t.FAST_WEIGHT], 0.2 * slow)
                level = slow * (fast / slow) ** _FAST_SHARE
                adjusted = min(adjusted, _CAP * max(slow, fast))
                size = min(movement / (level * weekday * detail * wait), _CAP * max(usual, 1))
                ratio, surprise = size / usual, min(magnitude / (season * fast), _CAP)
                if wait_class >= 0:
                    _add(tables.waits, wait_class, ratio * wait / wait_guess)
                if closure and missed < gap**2:
                    scale = min(abs(opening) / (level * np.sqrt(gap**2 + missed)), _CAP) * gap
                    _add(
                        tables.special,
                        closure_kind(pause),
                        scale / closure_guess(day_variance, pause),
                    )
                if outside:
                    _add(tables.special, t.OUTSIDE, size)
                else:
                    _add(daily, slot, size)
                    _add(weekly, week_slot, ratio * weekday)
                    if bar < SLOT:
                        _add(tables.minutes, minute, ratio * detail)
                    daily[t.SURPRISE_SQUARED, slot] += surprise**2
                    weekly[t.SURPRISE_SQUARED, week_slot] += surprise**2
                    daily[t.WAIT_SQUARED, slot] += (wait * detail) ** 2
                    daily[t.NET, slot] += ratio * net / gross if gross > 0 else 0.0
                    daily[t.GROSS, slot] += ratio
                    daily[t.VOLUME, slot] += move[column.LOG_VOLUME]
                    daily[t.RECENT_SURPRISE, slot] += min(surprise, 4)
                    daily[t.RECENT_COUNT, slot] += 1
                    if not stated:
                        _score_clocks(tables, shifts, time, size * weekday)
            keep = 1 - 1 / max(_SLOW_DAYS * tables.totals[t.BARS, t.DAY_SLOTS], 100)
            levels[t.SLOW_SUM] = keep * levels[t.SLOW_SUM] + adjusted
            levels[t.SLOW_WEIGHT] = keep * levels[t.SLOW_WEIGHT] + 1
            levels[t.FAST_SUM] = _FAST_MEMORY * levels[t.FAST_SUM] + adjusted
            levels[t.FAST_WEIGHT] = _FAST_MEMORY * levels[t.FAST_WEIGHT] + 1
        if time >= levels[t.DUE]:
            return moves[: n + 1], spans[: n + 1]
    return moves, spans


@kernel
def _shrunk(sums: Floats | Table, index: int, prior: float) -> float:
    """A mean size, shrunk towards 1."""
    return float((sums[SIZE, index] + prior) / (sums[COUNT, index] + prior))


@kernel
def _add(sums: Floats | Table, index: int, size: float) -> None:
    sums[COUNT, index] += 1
    sums[SIZE, index] += size


@kernel
def _score_clocks(tables: Tables, shifts: Ints, time: int, size: float) -> None:
    """Each clock scores the log-likelihood of there being a bar in this slot, and of its size."""
    for clock in range(len(tables.scores)):
        sums, slot = tables.clocks[clock], (time + shift_at(shifts, clock, time)) % DAY // SLOT
        expected = _shrunk(sums, slot, 5)
        tables.scores[clock] += np.log((sums[COUNT, slot] + 0.5) / expected) - size / expected
        _add(sums, slot, size)
