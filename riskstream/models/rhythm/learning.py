"""What a finished bar adds to the sums, at a fixed cost.

After a closure the gap and the bar are learned apart, since the open shows where one ends.
"""

import numpy as np

from riskstream.arrays import Floats, Ints, kernel
from riskstream.market.times import DAY
from riskstream.models import moves as column
from riskstream.models.rhythm import tables as t
from riskstream.models.rhythm.ahead import CLOSURE, closure_guess, closure_kind
from riskstream.models.rhythm.clocks import shift_at
from riskstream.models.rhythm.expecting import Expectation, shrunk
from riskstream.models.rhythm.tables import COUNT, SIZE, SLOT, Table, Tables

_RANGE_WEIGHT = 0.85  # in a bar's size; the rest is its net move
_CAP = 10.0  # times what was expected
_SLOW_DAYS = 4.0
_FAST_MEMORY = 0.95
_FAST_SHARE = 0.3  # of the recent level that is taken out of a size, so that clusters blur less


@kernel
def learn(tables: Tables, shifts: Ints, bar: Expectation, move: Floats) -> None:
    """Also fills in the columns of `move` that follow from its prices."""
    opening = move[column.OPEN] if bar.pause >= CLOSURE else 0.0
    net = abs(move[column.RETURN] - opening)
    span = max(move[column.HIGH], opening) - min(move[column.LOW], opening)
    gross = _RANGE_WEIGHT * span + (1 - _RANGE_WEIGHT) * net
    movement = gross * tables.pattern[t.EFFICIENCY, bar.slot]
    move[column.MAGNITUDE] = np.hypot(movement, opening)
    usual_volume = tables.pattern[t.USUAL_VOLUME, bar.slot]
    if move[column.LOG_VOLUME] > 0 and usual_volume > 0:
        move[column.EXTRA_VOLUME] = move[column.LOG_VOLUME] - usual_volume
    adjusted = move[column.MAGNITUDE] / move[column.SEASON]
    if tables.slow_sum > 0:
        slow = tables.slow_sum / tables.slow_weight
        fast = max(tables.fast_sum / tables.fast_weight, 0.2 * slow)
        level = slow * (fast / slow) ** _FAST_SHARE
        move[column.RESIDUAL] = move[column.RETURN] / (move[column.SEASON] * fast)
        others = level * bar.weekday * bar.detail * bar.wait
        size = min(movement / others, _CAP * max(bar.usual, 1))
        _learn_pause(tables, bar, size, abs(opening) / level)
        if bar.outside:
            _add(tables.special, t.OUTSIDE, size)
        else:
            efficiency = net / gross if gross > 0 else 0.0
            _learn_slot(tables, bar, size, min(adjusted / fast, _CAP), efficiency, move)
            if not tables.stated:
                _score_clocks(tables, shifts, bar.time, size * bar.weekday)
        adjusted = min(adjusted, _CAP * max(slow, fast))
    keep = 1 - 1 / max(_SLOW_DAYS * tables.totals[t.BARS, t.DAY_SLOTS], 100)
    tables.slow_sum = keep * tables.slow_sum + adjusted
    tables.slow_weight = keep * tables.slow_weight + 1
    tables.fast_sum = _FAST_MEMORY * tables.fast_sum + adjusted
    tables.fast_weight = _FAST_MEMORY * tables.fast_weight + 1


@kernel
def _learn_pause(tables: Tables, bar: Expectation, size: float, jump: float) -> None:
    if bar.wait_class >= 0:
        _add(tables.waits, bar.wait_class, size / bar.usual * bar.wait / bar.wait_guess)
    if bar.missed < bar.gap**2:
        scale = min(jump / np.sqrt(bar.gap**2 + bar.missed), _CAP) * bar.gap
        guess = closure_guess(tables.day_variance, bar.pause)
        _add(tables.special, closure_kind(bar.pause), scale / guess)


@kernel
def _learn_slot(
    tables: Tables, bar: Expectation, size: float, surprise: float, efficiency: float, move: Floats
) -> None:
    daily, slot, ratio = tables.daily, bar.slot, size / bar.usual
    _add(daily, slot, size)
    _add(tables.weekly, bar.week_slot, ratio * bar.weekday)
    if tables.bar < SLOT:
        _add(tables.minutes, bar.minute, ratio * bar.detail)
    tables.weekly[t.SURPRISE_SQUARED, bar.week_slot] += surprise**2
    daily[t.SURPRISE_SQUARED, slot] += surprise**2
    daily[t.WAIT_SQUARED, slot] += (bar.wait * bar.detail) ** 2
    daily[t.NET, slot] += ratio * efficiency
    daily[t.GROSS, slot] += ratio
    daily[t.VOLUME, slot] += move[column.LOG_VOLUME]
    daily[t.RECENT_SURPRISE, slot] += min(surprise, 4)
    daily[t.RECENT_COUNT, slot] += 1


@kernel
def _add(sums: Floats | Table, index: int, size: float) -> None:
    sums[COUNT, index] += 1
    sums[SIZE, index] += size


@kernel
def _score_clocks(tables: Tables, shifts: Ints, time: int, size: float) -> None:
    """Each clock scores the log-likelihood of there being a bar in this slot, and of its size."""
    for clock in range(t.CLOCKS):
        sums, slot = tables.clocks[clock], (time + shift_at(shifts, clock, time)) % DAY // SLOT
        expected = shrunk(sums, slot, 5)
        tables.scores[clock] += np.log((sums[COUNT, slot] + 0.5) / expected) - size / expected
        _add(sums, slot, size)
