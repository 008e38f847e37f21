"""What a process has, whether it runs alone or in a cluster: its store, board and workers."""

import asyncio
import sqlite3
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from riskstream.monitor.events import Event
from riskstream.serve.board import Board
from riskstream.serve.context import Counts
from riskstream.serve.hub import Hub
from riskstream.service.notices import Notices
from riskstream.service.settings import Settings
from riskstream.service.workers import Workers
from riskstream.store.batch import Batch
from riskstream.store.opening import refusing_damage
from riskstream.store.reader import Reader
from riskstream.store.writer import Writer


class Premises:
    def __init__(self, settings: Settings) -> None:
        plan = settings.plan
        self.settings, self.counts = settings, Counts()
        self.writer = Writer(
            settings.state, plan.bar, settings.retention, is_mirror=bool(settings.cluster)
        )
        self.reader = Reader(settings.state, plan.bar)
        self.board = Board(plan, settings.rules.lateness)
        with refusing_damage(settings.state):
            books = [book.name for book in settings.desk.books]
            self.board.restore(self.reader, books, [chain.symbol for chain in settings.chains])
            self.hub = Hub(self.writer.begin())
        self.notices = Notices(self.counts.ticks, plan.bar, settings.rules.event_clock)
        self.workers = Workers(settings.workers, self.reader, plan.models, self.notices)
        self._thread = ThreadPoolExecutor(1, "store")
        self._last_write: Future[None] | None = None

    def publish(self, events: Sequence[Event]) -> None:
        self.hub.publish(events)
        self.board.apply(events)

    async def write(self, batch: Batch, **meta: object) -> None:
        self.board.note_ticks(batch.records.latest)
        self._last_write = self._thread.submit(partial(self.writer.commit, batch, **meta))
        # Shielded, so that stopping cannot withdraw a batch that has not started.
        await asyncio.shield(asyncio.wrap_future(self._last_write))

    def close(self, last: Batch | None) -> None:
        """`last` may only be stored if all before it was."""
        self._thread.shutdown()
        try:
            if last is not None and not (self._last_write and self._last_write.exception()):
                self.writer.commit(last, clean=1)
        except sqlite3.OperationalError:
            pass  # what it held was never acknowledged, and will come again
        finally:
            self.reader.close()
            self.writer.close()
