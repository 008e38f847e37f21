"""Binance spot, through its addresses for market data alone."""

from collections.abc import Iterator, Sequence
from types import MappingProxyType
from typing import Any

from riskstream.feeds.exchanges.vendor import (
    Candle,
    News,
    Refusal,
    Request,
    Subscribed,
    Trade,
    Vendor,
)
from riskstream.market.times import MILLISECOND, parse_length

_INTERVALS = ("1s", "1m", "3m", "5m", "15m", "30m", "1h", "2h", "4h", "6h", "8h", "12h", "1d")


class Binance(Vendor):
    name = "binance"
    stream_url = "wss://data-stream.binance.vision/stream"
    archive_url = "https://data-api.binance.vision"
    separator, example = "", "BTCUSDT"
    has_heartbeat = False
    intervals = MappingProxyType({parse_length(name): name for name in _INTERVALS})
    page_candles = 1000
    requests_a_second = 8  # each weighs 2, of 6,000 allowed in a minute

    def subscription(self, symbols: Sequence[str]) -> dict[str, Any]:
        streams = [f"{symbol.lower()}@trade" for symbol in symbols]
        return {"method": "SUBSCRIBE", "params": streams, "id": 1}

    def read(self, message: dict[str, Any]) -> Iterator[News]:
        # /stream wraps an event and /ws does not; so too with an error.
        match message.get("data") or message.get("error") or message:
            case {"e": "trade"} as trade:
                yield Trade(*map(trade.get, ("s", "T", "p", "q", "t")))
            case {"result": None}:
                yield Subscribed()
            case {"code": _, "msg": reason}:
                yield Refusal(str(reason))

    def candle_request(self, symbol: str, interval: int, start: int, end: int) -> Request:
        return "/api/v3/klines", {
            "symbol": symbol,
            "interval": self.intervals[interval],
            "startTime": start // MILLISECOND,
            "endTime": end // MILLISECOND - 1,
            "limit": self.page_candles,
        }

    def candles(self, answer: Any) -> Iterator[Candle]:
        for time, first, high, low, close, volume, _, _, trades, *_ in answer:
            yield Candle(int(time) * MILLISECOND, first, high, low, close, volume, trades)
