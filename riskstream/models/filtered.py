"""A filter and a tail make a model."""

import numpy as np

from riskstream.arrays import Floats, kernel
from riskstream.errors import FitError
from riskstream.models.base import Fit, Model
from riskstream.models.curves import knots, probability_on_curve
from riskstream.models.estimation import Estimate
from riskstream.models.filters.base import LONG_SCALE, MEAN, Filter
from riskstream.models.moves import RETURN, losses, root_mean_square, without_outliers
from riskstream.models.tails.base import Tail
from riskstream.terms import CLOSE, ES, MEASURES, SIDES, TOUCH, VAR

_LOWEST_ALARM_LEVEL = 0.9


class FilteredModel(Model):
    """VaR = ∓ mean + scale · q(1 - level): the filter gives the mean and scale, and the tail q."""

    def __init__(self, name: str, levels: tuple[float, ...], filter: Filter, tail: Tail) -> None:
        super().__init__(name, levels)
        self.filter = filter
        self.tail = tail
        self.minimum_bars = max(filter.minimum_bars, tail.minimum_bars)
        self.needs_range = filter.needs_range
        self._knots = knots(levels)
        self._log_knots = np.log(self._knots)
        # How the mean return enters each loss. A fitted `touch` tail stays one-sided without it.
        self._drift = np.outer([-1.0, 1.0], [1.0, tail.parametric])

    def estimate(self, moves: Floats) -> Floats:
        return self.filter.estimate(moves)

    def fit(self, params: Floats, moves: Floats) -> Fit:
        state = self.filter.start(params)
        residuals = self.residuals(self.filter.advance(params, state, moves), moves)
        p = 1 - np.array(self.levels)
        table = np.empty((2, 2, len(p), 2))
        curves = np.empty((2, 2, len(self._knots)))
        tails = {}
        for side, measure in np.ndindex(2, 2):
            reflected = self.tail.parametric and measure == TOUCH
            if not reflected:
                multiple = self._volatility_multiple(residuals[:, side, CLOSE])
                law = self.tail.fit(residuals[:, side, measure] / multiple, measure)
                stretch = {} if multiple == 1 else {"multiple": multiple}
                tails[f"{SIDES[side]}.{MEASURES[measure]}"] = law.summary() | stretch
            share = 0.5 if reflected else 1.0
            table[side, measure, :, VAR] = multiple * law.quantile(share * p)
            table[side, measure, :, ES] = multiple * law.shortfall(share * p)
            curves[side, measure] = multiple * law.quantile(share * self._knots)
        self._check_table(table)
        return Fit(params, state, table, curves, tails)

    def residuals(self, outlooks: Floats, moves: Floats) -> Floats:
        """Standardised losses, [bar, side, measure]."""
        return standardised(outlooks, losses(moves), self._drift)

    def replay(self, fit: Fit, moves: Floats) -> Floats:
        return self.filter.advance(fit.params, self.filter.start(fit.params), moves)

    def advance(self, fit: Fit, state: Floats, moves: Floats) -> Floats:
        return self.filter.advance(fit.params, state, moves)

    def risk(self, fit: Fit, outlooks: Floats) -> Floats:
        return _risk(outlooks, fit.table, self._drift)

    def probability(self, fit: Fit, outlooks: Floats, losses: Floats) -> Floats:
        residuals = standardised(outlooks, losses, self._drift)
        return _probability(residuals, fit.curves, self._log_knots)

    def persistence(self, fit: Fit) -> Floats:
        return self.filter.persistence(fit.params)

    def describe(self, fit: Fit, moves: Floats) -> list[Estimate]:
        return self.filter.describe(fit.params, moves)

    def check(self, moves: Floats) -> None:
        super().check(moves)
        unchanged = np.mean(moves[:, RETURN] == 0)
        if unchanged > self.tail.most_unchanged:
            raise FitError(
                f"{unchanged:.0%} of closes are unchanged, which this tail cannot describe; "
                "use longer bars, or the gpd or empirical tail"
            )

    def _volatility_multiple(self, residuals: Floats) -> float:
        if self.tail.parametric and not self.filter.scale_is_volatility:
            return root_mean_square(without_outliers(residuals))
        return 1.0

    def _check_table(self, table: Floats) -> None:
        if not np.isfinite(table).all():
            raise FitError("the fitted tail is not finite")
        for level, var in zip(self.levels, table[..., VAR].min(axis=(0, 1)), strict=True):
            if var <= 0 and level >= _LOWEST_ALARM_LEVEL:
                raise FitError(
                    f"too few bars show a loss: VaR at {level:g} would be zero; use longer bars"
                )


@kernel
def standardised(outlooks: Floats, losses: Floats, drift: Floats) -> Floats:
    residuals = np.empty(losses.shape)
    for n, side, measure in np.ndindex(losses.shape):
        excess = losses[n, side, measure] - drift[side, measure] * outlooks[n, MEAN]
        residuals[n, side, measure] = excess / outlooks[n, LONG_SCALE + side]
    return residuals


@kernel
def _risk(outlooks: Floats, table: Floats, drift: Floats) -> Floats:
    risk = np.empty((len(outlooks), *table.shape))
    for n, side, measure, level, kind in np.ndindex(risk.shape):
        value = drift[side, measure] * outlooks[n, MEAN]
        value += outlooks[n, LONG_SCALE + side] * table[side, measure, level, kind]
        risk[n, side, measure, level, kind] = max(value, 0.0) if measure == TOUCH else value
    return risk


@kernel
def _probability(residuals: Floats, curves: Floats, log_knots: Floats) -> Floats:
    result = np.empty(residuals.shape)
    for n, side, measure in np.ndindex(residuals.shape):
        result[n, side, measure] = probability_on_curve(
            float(residuals[n, side, measure]), curves[side, measure], log_knots
        )
    return result
