"""One model on one live instrument: a track whose fits are made elsewhere and arrive later."""

import numpy as np

from riskstream.arrays import Floats
from riskstream.models.base import Fit, Model
from riskstream.models.forecasting import chance_of, forecast_risk
from riskstream.models.observer import Observed
from riskstream.models.plan import Plan
from riskstream.models.refit import Order
from riskstream.models.track import Track
from riskstream.monitor.events import ForecastEvent, ModelStatus, derive_id
from riskstream.monitor.output import FitRecord, FitRequest, Output


class LiveModel:
    def __init__(self, plan: Plan, model: Model, symbol: str, output: Output) -> None:
        self.track = Track(plan, model, symbol)
        self.forecast: ForecastEvent | None = None
        self.exceedances = np.zeros((2, 2, len(plan.levels)), dtype=int)  # [side, measure, level]
        self.order: Order | None = None  # the fit that has been asked for
        self.outcome: Fit | str | None = None  # its result, until the bar ends
        self._missed: list[Floats] = []  # moves since the order
        self._fit_id: str | None = None
        self._plan, self._symbol, self._output = plan, symbol, output

    def advance(self, moves: Floats) -> None:
        if self.track.fit is not None:
            self.track.advance(moves)
        if self.order is not None:
            self._missed.append(moves)

    def request_if_due(self, count: int) -> None:
        if count >= self.track.next_due and self.order is None:
            self.order = self.track.order(count)
            request = FitRequest(self._symbol, self.track.model.name, self.order)
            self._output.batch.requests.append(request)

    def swap_in(self) -> None:
        """Take up the fit that has arrived, and bring it up to date."""
        assert self.order is not None
        assert self.outcome is not None
        self.track.settle(self.order, self.outcome)
        if isinstance(self.outcome, Fit):
            self._fit_id = None
            for moves in self._missed:
                self.track.advance(moves)
        self.order, self.outcome, self._missed = None, None, []

    def issue(self, time: int, reference: float, coming: Observed) -> None:
        track, plan = self.track, self._plan
        if track.fit is None:
            return
        if self._fit_id is None:
            self._fit_id = derive_id(
                self._symbol, track.model.name, time, track.fit.table.tobytes()
            )
            record = FitRecord(self._fit_id, self._symbol, track.model.name, time, track.fit)
            self._output.batch.fits.append(record)
        self.forecast = ForecastEvent(
            time,
            track.model.name,
            self._fit_id,
            reference,
            plan.horizons,
            plan.levels,
            forecast_risk(track.model, track.fit, track.state[None], coming)[0],
            symbol=self._symbol,
        )
        self._output.emit(self.forecast)

    def probability(self, side: int, measure: int, loss: float, coming: Observed) -> float:
        track, losses = self.track, np.full((1, 2, 2), loss)
        assert track.fit is not None
        chances = chance_of(track.model, track.fit, track.state[None], coming.moves, losses)
        return float(chances[0, side, measure])

    def status(self, count: int) -> ModelStatus:
        track = self.track
        state = "warming up" if track.fit is None else "ready"
        return ModelStatus(track.model.name, state, count, track.model.minimum_bars, track.failure)
