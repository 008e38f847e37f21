"""What the messages of an MQTT topic hold."""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any

import msgspec

from riskstream.feeds.fields import FieldMap
from riskstream.feeds.inbox import Bars, Ticks
from riskstream.market.bars import Bar
from riskstream.market.resample import GridOf
from riskstream.market.ticks import LONGEST_NAME, Rejection, decode_ticks, read_time
from riskstream.market.times import SECOND, format_length, format_time

# From the source's name, a payload and the symbol in its topic. It never raises.
Decode = Callable[[str, bytes, str], Sequence[Ticks | Bars]]

_TICK_FIELDS = ("symbol", "time", "price", "bid", "ask", "size", "id")

_Price = Annotated[float, msgspec.Meta(gt=0, lt=1e100)]


class _BarFields(msgspec.Struct):
    time: str | int | float
    open: _Price
    high: _Price
    low: _Price
    close: _Price
    volume: Annotated[float, msgspec.Meta(ge=0, lt=1e100)] = 0.0
    trades: Annotated[int, msgspec.Meta(ge=0, lt=2**40)] = 0
    symbol: Annotated[str, msgspec.Meta(max_length=LONGEST_NAME)] = ""


def decode_standard(source: str, payload: bytes, symbol: str) -> Sequence[Ticks | Bars]:
    return (Ticks(source, *decode_ticks(payload, symbol)),)


class MappedTicks:
    def __init__(self, paths: Mapping[str, str]) -> None:
        self._fields = FieldMap(_TICK_FIELDS, paths)

    def __call__(self, source: str, payload: bytes, symbol: str) -> Sequence[Ticks | Bars]:
        records, rejections = self._fields.records(payload)
        if not records:
            return (Ticks(source, [], rejections),)
        try:
            # Through the standard form, so that one set of rules judges every tick.
            standard = json.dumps(records).encode()
        except RecursionError:
            return (Ticks(source, [], [Rejection("malformed", "the message is nested too deep")]),)
        ticks, unusable = decode_ticks(standard, symbol)
        return (Ticks(source, ticks, rejections + unusable),)


class ReadyBars:
    """Finished bars on each symbol's grid, whose time marks their start or their end."""

    def __init__(self, paths: Mapping[str, str], grid_of: GridOf, *, marks_end: bool) -> None:
        self._fields = FieldMap(_BarFields.__struct_fields__, paths)
        self._grid_of, self._marks_end = grid_of, marks_end

    def __call__(self, source: str, payload: bytes, symbol: str) -> Sequence[Ticks | Bars]:
        records, rejections = self._fields.records(payload)
        found: dict[str, list[Bar]] = defaultdict(list)
        for record in records:
            outcome = self._read(record, symbol)
            if isinstance(outcome, Rejection):
                rejections.append(outcome)
            else:
                found[outcome[0]].append(outcome[1])
        items: list[Ticks | Bars] = [
            Bars(source, name, sorted(bars, key=lambda bar: bar.start))
            for name, bars in found.items()
        ]
        return [*items, Ticks(source, [], rejections)] if rejections else items

    def _read(self, record: dict[str, Any], topic_symbol: str) -> tuple[str, Bar] | Rejection:
        try:
            fields = msgspec.convert(record, _BarFields, strict=False)
            symbol = fields.symbol or topic_symbol
            symbol.encode()  # half a surrogate pair could not be stored
        except ValueError as error:
            return Rejection("invalid" if "`$." in str(error) else "malformed", f"a bar: {error}")
        if not symbol:
            return Rejection("malformed", "no symbol in the bar or its topic")
        time, grid = read_time(fields.time), self._grid_of(symbol)
        start, end = grid.period(time - self._marks_end)
        prices = (fields.open, fields.high, fields.low, fields.close)
        if time <= 0:
            problem = f"time {fields.time!r:.120} is neither RFC 3339 with a zone nor a Unix time"
        # An end may be written as the last instant inside the bar, such as 09:30:59.999.
        elif end - time > SECOND if self._marks_end else time != start:
            problem = (
                f"no {format_length(grid.length)} bar {'ends' if self._marks_end else 'starts'} "
                f"at {format_time(time)}; check `bars`, `stamp` and the calendar"
            )
        elif (fields.high, fields.low) != (max(prices), min(prices)):
            problem = f"open, high, low and close {prices} contradict each other"
        else:
            return symbol, Bar(start, end, *prices, fields.volume, fields.trades)
        return Rejection("invalid", f"{symbol}: {problem}")
