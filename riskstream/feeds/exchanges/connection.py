"""One connection to an exchange, from the subscription to its end."""

import asyncio
from collections.abc import Callable, Sequence
from functools import partial
from typing import NoReturn

import msgspec
from websockets.asyncio.client import ClientConnection

from riskstream.feeds.exchanges.pace import Pace
from riskstream.feeds.exchanges.relay import Relay
from riskstream.feeds.exchanges.vendor import News, Refusal, Trade, Vendor
from riskstream.market.times import wall_clock


class RefusedError(Exception):
    """The exchange sent an error message."""


class Connection:
    def __init__(
        self,
        socket: ClientConnection,
        vendor: Vendor,
        relay: Relay,
        pace: Pace,
        on_subscribed: Callable[[], None],
    ) -> None:
        self._socket, self._vendor, self._relay, self._pace = socket, vendor, relay, pace
        self._on_subscribed = on_subscribed
        self._is_subscribed = self._is_paused = False
        self._silence = 0  # in pings, not seconds, so that a stall of our own does not count

    async def follow(self, symbols: Sequence[str]) -> None:
        """Ends only by raising, in a group."""
        request = msgspec.json.encode(self._vendor.subscription(symbols))
        await self._socket.send(request, text=True)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._read())
            tasks.create_task(self._watch())

    async def _read(self) -> NoReturn:
        while True:
            if not self._relay.has_room:
                self._is_paused = True
                await self._relay.room()
                self._is_paused = False
            for news in self._decode(await self._socket.recv(decode=False)):
                if isinstance(news, Refusal):
                    raise RefusedError(news.reason[:200])
                if not self._is_subscribed:
                    self._is_subscribed = True
                    self._on_subscribed()
                if isinstance(news, Trade):
                    self._relay.take(news)
            if self._is_subscribed:
                self._silence = 0

    def _decode(self, frame: bytes) -> list[News]:
        try:
            return list(self._vendor.read(msgspec.json.decode(frame, type=dict)))
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
            self._relay.reject("malformed", f"not a message of the exchange: {frame[:120]!r}")
            return []

    async def _watch(self) -> NoReturn:
        """A pong follows all that the exchange had sent, so it shows how far we have read."""
        pong: asyncio.Future[float] | None = None
        while self._silence < self._pace.silent_pings:
            if (
                self._is_subscribed
                and self._socket.close_code is None
                and (not pong or pong.done())
            ):
                asked = wall_clock()
                pong = asyncio.ensure_future(await self._socket.ping())
                pong.add_done_callback(partial(self._answered, asked))
            await asyncio.sleep(self._pace.ping)
            self._silence = 0 if self._is_paused else self._silence + 1
        awaited = "sign of life" if self._is_subscribed else "answer to the subscription"
        raise TimeoutError(f"no {awaited} for {self._silence * self._pace.ping:g} s")

    def _answered(self, asked: int, pong: asyncio.Future[float]) -> None:
        if pong.cancelled() or pong.exception():
            return
        # Pongs without the heartbeats that are due come from a gateway whose feed has stopped.
        if not self._vendor.has_heartbeat:
            self._silence = 0
        # The reader was woken before this callback, and has taken every earlier frame or paused.
        if not self._is_paused and self._silence <= 2:
            self._relay.caught_up(asked)
