"""Recent events, for WebSocket clients to read at their own pace."""

import asyncio
from collections import OrderedDict
from collections.abc import Sequence

import msgspec

from riskstream.monitor.events import Event

CAPACITY = 100_000
_ENCODED = 2_000


class Hub:
    """One ring that all clients share. A client holds only its position, so it costs no memory."""

    def __init__(self, seq: int, capacity: int = CAPACITY) -> None:
        self.seq = seq  # of the newest event
        self.clients = 0
        self.dropped = 0
        self._ring: list[Event | None] = [None] * capacity
        self._first = seq + 1
        self._encoded: OrderedDict[int, str] = OrderedDict()
        self._news = asyncio.Event()

    def publish(self, events: Sequence[Event]) -> None:
        for event in events:
            self._ring[event.seq % len(self._ring)] = event
        if events:
            self.seq = events[-1].seq
            self._news.set()
            self._news.clear()

    def reaches(self, seq: int) -> bool:
        """Whether every event after `seq` is still here."""
        return max(self._first - 1, self.seq - len(self._ring)) <= seq <= self.seq

    async def after(self, seq: int, most: int) -> list[Event] | None:
        """Waits until there are any. None if they have been overwritten."""
        while seq == self.seq:
            await self._news.wait()
        if not self.reaches(seq):
            return None
        numbers = range(seq + 1, min(seq + most, self.seq) + 1)
        return [event for n in numbers if (event := self._ring[n % len(self._ring)])]

    def encode(self, event: Event) -> str:
        """Once for all the clients that keep up."""
        if (text := self._encoded.get(event.seq)) is None:
            text = self._encoded[event.seq] = msgspec.json.encode(event.to_json()).decode()
            if len(self._encoded) > _ENCODED:
                self._encoded.popitem(last=False)
        return text
