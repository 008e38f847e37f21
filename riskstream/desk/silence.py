"""Feeds that have stopped: a source that is down, or an instrument that is silent for too long."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping

import msgspec

from riskstream.desk.events import SilenceStatus
from riskstream.desk.incidents import Condition, Incidents
from riskstream.desk.output import DeskOutput
from riskstream.desk.rules import CRITICAL, WARNING, DeskRules
from riskstream.desk.wording import listed, moment
from riskstream.market.times import MINUTE
from riskstream.monitor.facts import Connection, Heard, Unsupported

ANY_SOURCE = ""  # the event clock is one for all sources, and history has none

_TOGETHER = 5 * MINUTE  # or five bars: silences that begin within this are one incident
_SETTLING_BARS = 5  # after a source connects, before its instruments count as silent


class Pulse(msgspec.Struct, array_like=True):
    source: str
    time: int  # the start of its latest bar
    overdue: int
    is_stale: bool = False
    key: str | None = None  # of its latest incident
    is_unsupported: bool = False


class Listening(msgspec.Struct):
    not_before: dict[str, int] = {}  # by source
    deferred: bool = False
    key: str = ""  # of the latest incident
    opened: int = 0


class Silence:
    def __init__(
        self,
        rules: DeskRules,
        bar: int,
        books_of: Callable[[str], list[str]],
        incidents: Incidents,
        output: DeskOutput,
    ) -> None:
        self.pulses: dict[str, Pulse] = {}
        self.state = Listening()
        self.changed: set[str] = (
            set()
        )  # symbols that went stale or came back, for the owner to take
        self.forgotten: list[str] = []  # silent for so long that they may be retired, likewise
        self._rules, self._bar, self._books_of = rules, bar, books_of
        self._incidents, self._output = incidents, output
        self._due: dict[str, list[tuple[int, str]]] = defaultdict(list)  # heaps, by source
        self._silent: dict[str, set[str]] = defaultdict(set)  # by key
        self._failing: dict[str, Connection] = {}
        self._down: set[str] = set()

    def restore(self, pulses: Mapping[str, Pulse], sources: Collection[str]) -> None:
        for symbol, pulse in pulses.items():
            pulse.source = pulse.source if pulse.source in sources else ANY_SOURCE
            self.pulses[symbol] = pulse
            self._schedule(symbol, pulse)
            if pulse.is_stale and pulse.key:
                self._silent[pulse.key].add(symbol)
        for key in self._incidents.lasting():
            if key.startswith("source ") and key.removeprefix("source ") not in sources:
                self._incidents.end(key, self._output.clock.now)

    def problem(self, symbol: str) -> str | None:
        pulse, now = self.pulses.get(symbol), self._output.clock.market
        if pulse and (pulse.is_stale or (not pulse.source and pulse.overdue < now)):
            return f"{symbol} is stale: no tick since the bar of {moment(pulse.time)}"
        if pulse and pulse.is_unsupported:
            return f"{symbol} is stale: its prices are at or below zero"
        if pulse and pulse.source in self._down:
            return f"{symbol} is stale: its source is down"
        return None

    def hear(self, heard: Heard) -> None:
        symbol, clock = heard.symbol, self._output.clock
        overdue = max(heard.overdue, clock.market + 2 * self._bar if heard.source else 0)
        before = self.pulses.get(symbol)
        if before and (before.is_stale or not before.source):
            self.changed.add(symbol)
        if before and not heard.source and (before.is_stale or heard.time < before.time):
            return  # history is no sign of life
        if before and before.is_stale:
            self._recover(symbol, before, heard.time)
            self._output.events.append(SilenceStatus(heard.state, "ticking again", symbol=symbol))
        pulse = self.pulses[symbol] = Pulse(
            heard.source, heard.time, overdue, key=before.key if before else None
        )
        self._schedule(symbol, pulse)
        self._output.keep("pulse", symbol, pulse)

    def note_prices(self, fact: Unsupported) -> None:
        symbol, now = fact.symbol, self._output.clock.now
        if pulse := self.pulses.get(symbol):
            pulse.is_unsupported = fact.is_so
            self._output.keep("pulse", symbol, pulse)
            self.changed.add(symbol)
        if not fact.is_so:
            self._incidents.end(f"price {symbol}", now)
        elif books := self._books_of(symbol):
            summary = (
                f"{symbol} is printing at or below zero, which riskstream cannot follow. Its "
                "profit and risk stand at the last price above zero, and may be far out."
            )
            self._incidents.report(
                Condition(f"price {symbol}", "feed", CRITICAL, summary, books, [symbol]), now
            )

    def forget(self, symbol: str) -> None:
        if (pulse := self.pulses.pop(symbol, None)) and pulse.is_stale:
            self._recover(symbol, pulse, self._output.clock.now)
        self._output.keep("pulse", symbol, None)

    def connect(self, link: Connection) -> None:
        if not link.connected:
            since = self._failing.get(link.source, link).time
            self._failing[link.source] = msgspec.structs.replace(link, time=since)
            return
        self._failing.pop(link.source, None)
        self._set_down(link.source, False)
        self._incidents.end(f"source {link.source}", link.time)
        if self._output.clock.is_wall:
            self.state.not_before[link.source] = link.time + min(
                _SETTLING_BARS * self._bar, _TOGETHER
            )

    def check_sources(self) -> None:
        wall = self._output.clock.wall
        for source, link in self._failing.items():
            if source not in self._down and wall - link.time >= self._rules.source_down:
                symbols = self._set_down(source, True)
                books = sorted({book for symbol in symbols for book in self._books_of(symbol)})
                summary = (
                    f"The source {source} has been down since {moment(link.time)} "
                    f"({link.message}). Its instruments' risk is not being updated."
                )
                condition = Condition(f"source {source}", "feed", CRITICAL, summary, books)
                self._incidents.report(condition, wall)

    def settle(self, source: str, time: int) -> None:
        """By the wall clock, all that `source` had up to `time` has been heard."""
        if time >= self.state.not_before.get(source, 0):
            self._check(source, time)
            if time >= max(self.state.not_before.values(), default=0):
                self._check(ANY_SOURCE, time)

    def advance(self, last: int, time: int) -> None:
        """By the event clock. After a jump, the other instruments get a bar in which to follow."""
        state = self.state
        if time - last > 2 * self._bar and not state.deferred:
            state.not_before[ANY_SOURCE] = time + self._bar * (1 if last else _SETTLING_BARS)
            state.deferred = True
        elif time >= state.not_before.get(ANY_SOURCE, 0):
            state.deferred = False
            self._check(ANY_SOURCE, time)

    def _schedule(self, symbol: str, pulse: Pulse) -> None:
        heap = self._due[pulse.source if self._output.clock.is_wall else ANY_SOURCE]
        heapq.heappush(heap, (pulse.overdue, symbol))

    def _check(self, source: str, time: int) -> None:
        heap, silent = self._due[source], defaultdict(list)
        while heap and heap[0][0] < time:
            overdue, symbol = heapq.heappop(heap)
            if (pulse := self.pulses.get(symbol)) is None or pulse.overdue != overdue:
                continue
            if pulse.is_stale:
                self.forgotten.append(symbol)
                continue
            pulse.is_stale, pulse.key = True, self._key_for(pulse, time)
            pulse.overdue = time + self._rules.retire
            self._schedule(symbol, pulse)
            self._output.keep("pulse", symbol, pulse)
            self._silent[pulse.key].add(symbol)
            silent[pulse.key].append(symbol)
            self.changed.add(symbol)
            message = f"stale: no tick since the bar of {moment(pulse.time)}"
            self._output.events.append(SilenceStatus("stale", message, symbol=symbol))
        for key, symbols in silent.items():
            self._report(key, symbols, time)

    def _key_for(self, pulse: Pulse, time: int) -> str:
        state = self.state
        if pulse.key and self._incidents.current(pulse.key, time):
            return pulse.key
        if time - state.opened > max(_TOGETHER, 5 * self._bar):
            state.key, state.opened = f"silence {time}", time
        return state.key

    def _report(self, key: str, symbols: list[str], time: int) -> None:
        books = sorted({book for symbol in symbols for book in self._books_of(symbol)})
        everyone = sorted(self._silent[key])
        since = max(self.pulses[symbol].time for symbol in everyone)
        summary = (
            f"No tick from {listed(everyone)} since the bar of {moment(since)}, which is longer "
            "than is usual at this hour. Check the feed, and whether trading is halted."
        )
        severity = CRITICAL if books else WARNING
        self._incidents.report(Condition(key, "feed", severity, summary, books, symbols), time)

    def _recover(self, symbol: str, pulse: Pulse, time: int) -> None:
        if pulse.key:
            self._silent[pulse.key].discard(symbol)
            if not self._silent[pulse.key]:
                del self._silent[pulse.key]
                self._incidents.end(pulse.key, time)

    def _set_down(self, source: str, is_down: bool) -> list[str]:
        if is_down == (source in self._down):
            return []
        self._down ^= {source}
        symbols = [symbol for symbol, pulse in self.pulses.items() if pulse.source == source]
        self.changed.update(symbols)
        return symbols
