"""What sets one exchange apart from another. A vendor does no I/O."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from riskstream.errors import InputError


class Trade(NamedTuple):
    """As the exchange wrote it, not yet checked."""

    symbol: Any
    time: Any
    price: Any
    size: Any
    id: Any


class Candle(NamedTuple):
    """As the exchange wrote it, but for `start`, which is in microseconds."""

    start: int
    open: Any
    high: Any
    low: Any
    close: Any
    volume: Any
    trades: Any


class Subscribed:
    pass


@dataclass(frozen=True)
class Refusal:
    reason: str


News = Trade | Subscribed | Refusal
Request = tuple[str, dict[str, str | int]]  # a path and its query


class ArchiveError(Exception):
    """The archive has said no. With `busy`, asking again later may help."""

    def __init__(self, reason: str, *, busy: bool = False) -> None:
        super().__init__(reason)
        self.busy = busy


class Vendor(ABC):
    name: str
    stream_url: str
    archive_url: str
    separator: str  # between the two currencies of a symbol
    example: str
    has_heartbeat: bool  # it sends a message every second, even in a quiet market
    most_symbols = 1024
    intervals: Mapping[int, str | int]  # the lengths of its candles, and its names for them
    page_candles: int
    most_pages = 100  # for one symbol, so that a start takes seconds
    requests_a_second: float

    @abstractmethod
    def subscription(self, symbols: Sequence[str]) -> dict[str, Any]: ...

    @abstractmethod
    def read(self, message: dict[str, Any]) -> Iterable[News]:
        """Nothing for a type that it does not know, nor for trades from before the subscription."""

    @abstractmethod
    def candle_request(self, symbol: str, interval: int, start: int, end: int) -> Request:
        """For at least the candles that begin in [start, end)."""

    @abstractmethod
    def candles(self, answer: Any) -> Iterable[Candle]: ...

    def spell(self, symbol: str) -> str:
        """btc-usd as this exchange writes it."""
        return re.sub(r"[-/_]", self.separator, symbol.strip().upper())

    def check(self, symbols: Sequence[str]) -> None:
        shape = rf"[^\W_][\w.]*{self.separator}[^\W_][\w.-]*"
        for symbol in symbols:
            if symbol != self.spell(symbol) or not re.fullmatch(shape, symbol):
                raise InputError(
                    f"{symbol!r} is not how {self.name} writes a symbol; "
                    f"write it like {self.example}"
                )
        if not 0 < len(symbols) <= self.most_symbols:
            raise InputError(
                f"{self.name} takes 1 to {self.most_symbols:,} symbols, not {len(symbols):,}; "
                f"name some such as {self.example}"
            )

    def interval_for(self, bar: int) -> int | None:
        """The longest candle that never reaches from one bar into the next."""
        return max((length for length in self.intervals if bar % length == 0), default=None)
