"""The short way for an ordinary tick: in order, inside its bar, and far from every alarm.

A tick leaves the same state behind by this way as by `Intake.offer`, which takes all the others.
"""

from collections.abc import Callable
from math import inf

from riskstream.market.bars import OpenBar
from riskstream.market.seen import Seen
from riskstream.market.ticks import Tick


class Lane:
    __slots__ = ("bar", "ceiling", "floor", "ids", "seen", "times", "top_id", "trades", "until")

    def __init__(self, bar: OpenBar, seen: Seen, floor: float, ceiling: float, until: int) -> None:
        self.bar, self.floor, self.ceiling, self.until = bar, floor, ceiling, until
        self.seen, self.ids, self.times = seen, list[int](), list[int]()  # not yet in `seen`
        self.top_id = inf if seen.others else seen.ids[-1] if seen.ids else -inf
        self.trades = bar.trades  # when the intake last looked


def take_ticks(lanes: dict[str, Lane], ticks: list[Tick], offer: Callable[[Tick], None]) -> int:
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
