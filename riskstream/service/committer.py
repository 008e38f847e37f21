"""Writes the core's output to the store, in a thread."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from riskstream.monitor.output import Batch
from riskstream.store.writer import Writer

CAPACITY = 200_000  # rows; beyond it the service stops taking ticks


class Committer:
    """Whatever gathers during one commit goes into the next."""

    def __init__(self, writer: Writer, committed: Callable[[Batch], None]) -> None:
        self.room = asyncio.Event()
        self.room.set()
        self._writer, self._committed = writer, committed
        self._waiting = Batch()
        self._work = asyncio.Event()
        self._thread = ThreadPoolExecutor(1, "store")

    @property
    def depth(self) -> int:
        return len(self._waiting)

    def add(self, batch: Batch) -> None:
        self._waiting.extend(batch)
        self._work.set()
        if self.depth >= CAPACITY:
            self.room.clear()

    async def run(self) -> None:
        while True:
            await self._work.wait()
            self._work.clear()
            batch, self._waiting = self._waiting, Batch()
            self.room.set()
            # Shielded, so that stopping cannot withdraw a batch that has not started.
            await asyncio.shield(
                asyncio.wrap_future(self._thread.submit(self._writer.commit, batch))
            )
            self._committed(batch)

    def close(self) -> None:
        self._thread.shutdown()
        self._writer.commit(self._waiting)
