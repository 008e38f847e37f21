"""The running service: sources feed the core, and its output goes to clients, store and workers."""

import asyncio
import logging
import signal
import socket
from collections.abc import Callable, Coroutine, Sequence
from contextlib import closing, suppress
from typing import Any

from riskstream.feeds.inbox import Attachment, CaughtUp, Inbox, Link, Ticks
from riskstream.market.times import wall_clock
from riskstream.models.base import Fit
from riskstream.monitor.core import Monitor
from riskstream.monitor.output import Batch, FitRequest
from riskstream.serve.app import build_app
from riskstream.serve.context import Context
from riskstream.serve.hub import Hub
from riskstream.serve.server import Server, address_of, listen
from riskstream.service.committer import Committer
from riskstream.service.notices import Notices
from riskstream.service.settings import Settings
from riskstream.service.workers import Workers
from riskstream.store.reader import Reader
from riskstream.store.writer import Writer

log = logging.getLogger(__name__)

Observer = Callable[[Context, str], Coroutine[Any, Any, None]]  # also gets the server's address

_TURN_SECONDS = 0.002  # the longest that ticks keep the event loop from everything else
_WARM_UP_SECONDS = 60  # after this, ticks flow even if first fits are still being made


def run_service(settings: Settings, observers: Sequence[Observer] = ()) -> None:
    """Until Ctrl-C or SIGTERM."""
    with (
        listen(settings.host, settings.port) as listener,
        closing(Writer(settings.state, settings.plan.bar)) as writer,
    ):
        asyncio.run(Service(settings, writer).run(listener, observers))


class Service:
    def __init__(self, settings: Settings, writer: Writer) -> None:
        self._settings, self._writer = settings, writer
        self._reader = Reader(settings.state, settings.plan.bar)
        self._monitor = Monitor(settings.plan, settings.rules, writer.seq)
        self._inbox = Inbox()
        self._hub = Hub(writer.seq)
        self._committer = Committer(writer, self._start_fits)
        self._workers = Workers(
            settings.workers, self._reader, settings.plan.models, self._take_fit
        )
        self._notices = Notices(self._monitor)
        self._open_fits = 0
        self._fits_done = asyncio.Event()
        self._fits_done.set()
        self._context = Context(
            self._monitor,
            self._hub,
            self._reader,
            settings.metric_scope,
            self._queue_depths,
            self._problems,
            settings.simulated,
        )

    async def run(self, listener: socket.socket, observers: Sequence[Observer]) -> None:
        server = Server(build_app(self._context))
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, server.handle_exit)
        address = address_of(listener)
        log.info("serving on %s", address)
        jobs = [self._committer.run(), self._workers.run(), self._notices.run(), self._follow()]
        jobs += [observer(self._context, address) for observer in observers]
        try:
            async with asyncio.TaskGroup() as group:
                tasks = [group.create_task(job) for job in jobs]
                await server.serve([listener])
                for task in tasks:
                    task.cancel()
        finally:
            self._committer.close()
        log.info("stopped")

    async def _follow(self) -> None:
        await self._warm_up()
        async with asyncio.TaskGroup() as group:
            plan, instruments = self._settings.plan, self._monitor.instruments
            attachment = Attachment(
                self._writer.identity,
                plan.bar,
                plan.window,
                lambda s: instruments[s].observer.last_end if s in instruments else 0,
            )
            for source in self._settings.sources:
                group.create_task(source.make(attachment).run(self._inbox))
            await self._pump()

    async def _warm_up(self) -> None:
        while self._settings.history:  # popped, so that its memory is freed
            await asyncio.to_thread(self._writer.add_history, self._settings.history.pop(0))
        for symbol in await asyncio.to_thread(self._reader.symbols):
            self._monitor.warm_up(symbol, await asyncio.to_thread(self._reader.history, symbol))
            self._flush()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._fits_done.wait(), _WARM_UP_SECONDS)

    async def _pump(self) -> None:
        monitor, loop = self._monitor, asyncio.get_running_loop()
        turn_ends = 0.0
        while True:
            await self._committer.room.wait()
            if monitor.rules.event_clock:
                await self._fits_done.wait()
            if loop.time() > turn_ends:
                await asyncio.sleep(0)
                turn_ends = loop.time() + _TURN_SECONDS
            match await self._inbox.get():
                case Ticks(source, ticks, rejections):
                    monitor.on_ticks(source, ticks, wall_clock())
                    for rejection in rejections:
                        monitor.on_rejection(rejection)
                case CaughtUp(source, time):
                    monitor.on_caught_up(source, time)
                case Link(source, connected, message):
                    log.log(logging.INFO if connected else logging.WARNING, "%s", message)
                    monitor.on_link(source, connected, message, wall_clock())
            self._flush()

    def _flush(self) -> None:
        if self._monitor.output.batch:
            batch = self._monitor.output.take()
            self._hub.publish(batch.events)
            self._committer.add(batch)
            self._open_fits += len(batch.requests)
        if self._open_fits:
            self._fits_done.clear()
        else:
            self._fits_done.set()

    def _start_fits(self, committed: Batch) -> None:
        for request in committed.requests:
            self._workers.submit(request)

    def _take_fit(self, request: FitRequest, outcome: Fit | str) -> None:
        if isinstance(outcome, str):
            self._notices.fit_failed(request.symbol, request.model, outcome)
        self._open_fits -= 1
        self._monitor.on_fit(request, outcome)
        self._flush()

    def _queue_depths(self) -> dict[str, int]:
        return {"ticks": self._inbox.depth, "store": self._committer.depth, "fits": self._open_fits}

    def _problems(self) -> list[str]:
        sources = self._monitor.sources.values()
        return [f"{source.name} is not subscribed" for source in sources if not source.connected]
