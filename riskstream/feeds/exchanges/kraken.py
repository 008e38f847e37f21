"""Kraken spot, on version 2 of its WebSocket."""

from collections.abc import Iterator, Sequence
from types import MappingProxyType
from typing import Any

from riskstream.feeds.exchanges.vendor import (
    ArchiveError,
    Candle,
    News,
    Refusal,
    Request,
    Subscribed,
    Trade,
    Vendor,
)
from riskstream.market.times import MINUTE, SECOND

_BUSY = ("EService:", "EAPI:Rate limit", "EGeneral:Too many requests")


class Kraken(Vendor):
    name = "kraken"
    stream_url = "wss://ws.kraken.com/v2"
    archive_url = "https://api.kraken.com"
    separator, example = "/", "BTC/USD"
    has_heartbeat = True
    intervals = MappingProxyType({n * MINUTE: n for n in (1, 5, 15, 30, 60, 240, 1440)})
    page_candles, most_pages = 719, 1  # it keeps only the latest 720, and one is unfinished
    requests_a_second = 1

    def subscription(self, symbols: Sequence[str]) -> dict[str, Any]:
        params = {"channel": "trade", "symbol": symbols, "snapshot": False}
        return {"method": "subscribe", "params": params}

    def read(self, message: dict[str, Any]) -> Iterator[News]:
        match message:
            case {"channel": "trade", "type": "update"}:
                for trade in message["data"]:
                    yield Trade(
                        *map(trade.get, ("symbol", "timestamp", "price", "qty", "trade_id"))
                    )
            case {"method": "subscribe", "success": True}:
                yield Subscribed()
            case {"success": False}:
                reason, symbol = str(message.get("error")), str(message.get("symbol", ""))
                yield Refusal(reason if symbol in reason else f"{reason} {symbol}")

    def candle_request(self, symbol: str, interval: int, start: int, end: int) -> Request:
        since = (start - interval) // SECOND  # it answers with those after this time
        query = {"pair": symbol, "interval": self.intervals[interval]}
        return "/0/public/OHLC", query | {"since": since}

    def candles(self, answer: Any) -> Iterator[Candle]:
        # Errors come with the status 200. An entry that begins with W is only a warning.
        for error in answer["error"]:
            if error.startswith("E"):
                raise ArchiveError(error, busy=error.startswith(_BUSY))
        (rows,) = (rows for key, rows in answer["result"].items() if key != "last")
        for time, first, high, low, close, _, volume, trades, *_ in rows[:-1]:  # the last is open
            yield Candle(int(time) * SECOND, first, high, low, close, volume, trades)
