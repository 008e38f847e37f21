"""Coinbase Exchange."""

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
from riskstream.market.times import MINUTE, SECOND, format_time


class Coinbase(Vendor):
    name = "coinbase"
    stream_url = "wss://ws-feed.exchange.coinbase.com"
    archive_url = "https://api.exchange.coinbase.com"
    separator, example = "-", "BTC-USD"
    has_heartbeat = True
    intervals = MappingProxyType({n * MINUTE: n * 60 for n in (1, 5, 15, 60, 360, 1440)})
    page_candles = 300
    requests_a_second = 8  # of the 10 allowed

    def subscription(self, symbols: Sequence[str]) -> dict[str, Any]:
        return {"type": "subscribe", "product_ids": symbols, "channels": ["matches", "heartbeat"]}

    def read(self, message: dict[str, Any]) -> Iterator[News]:
        match message.get("type"):
            case "match":  # `last_match` may be minutes old
                yield Trade(*map(message.get, ("product_id", "time", "price", "size", "trade_id")))
            case "subscriptions":
                yield Subscribed()
            case "error":
                yield Refusal(
                    ": ".join(str(message[k]) for k in ("message", "reason") if k in message)
                )

    def candle_request(self, symbol: str, interval: int, start: int, end: int) -> Request:
        return f"/products/{symbol}/candles", {
            "granularity": self.intervals[interval],
            "start": format_time(start),
            "end": format_time(end - interval),  # a candle that begins at `end` is included
        }

    def candles(self, answer: Any) -> Iterator[Candle]:
        for time, low, high, first, close, volume, *_ in answer:
            yield Candle(int(time) * SECOND, first, high, low, close, volume, 0)
