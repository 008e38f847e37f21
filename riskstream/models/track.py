"""One model following one instrument. Live runs and backtests both forecast through this."""

import numpy as np

from riskstream.arrays import Floats
from riskstream.models.base import Fit, Model
from riskstream.models.forecasting import as_seen_by
from riskstream.models.plan import Plan
from riskstream.models.refit import Order, Schedule

_RETRY_BARS = 25  # the longest wait between attempts while there is no fit at all


class Track:
    def __init__(self, plan: Plan, model: Model, symbol: str) -> None:
        self.model = model
        self.fit: Fit | None = None
        self.state = np.empty(0)
        self.failure: str | None = None  # why the latest attempt gave no fit
        self.next_due = model.minimum_bars
        self._plan = plan
        self._schedule = Schedule(plan, model, symbol)
        self.estimated_at = 0

    def order(self, count: int) -> Order:
        """The fit to make now that `count` has reached `next_due`.

        Of several missed dates only the latest matter, so warming up on years of history takes
        one fit, and gives what a walk through all of it would.
        """
        estimate_at, fit_at = self._schedule.latest(count)
        if self.fit is None and self.failure is not None:
            estimate_at = fit_at = count
        keep = self.fit is not None and estimate_at <= self.estimated_at
        self.estimated_at = max(self.estimated_at, estimate_at)
        self.next_due = self._schedule.after(count)
        params = self.fit.params if self.fit is not None and keep else None
        plan = self._plan
        return Order(plan.window, bool(plan.longer_horizons), params, estimate_at, fit_at, count)

    def settle(self, order: Order, outcome: Fit | str) -> None:
        """Take the result of `order`. After a failure the last good fit stays."""
        if isinstance(outcome, str):
            self.failure = outcome
            if self.fit is None:
                self.next_due = min(self.next_due, order.count + _RETRY_BARS)
        else:
            self.fit, self.state, self.failure = outcome, outcome.state.copy(), None

    def advance(self, moves: Floats, deseasonalised: Floats | None = None) -> Floats:
        """Several tracks can share the cost of `deseasonalised`."""
        assert self.fit is not None
        model = self.model
        if deseasonalised is None or not model.seasonal:
            return model.advance(self.fit, self.state, as_seen_by(model, moves))
        return model.advance(self.fit, self.state, deseasonalised)
