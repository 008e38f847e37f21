"""The bounded queue between the sources and the core."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from riskstream.market.bars import Bar
from riskstream.market.ticks import Rejection, Tick

CAPACITY = 50_000  # ticks


@dataclass(slots=True)
class Ticks:
    source: str
    ticks: Sequence[Tick]
    rejections: list[Rejection]


@dataclass(slots=True)
class Bars:
    """Finished bars of one symbol, oldest first, each inside one of the monitor's own.

    `history` comes from a vendor's archive: it replaces what ticks had built of the same periods,
    and raises no alert. It must be queued ahead of any later tick of its symbol.
    """

    source: str
    symbol: str
    bars: list[Bar]
    history: bool = False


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
    missed_until: int = 0  # ticks before this time may be lost, so bars that span it are partial


@dataclass(slots=True)
class Gap:
    """Trade ids show that `trades` never arrived."""

    source: str
    symbol: str
    trades: int


@dataclass(slots=True)
class Instruction:
    """A message about a book, still unread."""

    source: str
    book: str
    kind: str  # "positions" or "fills"
    payload: bytes
    delivery: str  # names this message; a retained one's name begins that of the original
    may_repeat: bool


Item = Ticks | Bars | CaughtUp | Link | Gap | Instruction


@dataclass(frozen=True)
class Attachment:
    """What a source is told of the monitor that it feeds."""

    identity: str  # of the state folder: it makes a client id both stable and unique
    bar: int
    window: int  # the bars of history that the models can use
    known_until: Callable[[str], int]  # the end of a symbol's last finished bar, or 0
    has_books: bool = False
    is_resuming: bool = False  # the monitor has listened before, so a backlog may be waiting


class Inbox:
    """Nothing is dropped when it is full: sources stop reading until there is `room`."""

    def __init__(self) -> None:
        self.depth = 0
        self.given = 0  # items so far
        self.confirmed = 0  # of those, how many have their effect committed
        self.on_confirm: list[Callable[[], None]] = []
        self.room = asyncio.Event()
        self.room.set()
        self._items: deque[Item] = deque()
        self._filled = asyncio.Event()

    def __len__(self) -> int:
        return len(self._items)

    def put(self, item: Item) -> None:
        self._items.append(item)
        self.given += 1
        self.depth += _weight(item)
        self._filled.set()
        if self.depth >= CAPACITY:
            self.room.clear()

    def confirm(self, count: int) -> None:
        self.confirmed = count
        for callback in self.on_confirm:
            callback()

    async def filled(self) -> None:
        while not self._items:
            self._filled.clear()
            await self._filled.wait()

    async def get(self) -> Item:
        await self.filled()
        return self.take()

    def take(self) -> Item:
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
    if isinstance(item, Ticks):
        return len(item.ticks) + len(item.rejections)
    if isinstance(item, Instruction):
        return 1 + len(item.payload) // 100
    return len(item.bars) if isinstance(item, Bars) else 1
