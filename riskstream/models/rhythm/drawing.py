"""Once a day, the sums are smoothed into the pattern that each bar looks up."""

import numpy as np

from riskstream.arrays import Floats, kernel
from riskstream.models.rhythm import tables as t
from riskstream.models.rhythm.tables import COUNT, HOUR_SLOTS, SIZE, SLOT, Tables

# What is left of a sum after a day.
_MEMORY = 0.99
_WEEK_MEMORY = 0.996
_RECENT_MEMORY = 0.85

# The weight of each prior, in bars.
_WIDE, _NEAR, _SLOT, _IN_HOUR, _WEEK_WIDE, _WEEK_SLOT, _EFFICIENCY, _SPREAD = (
    20,
    15,
    16,
    30,
    200,
    40,
    30,
    10,
)
_YOUNG_DAYS = 10


@kernel
def _around(values: Floats, reach: int) -> Floats:
    """Sums over a circle, with weights that fall in a straight line to nothing beyond `reach`."""
    padded = np.concatenate((values[-reach:], values, values[:reach]))
    sums = np.zeros(len(values))
    for offset in range(2 * reach + 1):
        weight = 1 - abs(offset - reach) / (reach + 1)
        for slot in range(len(values)):
            sums[slot] += weight * padded[slot + offset]
    return sums


def draw(tables: Tables) -> None:
    bar, days = int(tables.bar), float(tables.day_count)
    daily, weekly = tables.daily.astype(float), tables.weekly.astype(float)
    counts, sizes, pattern = daily[COUNT], daily[SIZE], tables.pattern
    step = max(1, bar // SLOT)
    wide_reach, near_reach = min(max(HOUR_SLOTS, 2 * step), 143), min(2 * step, 143)
    # Short bars in one slot share their news, so several of them count for little more than one.
    dense = max(1.0, SLOT / bar) ** 0.5
    # Until there are days to compare, a sharp rhythm is likelier than the cost of some noise.
    trust = dense * min(1.0, (days + 1) / _YOUNG_DAYS)

    def shrunk(top: Floats, bottom: Floats, prior: Floats | float, weight: float) -> Floats:
        return (top + weight * prior) / (bottom + weight)

    mean = (sizes.sum() + 1) / (counts.sum() + 1)
    wide_counts = _around(counts, wide_reach)
    wide = shrunk(_around(sizes, wide_reach), wide_counts, mean, _WIDE * trust)
    near = shrunk(
        _around(sizes, near_reach) - sizes,
        _around(counts, near_reach) - counts,
        wide,
        _NEAR * trust,
    )
    by_hour = np.array([sizes / near, counts]).reshape(2, -1, HOUR_SLOTS).sum(axis=1)
    in_hour = np.tile(shrunk(by_hour[0], by_hour[1], 1.0, _IN_HOUR * dense), 24)
    factor = shrunk(sizes, counts, near * in_hour, _SLOT * trust)
    pattern[t.FACTOR] = factor / mean

    efficiency = (daily[t.NET].sum() + 0.6) / (daily[t.GROSS].sum() + 1)
    net, gross = (_around(daily[row], wide_reach * 2 // 3) for row in (t.NET, t.GROSS))
    pattern[t.EFFICIENCY] = shrunk(net, gross, efficiency, _EFFICIENCY)

    usual_square = (daily[t.SURPRISE_SQUARED].sum() + 1.5) / (counts.sum() + 1)
    squares = daily[t.SURPRISE_SQUARED] / usual_square
    tables.usual_square = usual_square
    pattern[t.SPREAD] = np.log(shrunk(squares, counts, 1.0, _SPREAD * dense))
    hourly = shrunk(_around(squares, wide_reach), wide_counts, 1.0, 10 * _SPREAD)
    pattern[t.HOUR_SPREAD] = np.log(hourly)
    volume = daily[t.VOLUME].sum() / max(counts.sum(), 1)
    pattern[t.USUAL_VOLUME] = shrunk(daily[t.VOLUME], counts, volume, 0.5)

    week_sums = (_around(weekly[row], wide_reach) for row in (SIZE, COUNT))
    week_wide = shrunk(next(week_sums), next(week_sums), 1.0, _WEEK_WIDE * dense)
    tables.week_pattern[:] = shrunk(weekly[SIZE], weekly[COUNT], week_wide, _WEEK_SLOT * dense)

    bars = np.minimum(counts / days, np.ceil(SLOT / bar))
    variance = (factor / mean) ** 2 * shrunk(daily[t.WAIT_SQUARED], counts, 1.0, 0.01)
    tables.totals[:, 1:] = np.cumsum([bars * variance, bars * variance**2, bars], axis=1)


def forget(tables: Tables) -> None:
    tables.daily[: t.RECENT_SURPRISE] *= _MEMORY
    tables.daily[t.RECENT_SURPRISE :] *= _RECENT_MEMORY
    tables.weekly[:] *= _WEEK_MEMORY
    for sums in (tables.minutes, tables.waits, tables.special, tables.clocks, tables.scores):
        sums *= _MEMORY
    tables.day_count *= _MEMORY
