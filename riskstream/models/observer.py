"""Turns one instrument's bars into moves, and says what is known of a bar before it begins."""

from dataclasses import dataclass
from math import nan

import numpy as np

from riskstream.arrays import Floats
from riskstream.market.grid import Grid
from riskstream.market.listing import Listing
from riskstream.market.times import DAY
from riskstream.models.horizons import Horizon
from riskstream.models.moves import BAR_CLOSE, BAR_COLUMNS, BAR_OPEN, BAR_PARTIAL, BAR_TIME
from riskstream.models.rhythm.daily import DailyRhythm
from riskstream.models.rhythm.intraday import IntradayRhythm


@dataclass(frozen=True)
class Observed:
    moves: Floats  # [bar, column]
    spans: Floats  # [bar, horizon beyond one bar, column]


class Observer:
    def __init__(self, bar: int, listing: Listing, horizons: tuple[Horizon, ...]) -> None:
        self.grid = Grid(bar, listing.hours)
        self.listing = listing
        self.rhythm = (DailyRhythm if bar == DAY else IntradayRhythm)(self.grid, horizons)
        self.last_start = self.last_end = 0
        self.last_close = nan

    def expected_start(self) -> int:
        return self.last_end and self.rhythm.expected_start(self.last_end)

    def reference(self, start: int) -> float:
        """For the bar at `start`. NaN before the first bar, and across a roll of unknown size."""
        if not self.listing.adjustments:
            return self.last_close
        return self.last_close * self.listing.factor(self.last_start, start)

    def preview(self, start: int) -> Observed:
        """The one bar at `start`, with only the columns that are known beforehand."""
        bars = np.zeros((1, BAR_COLUMNS))
        bars[0, BAR_TIME] = start
        ends = np.array([self.grid.period(start)[1]])
        return Observed(*self.rhythm.run(bars, ends, bars[0], False))

    def observe(self, bars: Floats) -> Observed:
        """The first bar ever and a partial bar give no move, only the next reference."""
        starts = bars[:, BAR_TIME]
        references = np.concatenate(([self.last_close], bars[:-1, BAR_CLOSE]))
        if self.listing.adjustments:
            last_starts = np.concatenate(([self.last_start], starts[:-1]))
            references = self.listing.references(starts, bars[:, BAR_OPEN], last_starts, references)
        ends = self.grid.ends(starts.astype(np.int64))
        moves, spans = self.rhythm.run(bars, ends, references, True)
        self.last_start, self.last_end = int(starts[-1]), int(ends[-1])
        self.last_close = float(bars[-1, BAR_CLOSE])
        whole = (references > 0) & (bars[:, BAR_PARTIAL] == 0)
        return Observed(moves, spans) if whole.all() else Observed(moves[whole], spans[whole])
