"""One model on one live instrument: a track whose fits are made elsewhere and arrive later."""

import msgspec
import numpy as np

from riskstream.arrays import Floats
from riskstream.codec import pack
from riskstream.models.base import Fit, Model
from riskstream.models.forecasting import chance_of, forecast_risk
from riskstream.models.moves import COLUMNS
from riskstream.models.observer import Observed
from riskstream.models.plan import Plan
from riskstream.models.refit import Order
from riskstream.models.track import Track
from riskstream.monitor.events import ForecastEvent, ModelStatus, derive_id
from riskstream.monitor.output import FitRecord, FitRequest, Output

_EVERY_CASE = np.ones((1, 2, 2))  # of side and measure


class SavedModel(msgspec.Struct, array_like=True):
    state: bytes
    fit_id: str | None
    failure: str | None
    next_due: int
    estimated_at: int
    order: Order | None


class LiveModel:
    def __init__(self, plan: Plan, model: Model, symbol: str, output: Output) -> None:
        self.name = model.name
        self.track = Track(plan, model, symbol)
        self.forecast: ForecastEvent | None = None
        self.order: Order | None = None  # the fit that has been asked for
        self.outcome: Fit | str | None = None  # its result, until the bar ends
        self._missed = bytearray()  # moves since the order
        self._fit_id: str | None = None
        self._plan, self._symbol, self._output = plan, symbol, output

    @property
    def fit_key(self) -> tuple[str, str]:
        return f"fit {self.name}", self._symbol

    def save(self) -> SavedModel:
        track = self.track
        schedule = track.next_due, track.estimated_at, self.order
        return SavedModel(track.state.tobytes(), self._fit_id, track.failure, *schedule)

    def restore(self, saved: SavedModel, fit: Fit | None, missed: Floats | None) -> None:
        """A fit that was on its way is asked for again."""
        track = self.track
        track.fit, track.state = fit, np.frombuffer(saved.state).copy()
        track.failure, self._fit_id = saved.failure, saved.fit_id
        track.next_due, track.estimated_at = saved.next_due, saved.estimated_at
        if saved.order is not None and missed is not None:
            self._missed += missed.tobytes()
            self._request(saved.order)

    def advance(self, moves: Floats, deseasonalised: Floats) -> None:
        if self.track.fit is not None:
            self.track.advance(moves, deseasonalised)
        if self.order is not None:
            self._missed += moves.tobytes()

    def request_if_due(self, count: int) -> None:
        if count >= self.track.next_due and self.order is None:
            self._request(self.track.order(count))

    def _request(self, order: Order) -> None:
        self.order = order
        self._output.requests.append(FitRequest(self._symbol, self.name, order))

    def swap_in(self) -> None:
        """Take up the fit that has arrived, and bring it up to date."""
        assert self.order is not None
        assert self.outcome is not None
        self.track.settle(self.order, self.outcome)
        if isinstance(self.outcome, Fit):
            self._fit_id = None
            self._output.records.saved[self.fit_key] = pack(self.outcome)
            self.track.advance(np.frombuffer(self._missed).reshape(-1, COLUMNS))
        self.order, self.outcome, self._missed = None, None, bytearray()

    def issue(self, time: int, reference: float, coming: Observed) -> ForecastEvent | None:
        track, plan, symbol = self.track, self._plan, self._symbol
        if (fit := track.fit) is None:
            return None
        if self._fit_id is None:
            self._fit_id = derive_id(symbol, self.name, time, fit.table.tobytes())
            self._output.records.fits.append(FitRecord(self._fit_id, symbol, self.name, time, fit))
        risk = forecast_risk(track.model, fit, track.state[None], coming)[0]
        self.forecast = ForecastEvent(
            time,
            self.name,
            self._fit_id,
            reference,
            plan.horizons,
            plan.levels,
            risk,
            symbol=symbol,
        )
        return self.forecast

    def chance(self, side: int, measure: int, loss: float, coming: Observed) -> float:
        track, losses = self.track, loss * _EVERY_CASE
        assert track.fit is not None
        chances = chance_of(track.model, track.fit, track.state[None], coming.moves, losses)
        return chances.item(0, side, measure)

    def status(self, count: int) -> ModelStatus:
        track = self.track
        state = "warming up" if track.fit is None else "ready"
        return ModelStatus(self.name, state, count, track.model.minimum_bars, track.failure)
