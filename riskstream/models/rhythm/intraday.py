"""The rhythm of one instrument with bars shorter than a day."""

from bisect import bisect_right

import numpy as np

from riskstream.arrays import Floats, Ints
from riskstream.market.grid import Grid
from riskstream.market.times import DAY, HOUR
from riskstream.models.horizons import Horizon
from riskstream.models.moves import BAR_TIME
from riskstream.models.rhythm import tables as t
from riskstream.models.rhythm.ahead import SPARE_DAYS, WEEK, trading_between, weeks_past_table
from riskstream.models.rhythm.clocks import CANDIDATES, shift_table
from riskstream.models.rhythm.drawing import draw, forget
from riskstream.models.rhythm.learned_hours import learned_days
from riskstream.models.rhythm.recursion import overdue, run

_SWITCH_MARGIN = 25.0  # in log-likelihood, to change clocks
_SHORTEST_DAY = 12 * HOUR  # between drawings
_NO_HORIZONS = np.empty((0, 2), np.int64)


class IntradayRhythm:
    def __init__(self, grid: Grid, horizons: tuple[Horizon, ...]) -> None:
        self._boxed = t.new_tables(grid.length, grid.hours is not None)
        self.bars_a_day = 1.0
        self._grid = grid
        self._zones = (grid.hours.zone,) if grid.hours else CANDIDATES
        self._shifts = shift_table(self._zones)
        self._horizons = np.array([(h.kind, h.amount) for h in horizons], np.int64).reshape(-1, 2)
        count = SPARE_DAYS + max((horizon.days for horizon in horizons), default=0)
        self._days: Ints = np.zeros((count, 2), np.int64)
        # Copies of the above, which Python reads many times faster.
        self._due = self._first_start = 0
        self._edges: list[int] = []

    @property
    def tables(self) -> t.Tables:
        tables: t.Tables = self._boxed[0]
        return tables

    @property
    def zone(self) -> str:
        return self._zones[self.tables.clock]

    def save(self) -> bytes:
        return self._boxed.tobytes() + self._days.tobytes()

    def restore(self, saved: bytes) -> None:
        self._boxed = t.tables_from(saved[: t.LAYOUT.itemsize])
        days = np.frombuffer(saved, np.int64, offset=t.LAYOUT.itemsize).reshape(-1, 2)
        if len(days) == len(self._days):
            self._set_days(days)
        else:  # the horizons have changed
            self._lay_out_days(int(self.tables.last_start))
        self._due, self._first_start = int(self.tables.due), int(self.tables.first_start)

    def expected_start(self, end: int) -> int:
        """Of the bar after one that ends at `end`."""
        edge = bisect_right(self._edges, end)
        if edge % 2 or (self._grid.hours is None and end - self._first_start < WEEK):
            return end
        days = self._days
        back = weeks_past_table(days, end)
        opens = days[days[:, t.DAY_CLOSE].searchsorted(end - back, side="right"), t.DAY_OPEN] + back
        return end if opens <= end else max(end, self._grid.period(int(opens))[0])

    def overdue_at(self, since: int) -> int:
        """When a silence that begins at `since` has grown longer than is usual at that hour."""
        return overdue(self._boxed, self._days, self._shifts, since)

    def foresee(self, bars: Floats) -> tuple[Floats, Floats]:
        return run(self._boxed, self._days, self._shifts, self._horizons, bars, False)

    def learn_one(self, start: int, bars: Floats) -> Floats:
        """The move of one bar. Its spans were wanted before it began, not now."""
        if not self._due or start >= self._due:
            return self.learn(bars)[0]
        return run(self._boxed, self._days, self._shifts, _NO_HORIZONS, bars, True)[0]

    def learn(self, bars: Floats) -> tuple[Floats, Floats]:
        times = bars[:, BAR_TIME].copy()
        if not self._due:
            self._first_start = self.tables.first_start = int(times[0])
            self._lay_out_days(self._first_start)
            self._due = self.tables.due = self._first_start + DAY
        parts, done = [], 0
        while done < len(bars):
            part = bars[done : max(int(times.searchsorted(self._due)), done) + 1]
            parts.append(run(self._boxed, self._days, self._shifts, self._horizons, part, True))
            done += len(part)
            if times[done - 1] >= self._due:
                self._start_day(int(times[done - 1]))
        return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])

    def _start_day(self, now: int) -> None:
        tables = self.tables
        tables.day_count += 1
        if tables.scores.max() > tables.scores[tables.clock] + _SWITCH_MARGIN:
            self._change_clock(int(tables.scores.argmax()))
        if tables.daily[t.COUNT].any():
            draw(tables)
        self._lay_out_days(now)
        forget(tables)
        opens, closes = self._days.T
        day = closes.searchsorted(now, side="right")
        if tables.day_count < 2:  # the next drawing is made at the open that follows its close
            day = max(day, opens.searchsorted(now + _SHORTEST_DAY, side="right") - 1)
        self._due = tables.due = int(closes[day])

    def _lay_out_days(self, now: int) -> None:
        count, hours = len(self._days), self._grid.hours
        first = -1 if hours is None else int(hours.closes.searchsorted(now, side="right")) - 1
        if hours is not None and 0 <= first <= len(hours.opens) - count:
            chosen = slice(first, first + count)
            self._set_days(np.column_stack((hours.opens[chosen], hours.closes[chosen])))
        else:
            self._set_days(learned_days(self.tables, self._shifts, now, count))

    def _set_days(self, days: Ints) -> None:
        self._days[:] = days
        self._edges = days[:3].ravel().tolist()
        week = days[1, t.DAY_OPEN], days[5, t.DAY_CLOSE]
        variance, _, bars = trading_between(self.tables, self._days, self._shifts, *week)
        self.tables.day_variance, self.bars_a_day = variance / 5, max(1.0, bars / 5)

    def _change_clock(self, clock: int) -> None:
        """Turn the sums by the whole hours that best line them up with the new clock's own."""
        tables = self.tables
        old, new = tables.daily[t.SIZE].astype(float), tables.clocks[clock, t.SIZE]
        hours = max((0, -1, 1, -2, 2), key=lambda h: np.sum(np.roll(old, h * t.HOUR_SLOTS) * new))
        for sums in (tables.daily, tables.weekly):
            sums[:] = np.roll(sums, hours * t.HOUR_SLOTS, axis=1)
        tables.minutes[:] = np.roll(tables.minutes, hours * 60, axis=1)
        tables.clock = clock
