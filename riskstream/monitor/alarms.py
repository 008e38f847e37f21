"""Checks one bar's prices against the forecasts for it."""

from bisect import bisect_right
from math import exp, inf, log

from riskstream.models.observer import Observed, Observer
from riskstream.monitor.events import ExceedanceEvent
from riskstream.monitor.facts import Doubt, Extreme
from riskstream.monitor.live_model import LiveModel
from riskstream.monitor.output import Output
from riskstream.monitor.rules import Rules
from riskstream.monitor.watchdog import Watchdog
from riskstream.terms import CLOSE, LONG, MEASURES, SHORT, SIDES, TOUCH, VAR

Sent = set[tuple[int, int, int, int]]  # model, side, measure and level

_TESTED_LEVEL = 0.99
_MARGIN = 1 - 1e-9  # rounding must never carry a crossing price past the check


class Alarms:
    """Each model, side, measure and level goes off once a bar at most."""

    def __init__(
        self, symbol: str, models: list[LiveModel], observer: Observer, rules: Rules, output: Output
    ) -> None:
        self.bar = 0
        self.sent: Sent = set()
        self.watchdog = Watchdog()
        self._symbol, self._models, self._observer = symbol, models, observer
        self._rules, self._output = rules, output
        self._levels = levels = models[0].track.model.levels
        self._tested = min(range(len(levels)), key=lambda n: abs(levels[n] - _TESTED_LEVEL))
        self._reference = 1.0
        self._nearest = [inf, inf]  # by side: no smaller touch is news

    def arm(self, bar: int, reference: float, coming: Observed) -> None:
        if bar != self.bar:
            self.bar, self.sent = bar, set()
        self._reference, self._coming = reference, coming
        self._nearest = [self._lowest(LONG, TOUCH), self._lowest(SHORT, TOUCH)]
        if self._shock_chance() > 1 - self._levels[0]:
            self._nearest = [0.0, 0.0]

    def quiet_prices(self) -> tuple[float, float]:
        """Between these a tick is no news."""
        fall, rise = self._nearest
        reference = self._reference
        return reference * exp(-fall) / _MARGIN, reference * exp(min(rise, 100)) * _MARGIN

    def touch(self, time: int, price: float) -> None:
        change = log(price / self._reference)
        side, loss = LONG if change < 0 else SHORT, abs(change)
        if loss > self._nearest[side]:
            nearest = self._check(side, TOUCH, time, price, loss)
            if loss > (ordinary := self._ordinary(side)):
                self._weigh(side, time, change)
            self._nearest[side] = min(nearest, ordinary)

    def close(self, time: int, price: float) -> None:
        change = log(price / self._reference)
        for side, loss in ((LONG, -change), (SHORT, change)):
            if loss > 0 or self._levels[0] < 0.9:
                self._check(side, CLOSE, time, price, loss)
        if self._models[0].forecast is not None:
            self._test_model(time, (0, int(change > 0), CLOSE, self._tested) in self.sent)

    def _lowest(self, side: int, measure: int) -> float:
        lowest = inf
        for model in self._models:
            if model.forecast is not None:
                lowest = min(lowest, model.forecast.risk.item(0, side, measure, 0, VAR))
        return lowest

    def _check(self, side: int, measure: int, time: int, price: float, loss: float) -> float:
        """Returns the nearest VaR that has not been passed."""
        nearest = inf
        for number, model in enumerate(self._models):
            if (forecast := model.forecast) is None:
                continue
            probability = None
            for n, level in enumerate(self._levels):
                if loss <= (var := forecast.risk.item(0, side, measure, n, VAR)):
                    nearest = min(nearest, var)
                    break  # higher levels lie further out
                if (key := (number, side, measure, n)) not in self.sent:
                    self.sent.add(key)
                    probability = probability or model.chance(side, measure, loss, self._coming)
                    where = time, self.bar, forecast.model, SIDES[side], MEASURES[measure], level
                    figures = var, loss, price, probability, self._period(probability)
                    self._output.emit(ExceedanceEvent(*where, *figures, symbol=self._symbol))
        return nearest

    def _period(self, probability: float) -> float:
        return 1 / (probability * self._observer.rhythm.bars_a_day)

    def _shock_chance(self) -> float:
        """For one side of one bar, were this instrument to have the whole budget."""
        return self._period(2 * self._rules.shock_days)

    def _ordinary(self, side: int) -> float:
        """A loss up to this cannot be a shock."""
        if (forecast := self._models[0].forecast) is None:
            return inf
        chance = self._shock_chance()
        likelier = bisect_right(self._levels, 1 - chance)
        return forecast.risk.item(0, side, TOUCH, likelier - 1, VAR) if likelier else 0.0

    def _weigh(self, side: int, time: int, change: float) -> None:
        probability = self._models[0].chance(side, TOUCH, abs(change), self._coming)
        if probability <= self._shock_chance():
            self._output.facts.append(
                Extreme(self._symbol, time, change, self._period(probability))
            )

    def _test_model(self, time: int, hit: bool) -> None:
        watchdog, bars_a_day = self.watchdog, self._observer.rhythm.bars_a_day
        was_failing, level = watchdog.failing_until, self._levels[self._tested]
        finding = watchdog.judge(hit, level, self._rules.model_window, bars_a_day)
        if finding or (was_failing and not watchdog.failing_until):
            self._output.facts.append(Doubt(self._symbol, time, finding))
