"""Numbers events, and keeps the recent ones for WebSocket clients to read at their own pace."""

import asyncio
from bisect import bisect_right
from collections import OrderedDict
from collections.abc import Sequence
from operator import attrgetter

import msgspec

from riskstream.desk.events import BookEvent
from riskstream.monitor.events import Event

CAPACITY = 60_000  # at least; two bars' worth at 5,000 instruments
_ENCODED = 2_000
_seq_of = attrgetter("seq")


class Hub:
    """One list that all clients share. A client holds only its position, so it costs no memory."""

    def __init__(self, seq: int) -> None:
        self.seq = seq  # of the newest event
        self.floor = seq  # every event after this one is here
        self.clients = 0
        self.dropped = 0
        self.turnstile = asyncio.Lock()  # lets one client with much to read through at a time
        self._events: list[Event] = []
        self._prices: dict[
            str, int
        ] = {}  # the seq of each book's latest event, if only prices moved
        self._encoded: OrderedDict[int, str] = OrderedDict()
        self._news = asyncio.Event()

    def publish(self, events: Sequence[Event]) -> None:
        for seq, event in enumerate(events, self.seq + 1):
            event.seq = seq
            if type(event) is BookEvent:
                self._replace_prices(event)
        self.seq += len(events)
        self._events += events
        if (surplus := len(self._events) - CAPACITY) > CAPACITY // 20:
            self.floor = self._events[surplus - 1].seq
            del self._events[:surplus]
        self._news.set()
        self._news.clear()

    def _replace_prices(self, book: BookEvent) -> None:
        """A book's event for new prices is large, and worth nothing once there is a later one."""
        if (seq := self._prices.pop(book.book, 0)) > self.floor:
            place = bisect_right(self._events, seq, key=_seq_of) - 1
            if place >= 0 and self._events[place].seq == seq:
                del self._events[place]
        if book.cause == "prices":
            self._prices[book.book] = book.seq

    async def after(self, seq: int, most: int) -> list[Event] | None:
        """Waits until there are any. None if they are here no longer."""
        while seq == self.seq:
            await self._news.wait()
        if seq < self.floor:
            return None
        first = bisect_right(self._events, seq, key=_seq_of)
        return self._events[first : first + most]

    def encode(self, event: Event) -> str:
        """Once for all the clients that keep up."""
        if (text := self._encoded.get(event.seq)) is None:
            text = self._encoded[event.seq] = msgspec.json.encode(event.to_json()).decode()
            if len(self._encoded) > _ENCODED:
                self._encoded.popitem(last=False)
        return text
