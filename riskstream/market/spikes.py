"""Sets aside a lone absurd print: a move far beyond any VaR that the very next tick takes back.

`SpikeGuard` is the rule, for one instrument. `SpikeSieve` applies it to tables of ticks.
"""

from collections import defaultdict
from math import log

import msgspec
import numpy as np
import polars as pl

from riskstream.arrays import Flags, Floats, Ints
from riskstream.market.resample import GridOf, bar_starts
from riskstream.market.times import MINUTE, SECOND

SMALLEST = 0.005  # no smaller move is ever held
TIME_OUT = 2 * SECOND  # under the wall clock, a held tick is believed after this

_USUAL_MOVES = 30  # from one bar's first price to the next bar's; a 99.9% VaR is about 7 of them
_MEMORY = 60  # bars
_YOUNG_BARS, _YOUNG_LIMIT = 30, 0.2
_LEFT_OVER = 0.25  # of the move, after the next tick, for it to count as taken back
_LONGEST_WAIT = 2 * MINUTE  # a later tick says nothing about the held one


class SpikeGuard(msgspec.Struct, array_like=True):
    price: float = 0.0  # the last that was believed
    limit: float = _YOUNG_LIMIT  # on a log move from it
    bar: int = 0
    first_price: float = 0.0  # of that bar
    usual_move: float = 0.0
    bars: int = 0

    def doubts(self, price: float) -> bool:
        return self.price > 0 and abs(log(price / self.price)) > self.limit

    def was_spike(self, held_price: float, next_price: float, wait: int) -> bool:
        left = abs(log(next_price / self.price))
        return wait <= _LONGEST_WAIT and left < _LEFT_OVER * abs(log(held_price / self.price))

    def believe(self, bar: int, price: float) -> None:
        """Within one `bar`, only the last call matters."""
        self.price = price
        if bar > self.bar:
            if self.first_price:
                self.bars += 1
                move = min(abs(log(price / self.first_price)), self.limit)
                self.usual_move += (move - self.usual_move) / min(self.bars, _MEMORY)
            if self.bars >= _YOUNG_BARS:
                self.limit = max(SMALLEST, _USUAL_MOVES * self.usual_move)
            self.bar, self.first_price = bar, price


class SpikeSieve:
    """Takes one table after another, with `symbol`, `time` in microseconds, and `price`.

    Each symbol's rows must be in time order, and stay so.
    """

    def __init__(self, grid_of: GridOf) -> None:
        self._grid_of = grid_of
        self._guards: dict[str, SpikeGuard] = defaultdict(SpikeGuard)
        self._held: list[pl.DataFrame] = []

    def sift(self, ticks: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The ticks to keep and the spikes. A doubted last tick waits for the next table."""
        ticks = pl.concat([*self._held, ticks])
        starts = bar_starts(ticks, self._grid_of).to_numpy()
        times, prices = ticks["time"].to_numpy(), ticks["price"].to_numpy()
        spikes, held = np.zeros((2, len(ticks)), bool)
        # Row numbers, since a table for each of thousands of symbols would be slow.
        groups = ticks.select("symbol").with_row_index().group_by("symbol").agg("index")
        order = groups["index"].explode().to_numpy().astype(np.intp)
        ends = groups["index"].list.len().cum_sum().to_numpy()
        for symbol, rows in zip(groups["symbol"], np.split(order, ends), strict=False):
            guard = self._guards[symbol]
            spikes[rows], held[rows[-1]] = _judge(guard, times[rows], starts[rows], prices[rows])
        self._held = [ticks.filter(held)] if held.any() else []
        if not (spikes | held).any():
            return ticks, ticks.clear()
        return ticks.filter(~(spikes | held)), ticks.filter(spikes)

    def finish(self) -> list[pl.DataFrame]:
        """The ticks still held at the end, which nothing has contradicted."""
        held, self._held = self._held, []
        return held


def _judge(guard: SpikeGuard, times: Ints, starts: Ints, prices: Floats) -> tuple[Flags, bool]:
    """Which ticks are spikes, and whether the last is in doubt. Plain ticks are passed over."""
    steps = prices[1:] / prices[:-1]
    notable = np.ones(len(prices), bool)
    notable[1:] = (
        (steps > 1 + SMALLEST / 2) | (steps < 1 - SMALLEST / 2) | (starts[1:] > starts[:-1])
    )
    notable[-1] = True
    spikes = np.zeros(len(prices), bool)
    for n in np.flatnonzero(notable).tolist():
        price = float(prices[n])
        if n and not spikes[n - 1]:
            guard.price = float(prices[n - 1])
        if guard.doubts(price):
            if n + 1 == len(prices):
                return spikes, True
            spikes[n] = guard.was_spike(price, float(prices[n + 1]), int(times[n + 1] - times[n]))
        if not spikes[n]:
            guard.believe(int(starts[n]), price)
    return spikes, False
