"""When a fit falls due, and carrying it out."""

import zlib
from dataclasses import dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from riskstream.arrays import Floats
from riskstream.errors import FitError
from riskstream.models.base import Fit, Model
from riskstream.models.forecasting import as_seen_by
from riskstream.models.plan import GROWING, Plan
from riskstream.models.term_structure import fit_for_horizons

_GROWTH = 1.5

_libraries = cache(ThreadpoolController)


class Schedule:
    """Due dates, as counts of an instrument's own moves.

    The first fit is due at the model's minimum. A young history is refitted each time it has grown
    by half. The regular refits are staggered by a hash of the symbol.
    """

    def __init__(self, plan: Plan, model: Model, symbol: str) -> None:
        self._refit, self._tail_refit = plan.refit, plan.tail_refit
        if model.refresh is not None:
            self._tail_refit = min(plan.tail_refit, max(1, model.refresh // plan.bar))
        self._stagger = zlib.crc32(symbol.encode())
        self._early = [model.minimum_bars]
        while self._early[-1] * (_GROWTH - 1) < min(plan.refit, plan.window or plan.refit):
            self._early.append(round(self._early[-1] * _GROWTH))

    def latest(self, count: int) -> tuple[int, int]:
        """The last due dates up to `count`: of the parameters, and of the tails."""
        early = max(due for due in self._early if due <= count)
        parameters = max(early, count - (count + self._stagger) % self._refit)
        return parameters, max(parameters, count - (count + self._stagger) % self._tail_refit)

    def after(self, count: int) -> int:
        regular = (count + n - (count + self._stagger) % n for n in (self._refit, self._tail_refit))
        return min(*regular, *(due for due in self._early if due > count))


@dataclass(frozen=True)
class Order:
    """A fit to be made. Positions count an instrument's moves from its first."""

    window: int
    beyond_one_bar: bool
    params: Floats | None  # None: estimate them on the window that ends at `estimate_at`
    estimate_at: int
    fit_at: int  # where the tails' window ends
    count: int  # where the state must stand afterwards

    @property
    def first(self) -> int:
        """The earliest move that is needed."""
        return self.window_start(self.estimate_at if self.params is None else self.fit_at)

    def window_start(self, end: int) -> int:
        return 0 if self.window == GROWING else max(0, end - self.window)


def carry_out(order: Order, model: Model, history: Floats) -> Fit | str:
    """The fit, or why there is none. `history` holds the moves from `order.first` on."""

    history = as_seen_by(model, history)

    def window(end: int) -> Floats:
        moves = history[order.window_start(end) - order.first : end - order.first]
        model.check(moves)
        return moves

    try:
        # Sums differ in their last bits with the number of threads, and a search magnifies that.
        with _libraries().limit(limits=1):
            params = order.params
            if params is None:
                params = model.estimate(window(order.estimate_at))
            moves = window(order.fit_at)
            if order.beyond_one_bar:
                fit = fit_for_horizons(model, params, moves)
            else:
                fit = model.fit(params, moves)
    except (FitError, np.linalg.LinAlgError) as error:
        return str(error)
    model.advance(fit, fit.state, history[order.fit_at - order.first : order.count - order.first])
    if not np.isfinite(model.risk(fit, fit.state[None])).all():
        return "its forecast is not finite"
    return fit


def fit_all(model: Model, moves: Floats, beyond_one_bar: bool = False) -> Fit:
    """One fit on all of `moves`. Raises FitError."""
    count = len(moves)
    outcome = carry_out(Order(GROWING, beyond_one_bar, None, count, count, count), model, moves)
    if isinstance(outcome, str):
        raise FitError(f"{model.name} cannot be fitted: {outcome}")
    return outcome
