"""Turns one instrument's bars into moves, and says what is known of a bar before it begins."""

from math import isnan, nan
from typing import NamedTuple

import numpy as np

from riskstream.arrays import Floats
from riskstream.market.bars import Bar
from riskstream.market.grid import Grid
from riskstream.market.listing import Listing
from riskstream.market.times import DAY
from riskstream.models.horizons import Horizon
from riskstream.models.moves import (
    BAR_CLOSE,
    BAR_END,
    BAR_OPEN,
    BAR_PARTIAL,
    BAR_REFERENCE,
    BAR_TIME,
)
from riskstream.models.rhythm.daily import DailyRhythm
from riskstream.models.rhythm.intraday import IntradayRhythm


class SavedObserver(NamedTuple):
    last_start: int
    last_end: int
    last_close: float
    rhythm: bytes


class Observed(NamedTuple):
    moves: Floats  # [bar, column]
    spans: Floats  # [bar, horizon beyond one bar, column]


class Observer:
    def __init__(self, bar: int, listing: Listing, horizons: tuple[Horizon, ...]) -> None:
        self.grid = Grid(bar, listing.hours)
        self.listing = listing
        self._horizons = horizons
        self._one_bar = np.zeros((1, BAR_REFERENCE + 1))
        self.reset()

    def reset(self) -> None:
        kind = DailyRhythm if self.grid.length == DAY else IntradayRhythm
        self.rhythm = kind(self.grid, self._horizons)
        self.last_start = self.last_end = 0
        self.last_close = nan

    def save(self) -> SavedObserver:
        return SavedObserver(self.last_start, self.last_end, self.last_close, self.rhythm.save())

    def restore(self, saved: SavedObserver) -> None:
        self.last_start, self.last_end, self.last_close, rhythm = saved
        self.rhythm.restore(rhythm)

    def expected_start(self) -> int:
        return self.last_end and self.rhythm.expected_start(self.last_end)

    def reference(self, start: int) -> float:
        """For the bar at `start`. NaN before the first bar, and across a roll of unknown size."""
        if not self.listing.adjustments:
            return self.last_close
        return self.last_close * self.listing.factor(self.last_start, start)

    def preview(self, start: int) -> Observed:
        """The one bar at `start`, with only the columns that are known beforehand."""
        bars = self._one_bar
        bars[0, BAR_TIME], bars[0, BAR_END] = start, self.grid.period(start)[1]
        return Observed(*self.rhythm.foresee(bars))

    def observe_one(self, bar: Bar) -> Floats | None:
        """As `observe`, without the cost of whole arrays."""
        reference = self.reference(bar.start)
        if isnan(reference) and self.last_end:
            reference = bar.open
        prices = bar.open, bar.high, bar.low, bar.close
        self._one_bar[0] = bar.start, *prices, bar.volume, bar.partial, bar.end, reference
        moves = self.rhythm.learn_one(bar.start, self._one_bar)
        self.last_start, self.last_end, self.last_close = bar.start, bar.end, bar.close
        return moves if reference > 0 and not bar.partial else None

    def observe(self, bars: Floats) -> Observed:
        """The first bar ever and a partial bar give no move, only the next reference."""
        starts = bars[:, BAR_TIME]
        references = np.concatenate(([self.last_close], bars[:-1, BAR_CLOSE]))
        if self.listing.adjustments:
            last_starts = np.concatenate(([self.last_start], starts[:-1]))
            references = self.listing.references(starts, bars[:, BAR_OPEN], last_starts, references)
        ends = self.grid.ends(starts.astype(np.int64))
        moves, spans = self.rhythm.learn(np.column_stack((bars, ends, references)))
        self.last_start, self.last_end = int(starts[-1]), int(ends[-1])
        self.last_close = float(bars[-1, BAR_CLOSE])
        whole = (references > 0) & (bars[:, BAR_PARTIAL] == 0)
        return Observed(moves, spans) if whole.all() else Observed(moves[whole], spans[whole])
