"""Option quotes as JSON, and the latest of each option."""

import asyncio
import json
from collections import Counter
from datetime import date
from functools import lru_cache
from typing import Annotated, NamedTuple

import msgspec
import polars as pl

from riskstream.implied.chain import Chain, as_quotes
from riskstream.market.ticks import LONGEST_NAME, read_time
from riskstream.market.times import DAY, EPOCH, MINUTE, to_datetime, wall_clock

IS_CALL = dict.fromkeys(("c", "call", "calls", "ce", "ca"), True)
IS_CALL |= dict.fromkeys(("p", "put", "puts", "pe", "pa"), False)

_LARGEST_SKEW = MINUTE
_QUOTES_A_TURN = 250  # then ticks get the event loop

_Amount = Annotated[float, msgspec.Meta(ge=0, le=1e100)]
_Name = Annotated[str, msgspec.Meta(max_length=LONGEST_NAME)]


class _Fields(msgspec.Struct, gc=False):
    time: _Name | int | float
    expiry: _Name
    strike: _Amount
    type: _Name
    bid: _Amount | None = None
    ask: _Amount | None = None
    price: _Amount | None = None
    volume: _Amount | None = None
    root: _Name | None = None


class Quote(NamedTuple):
    expires: int  # midnight UTC stands for a bare date
    root: str
    strike: float
    call: bool
    time: int
    bid: float | None
    ask: float | None
    last: float | None = None
    volume: float | None = None


_SCHEMA = dict.fromkeys(Quote._fields, pl.Float64()) | {
    "expires": pl.Int64(),
    "root": pl.String(),
    "call": pl.Boolean(),
    "time": pl.Int64(),
}
_split = msgspec.json.Decoder(list[msgspec.Raw]).decode
_decode = msgspec.json.Decoder(_Fields, strict=False).decode


class QuoteBook:
    """`rejected` counts by reason, and `problem` describes the latest rejection."""

    def __init__(self, capacity: int) -> None:
        self.newest: int | None = None
        self.accepted = 0
        self.rejected: Counter[str] = Counter()
        self.problem = ""
        self._capacity = capacity
        self._quotes: dict[tuple[int, str, float, bool], Quote] = {}

    @property
    def size(self) -> int:
        return len(self._quotes)

    async def receive(self, payload: bytes) -> None:
        """One JSON object or an array of them. A bad quote does not take its batch with it."""
        try:
            items = _items(payload)
        except (ValueError, RecursionError) as error:
            self._reject("malformed", str(error))
            return
        if not items:
            self._reject("malformed", "the message holds no quotes")
        latest = wall_clock() + _LARGEST_SKEW
        for count, item in enumerate(items, 1):
            if count % _QUOTES_A_TURN == 0:
                await asyncio.sleep(0)
            try:
                quote = _quote(_decode(item))
            except msgspec.ValidationError as error:
                self._reject("invalid", str(error))
            except (ValueError, RecursionError) as error:
                self._reject("malformed", str(error))
            else:
                if quote.time > latest:
                    self._reject("future", "a quote's time is ahead of the clock")
                else:
                    self.add(quote)

    def add(self, quote: Quote) -> None:
        known = self._quotes.get(quote[:4])
        if known is None and len(self._quotes) >= self._capacity:
            self._reject("capacity", f"more than {self._capacity:,} options; raise max_options")
        elif known and known.time > quote.time:
            self._reject("late", "a quote is older than the one that it would replace")
        else:
            self._quotes[quote[:4]] = quote
            self.accepted += 1
            self.newest = max(self.newest or 0, quote.time)

    def take(self, max_age: int) -> list[Quote]:
        """All quotes. Those that are stale or expired are given this once, and then make room."""
        quotes, newest = list(self._quotes.values()), self.newest or 0
        for quote in quotes:
            if quote.time < newest - max_age or quote.expires < newest:
                del self._quotes[quote[:4]]
        return quotes

    def clear(self) -> None:
        self._quotes.clear()

    def _reject(self, reason: str, problem: str) -> None:
        self.rejected[reason] += 1
        self.problem = problem


def chain_of(symbol: str, quotes: list[Quote], spot: float | None) -> Chain:
    """As of the newest quote. A bare date counts whole days, as it does in a file."""
    rows = pl.DataFrame(quotes, _SCHEMA, orient="row")
    time, expires = max(quote.time for quote in quotes), pl.col("expires")
    start = pl.when(expires % DAY == 0).then(time // DAY * DAY).otherwise(time)
    rows = rows.with_columns(expiry=expires // DAY, days=(expires - start) / DAY)
    return Chain(symbol, to_datetime(time).date(), spot, as_quotes(rows))


def _items(payload: bytes) -> list[msgspec.Raw]:
    if b"NaN" in payload:  # no JSON, but what Python writes for a missing number
        payload = json.dumps(json.loads(payload, parse_constant=lambda _: None)).encode()
    return _split(payload) if payload.lstrip().startswith(b"[") else [msgspec.Raw(payload)]


def _quote(fields: _Fields) -> Quote:
    time, expires = read_time(fields.time), _expiry(fields.expiry)
    call = IS_CALL.get(fields.type.lower())
    if time < 0:
        problem = f"time {fields.time!r} is neither RFC 3339 with a zone nor a Unix time"
    elif expires < 0:
        problem = f"expiry {fields.expiry!r} is neither a date nor RFC 3339 with a zone"
    elif call is None:
        problem = f"type {fields.type!r} is neither call nor put"
    elif not fields.strike:
        problem = "the strike is zero"
    elif fields.bid is None and fields.ask is None and fields.price is None:
        problem = "a quote needs a bid and an ask, or a price"
    else:
        prices = fields.bid, fields.ask, fields.price, fields.volume
        return Quote(expires, fields.root or "", fields.strike, call, time, *prices)
    raise msgspec.ValidationError(problem)


@lru_cache(maxsize=1024)
def _expiry(text: str) -> int:
    try:
        return (date.fromisoformat(text) - EPOCH.date()).days * DAY
    except ValueError:
        return read_time(text)
