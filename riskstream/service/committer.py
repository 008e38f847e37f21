"""Commits whatever has gathered since the last commit, and tries again for as long as it fails."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from typing import cast

from riskstream.monitor.events import Event
from riskstream.serve.context import Counts
from riskstream.service.retrying import Retrying
from riskstream.store.batch import AnyEvent, Batch

log = logging.getLogger(__name__)

CAPACITY = 100_000  # events; beyond it no more ticks are taken
_PACE_SECONDS = 0.02  # between commits that nothing is waiting for: each has a fixed cost

Gather = Callable[[Batch], Callable[[], None]]  # adds to a batch; returns what is to follow it


class Committer:
    def __init__(self, write: Callable[[Batch], Awaitable[None]], counts: Counts) -> None:
        self.waiting = Batch()
        self.gatherers: list[Gather] = []
        self.writes = Retrying(
            counts, log, "cannot commit (%s); acknowledging nothing until it works"
        )
        self.room = asyncio.Event()
        self.room.set()
        self.writing: Batch | None = None
        self._write = write
        self._work, self._hurry = asyncio.Event(), asyncio.Event()
        self._waiters: list[asyncio.Future[None]] = []

    @property
    def depth(self) -> int:
        is_owed = self._work.is_set() or self.writing is not None
        return max(len(self.waiting.events), is_owed)

    def add(self, events: Sequence[Event]) -> None:
        self.waiting.events += cast(Sequence[AnyEvent], events)
        self.wake()

    def wake(self, hurry: bool = False) -> None:
        self._work.set()
        if hurry:
            self._hurry.set()
        if len(self.waiting.events) >= CAPACITY:
            self.room.clear()

    async def flush(self) -> None:
        """Returns once all that has happened so far is committed."""
        self._waiters.append(waiter := asyncio.get_running_loop().create_future())
        self.wake(hurry=True)
        await waiter

    def gather(self) -> tuple[Batch, list[Callable[[], None]]]:
        batch, self.waiting = self.waiting, Batch()
        return batch, [gatherer(batch) for gatherer in self.gatherers]

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            await self._work.wait()
            timer = loop.call_later(_PACE_SECONDS, self._hurry.set)
            await self._hurry.wait()
            timer.cancel()
            self._work.clear()
            self._hurry.clear()
            waiters, self._waiters = self._waiters, []
            self.writing, follow_ups = self.gather()
            self.room.set()
            if await self.writes.until_written(partial(self._write, self.writing)):
                log.info("committing again")
            self.writing = None
            for follow_up in follow_ups:
                follow_up()
            for waiter in waiters:
                if not waiter.done():
                    waiter.set_result(None)
