"""The short way for an ordinary tick: in order, inside its bar, and far from every alarm.

A tick leaves the same state behind by this way as by `Intake.offer`, which takes all the others.
"""

import struct
from collections.abc import Callable, Sequence

from riskstream.arrays import Floats, Ints, kernel
from riskstream.market.bars import OpenBar
from riskstream.market.runs import Run
from riskstream.market.scanner import ID, NO_ID, PRICE, SIZE, TIME
from riskstream.market.seen import Seen
from riskstream.market.ticks import Tick

_HIGHEST_ID = 2**63 - 1


class Lane:
    __slots__ = ("bar", "ceiling", "floor", "ids", "seen", "times", "top_id", "trades", "until")

    def __init__(self, bar: OpenBar, seen: Seen, floor: float, ceiling: float, until: int) -> None:
        self.bar, self.floor, self.ceiling, self.until = bar, floor, ceiling, until
        self.seen = seen
        self.ids: list[int] = []  # with `times`, those that are not in `seen` yet
        self.times: list[int] = []
        self.top_id = _HIGHEST_ID if seen.others else seen.ids[-1] if seen.ids else -_HIGHEST_ID
        self.trades = bar.trades  # when the intake last looked

    def store_ids(self) -> None:
        if self.ids:
            layout = f"{len(self.ids)}q"
            self.seen.add_rising(struct.pack(layout, *self.times), struct.pack(layout, *self.ids))
            self.times, self.ids = [], []


def take_ticks(lanes: dict[str, Lane], ticks: Sequence[Tick], offer: Callable[[Tick], None]) -> int:
    """Returns how many went by a lane. `offer` gets the others, and may change the lanes."""
    count, lane_of = len(ticks), lanes.get
    for tick in ticks:
        symbol, time, price, size, tick_id = tick
        lane = lane_of(symbol)
        if lane is not None and lane.floor <= price <= lane.ceiling:
            bar = lane.bar
            if bar.close_time <= time < lane.until and (
                tick_id is None or (type(tick_id) is int and tick_id > lane.top_id)
            ):
                if tick_id is not None:
                    lane.top_id = tick_id
                    lane.ids.append(tick_id)
                    lane.times.append(time)
                bar.close = price
                bar.close_time = time
                bar.close_id = tick_id
                bar.volume += size
                bar.trades += 1
                if price > bar.high:
                    bar.high = price
                elif price < bar.low:
                    bar.low = price
                continue
        count -= 1
        offer(tick)
    return count


def take_run(lanes: dict[str, Lane], run: Run, offer: Callable[[Tick], None]) -> int:
    """As `take_ticks`, a stretch at a time."""
    integers, floats, first, count, taken = run.integers, run.floats, 0, len(run), 0
    while first < count:
        if (lane := lanes.get(run.symbol)) is not None:
            bar = lane.bar
            band, times = (lane.floor, lane.ceiling), (bar.close_time, lane.until)
            stop, bar.low, bar.high, bar.volume = _stretch(
                integers, floats, first, *band, *times, lane.top_id, bar.low, bar.high, bar.volume
            )
            if stop > first:
                _, bar.close_time, bar.close, _, bar.close_id = run[stop - 1]
                if run.has_ids:
                    lane.store_ids()
                    lane.top_id = integers.item(ID, stop - 1)
                    lane.seen.add_rising(
                        integers[TIME, first:stop].tobytes(), integers[ID, first:stop].tobytes()
                    )
                bar.trades += stop - first
                taken, first = taken + stop - first, stop
        if first < count:
            offer(run[first])
            first += 1
    return taken


@kernel
def _stretch(
    integers: Ints,
    floats: Floats,
    n: int,
    floor: float,
    ceiling: float,
    time: int,
    until: int,
    top_id: int,
    low: float,
    high: float,
    volume: float,
) -> tuple[int, float, float, float]:
    """The first tick from `n` on that is not ordinary, and the bar's figures before it."""
    while n < floats.shape[1]:
        price, tick_id = floats[PRICE, n], integers[ID, n]
        is_in_order = time <= integers[TIME, n] < until and (tick_id == NO_ID or tick_id > top_id)
        if not (is_in_order and floor <= price <= ceiling):
            break
        low, high, volume = min(low, price), max(high, price), volume + floats[SIZE, n]
        time, top_id, n = integers[TIME, n], tick_id, n + 1
    return n, low, high, volume
