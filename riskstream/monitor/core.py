"""The state machine that live runs, warm-up, replays and recovery all drive. No I/O, no clock."""

from collections import deque
from collections.abc import Mapping, Sequence, Set
from operator import itemgetter

import numpy as np

from riskstream.arrays import Floats
from riskstream.codec import pack, unpack
from riskstream.market.bars import Bar, merge_into_periods
from riskstream.market.intake import Tally
from riskstream.market.lanes import take_run, take_ticks
from riskstream.market.runs import Run
from riskstream.market.spikes import TIME_OUT
from riskstream.market.ticks import Tick
from riskstream.models.base import Fit
from riskstream.models.plan import Plan
from riskstream.monitor import saving
from riskstream.monitor.events import BarEvent, InstrumentStatus, SourceStatus
from riskstream.monitor.facts import Connection, Mark, Settled
from riskstream.monitor.instrument import Instrument
from riskstream.monitor.output import FitRequest, Output, Records
from riskstream.monitor.rules import OLD_NEWS, Rules
from riskstream.monitor.sources import SourceClock

_END_OF_TIME = 2**62
_BARS_TOLD = 1_000  # of history from a source: the latest go out as events too
_symbol_of = itemgetter(0)


class Monitor:
    def __init__(self, plan: Plan, rules: Rules, tally: Tally | None = None) -> None:
        self.plan, self.rules = plan, rules
        self.output = Output()
        self.tally = tally or Tally()
        self.instruments: dict[str, Instrument] = {}
        self.sources = {name: SourceClock(name, late) for name, late in rules.lateness.items()}
        self._watched: Set[str] = frozenset()
        self._touched: set[str] = set()  # since the last checkpoint
        self._urgent: set[str] = set()  # whatever the clock's next step, it must look at these
        self._next_end: dict[str, int] = {}  # by source: none of its bars ends sooner
        self._sweep: deque[tuple[SourceClock, str | Settled]] = deque()
        # Of the message in hand.
        self._clock = SourceClock("", 0)
        self._now = self._oldest = 0
        self._latest = _END_OF_TIME

    def warm_up(self, symbol: str, bars: Floats) -> None:
        if len(bars) and (instrument := self._visit(symbol) or self._add(symbol)):
            instrument.absorb(bars)

    def restore(self, symbol: str, archive: saving.Archive) -> None:
        if instrument := self._add(symbol):
            saving.restore(instrument, archive, self.output.records)
            instrument.catch_up()
            self._urgent.add(symbol)

    def restore_sources(self, saved: Mapping[str, bytes]) -> None:
        for name in self.sources.keys() & saved.keys() if not self.rules.event_clock else ():
            clock = self.sources[name]
            clock.listening_since, clock.sealed = unpack(saved[name], tuple[int, int])

    def checkpoint(self) -> Records:
        """All that must be stored for a restart to carry on from here."""
        records, instruments = self.output.records, self.instruments
        self.output.records = Records()
        for symbol in self._touched & instruments.keys():
            instrument = instruments[symbol]
            clock = self.sources.get(instrument.progress.source or "")
            if clock and (lane := clock.lanes.get(symbol)):
                instrument.intake.note_lane(lane)
            saving.save(instrument, records)
        self._touched.clear()
        for clock in self.sources.values() if records.saved else ():
            records.saved["source", clock.name] = pack((clock.listening_since, clock.sealed))
        return records

    def watch(self, symbols: Set[str], is_news: bool = True) -> None:
        changed, self._watched = symbols ^ self._watched, frozenset(symbols)
        for symbol in sorted(changed):
            if instrument := self._visit(symbol):
                instrument.watch(symbol in symbols, is_news)

    def retire(self, symbol: str) -> None:
        if instrument := self._visit(symbol):
            saving.forget(instrument, self.output.records)
            del self.instruments[symbol]
            self.output.emit(InstrumentStatus("retired", "retired", 0.0, [], symbol=symbol))

    def on_ticks(self, source: str, ticks: Sequence[Tick], now: int) -> None:
        clock = self._listen_to(source, now)
        if type(ticks) is Run:
            self._touched.add(ticks.symbol)
            taken = take_run(clock.lanes, ticks, self._offer)
        else:
            self._touched.update(map(_symbol_of, ticks))
            taken = take_ticks(clock.lanes, ticks, self._offer)
        self.tally.accepted += taken
        if not self.rules.event_clock:
            symbol, time, *_ = ticks[0]
            if taken and (lane := clock.lanes.get(symbol)) and time >= lane.bar.start:
                self._oldest = min(self._oldest, time)
            self._note_lag()

    def on_bars(self, source: str, symbol: str, pieces: list[Bar], now: int) -> None:
        """Ready-made bars, in the place of ticks."""
        self._listen_to(source, now)
        for piece in pieces:
            if instrument := self._admit(symbol, piece.end - 1, piece.close):
                instrument.progress.takes_bars = True
                instrument.intake.offer_bar(source, piece)
                instrument.catch_up()
                self._urgent.add(symbol)
                self._oldest = min(self._oldest, piece.end)
        if not self.rules.event_clock:
            self._note_lag()

    def on_history(self, symbol: str, pieces: list[Bar]) -> None:
        """From a vendor's archive. It replaces what ticks have built of the same periods."""
        instrument = self._visit(symbol) or self._add(symbol)
        if instrument is None:
            return self.tally.reject("capacity", (symbol, pieces[0].start, pieces[0].open))
        builder = instrument.builder
        known = builder.closed[-1].end if builder.closed else instrument.observer.last_end
        bars = [bar for bar in merge_into_periods(pieces, builder.grid) if bar.start >= known]
        if bars and not builder.closed:
            self.output.old = True
            builder.discard(bars[0].start, bars[-1].end)
            builder.sealed = min(builder.sealed, bars[0].start - 1)
            builder.seal(bars[0].start)
            instrument.catch_up()
            rows = np.array(
                [(b.start, b.open, b.high, b.low, b.close, b.volume, 0, b.trades) for b in bars]
            )
            self.output.records.bars.append((symbol, rows[:-_BARS_TOLD]))
            for bar in bars[-_BARS_TOLD:]:
                self.output.emit(BarEvent(bar, symbol=symbol))
            self.output.old = False
            if known and symbol in self._watched:  # a book's day may have begun within the gap
                self.output.facts += [Mark(symbol, b.end - 1, b.close, True, True) for b in bars]
            instrument.absorb(rows[:, :-1])
            instrument.catch_up()
        return None

    def on_caught_up(self, source: str, time: int) -> None:
        """The source has handed over all that it had at `time`, by the wall clock."""
        if self.rules.event_clock:
            return
        clock = self.sources[source]
        clock.caught_up(time)
        symbols = sorted(self._urgent)
        if clock.sealed >= self._next_end.get(source, 0):
            symbols, self._next_end[source] = list(self.instruments), _END_OF_TIME
        self._sweep += [(clock, symbol) for symbol in symbols]
        self._sweep.append((clock, Settled(source, clock.sealed)))

    def sweep(self, most: int) -> bool:
        """Do some of what `on_caught_up` left to do, between ticks. Returns whether any is left."""
        while self._sweep and most:
            clock, job = self._sweep.popleft()
            if isinstance(job, Settled):
                self.output.facts.append(job)
            elif (instrument := self.instruments.get(job)) and instrument.progress.source:
                if self.sources.get(instrument.progress.source, clock) is clock:
                    self.output.old = clock.lag > OLD_NEWS
                    self._move_on(instrument, clock)
                    self.output.old, most = False, most - 1
            else:
                self._urgent.discard(job)
        return bool(self._sweep)

    def on_link(
        self, source: str, connected: bool, message: str, now: int, missed_until: int = 0
    ) -> None:
        clock = self.sources[source]
        clock.connected = connected
        if connected and not self.rules.event_clock:
            if not clock.listening_since:
                clock.listening_since, clock.sealed = now, now - clock.lateness
            clock.listening_since = max(clock.listening_since, missed_until)
            for symbol, instrument in self.instruments.items() if missed_until else ():
                if instrument.progress.source == source and not instrument.progress.takes_bars:
                    self._touched.add(symbol)
                    instrument.builder.missed_until(missed_until)
        state = "connected" if connected else "disconnected"
        self.output.emit(SourceStatus(source, state, message))
        self.output.facts.append(Connection(source, now, connected, message))

    def on_fit(self, request: FitRequest, outcome: Fit | str) -> None:
        instrument = self._visit(request.symbol)
        if instrument and any(model.order is request.order for model in instrument.models):
            instrument.deliver(request.model, outcome)
            self._urgent.add(request.symbol)

    def _listen_to(self, source: str, now: int) -> SourceClock:
        self._clock, self._now, self._oldest = self.sources[source], now, _END_OF_TIME
        self._latest = _END_OF_TIME if self.rules.event_clock else now + self.rules.max_skew
        return self._clock

    def _note_lag(self) -> None:
        self.output.old = False
        if self._oldest < _END_OF_TIME:
            self._clock.heard(self._oldest, self._now)

    def _offer(self, tick: Tick) -> None:
        symbol, time, price, size, tick_id = tick
        if (instrument := self._admit(symbol, time, price)) is None:
            return
        clock, builder, late = self._clock, instrument.builder, self.tally.rejected["late"]
        if instrument.intake.state.suspect is None:
            builder.seal(clock.sealed)
        instrument.intake.offer((clock.name, time, price, size, tick_id), clock.lateness)
        instrument.catch_up()
        if self.tally.rejected["late"] == late:
            self._oldest = min(self._oldest, time)
        if lane := instrument.open_lane(clock.name, clock.lateness, self._latest):
            clock.lanes[symbol] = lane
            if builder.open[0].end < self._next_end.get(clock.name, 0):
                self._next_end[clock.name] = builder.open[0].end
        else:
            self._urgent.add(symbol)

    def _admit(self, symbol: str, time: int, price: float) -> Instrument | None:
        if time > self._latest:
            self.tally.reject("future", (symbol, time, price))
            return None
        if (instrument := self._visit(symbol) or self._add(symbol)) is None:
            self.tally.reject("capacity", (symbol, time, price))
            return None
        clock, progress = self._clock, instrument.progress
        if progress.source != clock.name:
            if progress.source is None:
                instrument.builder.listening_since = clock.listening_since
            progress.source, instrument.changed = clock.name, True
        if self._latest != _END_OF_TIME:
            self.output.old = self._now - time > clock.lateness + OLD_NEWS
        return instrument

    def _move_on(self, instrument: Instrument, clock: SourceClock) -> None:
        """Let the wall clock close its bars, and end the wait for a tick in doubt."""
        builder, intake, symbol = instrument.builder, instrument.intake, instrument.symbol
        if suspect := intake.state.suspect:
            if clock.sealed + clock.lateness < suspect[1] + TIME_OUT:
                return
            intake.release_suspect(clock.lateness)
        grace = self.plan.bar * instrument.progress.takes_bars
        builder.seal(clock.sealed - grace)
        if suspect or builder.closed or (builder.open and builder.open[0].extremes):
            self._visit(symbol)
            instrument.catch_up()
        if not (builder.open and builder.open[0].extremes):
            self._urgent.discard(symbol)
        if builder.open:
            due = builder.open[0].end + grace
            self._next_end[clock.name] = min(self._next_end.get(clock.name, 0), due)

    def _visit(self, symbol: str) -> Instrument | None:
        """The instrument, up to date and with its lane closed."""
        if instrument := self.instruments.get(symbol):
            self._touched.add(symbol)
            clock = self.sources.get(instrument.progress.source or "")
            if clock and (lane := clock.lanes.pop(symbol, None)):
                instrument.intake.note_lane(lane)
        return instrument

    def _add(self, symbol: str) -> Instrument | None:
        if len(self.instruments) >= self.rules.max_instruments and symbol not in self._watched:
            return None
        instrument = Instrument(symbol, self.plan, self.rules, self.tally, self.output)
        instrument.watch(symbol in self._watched, is_news=False)
        self._touched.add(symbol)
        self.instruments[symbol] = instrument
        return instrument
