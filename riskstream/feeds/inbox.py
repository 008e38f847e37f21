"""The bounded queue between the sources and the core."""

import asyncio
from collections import deque
from dataclasses import dataclass
from typing import Protocol

from riskstream.market.ticks import Rejection, Tick

CAPACITY = 50_000  # ticks


@dataclass(slots=True)
class Ticks:
    source: str
    ticks: list[Tick]
    rejections: list[Rejection]


@dataclass(slots=True)
class CaughtUp:
    """All that the source had at `time`, by the wall clock, is ahead of this in the queue."""

    source: str
    time: int


@dataclass(slots=True)
class Link:
    source: str
    connected: bool
    message: str


Item = Ticks | CaughtUp | Link


class Inbox:
    """Nothing is dropped when it is full: sources stop reading until there is `room`."""

    def __init__(self) -> None:
        self.depth = 0
        self.room = asyncio.Event()
        self.room.set()
        self._items: deque[Item] = deque()
        self._filled = asyncio.Event()

    def __bool__(self) -> bool:
        return bool(self._items)

    def put(self, item: Item) -> None:
        self._items.append(item)
        self.depth += _weight(item)
        self._filled.set()
        if self.depth >= CAPACITY:
            self.room.clear()

    async def get(self) -> Item:
        while not self._items:
            self._filled.clear()
            await self._filled.wait()
        item = self._items.popleft()
        self.depth -= _weight(item)
        if self.depth <= CAPACITY // 2:
            self.room.set()
        return item


class Source(Protocol):
    name: str

    async def run(self, inbox: Inbox) -> None:
        """Feed `inbox` until cancelled, reconnecting as needed."""


def _weight(item: Item) -> int:
    return len(item.ticks) + len(item.rejections) if isinstance(item, Ticks) else 1
