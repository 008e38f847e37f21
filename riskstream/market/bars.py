"""One instrument's ticks to bars, in event time."""

from collections import deque

import msgspec

from riskstream.market.grid import Grid
from riskstream.market.ticks import TickId


class Bar(msgspec.Struct):
    start: int
    end: int
    open: float
    high: float
    low: float
    close: float
    volume: float
    trades: int
    partial: bool = False  # the monitor was not listening for all of it


class OpenBar(Bar, kw_only=True):
    open_time: int
    open_id: TickId
    close_time: int
    close_id: TickId
    seen: set[tuple[str, int, int | str]]  # source, time and id
    extremes: list[tuple[int, float]]  # the time and price of each new high or low, until checked


class BarBuilder:
    """Open and close follow tick time, then id, then arrival."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.sealed = 0  # a period that ends by this time takes no more ticks
        self.open: list[OpenBar] = []  # oldest first
        self.closed: deque[OpenBar] = deque()  # for the owner to take
        self.listening_since = 0  # a bar that starts earlier is partial

    def refusal(self, source: str, time: int, tick_id: TickId) -> str | None:
        for bar in self.open:
            if bar.start <= time < bar.end:
                return "duplicate" if (source, time, tick_id) in bar.seen else None
        return "late" if self.grid.period(time)[1] <= self.sealed else None

    def add(self, source: str, time: int, price: float, size: float, tick_id: TickId) -> None:
        """For a tick without a `refusal`."""
        for bar in self.open:
            if bar.start <= time < bar.end:
                break
        else:
            bar = self._begin(time, price, tick_id)
        if tick_id is not None:
            bar.seen.add((source, time, tick_id))
        if time > bar.close_time or (time == bar.close_time and not _before(tick_id, bar.close_id)):
            bar.close, bar.close_time, bar.close_id = price, time, tick_id
        elif time < bar.open_time or (time == bar.open_time and _before(tick_id, bar.open_id)):
            bar.open, bar.open_time, bar.open_id = price, time, tick_id
        if price > bar.high:
            bar.high = price
            bar.extremes.append((time, price))
        elif price < bar.low:
            bar.low = price
            bar.extremes.append((time, price))
        bar.volume += size
        bar.trades += 1

    def seal(self, time: int) -> None:
        """Close every bar that ends by `time`."""
        if time > self.sealed:
            self.sealed = time
            while self.open and self.open[0].end <= time:
                self.closed.append(self.open.pop(0))

    def _begin(self, time: int, price: float, tick_id: TickId) -> OpenBar:
        start, end = self.grid.period(time)
        bar = OpenBar(
            start,
            end,
            open=price,
            high=price,
            low=price,
            close=price,
            volume=0.0,
            trades=0,
            partial=start < self.listening_since,
            open_time=time,
            open_id=tick_id,
            close_time=time,
            close_id=tick_id,
            seen=set(),
            extremes=[(time, price)],
        )
        self.open.append(bar)
        self.open.sort(key=lambda other: other.start)
        return bar


def _before(first: TickId, second: TickId) -> bool:
    """Numbers compare as numbers even in quotes, so that "9" comes before "10"."""
    if first is None or second is None:
        return False
    try:
        return int(first) < int(second)
    except ValueError:
        return str(first) < str(second)
