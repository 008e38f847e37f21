"""One instrument: its bars feed its models, and its ticks are checked against their forecasts."""

from math import nan

import numpy as np

from riskstream.arrays import Floats
from riskstream.market.bars import Bar, OpenBar
from riskstream.market.intake import Intake
from riskstream.models.base import Fit
from riskstream.models.moves import BAR_CLOSE, BAR_TIME, to_moves
from riskstream.models.plan import GROWING, Plan
from riskstream.monitor.alarms import Alarms
from riskstream.monitor.events import BarEvent, InstrumentStatus
from riskstream.monitor.live_model import LiveModel
from riskstream.monitor.output import NewMoves, Output


class Instrument:
    def __init__(
        self, symbol: str, plan: Plan, intake: Intake, output: Output, waits_for_fits: bool
    ) -> None:
        self.symbol = symbol
        self.intake = intake
        self.source: str | None = None  # of its latest tick
        self.models = [LiveModel(plan, model, symbol, output) for model in plan.models]
        self.count = 0  # moves so far
        self.last_bar: BarEvent | None = None
        self._plan, self._output, self._waits_for_fits = plan, output, waits_for_fits
        self._builder = intake.builder
        self._alarms = Alarms(symbol, self.models, output)
        self._reference = nan
        self._reference_end = 0  # of the bar whose close is the reference
        self._forecast_for: int | None = None
        self._waiting = False
        self.reported: InstrumentStatus | None = None
        self._unsupported = False

    def warm_up(self, bars: Floats) -> None:
        """Take in history, before any tick."""
        moves = to_moves(bars, nan)
        self.count = len(moves)
        plan = self._plan
        first = 0 if plan.window == GROWING else max(0, self.count - plan.window - plan.refit)
        self._output.batch.moves.append(NewMoves(self.symbol, first, moves[first:]))
        self._reference = float(bars[-1, BAR_CLOSE])
        self._reference_end = self._builder.grid.period(int(bars[-1, BAR_TIME]))[1]
        self.intake.resume(self._reference_end, self._reference)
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
            self._forecast(self._reference_end)
            return
        bar = builder.open[0]
        self._forecast(bar.start)
        # While an earlier period could still get a bar, the reference is not yet certain.
        if bar.extremes and bar.start <= max(self._reference_end, builder.sealed):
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
                model.issue(self._forecast_for, self._reference)
                self._alarms.arm(self._forecast_for, self._reference)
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
        self._forecast(bar.start)
        self._check_touches(bar)
        prices = (bar.open, bar.high, bar.low, bar.close)
        done = Bar(bar.start, bar.end, *prices, bar.volume, bar.trades, bar.partial)
        self.last_bar = BarEvent(done, symbol=self.symbol)
        self._output.emit(self.last_bar)
        if self._forecast_for is not None:
            self._alarms.close(bar.end, bar.close)
        moves = to_moves(np.array([[bar.start, *prices, bar.volume, bar.partial]]), self._reference)
        self._reference, self._reference_end, self._forecast_for = bar.close, bar.end, None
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

    def _forecast(self, time: int) -> None:
        if time != self._forecast_for and self._reference > 0:
            self._forecast_for = time
            for model in self.models:
                model.issue(time, self._reference)
            self._alarms.arm(time, self._reference)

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
