"""Drives one monitor: items from its inbox go in, and its fits are sent out and brought back."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from time import monotonic
from typing import Protocol

from riskstream.feeds.inbox import Bars, CaughtUp, Gap, Inbox, Instruction, Item, Link, Ticks
from riskstream.market.times import wall_clock
from riskstream.models.base import Fit
from riskstream.monitor.core import Monitor
from riskstream.monitor.events import Event
from riskstream.monitor.facts import AnyFact
from riskstream.monitor.output import FitRequest
from riskstream.serve.context import Counts, Vitals
from riskstream.service.committer import Committer
from riskstream.service.workers import Workers
from riskstream.store.batch import Batch
from riskstream.store.opening import refusing_damage
from riskstream.store.reader import Reader

log = logging.getLogger(__name__)

# For how long ticks keep the event loop from everything else. A backlog gets longer turns.
_TURN_SECONDS, _LONGEST_TURN_SECONDS = 0.001, 0.02
_SMALLEST_WINDOW = 10  # messages
_BARS_A_TURN = 10
_WARM_UP_SECONDS = 60  # after this, ticks flow even if first fits are still being made


class Emit(Protocol):
    def __call__(self, events: list[Event], facts: list[AnyFact], /) -> None: ...


class Follower:
    def __init__(
        self,
        monitor: Monitor,
        committer: Committer,
        workers: Workers,
        counts: Counts,
        emit: Emit,
    ) -> None:
        self.monitor, self.inbox = monitor, Inbox()
        self.is_taking = True
        self.done = 0  # items of the inbox
        self.fits_done = asyncio.Event()
        self.fits_done.set()
        self._committer, self._workers, self._counts = committer, workers, counts
        self._emit = emit
        self._unstarted: list[FitRequest] = []  # until their moves are stored
        self._open: dict[int, float] = {}  # when each open fit was asked for, by its identity
        self._arrived: list[tuple[FitRequest, Fit | str]] = []
        committer.gatherers.append(self._gather)

    async def restore(self, reader: Reader, symbols: Iterable[str]) -> None:
        with refusing_damage(reader.folder):
            for symbol in symbols:
                self.monitor.restore(symbol, reader)
                self.flush()
                await asyncio.sleep(0)
                if len(self._unstarted) > _BARS_A_TURN:  # or their moves would pile up in memory
                    await self._committer.flush()

    async def await_first_fits(self) -> None:
        models = (model for each in self.monitor.instruments.values() for model in each.models)
        if any(model.order and model.track.fit is None for model in models):
            with suppress(TimeoutError):
                await asyncio.wait_for(self.fits_done.wait(), _WARM_UP_SECONDS)

    async def pump(self, instruct: Callable[[Instruction], Awaitable[None]] | None = None) -> None:
        inbox, monitor, room = self.inbox, self.monitor, self._committer.room
        is_sweeping, window = False, _SMALLEST_WINDOW
        while self.is_taking:
            if not is_sweeping:
                await inbox.filled()
            await room.wait()
            if not self.may_take_ticks():
                await self.fits_done.wait()
            turn_ends = monotonic() + min(
                _TURN_SECONDS * (1 + len(inbox) / 10), _LONGEST_TURN_SECONDS
            )
            while inbox and self.is_taking and monotonic() < turn_ends and self.may_take_ticks():
                if isinstance(item := inbox.take(), Instruction) and instruct:
                    await instruct(item)
                else:
                    self._take(item)
                self.done += 1
                self.flush()
            is_sweeping = monitor.sweep(_BARS_A_TURN)
            self.flush()
            if unconfirmed := self.done - inbox.confirmed:
                # If we have never had more unacknowledged, the broker may be waiting for us.
                window = max(window, unconfirmed)
                self._committer.wake(hurry=not inbox and unconfirmed == window)
            await asyncio.sleep(0)

    def flush(self) -> None:
        output = self.monitor.output
        if output.requests:
            self._open |= dict.fromkeys(map(id, output.requests), monotonic())
            self._unstarted += output.requests
            output.requests = []
            self.fits_done.clear()
            self._committer.wake(hurry=self.monitor.rules.event_clock)
        if output.events or output.facts:
            events, facts, output.events, output.facts = output.events, output.facts, [], []
            self._emit(events, facts)

    def add_vitals(self, vitals: Vitals) -> None:
        vitals.queues.update(
            ticks=self.inbox.depth, store=self._committer.depth, fits=len(self._open)
        )
        waited = monotonic() - next(iter(self._open.values()), monotonic())
        vitals.fit_delay = max(vitals.fit_delay, waited)

    def may_take_ticks(self) -> bool:
        return not (self._open and self.monitor.rules.event_clock)

    def _take(self, item: Item) -> None:
        monitor = self.monitor
        if isinstance(item, Ticks):
            if item.ticks:
                monitor.on_ticks(item.source, item.ticks, wall_clock())
            for rejection in item.rejections:
                monitor.tally.reject(*rejection)
            return
        match item:
            case CaughtUp(source, time):
                monitor.on_caught_up(source, time)
                self.inbox.confirmed += self.done == self.inbox.confirmed  # it needs no commit
            case Bars(_, symbol, bars, history=True):
                monitor.on_history(symbol, bars)
            case Bars(source, symbol, bars):
                monitor.on_bars(source, symbol, bars, wall_clock())
            case Gap(source, _, trades):
                monitor.sources[source].gaps += trades
            case Link(source, connected, message, missed_until):
                log.log(logging.INFO if connected else logging.WARNING, "%s", message)
                monitor.on_link(source, connected, message, wall_clock(), missed_until)

    def _gather(self, batch: Batch) -> Callable[[], None]:
        batch.records = self.monitor.checkpoint()
        done, requests, self._unstarted = self.done, self._unstarted, []

        def once_committed() -> None:
            self.inbox.confirm(max(done, self.inbox.confirmed))
            for request in requests:
                self._workers.submit(request, self._take_fit)

        return once_committed

    def _take_fit(self, request: FitRequest, outcome: Fit | str) -> None:
        self._counts.fits[request.model, isinstance(outcome, Fit)] += 1
        self._arrived.append((request, outcome))
        if self.monitor.rules.event_clock and len(self._arrived) < len(self._open):
            return  # all together and in a fixed order, so that a replay repeats exactly
        arrived, self._arrived = sorted(self._arrived, key=lambda pair: pair[0].symbol), []
        for request, outcome in arrived:
            del self._open[id(request)]
            self.monitor.on_fit(request, outcome)
        self.flush()
        self._committer.wake()
        if not self._open:
            self.fits_done.set()
