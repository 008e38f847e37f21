"""One instrument's ticks to bars, in event time."""

from collections import deque

import msgspec

from riskstream.market.grid import Grid
from riskstream.market.seen import Seen
from riskstream.market.ticks import TickId


class Bar(msgspec.Struct, array_like=True, gc=False):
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
    extremes: list[tuple[int, float]]  # the time and price of each new high or low, until checked


class BarBuilder:
    """Open and close follow tick time, then id, then arrival."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.sealed = 0  # a period that ends by this time takes no more ticks
        self.open: list[OpenBar] = []  # oldest first
        self.closed: deque[OpenBar] = deque()  # for the owner to take
        self.listening_since = 0  # a bar that starts earlier is partial
        self.seen: dict[int, Seen] = {}  # by the start of each open bar

    def refusal(self, source: str, time: int, tick_id: TickId) -> str | None:
        for bar in self.open:
            if bar.start <= time < bar.end:
                repeat = tick_id is not None and self.seen[bar.start].holds(source, time, tick_id)
                return "duplicate" if repeat else None
        return "late" if self.grid.period(time)[1] <= self.sealed else None

    def add(self, source: str, time: int, price: float, size: float, tick_id: TickId) -> OpenBar:
        """For a tick without a `refusal`."""
        for bar in self.open:
            if bar.start <= time < bar.end:
                break
        else:
            bar = self._begin(source, time, price, tick_id)
        if tick_id is not None:
            self.seen[bar.start].add(source, time, tick_id)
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
        return bar

    def seal(self, time: int) -> None:
        """Close every bar that ends by `time`."""
        if time > self.sealed:
            self.sealed = time
            while self.open and self.open[0].end <= time:
                self.closed.append(self.open.pop(0))
                del self.seen[self.closed[-1].start]

    def discard(self, start: int, end: int) -> None:
        """Forget the open bars that start in this period."""
        for bar in self.open[:]:
            if start <= bar.start < end:
                self.open.remove(bar)
                del self.seen[bar.start]

    def missed_until(self, time: int) -> None:
        self.listening_since = time
        for bar in self.open:
            bar.partial |= bar.start < time

    def _begin(self, source: str, time: int, price: float, tick_id: TickId) -> OpenBar:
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
            extremes=[(time, price)],
        )
        self.open.append(bar)
        self.seen[start] = Seen(source)
        if start < self.open[len(self.open) - 2].start:
            self.open.sort(key=lambda other: other.start)
        return bar


def merge_into_periods(pieces: list[Bar], grid: Grid) -> list[Bar]:
    """`pieces` are in time order, and each lies inside one period."""
    bars: list[Bar] = []
    for piece in pieces:
        if bars and piece.start < bars[-1].end:
            bar = bars[-1]
            bar.high, bar.low = max(bar.high, piece.high), min(bar.low, piece.low)
            bar.close = piece.close
            bar.volume, bar.trades = bar.volume + piece.volume, bar.trades + piece.trades
        else:
            start, end = grid.period(piece.start)
            bars.append(msgspec.structs.replace(piece, start=start, end=end))
    return bars


def _before(first: TickId, second: TickId) -> bool:
    """Numbers compare as numbers even in quotes, so that "9" comes before "10"."""
    if first is None or second is None:
        return False
    try:
        return int(first) < int(second)
    except ValueError:
        return str(first) < str(second)
