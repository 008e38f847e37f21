"""The desk of a cluster. One worker at a time runs it, on the facts of all the shards."""

import asyncio
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import msgspec
from nats.aio.msg import Msg

from riskstream.cluster.jetstream import TROUBLE, JetStream
from riskstream.cluster.log import DESK, Pen
from riskstream.cluster.mirror import Mirror
from riskstream.cluster.reports import WATCH_LIST, Merger, WatchList
from riskstream.cluster.streams import BOOKS, is_second_copy, name_in
from riskstream.codec import pack, unpack
from riskstream.desk.commands import AnyCommand, RefusedError
from riskstream.feeds.inbox import Instruction
from riskstream.monitor.events import Event, Json
from riskstream.serve.context import Vitals
from riskstream.service.clerk import Clerk
from riskstream.service.cluster_settings import SOURCE, ClusterPlan
from riskstream.service.committer import Committer
from riskstream.service.implied import follow_implied
from riskstream.service.premises import Premises
from riskstream.store.batch import Batch

_INSTRUCTIONS = ("cluster", "instructions")  # how far their stream has been read
_ANY_COMMAND: Any = AnyCommand
_POLL_SECONDS, _SETTLE_SECONDS = 0.02, 5.0
_GROUPS_A_TURN = 20


class Reply(msgspec.Struct):
    status: int
    body: Json
    seq: int = 0  # of the log, once it holds the effect


def desk_subject(worker: str) -> str:
    return f"riskstream.desk.{worker}"


class Head:
    def __init__(
        self, pen: Pen, plan: ClusterPlan, jetstream: JetStream, mirror: Mirror, premises: Premises
    ) -> None:
        self.is_running = False
        self._pen, self._jetstream, self._mirror, self._premises = pen, jetstream, mirror, premises
        saved = premises.reader.saved_of_kinds(["cluster", "shard", "report"])
        self._merger = Merger(plan.shards, saved, premises.settings.rules.event_clock)
        own = saved["cluster"]
        self._watch_list = WatchList(0, frozenset())
        if WATCH_LIST[1] in own:
            self._watch_list = unpack(own[WATCH_LIST[1]], WatchList)
        self._instructed = unpack(own.get(_INSTRUCTIONS[1], pack(0)), int)
        self._unsaved: dict[tuple[str, str], bytes | None] = {}
        self._news = asyncio.Event()
        self._committer = Committer(pen.write, premises.counts)
        self._clerk = Clerk(
            premises.settings, premises.reader, self._committer, premises.counts, self
        )
        self._committer.gatherers.append(self._gather)

    async def run(self) -> None:
        clerk, subject = self._clerk, desk_subject(self._mirror.owners[DESK])
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._committer.run())
            tasks.create_task(clerk.run())
            if not clerk.desk.is_intact:
                self._watch_list.symbols = frozenset()
                self._announce()
                await self.settle()
            self.watch(clerk.desk.watched)
            await self.settle()
            if self._premises.settings.rules.event_clock and not clerk.desk.clock.market:
                await self._until(
                    lambda: all(p.settled >= 0 for p in self._merger.progress.values())
                )
            await clerk.start()
            self.is_running = True
            tasks.create_task(self._follow_instructions())
            tasks.create_task(follow_implied(self._premises, clerk))
            tasks.create_task(self._take_facts())
            subscription = await self._jetstream.client.subscribe(subject)
            try:
                async for request in subscription.messages:
                    tasks.create_task(self._answer(request))
            finally:
                with suppress(*TROUBLE):
                    await subscription.unsubscribe()

    def on_commit(self, part: str, batch: Batch) -> None:
        if part != DESK:
            self._merger.note(batch.records.saved)
            self._news.set()

    def add_vitals(self, vitals: Vitals) -> None:
        self._clerk.add_vitals(vitals)

    def publish(self, events: list[Event]) -> None:
        self._committer.add(events)

    def watch(self, symbols: frozenset[str]) -> None:
        if symbols != self._watch_list.symbols or not self._watch_list.version:
            self._watch_list.symbols = symbols
            self._announce()

    def retire(self, symbol: str) -> None:
        self._unsaved["retire", symbol] = b""
        self._committer.wake()

    async def settle(self) -> None:
        """A shard that is away is not waited for: its holdings leave a book incomplete."""
        merger, version = self._merger, self._watch_list.version
        with suppress(TimeoutError):
            async with asyncio.timeout(_SETTLE_SECONDS):
                await self._until(
                    lambda: all(p.watch_version == version for p in merger.progress.values())
                )
                if self.is_running:
                    await self._until(lambda: merger.has_taken_all)

    def _announce(self) -> None:
        self._watch_list.version += 1
        self._unsaved[WATCH_LIST] = pack(self._watch_list)
        self._committer.wake(hurry=True)

    async def _until(self, condition: Callable[[], bool]) -> None:
        while not condition():  # noqa: ASYNC110 (it has several causes, and is rarely waited for)
            await asyncio.sleep(_POLL_SECONDS)

    async def _take_facts(self) -> None:
        while True:
            self._news.clear()
            for count, facts in enumerate(self._merger.ready(), 1):
                self._clerk.take(facts)
                self._committer.wake()
                if count % _GROUPS_A_TURN == 0:
                    await asyncio.sleep(0)
                    await self._committer.room.wait()
            await self._news.wait()

    async def _follow_instructions(self) -> None:
        async for place, message in self._jetstream.read(BOOKS, "book.*.*", self._instructed):
            _, book, kind = message.subject.split(".")
            if kind in ("positions", "fills") and not is_second_copy(message):
                instruction = Instruction(
                    SOURCE, name_in(book), kind, message.data, str(place), False
                )
                await self._clerk.instruct(instruction)
            self._instructed = place

    async def _answer(self, request: Msg) -> None:
        try:
            body = await self._clerk.execute(unpack(zlib.decompress(request.data), _ANY_COMMAND))
            reply = Reply(200, body, self._pen.seq)
        except RefusedError as error:
            reply = Reply(error.status, {"error": str(error)})
        except (zlib.error, msgspec.DecodeError):
            reply = Reply(400, {"error": "the worker that runs the desk cannot read this command"})
        with suppress(*TROUBLE):
            await request.respond(zlib.compress(pack(reply)))

    def _gather(self, batch: Batch) -> Callable[[], None]:
        unsaved, self._unsaved = self._unsaved, {}
        batch.records.saved |= unsaved | self._merger.checkpoint()
        batch.records.saved[_INSTRUCTIONS] = pack(self._instructed)
        return lambda: None
