"""The state machine that live runs, warm-up and replays all drive. It has no I/O and no clock."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from riskstream.arrays import Floats
from riskstream.market.bars import BarBuilder
from riskstream.market.intake import Intake
from riskstream.market.ticks import REASONS, Rejection, Tick
from riskstream.market.times import SECOND
from riskstream.models.base import Fit
from riskstream.models.plan import Plan
from riskstream.monitor.events import SourceStatus
from riskstream.monitor.instrument import Instrument
from riskstream.monitor.output import FitRequest, Output
from riskstream.monitor.sources import SourceClock


@dataclass(frozen=True)
class Rules:
    event_clock: bool
    lateness: Mapping[str, int]  # by source
    max_skew: int = 5 * SECOND
    max_instruments: int = 10_000


class Monitor:
    def __init__(self, plan: Plan, rules: Rules, seq: int = 0) -> None:
        self.plan, self.rules = plan, rules
        self.output = Output(seq)
        self.instruments: dict[str, Instrument] = {}
        self.sources = {
            name: SourceClock(name, lateness) for name, lateness in rules.lateness.items()
        }
        self.rejected = dict.fromkeys(REASONS, 0)
        # For each reason, the latest case: its explanation, or the symbol, time and price.
        self.examples: dict[str, str | tuple[str, int, float]] = {}
        self.fits: Counter[tuple[str, bool]] = Counter()  # by model and success

    @property
    def accepted(self) -> int:
        return sum(instrument.intake.accepted for instrument in self.instruments.values())

    def warm_up(self, symbol: str, bars: Floats) -> None:
        if len(bars) and (instrument := self._add(symbol)):
            instrument.warm_up(bars)

    def on_ticks(self, source: str, ticks: list[Tick], now: int) -> None:
        clock = self.sources[source]
        latest = None if self.rules.event_clock else now + self.rules.max_skew
        oldest = now
        for symbol, time, price, size, tick_id in ticks:
            if latest is not None and time > latest:
                self._reject(symbol, "future", time, price)
            elif instrument := self.instruments.get(symbol) or self._add(symbol):
                intake = instrument.intake
                if instrument.source != source:
                    if instrument.source is None:
                        intake.builder.listening_since = clock.listening_since
                    instrument.source = source
                    intake.builder.seal(clock.sealed)
                before = intake.accepted
                intake.offer(source, time, price, size, tick_id, clock.lateness)
                if intake.accepted > before:
                    oldest = min(oldest, time)
                instrument.catch_up()
            else:
                self._reject(symbol, "capacity", time, price)
        if latest is not None:
            clock.heard(oldest, now)

    def on_rejection(self, rejection: Rejection) -> None:
        self.rejected[rejection.reason] += 1
        self.examples[rejection.reason] = rejection.detail

    def on_caught_up(self, source: str, time: int) -> None:
        """The source has handed over all that it had at `time`, by the wall clock."""
        if self.rules.event_clock:
            return
        clock = self.sources[source]
        clock.caught_up(time)
        for instrument in self.instruments.values():
            if instrument.source == source:
                builder = instrument.intake.builder
                builder.seal(clock.sealed)
                if builder.closed or (builder.open and builder.open[0].extremes):
                    instrument.catch_up()

    def on_link(self, source: str, connected: bool, message: str, now: int) -> None:
        clock = self.sources[source]
        clock.connected = connected
        if connected and not clock.listening_since and not self.rules.event_clock:
            clock.listening_since, clock.sealed = now, now - clock.lateness
        state = "connected" if connected else "disconnected"
        self.output.emit(SourceStatus(source, state, message))

    def on_fit(self, request: FitRequest, outcome: Fit | str) -> None:
        self.fits[request.model, isinstance(outcome, Fit)] += 1
        self.instruments[request.symbol].deliver(request.model, outcome)

    def _add(self, symbol: str) -> Instrument | None:
        if len(self.instruments) >= self.rules.max_instruments:
            return None
        event_clock = self.rules.event_clock
        observer = self.plan.observer(symbol)
        builder = BarBuilder(observer.grid)
        intake = Intake(builder, partial(self._reject, symbol), guard_leaps=event_clock)
        instrument = Instrument(
            symbol, self.plan, observer, intake, self.output, waits_for_fits=event_clock
        )
        self.instruments[symbol] = instrument
        return instrument

    def _reject(self, symbol: str, reason: str, time: int, price: float) -> None:
        self.rejected[reason] += 1
        self.examples[reason] = (symbol, time, price)
