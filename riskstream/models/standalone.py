"""A model fitted once to all the bars in hand, outside any schedule."""

from math import nan

import numpy as np

from riskstream.arrays import Floats
from riskstream.market.grid import Grid
from riskstream.models.moves import BAR_CLOSE, BAR_TIME, to_moves
from riskstream.models.plan import Plan
from riskstream.models.refit import fit_all


class Standalone:
    def __init__(self, plan: Plan, bars: Floats) -> None:
        """Fits the plan's first model. Raises FitError."""
        self.plan, self.model, self.grid = plan, plan.models[0], Grid(plan.bar)
        self.moves = to_moves(bars, nan)
        self.fit = fit_all(self.model, self.moves)
        self._state = self.fit.state.copy()
        self._last = bars[-1]

    @property
    def reference(self) -> float:
        return float(self._last[BAR_CLOSE])

    @property
    def last_start(self) -> int:
        return int(self._last[BAR_TIME])

    @property
    def next_start(self) -> int:
        return self.grid.period(self.last_start)[1]

    def advance(self, bars: Floats) -> None:
        self.model.advance(self.fit, self._state, to_moves(bars, self.reference))
        self._last = bars[-1]

    def risk(self, start: int) -> Floats:
        """[horizon, side, measure, level, VAR or ES]"""
        return self.model.risk(self.fit, self._state[None])

    def probability(self, start: int, loss: float) -> Floats:
        """The chance of a larger loss in the bar at `start`, as [side, measure]."""
        losses = np.full((1, 2, 2), loss)
        return np.asarray(self.model.probability(self.fit, self._state[None], losses)[0])
