"""Drives the desk: facts, commands and the time go in, and notices go out once committed."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterable
from typing import Protocol

from riskstream.desk import commands
from riskstream.desk.commands import AnyCommand, Fill, RefusedError, read_command, read_object
from riskstream.desk.desk import KINDS_SAVED, Desk
from riskstream.desk.output import Notice
from riskstream.feeds.inbox import Instruction
from riskstream.market.times import SECOND, wall_clock
from riskstream.models.plan import SCENARIO_MOVES
from riskstream.monitor.events import Event, Json
from riskstream.monitor.facts import AnyFact, NewMoves
from riskstream.monitor.implied_event import ImpliedEvent
from riskstream.serve.actions import LARGEST_BODY
from riskstream.serve.context import Counts, Vitals
from riskstream.service.committer import Committer
from riskstream.service.courier import Courier
from riskstream.service.settings import Settings
from riskstream.store.batch import Batch
from riskstream.store.opening import refusing_damage
from riskstream.store.reader import Reader

log = logging.getLogger(__name__)

_PULSE_SECONDS = 0.25


class Floor(Protocol):
    """The monitors, as the desk's driver needs them."""

    def publish(self, events: list[Event]) -> None: ...

    def watch(self, symbols: frozenset[str]) -> None: ...

    def retire(self, symbol: str) -> None: ...

    def settle(self) -> Awaitable[None]:
        """Returns once the newly watched have been heard from, and their moves are stored."""


class Clerk:
    def __init__(
        self, settings: Settings, reader: Reader, committer: Committer, counts: Counts, floor: Floor
    ) -> None:
        with refusing_damage(reader.folder):
            saved = reader.saved_of_kinds(KINDS_SAVED)
            self.desk = Desk(settings.plan, settings.rules, settings.desk, wall_clock(), saved)
        self._reader, self._committer, self._counts, self._floor = reader, committer, counts, floor
        self._courier = Courier(settings.desk.routes, self.desk.outbox, counts, settings.simulated)
        self._held: list[list[AnyFact]] | None = []  # until the desk has its history
        self._watched = self.desk.watched
        self._fills: set[tuple[str, str]] = set()  # that are not committed yet
        self._turn = asyncio.Lock()
        self._started = asyncio.Event()
        committer.gatherers.append(self._gather)

    async def start(self) -> None:
        await self._floor.settle()
        await self._load_history()
        held, self._held = self._held or [], None
        self.desk.take([fact for facts in held for fact in facts], wall_clock())
        self.desk.start()
        self._drain()
        self._started.set()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._courier.run(self._delivered))
            await self._started.wait()
            while True:
                await asyncio.sleep(_PULSE_SECONDS)
                self.desk.on_time(wall_clock())
                self._drain()

    def take(self, facts: list[AnyFact]) -> None:
        if self._held is not None:
            return self._held.append(facts)
        self.desk.take(facts, wall_clock())
        return self._drain()

    def take_implied(self, event: ImpliedEvent) -> None:
        self._floor.publish([event])
        self.desk.on_implied(event, wall_clock())
        self._drain()

    async def execute(self, command: AnyCommand) -> Json:
        if problem := self._committer.writes.problem or (
            not self._started.is_set() and "it is starting"
        ):
            raise RefusedError(503, f"the monitor takes no changes now: {problem}")
        answer = await self._carry_out(command)
        if not isinstance(command, commands.WhatIf):
            await self._committer.flush()
        return answer

    async def instruct(self, message: Instruction) -> None:
        """Nobody waits for an answer, so a refusal goes to the log, a metric and the audit log."""
        await self._started.wait()
        known: Json = {"book": message.book, "by": "mqtt"}
        kind: type[commands.Command] = Fill
        if message.kind == "positions":
            kind = commands.SetPositions
            known |= {"delivery": message.delivery, "may_repeat": message.may_repeat}
        try:
            if len(message.payload) > LARGEST_BODY:
                raise RefusedError(413, f"it holds over {LARGEST_BODY:,} bytes")
            if message.payload:  # an empty one only clears what the broker has retained
                await self._carry_out(read_command(kind, read_object(message.payload), **known))
        except RefusedError as error:
            self._counts.refused_instructions += 1
            log.error("refused %s for the book %r: %s", message.kind, message.book[:200], error)
            self.desk.output.record(
                "mqtt", "refused", message.book[:200], message.kind, str(error)[:500]
            )
            self._drain()

    def add_vitals(self, vitals: Vitals) -> None:
        for route, waiting in self.desk.outbox.waiting.items():
            oldest = next((notice.created for notice in waiting.values()), wall_clock())
            vitals.outbox[route] = len(waiting), max(0, wall_clock() - oldest) / SECOND

    async def _carry_out(self, command: AnyCommand) -> Json:
        desk = self.desk
        async with self._turn:
            if isinstance(command, Fill):
                fill = command.book, str(command.id)
                if fill in self._fills or self._reader.has_fill(*fill):
                    return desk.books[command.book].event("prices").body() | {"repeat": True}
            try:
                desk.prepare(command)
                self._drain()
                if not desk.watched <= desk.market.loaded:
                    await self._floor.settle()
                    await self._load_history()
                answer = desk.execute(command, wall_clock())
            finally:
                self._drain()
            if isinstance(command, Fill):
                self._fills.add(fill)
            return answer

    async def _load_history(self) -> None:
        market = self.desk.market
        for symbol in sorted(self.desk.watched - market.loaded):
            moves = await asyncio.to_thread(self._reader.latest_moves, symbol, SCENARIO_MOVES)
            market.add_moves(NewMoves(symbol, 0, moves))
            market.loaded.add(symbol)

    def _delivered(self, notices: Iterable[Notice]) -> None:
        self.desk.clock.wall = wall_clock()
        self.desk.outbox.delivered(notices)
        self._drain()

    def _drain(self) -> None:
        output = self.desk.output
        if output.events:
            events, output.events = output.events, []
            self._floor.publish(events)
        if output.audit:
            self._committer.wake(hurry=True)
        while output.retired:
            self._floor.retire(output.retired.pop())
        if self.desk.watched is not self._watched:
            self._watched = self.desk.watched
            self._floor.watch(self._watched)

    def _gather(self, batch: Batch) -> Callable[[], None]:
        output, fills = self.desk.output, set(self._fills)
        batch.records.saved |= self.desk.checkpoint()
        batch.audit, notices, output.audit, output.notices = output.audit, output.notices, [], []

        def once_committed() -> None:
            self._fills -= fills
            self._courier.release(notices)

        return once_committed
