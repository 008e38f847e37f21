# /// script
# requires-python = ">=3.11,<3.14"
# dependencies = ["nautilus_trader==1.221.0"]
# ///
"""NautilusTrader's one-minute bars from JSON batches, a line each. Prints ticks a second.

msgspec parses the times too, and the ticks are built from raw integers, which is the quickest way.
"""

import sys
from datetime import datetime
from time import process_time

import msgspec
from nautilus_trader.common.component import TestClock
from nautilus_trader.data.aggregation import TimeBarAggregator
from nautilus_trader.model.data import BarType, TradeTick
from nautilus_trader.model.enums import AggressorSide
from nautilus_trader.model.identifiers import TradeId
from nautilus_trader.model.objects import FIXED_SCALAR
from nautilus_trader.test_kit.providers import TestInstrumentProvider


class Trade(msgspec.Struct, gc=False):
    symbol: str
    time: datetime
    price: float
    size: int
    id: int


def main(start: str, *symbols: str) -> None:
    decoder, clock, bars, feeds = msgspec.json.Decoder(list[Trade]), TestClock(), [], {}
    clock.set_time(1000 * int(start))
    for symbol in symbols:
        instrument = TestInstrumentProvider.equity(symbol, "SIM")
        kind = BarType.from_str(f"{instrument.id}-1-MINUTE-LAST-INTERNAL")
        aggregator = TimeBarAggregator(instrument, kind, bars.append, clock)
        feeds[symbol] = instrument.id, aggregator.handle_trade_tick
    unit, side, make = int(FIXED_SCALAR), AggressorSide.NO_AGGRESSOR, TradeTick.from_raw
    messages, cent, count, now = sys.stdin.buffer.read().splitlines(), unit // 100, 0, 0
    began = process_time()
    for payload in messages:
        for trade in (trades := decoder.decode(payload)):
            name, handle = feeds[trade.symbol]
            time, price = int(trade.time.timestamp() * 1e9), round(trade.price * 100) * cent
            handle(
                make(name, price, 2, trade.size * unit, 0, side, TradeId(str(trade.id)), time, time)
            )
        count += len(trades)
        if time > now:
            for timer in clock.advance_time(now := time):
                timer.handle()
    seconds = process_time() - began
    assert bars
    print(count / seconds)


if __name__ == "__main__":
    main(*sys.argv[1:])
