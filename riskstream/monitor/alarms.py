"""Checks one bar's prices against the forecasts for it."""

from math import inf, log

from riskstream.models.observer import Observed, Observer
from riskstream.monitor.events import ExceedanceEvent
from riskstream.monitor.live_model import LiveModel
from riskstream.monitor.output import Output
from riskstream.terms import CLOSE, LONG, MEASURES, SHORT, SIDES, TOUCH, VAR


class Alarms:
    """Each model, side, measure and level goes off once a bar at most."""

    def __init__(
        self, symbol: str, models: list[LiveModel], observer: Observer, output: Output
    ) -> None:
        self._observer = observer
        self._symbol, self._models, self._output = symbol, models, output
        self._bar = 0
        self._reference = 1.0
        self._sent: set[tuple[int, int, int, int]] = set()
        self._nearest = [[inf, inf], [inf, inf]]  # [side][measure]: no smaller loss is news

    def arm(self, bar: int, reference: float, coming: Observed) -> None:
        if bar != self._bar:
            self._bar, self._sent = bar, set()
        self._reference, self._coming = reference, coming
        self._nearest = [[-inf, -inf], [-inf, -inf]]

    def touch(self, time: int, price: float) -> None:
        change = log(price / self._reference)
        side = LONG if change < 0 else SHORT
        if abs(change) > self._nearest[side][TOUCH]:
            self._check(side, TOUCH, time, price, abs(change))

    def close(self, time: int, price: float) -> None:
        change = log(price / self._reference)
        self._check(LONG, CLOSE, time, price, -change)
        self._check(SHORT, CLOSE, time, price, change)

    def _check(self, side: int, measure: int, time: int, price: float, loss: float) -> None:
        nearest = inf
        for number, model in enumerate(self._models):
            if (forecast := model.forecast) is None:
                continue
            for level, var in enumerate(forecast.risk[0, side, measure, :, VAR].tolist()):
                if loss <= var:
                    nearest = min(nearest, var)
                    break  # higher levels lie further out
                if (key := (number, side, measure, level)) not in self._sent:
                    self._sent.add(key)
                    model.exceedances[side, measure, level] += 1
                    probability = model.probability(side, measure, loss, self._coming)
                    event = ExceedanceEvent(
                        time,
                        self._bar,
                        forecast.model,
                        SIDES[side],
                        MEASURES[measure],
                        forecast.levels[level],
                        var,
                        loss,
                        price,
                        probability,
                        1 / (probability * self._observer.rhythm.bars_a_day),
                        symbol=self._symbol,
                    )
                    self._output.emit(event)
        self._nearest[side][measure] = nearest
