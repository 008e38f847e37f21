"""Ticks, and reading them from JSON."""

import json
from collections.abc import Sequence
from datetime import datetime
from math import inf
from typing import Annotated, NamedTuple

import msgspec

from riskstream.market.runs import Tick, TickId, read_plain_ticks
from riskstream.market.times import EPOCH, MICROSECOND, MILLISECOND, SECOND

__all__ = ["Rejection", "Tick", "TickId", "decode_ticks", "read_time"]

REASONS = ("malformed", "invalid", "duplicate", "late", "future", "spike", "capacity")

LONGEST_NAME = 128
LONGEST_BATCH = 100_000
_LAST_TIME = 7_258_118_400 * SECOND  # the year 2200
_LARGEST = 1e100  # sums and ratios of anything smaller stay finite
_EXCERPT = 120

_Name = Annotated[str, msgspec.Meta(max_length=LONGEST_NAME)]
_Int64 = Annotated[int, msgspec.Meta(ge=-(2**63), le=2**63 - 1)]


class Rejection(NamedTuple):
    reason: str
    detail: str


class _Fields(msgspec.Struct, gc=False):
    symbol: _Name | None = None
    time: str | int | float | None = None
    price: float | None = None
    bid: float | None = None
    ask: float | None = None
    size: float | None = None
    id: _Int64 | _Name | None = None


_decoder = msgspec.json.Decoder(list[_Fields] | _Fields)
_WORTH_A_SCAN = 600  # bytes


def decode_ticks(payload: bytes, default_symbol: str) -> tuple[Sequence[Tick], list[Rejection]]:
    """One JSON object or an array of them. A bad tick does not take its batch with it.

    A price at or below zero passes, so that its instrument can notice if it lasts.
    """
    if len(payload) > _WORTH_A_SCAN and default_symbol:
        plain = read_plain_ticks(payload, default_symbol)
        if plain is not None:
            return plain, []
    rejections: list[Rejection] = []
    try:
        decoded = _decoder.decode(payload)
        batch = decoded if isinstance(decoded, list) else [decoded]
    except (ValueError, RecursionError):
        batch = _salvage(payload, rejections)
    if not batch and not rejections:
        rejections.append(Rejection("malformed", "the message holds no ticks"))
    ticks: list[Tick] = []
    for fields in batch:
        time = read_time(fields.time)
        price = _mid(fields) if fields.price is None else fields.price
        size = fields.size or 0.0
        symbol = fields.symbol or default_symbol
        if symbol and time >= 0 and -_LARGEST < price < _LARGEST and 0 <= size < _LARGEST:
            ticks.append((symbol, time, price, size, fields.id))
        else:
            rejections.append(_explain(fields, symbol, time, price))
    return ticks, rejections


def read_time(value: str | float | None) -> int:
    """RFC 3339, or a Unix time whose unit follows from its size. -1 if it is neither."""
    if isinstance(value, str):
        try:
            # Extra decimals are cut, not rounded, so 59.9999999 stays in its own minute.
            time = (datetime.fromisoformat(value) - EPOCH) // MICROSECOND
        except (ValueError, TypeError):
            return _read_unusual_time(value)
    elif value is None or not 0 <= value < 1e19:
        return -1
    elif value < 1e11:
        time = round(value * SECOND)
    elif value < 1e14:
        time = round(value * MILLISECOND)
    else:
        time = int(value if value < 1e17 else value // 1000)
    return time if time < _LAST_TIME else -1


def _read_unusual_time(text: str) -> int:
    if text.endswith("z"):
        return read_time(text.upper())
    try:
        number = int(text) if text.isdecimal() else float(text)
    except ValueError:
        return -1
    # A smaller number in quotes is more likely a date, such as 20240328, than a time in 1970.
    return read_time(number) if number >= 1e8 else -1


def _mid(fields: _Fields) -> float:
    if fields.bid is None or fields.ask is None or (fields.bid > 0) != (fields.ask > 0):
        return inf
    return (fields.bid + fields.ask) / 2


def _salvage(payload: bytes, rejections: list[Rejection]) -> list[_Fields]:
    """Read a message one tick at a time, with the parser that also takes NaN."""
    try:
        document = json.loads(payload)
    except (ValueError, RecursionError):
        rejections.append(Rejection("malformed", f"not JSON: {payload[:_EXCERPT]!r}"))
        return []
    if isinstance(document, list) and len(document) > LONGEST_BATCH:
        rejections.append(Rejection("capacity", f"a batch holds {LONGEST_BATCH:,} ticks at most"))
        return []
    batch = []
    for item in document if isinstance(document, list) else [document]:
        try:
            fields = msgspec.convert(item, _Fields, strict=False)
            f"{fields.symbol}{fields.id}".encode()  # half a surrogate pair could not be stored
            batch.append(fields)
        except ValueError as error:
            bad_value = any(
                f"$.{key}`" in str(error) for key in ("time", "price", "bid", "ask", "size")
            )
            rejections.append(Rejection("invalid" if bad_value else "malformed", str(error)))
    return batch


def _explain(fields: _Fields, symbol: str, time: int, price: float) -> Rejection:
    if not symbol:
        return Rejection("malformed", "no symbol in the tick or its topic")
    if fields.time is None and fields.price is None and fields.bid is None:
        return Rejection("malformed", f"{symbol}: a tick needs a time and a price")
    if time < 0:
        shown = repr(fields.time)[:_EXCERPT]
        problem = f"time {shown} is neither RFC 3339 with a zone nor a Unix time"
    elif not -_LARGEST < price < _LARGEST:
        problem = f"no usable price (price {fields.price}, bid {fields.bid}, ask {fields.ask})"
    else:
        problem = f"size {fields.size} is negative or not a number"
    return Rejection("invalid", f"{symbol}: {problem}")
