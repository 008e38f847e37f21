"""One shard's part of the tick stream, as a source."""

import asyncio
from collections import deque
from time import monotonic

from riskstream.cluster.jetstream import JetStream
from riskstream.cluster.streams import TICKS, is_second_copy, name_in, shard_of
from riskstream.feeds.inbox import CaughtUp, Inbox, Item, Link, Ticks
from riskstream.feeds.mqtt import GRACE_SECONDS
from riskstream.feeds.mqtt_address import topic_for
from riskstream.market.runs import Run
from riskstream.market.ticks import LONGEST_NAME, Rejection, decode_ticks
from riskstream.market.times import wall_clock
from riskstream.service.cluster_settings import SOURCE

_PROBE_SECONDS = 0.3


class TickSource:
    def __init__(
        self, jetstream: JetStream, shard: str, shards: int, after: int, inbox: Inbox
    ) -> None:
        self._jetstream, self._inbox, self._shard, self._shards = (
            jetstream,
            inbox,
            int(shard),
            shards,
        )
        self._subject = f"shard.{shard}.*"
        self._received = self._queued = after  # places in the stream
        self._places = deque([(0, after)])  # of the inbox's items, by their count
        self._news = asyncio.Event()

    def place_of(self, count: int) -> int:
        """How far in the stream the first `count` items of the inbox reach. It never falls."""
        places = self._places
        while len(places) > 1 and places[1][0] <= count:
            places.popleft()
        return places[0][1]

    async def run(self) -> None:
        is_cut = (await self._jetstream.state(TICKS))["first_seq"] > self._received + 1 > 1
        message = f"following shard {self._shard}"
        message += "; some of its ticks were older than cluster.keep, and are lost" * is_cut
        self._inbox.put(Link(SOURCE, True, message, wall_clock() * is_cut))
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._probe())
            async for place, published in self._jetstream.read(
                TICKS, self._subject, self._received
            ):
                if not is_second_copy(published):
                    self._put(self._decode(published.subject, published.data), place)
                self._received = place
                self._news.set()
                if not self._inbox.room.is_set():
                    await self._inbox.room.wait()

    async def _probe(self) -> None:
        """Finds out that nothing more is on its way, which lets time and the desk move on."""
        jetstream = self._jetstream
        while True:
            asked, end = wall_clock(), (await jetstream.state(TICKS))["last_seq"]
            if end > self._queued:
                own = (await jetstream.last_on(TICKS, self._subject))["seq"]
                while self._received < own:
                    self._news.clear()
                    await self._news.wait()
                self._put(Ticks(SOURCE, [], []), max(end, self._received))
            # After an election, ticks that the server held back are still coming in.
            if monotonic() - jetstream.troubled_at > GRACE_SECONDS:
                self._inbox.put(CaughtUp(SOURCE, asked))
            await asyncio.sleep(_PROBE_SECONDS)

    def _put(self, item: Item, place: int) -> None:
        self._inbox.put(item)
        self._queued = max(self._queued, place)
        self._places.append((self._inbox.given, self._queued))

    def _decode(self, subject: str, payload: bytes) -> Ticks:
        symbol = name_in(subject.rpartition(".")[2])[: LONGEST_NAME + 1]
        ticks, rejections = decode_ticks(payload, symbol if len(symbol) <= LONGEST_NAME else "")
        is_home = shard_of(symbol, self._shards) == self._shard
        if isinstance(ticks, Run) and ticks.symbol == symbol and is_home:
            return Ticks(SOURCE, ticks, rejections)
        if strays := [tick[0] for tick in ticks if tick[0] != symbol or not is_home]:
            detail = f"in a cluster, {strays[0]!r} must be published to {topic_for(strays[0])}"
            rejections += [Rejection("malformed", detail)] * len(strays)
            ticks = [tick for tick in ticks if tick[0] == symbol and is_home]
        return Ticks(SOURCE, ticks, rejections)
