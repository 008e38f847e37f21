"""One instrument: its bars feed its models, and its ticks are checked against their forecasts."""

import zlib
from math import inf, isnan, nan

import msgspec
import numpy as np

from riskstream.arrays import Floats
from riskstream.codec import pack
from riskstream.market.bars import Bar, BarBuilder, OpenBar
from riskstream.market.intake import Intake, Tally
from riskstream.market.lanes import Lane
from riskstream.models.base import Fit
from riskstream.models.moves import BAR_OPEN, BAR_TIME, deseasonalised
from riskstream.models.plan import Plan
from riskstream.monitor.alarms import Alarms
from riskstream.monitor.days import DaySum
from riskstream.monitor.events import BarEvent
from riskstream.monitor.facts import Heard, Mark, NewMoves, Outlook, Unsupported
from riskstream.monitor.live_model import LiveModel
from riskstream.monitor.output import Output
from riskstream.monitor.rules import Rules
from riskstream.monitor.status import describe
from riskstream.terms import CLOSE

_MILESTONE_BARS = 500  # between savings of the rhythm; a restart replays the bars since
_SPIKE_GUARD_BARS = 300  # of history, for it to learn the usual move from


class Progress(msgspec.Struct, array_like=True):
    source: str | None = None  # of the latest tick
    takes_bars: bool = False  # ready-made ones, which come after their period has ended
    first_start: int = 0
    count: int = 0  # moves so far
    forecast_for: int | None = None
    reference: float = 0.0
    announced: int = 0  # the latest bar that the desk has heard of
    state: str = ""  # as last reported
    message: str = ""
    day: DaySum = msgspec.field(default_factory=DaySum)


class Instrument:
    def __init__(self, symbol: str, plan: Plan, rules: Rules, tally: Tally, output: Output) -> None:
        self.symbol, self.plan = symbol, plan
        self.observer = plan.observer(symbol)
        self.builder = BarBuilder(self.observer.grid)
        self.intake = Intake(symbol, self.builder, tally, rules.event_clock, rules.spike_guard)
        self.models = [LiveModel(plan, model, symbol, output) for model in plan.models]
        self.alarms = Alarms(symbol, self.models, self.observer, rules, output)
        self.progress = Progress()
        self.changed = True  # more than its intake has, since it was last saved
        self.saved_bars: set[int] = set()  # whose ticks' ids are in the store
        self._tally = tally
        self._output, self._waits_for_fits = output, rules.event_clock
        self._waiting = False
        self._expected = 0  # the start of the next bar; 0 until it is worked out
        self._stagger = zlib.crc32(symbol.encode())

    def absorb(self, bars: Floats) -> None:
        """Take in finished bars without checking them, as history is."""
        observer, progress = self.observer, self.progress
        progress.first_start = progress.first_start or int(bars[0, BAR_TIME])
        moves = observer.observe(bars).moves
        progress.forecast_for, self._expected = None, 0
        self._learn(moves, max(0, len(moves) - self.plan.moves_kept))
        openings = [
            (int(bar[BAR_TIME]), bar[BAR_OPEN]) for bar in bars[-_SPIKE_GUARD_BARS:].tolist()
        ]
        self.intake.resume(observer.last_end, openings, observer.last_close)
        self._save_rhythm()
        self._request_fits()
        self.report()
        self._announce(observer.last_start, observer.last_end, "")
        self._mark(live=False)

    def resume(self) -> None:
        """Carry on from a restored state. What was sent before is not sent again."""
        self._request_fits()
        if self.progress.forecast_for is not None:
            self._issue([m for m in self.models if m.track.fit], self.progress.forecast_for, False)
        self.report()
        if self.progress.source is None and self.observer.last_end:  # the desk may have missed it
            self._announce(self.observer.last_start, self.observer.last_end, "")

    def watch(self, is_watched: bool, is_news: bool = True) -> None:
        """The desk is told of a watched instrument's prices, moves and forecasts."""
        self.intake.news = [] if is_watched else None
        if is_news:
            self._mark(live=self.progress.source is not None)
            self._share_outlook()

    def catch_up(self) -> None:
        """Act on whatever the intake has gained: prices, closed bars, new highs and lows."""
        builder, intake = self.builder, self.intake
        if intake.unsupported != (self.progress.state == "unsupported") or not self.progress.state:
            if self.progress.state:
                self._output.facts.append(Unsupported(self.symbol, intake.unsupported))
            self.report()
            self._share_outlook()
        while builder.closed and not self._waiting:
            self._finish(builder.closed.popleft())
        if self._waiting:
            pass
        elif builder.open:
            bar = builder.open[0]
            self._begin(bar)
            # While an earlier period could still get a bar, the reference is not yet certain.
            if bar.extremes and bar.start <= max(self.observer.last_end, builder.sealed):
                self._check_touches(bar)
        elif self.progress.forecast_for is None:
            self.forecast(self._next_start())
        if intake.news:
            vouched = intake.state.vouched
            self._output.facts += [Mark(self.symbol, *new, True, vouched) for new in intake.news]
            intake.news.clear()

    def open_lane(self, source: str, lateness: int, until: int) -> Lane | None:
        bars = self.builder.open
        if self._waiting or not bars or bars[0].extremes:
            return None
        if len(bars) == 1:
            armed = self.progress.forecast_for is not None
            floor, ceiling = self.alarms.quiet_prices() if armed else (0.0, inf)
        elif bars[0].end == bars[-1].start and self.builder.sealed >= bars[0].start:
            # Until the bar before it closes, each new high or low must be kept to be checked.
            floor, ceiling, until = bars[1].low, bars[1].high, min(until, bars[0].end + lateness)
        else:
            return None
        return self.intake.open_lane(source, floor, ceiling, until)

    def deliver(self, model_name: str, outcome: Fit | str) -> None:
        model = next(model for model in self.models if model.name == model_name)
        model.outcome, self.changed = outcome, True
        if self._waiting:
            # In the order of the plan, not of arrival, so that a replay repeats exactly.
            if any(model.order and model.outcome is None for model in self.models):
                return
            self._waiting = False
            arrived = self._swap_in_fits()
        elif model.track.fit is None:
            # A first fit displaces no forecast, so it need not wait for the bar to end.
            model.swap_in()
            arrived = [model]
        else:
            return
        if self.progress.forecast_for is not None:
            self._issue(arrived, self.progress.forecast_for)
            for bar in self.builder.open[:1]:
                bar.extremes += [(bar.close_time, bar.low), (bar.close_time, bar.high)]
        self.report()
        self.catch_up()

    def forecast(self, time: int, opening: float = nan) -> None:
        """Across a roll of unknown size the reference is the `opening` price, once there is one."""
        progress = self.progress
        if self.observer.last_end:
            reference = self.observer.reference(time)
            reference = opening if isnan(reference) else reference
            if reference > 0 and (time != progress.forecast_for or reference != progress.reference):
                progress.forecast_for, progress.reference = time, reference
                self._issue(self.models, time)

    def report(self) -> None:
        progress = self.progress
        models = [model.status(progress.count) for model in self.models]
        status = describe(self.symbol, models, self.intake.unsupported)
        if status.message != progress.message:
            progress.state, progress.message, self.changed = status.state, status.message, True
            self._output.emit(status)

    def _next_start(self) -> int:
        self._expected = self._expected or self.observer.expected_start()
        return self._expected

    def _begin(self, bar: OpenBar) -> None:
        self.forecast(bar.start, bar.open)
        if bar.start > self.progress.announced and self.intake.state.vouched:
            self._announce(bar.start, bar.end, self.progress.source or "")

    def _announce(self, start: int, end: int, source: str) -> None:
        self.progress.announced, self.changed = start, True
        overdue = self.observer.rhythm.overdue_at(end)
        self._output.facts.append(Heard(self.symbol, source, start, overdue, self.progress.state))

    def _finish(self, bar: OpenBar) -> None:
        progress, observer = self.progress, self.observer
        self._begin(bar)
        self._check_touches(bar)
        prices = (bar.open, bar.high, bar.low, bar.close)
        done = Bar(bar.start, bar.end, *prices, bar.volume, bar.trades, bar.partial)
        if (hours := observer.grid.hours) and not hours.are_open(np.array([bar.start]))[0]:
            self._tally.outside_hours += bar.trades
        self._output.emit(BarEvent(done, symbol=self.symbol))
        if progress.forecast_for is not None:
            self.alarms.close(bar.end, bar.close)
        progress.first_start = progress.first_start or bar.start
        progress.forecast_for, self._expected, self.changed = None, 0, True
        if (moves := observer.observe_one(done)) is not None:
            self._learn(moves, 0)
            if (progress.count + self._stagger) % _MILESTONE_BARS == 0:
                self._save_rhythm()
        arrived = self._swap_in_fits()
        self._request_fits()
        if arrived or progress.state != "ready":
            self.report()

    def _learn(self, moves: Floats, first_kept: int) -> None:
        progress, output = self.progress, self._output
        new = NewMoves(self.symbol, progress.count + first_kept, moves[first_kept:])
        output.records.moves.append(new)
        if self.intake.news is not None:
            output.facts.append(new)
        for day in progress.day.add(moves):
            output.records.days.append((self.symbol, *day))
        progress.count += len(moves)
        adjusted = deseasonalised(moves)
        for model in self.models:
            model.advance(moves, adjusted)

    def _save_rhythm(self) -> None:
        observer, records = self.observer, self._output.records
        records.saved["rhythm", self.symbol] = pack(observer.save())
        ordered = [model.order.count for model in self.models if model.order]
        records.milestones.append(
            (self.symbol, observer.last_start, min([self.progress.count, *ordered]))
        )

    def _swap_in_fits(self) -> list[LiveModel]:
        arrived = [model for model in self.models if model.outcome is not None]
        for model in arrived:
            model.swap_in()
        return arrived

    def _request_fits(self) -> None:
        for model in self.models:
            model.request_if_due(self.progress.count)
        self._waiting = self._waits_for_fits and any(model.order for model in self.models)

    def _issue(self, models: list[LiveModel], time: int, is_news: bool = True) -> None:
        coming, reference = self.observer.preview(time), self.progress.reference
        for model in models:
            if (forecast := model.issue(time, reference, coming)) is not None and is_news:
                self._output.emit(forecast)
        self.alarms.arm(time, reference, coming)
        self.changed = True
        if is_news and self.intake.news is not None and self.models[0] in models:
            self._share_outlook()

    def _check_touches(self, bar: OpenBar) -> None:
        if self.progress.forecast_for is not None:
            sent = len(self.alarms.sent)
            for time, price in bar.extremes:
                self.alarms.touch(time, price)
            self.changed |= len(self.alarms.sent) > sent
        bar.extremes.clear()

    def _mark(self, live: bool) -> None:
        state = self.intake.state
        if self.intake.news is not None and state.last_time:
            latest = state.last_time, state.last_price
            self._output.facts.append(Mark(self.symbol, *latest, live, state.vouched))

    def _share_outlook(self) -> None:
        observer, forecast = self.observer, self.models[0].forecast
        if self.intake.news is not None and forecast is not None:
            time, end = forecast.time, observer.grid.period(forecast.time)[1]
            resumes = observer.rhythm.expected_start(end)
            risk = None if self.intake.unsupported else forecast.risk[:, :, CLOSE].copy()
            times = time, end, observer.last_end, self._next_start(), resumes
            self._output.facts.append(Outlook(self.symbol, *times, forecast.reference, risk))
