"""Applies each declared split and roll to the books once, at its time."""

from math import isnan, prod

from msgspec.structs import replace

from riskstream.desk.books import Books
from riskstream.desk.market import Market
from riskstream.desk.output import DeskOutput
from riskstream.monitor.facts import Mark


class Adjustments:
    def __init__(
        self, applied: dict[str, int], market: Market, books: Books, output: DeskOutput
    ) -> None:
        """`applied` holds, by symbol, the time of the latest that has been."""
        self._applied, self._market, self._books, self._output = applied, market, books, output
        self._declared = {
            symbol: sorted(listing.adjustments, key=lambda adjustment: adjustment.time)
            for symbol, listing in market.plan.listings.items()
            if listing.adjustments
        }
        self._times = sorted((a.time, s) for s, own in self._declared.items() for a in own)

    def advance(self, time: int) -> None:
        while self._times and self._times[0][0] <= time:
            self._apply(self._times.pop(0)[1], time, None)

    def brought_up_to_date(self, mark: Mark) -> Mark:
        """Applies what is due before this price, and to the price what has been applied since."""
        if (declared := self._declared.get(mark.symbol)) is None:
            return mark
        self._apply(mark.symbol, time := _last_moment(mark), mark.price)
        since = (a.factor for a in declared if time < a.time <= self._applied.get(mark.symbol, 0))
        return replace(mark, price=mark.price * prod(f for f in since if not isnan(f)))

    def _apply(self, symbol: str, time: int, price: float | None) -> None:
        for adjustment in self._declared[symbol]:
            if not self._applied.get(symbol, 0) < adjustment.time <= time:
                continue
            mark = self._market.marks.get(symbol)
            if mark and _last_moment(mark) < adjustment.time:
                if price is None and isnan(adjustment.factor):
                    return  # its size is the gap to the next price
                factor = (
                    (price or 0) / mark.price if isnan(adjustment.factor) else adjustment.factor
                )
                self._books.adjust(symbol, factor, adjustment.is_split)
            elif not mark and adjustment.is_split and self._output.clock.is_wall:
                self._books.adjust(symbol, adjustment.factor, is_split=True)
            self._applied[symbol] = adjustment.time
            self._output.keep("desk", "adjustments", self._applied)


def _last_moment(mark: Mark) -> int:
    """History is stamped with its end, which is not part of it."""
    return mark.time - (not mark.live)
