"""Passes an exchange's new trades to the inbox, each symbol's behind its history."""

import asyncio
from collections.abc import Sequence
from math import inf

import msgspec

from riskstream.feeds.exchanges.numbering import Numbering
from riskstream.feeds.exchanges.vendor import Trade
from riskstream.feeds.inbox import Bars, CaughtUp, Gap, Inbox, Ticks
from riskstream.market.bars import Bar
from riskstream.market.ticks import Rejection, Tick, read_time

MOST_HELD = 200_000  # ticks; with more, the stream is not read until history is in
_BATCH = 500
_Written = tuple[str, str | int, float, float, int]


class Relay:
    def __init__(self, source: str, symbols: Sequence[str], inbox: Inbox) -> None:
        self._source, self.inbox = source, inbox
        self._numbering = {symbol: Numbering() for symbol in symbols}
        self._held: dict[str, list[Tick]] = {}
        self._held_count = 0
        self._can_hold = asyncio.Event()
        self._can_hold.set()

    @property
    def has_room(self) -> bool:
        return self._can_hold.is_set() and self.inbox.room.is_set()

    async def room(self) -> None:
        await self._can_hold.wait()
        await self.inbox.room.wait()

    def take(self, trade: Trade) -> None:
        if (checked := _checked(trade)) is None:
            return self.reject("invalid", f"not a usable trade: {tuple(trade)!r:.200}")
        symbol, time, _, _, number = checked
        if symbol not in self._numbering:
            return None
        missed = self._numbering[symbol].admit(number, time)
        if missed is None:
            return self.reject("duplicate", f"{symbol}: the exchange sent trade {number} again")
        if missed:
            self.inbox.put(Gap(self._source, symbol, missed))
        if symbol not in self._held:
            return self.inbox.put(Ticks(self._source, [checked], []))
        self._held[symbol].append(checked)
        self._held_count += 1
        if self._held_count >= MOST_HELD:
            self._can_hold.clear()
        return None

    def reject(self, reason: str, detail: str) -> None:
        self.inbox.put(Ticks(self._source, [], [Rejection(reason, detail)]))

    def hold(self, symbols: Sequence[str]) -> None:
        self._held = {symbol: [] for symbol in symbols}

    def release(self, symbol: str, history: list[Bar]) -> None:
        if history:
            self.inbox.put(Bars(self._source, symbol, history, history=True))
        ticks = self._held.pop(symbol)
        for first in range(0, len(ticks), _BATCH):
            self.inbox.put(Ticks(self._source, ticks[first : first + _BATCH], []))
        self._held_count -= len(ticks)
        if self._held_count < MOST_HELD:
            self._can_hold.set()

    def caught_up(self, time: int) -> None:
        if not self._held:
            self.inbox.put(CaughtUp(self._source, time))


def _checked(trade: Trade) -> tuple[str, int, float, float, int] | None:
    try:
        symbol, stamp, price, size, number = msgspec.convert(tuple(trade), _Written, strict=False)
    except msgspec.ValidationError:
        return None
    time = read_time(stamp)
    is_sound = time >= 0 and 0 < price < inf and 0 <= size < inf and 0 <= number < 2**63
    return (symbol, time, price, size, number) if is_sound else None
