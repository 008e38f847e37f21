"""Applies each declared split and roll to the books once, at its time."""

from math import isnan

import msgspec

from riskstream.desk.books import Books
from riskstream.desk.market import Market
from riskstream.desk.output import DeskOutput
from riskstream.monitor.facts import Mark


class Applied(msgspec.Struct):
    first_start: int  # by the wall clock: positions were given for the shares as they were then
    until: dict[str, int] = {}  # by symbol


class Adjustments:
    def __init__(self, applied: Applied, market: Market, books: Books, output: DeskOutput) -> None:
        self._applied, self._market, self._books, self._output = applied, market, books, output
        listings = market.plan.listings.items()
        self._declared = {
            symbol: sorted(listing.adjustments, key=lambda adjustment: adjustment.time)
            for symbol, listing in listings
            if listing.adjustments
        }
        self._times = sorted((a.time, s) for s, own in self._declared.items() for a in own)
        output.keep("desk", "adjustments", applied)

    def advance(self, time: int) -> None:
        while self._times and self._times[0][0] <= time:
            self._apply(self._times.pop(0)[1], time, None)

    def admits(self, mark: Mark) -> bool:
        """Applies what is due before this price. A price from before what is applied is no use."""
        if mark.symbol not in self._declared:
            return True
        time = _last_moment(mark)
        self._apply(mark.symbol, time, mark.price)
        return time >= self._applied.until.get(mark.symbol, 0)

    def _apply(self, symbol: str, time: int, price: float | None) -> None:
        applied, mark = self._applied, self._market.marks.get(symbol)
        if mark is None:
            return
        for adjustment in self._declared[symbol]:
            if max(_last_moment(mark), applied.until.get(symbol, 0)) < adjustment.time <= time:
                if price is None and isnan(adjustment.factor):
                    return
                applied.until[symbol] = adjustment.time
                self._output.keep("desk", "adjustments", applied)
                was_held = applied.first_start < adjustment.time
                self._books.adjust(symbol, adjustment, price, was_held)


def _last_moment(mark: Mark) -> int:
    """History is stamped with its end, which is not part of it."""
    return mark.time - (not mark.live)
