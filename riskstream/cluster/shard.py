"""One shard: the monitor of one machine, fed from the tick stream and committed to the log."""

import asyncio
from collections.abc import Callable

from riskstream.cluster.jetstream import JetStream
from riskstream.cluster.log import DESK, Pen
from riskstream.cluster.mirror import Mirror
from riskstream.cluster.reports import WATCH_LIST, Group, Progress, WatchList, report_name
from riskstream.cluster.streams import shard_of
from riskstream.cluster.tick_source import TickSource
from riskstream.codec import pack, unpack
from riskstream.market.times import MINUTE, parse_time
from riskstream.monitor.core import Monitor
from riskstream.monitor.events import Event, ExceedanceEvent
from riskstream.monitor.facts import AnyFact
from riskstream.monitor.output import Saved
from riskstream.serve.context import Vitals
from riskstream.service.cluster_settings import SOURCE, ClusterPlan
from riskstream.service.committer import Committer
from riskstream.service.follower import Follower
from riskstream.service.history import new_history
from riskstream.service.premises import Premises
from riskstream.store.batch import Batch


class Shard:
    def __init__(
        self,
        name: str,
        pen: Pen,
        plan: ClusterPlan,
        jetstream: JetStream,
        mirror: Mirror,
        premises: Premises,
    ) -> None:
        """The mirror has reached the claim, so the store holds all that any owner has committed."""
        settings, saved = premises.settings, premises.reader.saved(name)
        self.is_running = False
        self._name, self._pen, self._mirror, self._premises = name, pen, mirror, premises
        self._owns: Callable[[str], bool] = lambda symbol: (
            str(shard_of(symbol, plan.shards)) == name
        )
        self._progress = unpack(saved["shard"], Progress) if "shard" in saved else Progress()
        # The streams have been listening on its behalf since they were made.
        made = parse_time(premises.reader.saved("log")["identity"].decode())
        self._saved_clock = {SOURCE: saved.get("shard clock") or pack((made, made - MINUTE))}
        self._monitor = Monitor(settings.plan, settings.rules, premises.counts.ticks)
        self._committer = Committer(self._write, premises.counts)
        self._follower = Follower(
            self._monitor, self._committer, premises.workers, premises.counts, self._emit
        )
        self._source = TickSource(
            jetstream, name, plan.shards, self._progress.through, self._follower.inbox
        )
        self._groups: list[Group] = []
        self._is_restored = False
        self._has_watch_list = asyncio.Event()
        self._committer.gatherers.append(self._gather)

    async def run(self) -> None:
        premises, follower, reader = self._premises, self._follower, self._premises.reader
        history = {s: bars for s, bars in premises.settings.history.items() if self._owns(s)}
        for records in new_history(history, reader):
            await self._write(Batch(records=records))
        self._monitor.restore_sources(self._saved_clock)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._committer.run())
            if data := reader.saved(WATCH_LIST[1]).get(WATCH_LIST[0]):
                watch_list = unpack(data, WatchList)
                if watch_list.version == self._progress.watch_version:
                    self._monitor.watch(watch_list.symbols, is_news=False)
            await follower.restore(reader, filter(self._owns, reader.symbols()))
            self._is_restored = True
            saved = reader.saved_of_kinds([WATCH_LIST[0], "retire"])
            self._obey({(kind, name): data for kind in saved for name, data in saved[kind].items()})
            await self._has_watch_list.wait()
            await follower.await_first_fits()
            self.is_running = True
            tasks.create_task(self._source.run())
            await follower.pump()

    def on_commit(self, part: str, batch: Batch) -> None:
        if part == DESK and self._is_restored:
            self._obey(batch.records.saved)

    def add_vitals(self, vitals: Vitals) -> None:
        self._follower.add_vitals(vitals)
        clocks = [*vitals.sources, self._monitor.sources[SOURCE]]
        vitals.sources = [max(clocks, key=lambda clock: (not clock.connected, clock.lag))]

    def _obey(self, saved: Saved) -> None:
        for (kind, name), data in saved.items():
            if (kind, name) == WATCH_LIST and data:
                watch_list = unpack(data, WatchList)
                self._progress.watch_version = watch_list.version
                self._monitor.watch(watch_list.symbols)
                self._has_watch_list.set()
            elif kind == "retire" and data is not None and self._owns(name):
                self._monitor.retire(name)
                self._monitor.output.records.saved[kind, name] = None
            else:
                continue
            self._follower.flush()
            self._committer.wake(hurry=True)

    def _emit(self, events: list[Event], facts: list[AnyFact]) -> None:
        self._committer.add(events)
        if any(type(event) is ExceedanceEvent for event in events):  # it goes out once committed
            self._committer.wake(hurry=True)
        if facts:
            self._groups.append((self._source.place_of(self._follower.done), facts))

    def _gather(self, batch: Batch) -> Callable[[], None]:
        progress, saved = self._progress, batch.records.saved
        progress.through = self._source.place_of(self._follower.done)
        if self._is_restored and self._has_watch_list.is_set() and self._follower.may_take_ticks():
            progress.settled = progress.through
        if self._groups:
            progress.reports += 1
            saved["report", report_name(self._name, progress.reports)] = pack(self._groups)
            self._groups = []
        if clock := saved.pop(("source", SOURCE), None):
            saved["shard clock", self._name] = clock
        saved["shard", self._name] = pack(progress)
        return lambda: None

    async def _write(self, batch: Batch) -> None:
        await self._pen.write(batch)
        await self._mirror.reach(self._pen.seq)
