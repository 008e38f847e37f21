"""A model fitted once to all the bars in hand, outside any schedule."""

import numpy as np

from riskstream.arrays import Floats
from riskstream.models.forecasting import as_seen_by, chance_of, forecast_risk
from riskstream.models.plan import Plan
from riskstream.models.refit import fit_all


class Standalone:
    def __init__(self, plan: Plan, bars: Floats, symbol: str = "") -> None:
        """Fits the plan's first model. Raises FitError."""
        self.plan, self.model = plan, plan.models[0]
        self.observer = plan.observer(symbol)
        moves = self.observer.observe(bars).moves
        self.fit = fit_all(self.model, moves, bool(plan.longer_horizons))
        self.moves = as_seen_by(self.model, moves)
        self._state = self.fit.state.copy()

    @property
    def reference(self) -> float:
        return self.observer.reference(self.next_start)

    @property
    def next_start(self) -> int:
        return self.observer.expected_start()

    def advance(self, bars: Floats) -> None:
        moves = self.observer.observe(bars).moves
        self.model.advance(self.fit, self._state, as_seen_by(self.model, moves))

    def risk(self, start: int) -> Floats:
        """[horizon, side, measure, level, VAR or ES]"""
        coming = self.observer.preview(start)
        return np.asarray(forecast_risk(self.model, self.fit, self._state[None], coming)[0])

    def probability(self, start: int, loss: float) -> Floats:
        """The chance of a larger loss in the bar at `start`, as [side, measure]."""
        moves, losses = self.observer.preview(start).moves, np.full((1, 2, 2), loss)
        return np.asarray(chance_of(self.model, self.fit, self._state[None], moves, losses)[0])
