"""Daily bars have no time of day: every one has the same seasonal scale."""

import numpy as np

from riskstream.arrays import Floats, Ints, kernel
from riskstream.market.grid import Grid
from riskstream.market.times import DAY, HOUR
from riskstream.models import moves as column
from riskstream.models.horizons import LENGTH, Horizon
from riskstream.models.moves import BAR_TIME
from riskstream.models.rhythm.ahead import SPAN_COLUMNS, SPAN_END, SPAN_VARIANCE

_FORGOTTEN = 30 * DAY  # a weekday without a bar for this long is closed
_EVENING = 3 * HOUR  # a day that opens this soon before midnight UTC has the next date
_MEMORY = 0.99  # of the sums below
_QUICK_MEMORY = 0.94
_NET, _GROSS, _VOLUME, _COUNT, _LEVEL, _WEIGHT = range(6)
_SILENT_DAYS = 3


class DailyRhythm:
    bars_a_day = 1.0

    def __init__(self, grid: Grid, horizons: tuple[Horizon, ...]) -> None:
        self._grid = grid
        self._horizons = np.array([(h.kind, h.amount) for h in horizons], np.int64).reshape(-1, 2)
        self.zone = grid.hours.zone if grid.hours else "UTC"
        self.last_seen = np.zeros(7)  # by weekday, counted from Thursday as dates since 1970 are
        self.sums = np.array([5.5, 10, 0, 0, 0, 0])

    def expected_start(self, end: int) -> int:
        if self._grid.hours is None:
            while not _trades_on(self.last_seen, end):
                end += DAY
        return end

    def save(self) -> bytes:
        return self.last_seen.tobytes() + self.sums.tobytes()

    def restore(self, saved: bytes) -> None:
        self.last_seen, self.sums = np.split(np.frombuffer(saved).copy(), [7])

    def overdue_at(self, since: int) -> int:
        for _ in range(_SILENT_DAYS):
            since = self._grid.period(self.expected_start(since))[1]
        return since

    def foresee(self, bars: Floats) -> tuple[Floats, Floats]:
        return _run(self.last_seen, self.sums, self._horizons, bars, False)

    def learn(self, bars: Floats) -> tuple[Floats, Floats]:
        return _run(self.last_seen, self.sums, self._horizons, bars, True)

    def learn_one(self, start: int, bars: Floats) -> Floats:
        return self.learn(bars)[0]


@kernel
def _trades_on(last_seen: Floats, time: int) -> bool:
    day = (time + _EVENING) // DAY % 7
    seen = last_seen[day] != 0 and last_seen[day] > last_seen[last_seen != 0].max() - _FORGOTTEN
    return bool(seen or (day not in (2, 3) and np.count_nonzero(last_seen) < 5))


@kernel
def _run(
    last_seen: Floats, sums: Floats, horizons: Ints, bars: Floats, learn: bool
) -> tuple[Floats, Floats]:
    moves = np.zeros((len(bars), column.COLUMNS))
    spans = np.empty((len(bars), len(horizons), SPAN_COLUMNS))
    for n in range(len(bars)):
        time, move = int(bars[n, BAR_TIME]), moves[n]
        move[column.TIME], move[column.SEASON] = time, 1
        for h in range(len(horizons)):
            end, later = time + DAY, 0
            by_length, amount = horizons[h, 0] == LENGTH, horizons[h, 1]
            while (end < time + amount) if by_length else (later < amount - 1):
                later += _trades_on(last_seen, end)
                end += DAY
            spans[n, h, SPAN_END], spans[n, h, SPAN_VARIANCE:] = end, later
        if learn:
            last_seen[(time + _EVENING) // DAY % 7] = time or 1
            if bars[n, column.BAR_REFERENCE] > 0 and not bars[n, column.BAR_PARTIAL]:
                column.fill_prices(bars[n], move)
                _measure(sums, move)
    return moves, spans


@kernel
def _measure(sums: Floats, move: Floats) -> None:
    """The magnitude is the true range, times the share of it that the net move has lately been."""
    true_range = max(move[column.HIGH], 0) - min(move[column.LOW], 0)
    move[column.MAGNITUDE] = true_range * sums[_NET] / sums[_GROSS]
    if sums[_LEVEL] > 0:
        move[column.RESIDUAL] = move[column.RETURN] * sums[_WEIGHT] / sums[_LEVEL]
    if true_range > 0:
        sums[_LEVEL] = _QUICK_MEMORY * sums[_LEVEL] + move[column.MAGNITUDE]
        sums[_WEIGHT] = _QUICK_MEMORY * sums[_WEIGHT] + 1
        sums[_NET] = _MEMORY * sums[_NET] + abs(move[column.RETURN]) / true_range
        sums[_GROSS] = _MEMORY * sums[_GROSS] + 1
    if move[column.LOG_VOLUME] > 0:
        sums[_VOLUME] = _MEMORY * sums[_VOLUME] + move[column.LOG_VOLUME]
        sums[_COUNT] = _MEMORY * sums[_COUNT] + 1
        move[column.EXTRA_VOLUME] = move[column.LOG_VOLUME] - sums[_VOLUME] / sums[_COUNT]
