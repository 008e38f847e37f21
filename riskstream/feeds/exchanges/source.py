"""An exchange as a source: it reconnects, subscribes again, and fills in what it missed."""

import asyncio
import logging
import random
from collections.abc import Sequence
from dataclasses import dataclass

from websockets.asyncio.client import connect
from websockets.exceptions import InvalidStatus, WebSocketException

from riskstream.feeds.exchanges.address import Address
from riskstream.feeds.exchanges.archive import Archive
from riskstream.feeds.exchanges.connection import Connection, RefusedError
from riskstream.feeds.exchanges.pace import Pace, retry_after
from riskstream.feeds.exchanges.relay import Relay
from riskstream.feeds.exchanges.vendor import Vendor
from riskstream.feeds.inbox import Attachment, Inbox, Link
from riskstream.market.times import format_length, wall_clock

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Market:
    vendor: Vendor
    symbols: tuple[str, ...]
    stream: Address
    archive: Address | None

    def without_history(self, bar: int) -> str | None:
        """Why it cannot warm up, if it cannot."""
        if self.archive is None:
            return "it has no address for history"
        if self.vendor.interval_for(bar) is None:
            shortest = format_length(min(self.vendor.intervals))
            return (
                f"its candles cannot make {format_length(bar)} bars, only multiples of {shortest}"
            )
        return None


class ExchangeSource:
    def __init__(
        self, name: str, market: Market, attachment: Attachment, pace: Pace | None = None
    ) -> None:
        self.name, self._market, self._attachment = name, market, attachment
        self._pace = pace or Pace()
        self._archive = None
        if market.archive and (interval := market.vendor.interval_for(attachment.bar)):
            self._archive = Archive(market.vendor, market.archive, interval, attachment, self._pace)
        self._refused: set[str] = set()
        self._reported: str | None = None

    async def run(self, inbox: Inbox) -> None:
        market, pace, loop = self._market, self._pace, asyncio.get_running_loop()
        if reason := market.without_history(self._attachment.bar):
            log.warning("%s will neither warm up nor fill gaps: %s", self.name, reason)
        relay = Relay(self.name, market.symbols, inbox)
        retry = pace.first_retry
        while True:
            began = loop.time()
            # History that is under way outlives the connection, so that held ticks are not lost.
            async with asyncio.TaskGroup() as fills:
                error = await self._listen(relay, fills)
                if loop.time() - began >= pace.longest_retry:
                    retry = pace.first_retry
                    self._refused.clear()
                self._report(error, inbox)
                asked = (
                    retry_after(error.response.headers) if isinstance(error, InvalidStatus) else 0
                )
                await asyncio.sleep(max(asked, retry * random.uniform(1, 1.25)))
            retry = min(2 * retry, pace.longest_retry)
            await inbox.room.wait()

    async def _listen(self, relay: Relay, fills: asyncio.TaskGroup) -> BaseException:
        """Returns what ended the connection."""
        market, pace = self._market, self._pace
        symbols = [symbol for symbol in market.symbols if symbol not in self._refused]

        def on_subscribed() -> None:
            now, self._reported = wall_clock(), None
            message = f"subscribed to {_listed(symbols)} on {market.stream}"
            relay.inbox.put(Link(self.name, True, message, missed_until=now))
            if self._archive:
                relay.hold(symbols)
                fills.create_task(_fill(self._archive, symbols, now, relay))

        try:
            async with connect(
                market.stream.url,
                proxy=None if market.stream.is_local else True,
                open_timeout=pace.timeout,
                ping_interval=None,
                close_timeout=pace.ping,
            ) as socket:
                await Connection(socket, market.vendor, relay, pace, on_subscribed).follow(symbols)
        except* (WebSocketException, OSError, EOFError, RefusedError) as errors:
            error = errors.exceptions[0]
        return error

    def _report(self, error: BaseException, inbox: Inbox) -> None:
        problem, plan = str(error) or type(error).__name__, "retrying"
        if isinstance(error, RefusedError):
            symbols = set(self._market.symbols)
            named = symbols.intersection(word.strip("\"'.,:[]") for word in problem.split())
            if named and self._refused | named == symbols:
                self._refused, plan = set(), "check the symbols"
            elif named:
                self._refused |= named
                plan = f"carrying on without {_listed(sorted(named))}"
        if problem != self._reported:
            self._reported = problem
            inbox.put(Link(self.name, False, f"{self._market.stream}: {problem}; {plan}"))


async def _fill(archive: Archive, symbols: Sequence[str], now: int, relay: Relay) -> None:
    async for symbol, history in archive.missing(symbols, now):
        await relay.inbox.room.wait()
        relay.release(symbol, history)


def _listed(symbols: Sequence[str]) -> str:
    return ", ".join(symbols) if len(symbols) <= 5 else f"{len(symbols)} symbols"
