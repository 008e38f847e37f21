"""One instrument: its bars feed its models, and its ticks are checked against their forecasts."""

from math import isnan, nan

import numpy as np

from riskstream.arrays import Floats
from riskstream.market.bars import Bar, OpenBar
from riskstream.market.intake import Intake
from riskstream.models.base import Fit
from riskstream.models.observer import Observer
from riskstream.models.plan import GROWING, Plan
from riskstream.monitor.alarms import Alarms
from riskstream.monitor.events import BarEvent, InstrumentStatus
from riskstream.monitor.live_model import LiveModel
from riskstream.monitor.output import NewMoves, Output


class Instrument:
    def __init__(
        self,
        symbol: str,
        plan: Plan,
        observer: Observer,
        intake: Intake,
        output: Output,
        waits_for_fits: bool,
    ) -> None:
        self.symbol = symbol
        self.observer = observer
        self.intake = intake
        self.source: str | None = None  # of its latest tick
        self.models = [LiveModel(plan, model, symbol, output) for model in plan.models]
        self.count = 0  # moves so far
        self.ticks_outside_hours = 0
        self.last_bar: BarEvent | None = None
        self._plan, self._output, self._waits_for_fits = plan, output, waits_for_fits
        self._builder = intake.builder
        self._alarms = Alarms(symbol, self.models, observer, output)
        self._forecast_for: int | None = None
        self._reference = 0.0
        self._waiting = False
        self.reported: InstrumentStatus | None = None
        self._unsupported = False

    def warm_up(self, bars: Floats) -> None:
        """Take in history, before any tick."""
        moves = self.observer.observe(bars).moves
        self.count = len(moves)
        plan = self._plan
        first = 0 if plan.window == GROWING else max(0, self.count - plan.window - plan.refit)
        self._output.batch.moves.append(NewMoves(self.symbol, first, moves[first:]))
        self.intake.resume(self.observer.last_end, self.observer.last_close)
        self._request_fits()
        self._report()

    def catch_up(self) -> None:
        """Act on whatever the builder has gained: closed bars, a new bar, new highs and lows."""
        builder = self._builder
        if self.intake.unsupported != self._unsupported or self.reported is None:
            self._report()
        while builder.closed and not self._waiting:
            self._finish(builder.closed.popleft())
        if self._waiting:
            return
        if not builder.open:
            self._forecast(self.observer.expected_start())
            return
        bar = builder.open[0]
        self._forecast(bar.start, bar.open)
        # While an earlier period could still get a bar, the reference is not yet certain.
        if bar.extremes and bar.start <= max(self.observer.last_end, builder.sealed):
            self._check_touches(bar)

    def deliver(self, model_name: str, outcome: Fit | str) -> None:
        model = next(model for model in self.models if model.track.model.name == model_name)
        model.outcome = outcome
        if self._waiting:
            # In the order of the plan, not of arrival, so that a replay repeats exactly.
            if any(model.order and model.outcome is None for model in self.models):
                return
            self._waiting = False
            self._swap_in_fits()
        elif model.track.fit is None:
            # A first fit displaces no forecast, so it need not wait for the bar to end.
            model.swap_in()
            if self._forecast_for is not None:
                self._issue([model], self._forecast_for)
                for bar in self._builder.open[:1]:
                    bar.extremes += [(bar.close_time, bar.low), (bar.close_time, bar.high)]
        self._report()
        self.catch_up()

    def status(self) -> InstrumentStatus:
        models = [model.status(self.count) for model in self.models]
        unready = [model for model in models if model.state != "ready"]
        notes = [f"{model.model}: {model.reason}" for model in models if model.reason]
        progress = min((model.bars / model.needed for model in unready), default=1.0)
        if self.intake.unsupported:
            state, notes = "unsupported", ["a price at or below zero has no log return"]
        elif unready:
            state = "warming up"
            notes += [f"{m.model} has {m.bars} of {m.needed} bars" for m in unready if not m.reason]
        else:
            state = "ready"
        message = f"{state}: {'; '.join(notes)}" if notes else state
        return InstrumentStatus(state, message, min(progress, 1.0), models, symbol=self.symbol)

    def _finish(self, bar: OpenBar) -> None:
        self._forecast(bar.start, bar.open)
        self._check_touches(bar)
        prices = (bar.open, bar.high, bar.low, bar.close)
        done = Bar(bar.start, bar.end, *prices, bar.volume, bar.trades, bar.partial)
        if (hours := self.observer.grid.hours) and not hours.are_open(np.array([bar.start]))[0]:
            self.ticks_outside_hours += bar.trades
        self.last_bar = BarEvent(done, symbol=self.symbol)
        self._output.emit(self.last_bar)
        if self._forecast_for is not None:
            self._alarms.close(bar.end, bar.close)
        row = [bar.start, *prices, bar.volume, bar.partial]
        moves, self._forecast_for = self.observer.observe(np.array([row], float)).moves, None
        if len(moves):
            self._output.batch.moves.append(NewMoves(self.symbol, self.count, moves))
            self.count += 1
            for model in self.models:
                model.advance(moves)
        swapped = self._swap_in_fits()
        self._request_fits()
        if swapped or self.reported is None or self.reported.state != "ready":
            self._report()

    def _swap_in_fits(self) -> bool:
        arrived = [model for model in self.models if model.outcome is not None]
        for model in arrived:
            model.swap_in()
        return bool(arrived)

    def _request_fits(self) -> None:
        for model in self.models:
            model.request_if_due(self.count)
        self._waiting = self._waits_for_fits and any(model.order for model in self.models)

    def _forecast(self, time: int, opening: float = nan) -> None:
        """Across a roll of unknown size the reference is the `opening` price, once there is one."""
        if self.observer.last_end:
            reference = self.observer.reference(time)
            reference = opening if isnan(reference) else reference
            if reference > 0 and (time != self._forecast_for or reference != self._reference):
                self._forecast_for, self._reference = time, reference
                self._issue(self.models, time)

    def _issue(self, models: list[LiveModel], time: int) -> None:
        coming = self.observer.preview(time)
        for model in models:
            model.issue(time, self._reference, coming)
        self._alarms.arm(time, self._reference, coming)

    def _check_touches(self, bar: OpenBar) -> None:
        if self._forecast_for is not None:
            for time, price in bar.extremes:
                self._alarms.touch(time, price)
        bar.extremes.clear()

    def _report(self) -> None:
        self._unsupported = self.intake.unsupported
        status = self.status()
        if self.reported is None or status.message != self.reported.message:
            self.reported = status
            self._output.emit(status)
