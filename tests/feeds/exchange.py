"""Stand-ins for the exchanges, on loopback. They follow each vendor's documented protocol."""

import asyncio
import json
from contextlib import asynccontextmanager, suppress
from datetime import datetime
from urllib.parse import parse_qsl, urlsplit

from websockets.asyncio.server import serve
from websockets.exceptions import ConnectionClosed

from riskstream.market.times import SECOND, format_time, wall_clock

BEAT = 0.02  # seconds, for the real one second
CUT, CLOSE, FREEZE, MUTE = object(), object(), object(), object()


def simulated_candle(start):
    """Open, high, low and close, which follow from the start in seconds."""
    first = 100 + start // 60 * 7919 % 101 / 100
    return first, first + 0.3, first - 0.2, first + 0.1


class Exchange:
    """Each of `visits` is what one connection gets: messages, or an HTTP refusal to connect.

    CUT and CLOSE end the connection, FREEZE stops everything, and MUTE all but pongs.
    """

    heartbeat = None
    candle = staticmethod(simulated_candle)

    def __init__(self, *visits, archive_errors=()):
        self.visits, self.archive_errors = list(visits), list(archive_errors)
        self.connects, self.subscriptions, self.requests = [], [], []
        self.archive_open = asyncio.Event()
        self.archive_open.set()

    @asynccontextmanager
    async def serving(self):
        options = {"ping_interval": None, "close_timeout": BEAT, "process_request": self._request}
        async with serve(self._talk, "127.0.0.1", 0, **options) as server:
            port = server.sockets[0].getsockname()[1]
            self.url, self.history_url = f"ws://127.0.0.1:{port}/ws", f"http://127.0.0.1:{port}"
            yield self
            self.archive_open.set()

    async def _request(self, socket, request):
        now, url = asyncio.get_running_loop().time(), urlsplit(request.path)
        if url.path == "/ws":
            self.connects.append(now)
            if not self.visits or not isinstance(self.visits[0], tuple):
                return None
            status, body, headers = self.visits.pop(0)
        else:
            self.requests.append(now)
            await self.archive_open.wait()
            status, body, headers = (
                self.archive_errors and self.archive_errors.pop(0)
            ) or self.history(url.path, dict(parse_qsl(url.query)))
        response = socket.respond(status, body if isinstance(body, str) else json.dumps(body))
        response.headers.update(headers)
        return response

    async def _talk(self, socket):
        with suppress(ConnectionClosed):
            symbols, answers = self.subscribe(json.loads(await socket.recv()))
            self.subscriptions.append(symbols)
            is_good = all(symbol in self.listed for symbol in symbols) or not self.heartbeat
            script = self.visits.pop(0) if self.visits and is_good else []
            for step in [*answers, *script]:
                if step is CUT:
                    return socket.transport.close()
                if step is CLOSE:
                    return await socket.close(1001)
                if step is FREEZE:
                    return await self._freeze(socket)
                if step is MUTE:
                    return await socket.wait_closed()
                if callable(step):
                    await step(socket)
                else:
                    await socket.send(step if isinstance(step, str) else json.dumps(step))
            while self.heartbeat:
                await socket.send(json.dumps(self.heartbeat))
                await asyncio.sleep(BEAT)
            return await socket.wait_closed()

    async def _freeze(self, socket):
        socket.transport.pause_reading()
        connects = len(self.connects)
        while len(self.connects) == connects and socket.server.is_serving():  # noqa: ASYNC110
            await asyncio.sleep(BEAT)
        socket.transport.abort()

    def starts(self, length, first, last):
        """Of the candles from `first` to `last`, in seconds. The latest is unfinished."""
        last = min(last, wall_clock() // SECOND)
        return list(range(-(-first // length) * length, last + 1, length))


class Coinbase(Exchange):
    name, symbol = "coinbase", "BTC-USD"
    listed = frozenset({"BTC-USD", "ETH-USD"})
    heartbeat = {"type": "heartbeat", "product_id": "BTC-USD", "sequence": 90}  # noqa: RUF012

    def subscribe(self, request):
        assert (request["type"], set(request["channels"])) == (
            "subscribe",
            {"matches", "heartbeat"},
        )
        symbols = request["product_ids"]
        for symbol in set(symbols) - self.listed:
            reason = f"{symbol} is not a valid product"
            return symbols, [{"type": "error", "message": "Failed to subscribe", "reason": reason}]
        old = self.trade(1, wall_clock() - 300 * SECOND, 5) | {"type": "last_match"}
        return symbols, [{"type": "subscriptions", "channels": []}, old]

    @classmethod
    def trade(cls, number, time, price, symbol=None):
        return {
            "type": "match",
            "trade_id": number,
            "sequence": 7 * number,
            "product_id": symbol or cls.symbol,
            "time": format_time(time),
            "price": str(price),
            "size": "0.5",
        }

    def history(self, path, query):
        if path not in [f"/products/{symbol}/candles" for symbol in self.listed]:
            return 404, {"message": "NotFound"}, {}
        length = int(query["granularity"])
        first, last = (int(datetime.fromisoformat(query[k]).timestamp()) for k in ("start", "end"))
        if length not in (60, 300, 900, 3600, 21600, 86400) or last - first > 300 * length:
            return 400, {"message": "granularity too small for the requested time range"}, {}
        # "Some of those candles may precede your declared start."
        starts = self.starts(length, first - length, last)[::-1][:300]
        rows = [(start, *self.candle(start)) for start in starts]
        return 200, [[start, low, high, o, c, 2.0] for start, o, high, low, c in rows], {}


class Binance(Exchange):
    name, symbol = "binance", "BTCUSDT"
    listed = frozenset({"BTCUSDT", "ETHUSDT"})

    def subscribe(self, request):
        assert request["method"] == "SUBSCRIBE"
        assert all(name.islower() and name.endswith("@trade") for name in request["params"])
        symbols = [name.removesuffix("@trade").upper() for name in request["params"]]
        return symbols, [{"result": None, "id": request["id"]}]

    @classmethod
    def trade(cls, number, time, price, symbol=None):
        symbol, time = symbol or cls.symbol, time // 1000
        event = {"e": "trade", "E": time + 9, "s": symbol, "t": number, "p": str(price), "T": time}
        return {"stream": f"{symbol.lower()}@trade", "data": event | {"q": "0.5"}}

    def history(self, path, query):
        assert path == "/api/v3/klines"
        if query["symbol"] not in self.listed:
            return 400, {"code": -1121, "msg": "Invalid symbol."}, {}
        length = {"1s": 1, "1m": 60, "5m": 300}[query["interval"]]
        starts = self.starts(length, int(query["startTime"]) // 1000, int(query["endTime"]) // 1000)
        rows = [
            [1000 * s, *map(str, self.candle(s)), "2.0", 1000 * (s + length) - 1, "9", 4, "1", "1"]
            for s in starts[: min(int(query["limit"]), 1000)]
        ]
        return 200, rows, {}


class Kraken(Exchange):
    name, symbol = "kraken", "BTC/USD"
    listed = frozenset({"BTC/USD", "ETH/USD"})
    heartbeat = {"channel": "heartbeat"}  # noqa: RUF012

    def subscribe(self, request):
        params = request["params"]
        assert (request["method"], params["channel"]) == ("subscribe", "trade")
        assert params["snapshot"] is False
        answers = [{"channel": "status", "type": "update", "data": [{"system": "online"}]}]
        for symbol in params["symbol"]:
            answer = {"success": True, "result": {"channel": "trade", "symbol": symbol}}
            if symbol not in self.listed:
                error = f"Currency pair not supported {symbol}"
                answer = {"success": False, "error": error, "symbol": symbol}
            answers.append({"method": "subscribe"} | answer)
        return params["symbol"], answers

    @classmethod
    def trade(cls, number, time, price, symbol=None):
        trade = {"symbol": symbol or cls.symbol, "price": price, "qty": 0.5, "trade_id": number}
        data = [trade | {"timestamp": format_time(time)}]
        return {"channel": "trade", "type": "update", "data": data}

    def history(self, path, query):
        assert path == "/0/public/OHLC"
        if query["pair"] not in self.listed:
            return 200, {"error": ["EQuery:Unknown asset pair"]}, {}
        starts = self.starts(60 * int(query["interval"]), int(query["since"]) + 1, 2**40)[-720:]
        rows = [[start, *map(str, self.candle(start)), "100", "2.0", 4] for start in starts]
        return 200, {"error": [], "result": {query["pair"]: rows, "last": starts[-1]}}, {}
