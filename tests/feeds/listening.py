"""Runs a source, and keeps what it hands to the monitor."""

import asyncio
from contextlib import suppress

from riskstream.feeds.inbox import Bars, Inbox, Link, Ticks
from tests.support import PATIENCE


class Heard(list):
    def of(self, kind):
        return [item for item in self if isinstance(item, kind)]

    @property
    def ticks(self):
        return [tick for item in self.of(Ticks) for tick in item.ticks]

    @property
    def reasons(self):
        return [rejection.reason for item in self.of(Ticks) for rejection in item.rejections]

    @property
    def bars(self):
        return [bar for item in self.of(Bars) for bar in item.bars]

    @property
    def problems(self):
        return [link.message for link in self.of(Link) if not link.connected]


async def listen(source, until):
    inbox, heard = Inbox(), Heard()
    async with asyncio.timeout(PATIENCE), asyncio.TaskGroup() as tasks:
        running = tasks.create_task(source.run(inbox))
        while inbox or not until(heard):
            with suppress(TimeoutError):
                async with asyncio.timeout(0.05):
                    heard.append(await inbox.get())
        running.cancel()
    return heard
