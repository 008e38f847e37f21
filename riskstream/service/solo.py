"""One process runs everything: the sources, the monitor and the desk."""

import asyncio
import gc
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from riskstream.desk.commands import AnyCommand
from riskstream.feeds.inbox import Attachment
from riskstream.monitor.core import Monitor
from riskstream.monitor.events import Event, Json
from riskstream.monitor.facts import AnyFact
from riskstream.serve.context import Vitals
from riskstream.service.clerk import Clerk
from riskstream.service.committer import Committer
from riskstream.service.follower import Follower
from riskstream.service.history import new_history
from riskstream.service.implied import follow_implied
from riskstream.service.kernels import load_kernels
from riskstream.service.premises import Premises
from riskstream.service.settings import Settings
from riskstream.store.batch import Batch

_FINISH_SECONDS, _ACKNOWLEDGE_SECONDS = 3.0, 0.1


@asynccontextmanager
async def standing_alone(settings: Settings) -> AsyncIterator["Solo"]:
    premises, last = Premises(settings), None
    try:
        yield (solo := Solo(premises))
        last = solo.last_batch()
    finally:
        premises.close(last)


class Solo:
    def __init__(self, premises: Premises) -> None:
        settings, counts = premises.settings, premises.counts
        self.premises, self._settings = premises, settings
        self._committer = committer = Committer(premises.write, counts)
        self._monitor = Monitor(settings.plan, settings.rules, counts.ticks)
        self._follower = Follower(self._monitor, committer, premises.workers, counts, self._emit)
        self._clerk = Clerk(settings, premises.reader, committer, counts, self)

    async def run(self) -> None:
        premises, settings, follower = self.premises, self._settings, self._follower
        await asyncio.to_thread(load_kernels, settings.plan, bool(settings.desk.books))
        for records in new_history(settings.history, premises.reader):
            await premises.write(Batch(records=records))
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._committer.run())
            tasks.create_task(self._clerk.run())
            desk = self._clerk.desk
            self._monitor.watch(desk.market.outlooks.keys() & desk.watched, is_news=False)
            self._monitor.restore_sources(premises.reader.saved_of_kinds(["source"])["source"])
            await follower.restore(premises.reader, premises.reader.symbols())
            self.watch(desk.watched)
            await self._clerk.start()
            await follower.await_first_fits()
            gc.freeze()  # or the collector would walk every instrument, and stall the ticks
            for source in settings.sources:
                tasks.create_task(source.make(self._attachment(source.name)).run(follower.inbox))
            tasks.create_task(follow_implied(premises, self._clerk))
            await follower.pump(self._clerk.instruct)

    async def finish(self) -> None:
        """Have the broker told of all that was taken, or ticks without an id would count twice."""
        self._follower.is_taking = False
        with suppress(TimeoutError):
            await asyncio.wait_for(self._committer.flush(), _FINISH_SECONDS)
            await asyncio.sleep(_ACKNOWLEDGE_SECONDS)

    def last_batch(self) -> Batch:
        return self._committer.gather()[0]

    def vitals(self) -> Vitals:
        sources = list(self._monitor.sources.values())
        problems = [
            f"{source.name} is not subscribed" for source in sources if not source.connected
        ]
        vitals = Vitals([*filter(None, [self._committer.writes.problem]), *problems], sources)
        self._follower.add_vitals(vitals)
        self._clerk.add_vitals(vitals)
        return vitals

    async def execute(self, command: AnyCommand) -> Json:
        return await self._clerk.execute(command)

    def publish(self, events: list[Event]) -> None:
        self.premises.publish(events)
        self._committer.add(events)

    def watch(self, symbols: frozenset[str]) -> None:
        self._monitor.watch(symbols)
        self._follower.flush()

    def retire(self, symbol: str) -> None:
        self._monitor.retire(symbol)
        self._follower.flush()

    async def settle(self) -> None:
        await self._committer.flush()

    def _emit(self, events: list[Event], facts: list[AnyFact]) -> None:
        if events:
            self.publish(events)
        if facts:
            self._clerk.take(facts)

    def _attachment(self, source: str) -> Attachment:
        plan, instruments = self._settings.plan, self._monitor.instruments
        return Attachment(
            self.premises.writer.identity,
            plan.bar,
            plan.window,
            lambda symbol: instruments[symbol].observer.last_end if symbol in instruments else 0,
            has_books=bool(self._settings.desk.books),
            is_resuming=self._monitor.sources[source].listening_since > 0,
        )
