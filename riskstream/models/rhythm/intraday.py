"""The rhythm of one instrument with bars shorter than a day."""

import numpy as np

from riskstream.arrays import Floats, Ints
from riskstream.market.grid import Grid
from riskstream.market.times import DAY, HOUR
from riskstream.models.horizons import Horizon
from riskstream.models.moves import BAR_TIME
from riskstream.models.rhythm import tables as t
from riskstream.models.rhythm.ahead import SPARE_DAYS, WEEK, trading_between, weeks_past_table
from riskstream.models.rhythm.clocks import CANDIDATES, shift_table
from riskstream.models.rhythm.drawing import MEMORY, draw, forget
from riskstream.models.rhythm.learned_hours import learned_days
from riskstream.models.rhythm.recursion import run

_SWITCH_MARGIN = 25.0  # in log-likelihood, to change clocks
_SHORTEST_DAY = 12 * HOUR  # between drawings


class IntradayRhythm:
    def __init__(self, grid: Grid, horizons: tuple[Horizon, ...]) -> None:
        self._grid = grid
        self._zones = (grid.hours.zone,) if grid.hours else CANDIDATES
        self._shifts = shift_table(self._zones)
        self._horizons = np.array([(h.kind, h.amount) for h in horizons], np.int64).reshape(-1, 2)
        days = SPARE_DAYS + max((horizon.days for horizon in horizons), default=0)
        self.tables = t.new_tables(grid.length, len(self._zones), days)
        self.clock = 0
        self.first_time: int | None = None
        self.day_count = 0.0

    @property
    def zone(self) -> str:
        return self._zones[self.clock]

    @property
    def bars_a_day(self) -> float:
        start, end = self.tables.days[1, t.DAY_OPEN], self.tables.days[5, t.DAY_CLOSE]
        return max(1.0, trading_between(self.tables, self._shifts, self.clock, start, end)[2] / 5)

    def expected_start(self, end: int) -> int:
        """Of the bar after one that ends at `end`."""
        if self._grid.hours is None and end - (self.first_time or end) < WEEK:
            return end
        days = self.tables.days
        back = weeks_past_table(days, end)
        opens = days[days[:, t.DAY_CLOSE].searchsorted(end - back, side="right"), t.DAY_OPEN] + back
        return end if opens <= end else max(end, self._grid.period(int(opens))[0])

    def run(
        self, bars: Floats, ends: Ints, references: Floats, learn: bool
    ) -> tuple[Floats, Floats]:
        if self.first_time is None:
            self.first_time = int(bars[0, BAR_TIME])
            self._lay_out_days(self.first_time)
            self.tables.levels[t.DUE] = self.first_time + DAY
        parts, done, stated = [], 0, self._grid.hours is not None
        while done < len(bars):
            # No further than the next drawing, or the loop would allocate for all that is left.
            stop = (
                bars[:, BAR_TIME].searchsorted(self.tables.levels[t.DUE]) + 1
                if len(bars) > 1
                else 1
            )
            part = slice(done, max(stop, done + 1))
            setting = (self.tables, self._shifts, self.clock, stated, self._grid.length)
            parts.append(
                run(*setting, self._horizons, bars[part], ends[part], references[part], learn)
            )
            done += len(parts[-1][0])
            if learn and bars[done - 1, BAR_TIME] >= self.tables.levels[t.DUE]:
                self._start_day(int(bars[done - 1, BAR_TIME]))
        if len(parts) == 1:
            return parts[0]
        return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])

    def _start_day(self, now: int) -> None:
        tables = self.tables
        self.day_count += 1
        if tables.scores.max() > tables.scores[self.clock] + _SWITCH_MARGIN:
            self._change_clock(int(tables.scores.argmax()))
        if tables.daily[t.COUNT].any():
            draw(tables, self._grid.length, self.day_count)
        self._lay_out_days(now)
        forget(tables)
        self.day_count *= MEMORY
        closes = tables.days[:, t.DAY_CLOSE]
        soonest = now + _SHORTEST_DAY * (self.day_count < 2)
        tables.levels[t.DUE] = closes[closes.searchsorted(soonest, side="right")]

    def _lay_out_days(self, now: int) -> None:
        days, hours = self.tables.days, self._grid.hours
        first = -1 if hours is None else int(hours.closes.searchsorted(now, side="right")) - 1
        if hours is not None and 0 <= first <= len(hours.opens) - len(days):
            days[:] = np.column_stack(
                [e[first : first + len(days)] for e in (hours.opens, hours.closes)]
            )
        else:
            age = now - (self.first_time or now)
            days[:] = learned_days(
                self.tables, self._shifts, self.clock, self._grid.length, age, now
            )

    def _change_clock(self, clock: int) -> None:
        """Turn the sums by the whole hours that best line them up with the new clock's own."""
        tables = self.tables
        old, new = tables.daily[t.SIZE].astype(float), tables.clocks[clock, t.SIZE]
        hours = max((0, -1, 1, -2, 2), key=lambda h: np.sum(np.roll(old, h * t.HOUR_SLOTS) * new))
        for sums, an_hour in (
            (tables.daily, t.HOUR_SLOTS),
            (tables.weekly, t.HOUR_SLOTS),
            (tables.minutes, 60),
        ):
            sums[:] = np.roll(sums, hours * an_hour, axis=1)
        self.clock = clock
