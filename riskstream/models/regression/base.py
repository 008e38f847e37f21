"""What `brv` and `quantreg` share."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from riskstream.arrays import Flags, Floats, kernel
from riskstream.errors import FitError
from riskstream.models.base import Fit, Model
from riskstream.models.curves import knots
from riskstream.models.estimation import Estimate
from riskstream.models.filtered import standardised
from riskstream.models.filters.base import LONG_SCALE, MEAN, OUTLOOK, PERCENT, Filter
from riskstream.models.moves import losses
from riskstream.models.options import Options
from riskstream.models.regression.predictors import Predictors
from riskstream.models.regression.spline import chances, tables
from riskstream.models.tails.gpd import Gpd
from riskstream.terms import MEASURES, SIDES

# Where regressions would cross, points keep this share of their usual distance apart.
LEAST_GAP = 0.25

_DRIFT = np.outer([-1.0, 1.0], [1.0, 0.0])  # the mean return enters `close` alone
_IN_PERCENT = np.array([0, 1 / PERCENT, 1 / PERCENT])  # an outlook that only changes the unit
_LEAST_NEW = 1e-3  # of a predictor's spread, that the ones before it must leave unexplained


@dataclass(frozen=True)
class _Params:
    """The parts of a model's `params`."""

    filter: Floats
    ranges: Floats  # [lowest, highest, mean or spread; predictor]. No spread: it is not used
    thresholds: Floats  # [side, measure, point]: losses of the window
    odds: Floats  # [point]: the log odds of a larger loss in the window
    coefficients: Floats  # [side, measure, point, constant or predictor]


class RegressionModel(Model):
    """One regression for each of a few points on each tail; `spline` draws the rest.

    Losses are in units of the filter's scale, and predictors are held within the range that the
    window saw. With `standardise=false` losses are in percent, and nothing is held.
    """

    minimum_bars = 500
    points: tuple[str, ...]  # their names, from the commonest loss to the rarest

    def __init__(
        self, name: str, levels: tuple[float, ...], options: Options, filter: Filter
    ) -> None:
        super().__init__(name, levels)
        self._standardise = options.flag("standardise", True)
        self.predictors = Predictors(options, filter, self._standardise)
        self.needs_range = filter.needs_range
        self.refresh = self.predictors.outside.refresh
        self._tail = Gpd(Options("gpd"))
        self._knots = knots(levels)

    @abstractmethod
    def _shares(self, count: int) -> Floats:
        """The share of `count` losses that lie beyond each point."""

    @abstractmethod
    def _regress(self, design: Floats, losses: Floats, threshold: float, share: float) -> Floats:
        """One point's coefficients."""

    @abstractmethod
    def _covariance(
        self, design: Floats, losses: Floats, threshold: float, share: float, coefficients: Floats
    ) -> Floats: ...

    @abstractmethod
    def _points(self, fitted: Floats, thresholds: Floats, odds: Floats) -> Floats:
        """[bar, side, measure, point, ODDS or LOSS], from the regressions' `fitted` values."""

    def estimate(self, moves: Floats) -> Floats:
        filter_params = self.predictors.filter.estimate(moves)
        values, residuals = self._sample(filter_params, moves)
        used = _informative(values, self.predictors.wanted)
        ranges = np.array([values.min(0), values.max(0), values.mean(0), values.std(0) * used])
        design, shares = _design(values, ranges), self._shares(len(values))
        thresholds = np.moveaxis(np.quantile(residuals, 1 - shares, axis=0), 0, -1)
        if (np.diff(thresholds, prepend=0) <= 0).any():
            raise FitError("too many bars are flat or tied on the price grid; use longer bars")
        coefficients = np.zeros((*thresholds.shape, 1 + len(used)))
        for side, measure, point in np.ndindex(thresholds.shape):
            target = float(thresholds[side, measure, point]), float(shares[point])
            coefficients[side, measure, point, np.append(True, used)] = self._regress(
                design, residuals[:, side, measure], *target
            )
        parts = (filter_params, ranges, thresholds, special.logit(shares), coefficients)
        return np.concatenate([part.ravel() for part in parts])

    def fit(self, params: Floats, moves: Floats) -> Fit:
        parts = self._unpack(params)
        outlooks, state = self.predictors.replay(parts.filter, moves)
        residuals = standardised(self._frame(outlooks), losses(moves), _DRIFT)
        curves, tails = np.empty((2, 2, len(self._knots))), {}
        for side, measure in np.ndindex(2, 2):
            law = self._tail.fit(residuals[:, side, measure], measure)
            if law.quantile(special.expit(parts.odds[:1]))[0] <= 0:
                raise FitError("too few bars show a loss; use longer bars")
            curves[side, measure] = law.quantile(self._knots)
            tails[f"{SIDES[side]}.{MEASURES[measure]}"] = law.summary()
        return Fit(params, state, parts.thresholds, curves, tails)

    def replay(self, fit: Fit, moves: Floats) -> Floats:
        outlooks, _ = self.predictors.replay(self._unpack(fit.params).filter, moves)
        return outlooks

    def advance(self, fit: Fit, state: Floats, moves: Floats) -> Floats:
        return self.predictors.advance(self._unpack(fit.params).filter, state, moves)

    def risk(self, fit: Fit, outlooks: Floats) -> Floats:
        table = tables(*self._tails(fit, outlooks), 1 - np.array(self.levels))
        frame = self._frame(outlooks)[..., None, None, None]
        mean = frame[:, MEAN, None] * _DRIFT[..., None, None]
        return np.asarray(mean + frame[:, LONG_SCALE:] * table)

    def probability(self, fit: Fit, outlooks: Floats, losses: Floats) -> Floats:
        residuals = standardised(self._frame(outlooks), losses, _DRIFT)
        return chances(*self._tails(fit, outlooks), residuals)

    def persistence(self, fit: Fit) -> Floats:
        return self.predictors.filter.persistence(self._unpack(fit.params).filter)

    def describe(self, fit: Fit, moves: Floats) -> list[Estimate]:
        """The filter's, then each regression's, for predictors in their own units."""
        parts = self._unpack(fit.params)
        values, residuals = self._sample(parts.filter, moves)
        design, used = _design(values, parts.ranges), parts.ranges[3] > 0
        names = ["constant", *np.array(self.predictors.names)[used]]
        mean, spread = parts.ranges[2:, used]
        to_own_units = np.diag(np.append(1, 1 / spread))
        to_own_units[0, 1:] = -mean / spread
        found = self.predictors.filter.describe(parts.filter, moves)
        for at in np.ndindex(parts.thresholds.shape):
            side, measure, point = at
            coefficients = parts.coefficients[at][np.append(True, used)]
            target = float(parts.thresholds[at]), special.expit(parts.odds[point])
            covariance = self._covariance(
                design, residuals[:, side, measure], *target, coefficients
            )
            errors = np.sqrt(np.diag(to_own_units @ covariance @ to_own_units.T))
            prefix = f"{SIDES[side]}.{MEASURES[measure]}.{self.points[point]}"
            for name, value, error in zip(names, to_own_units @ coefficients, errors, strict=True):
                found.append(Estimate(f"{prefix}.{name}", float(value), float(error)))
        return found

    def unused(self, fit: Fit) -> list[str]:
        """Predictors that were asked for, but are constant or only repeat the others."""
        idle = self.predictors.wanted & (self._unpack(fit.params).ranges[3] == 0)
        return [name for name, flag in zip(self.predictors.names, idle, strict=True) if flag]

    def _sample(self, filter_params: Floats, moves: Floats) -> tuple[Floats, Floats]:
        """The predictors and losses of the bars that have every predictor."""
        outlooks, _ = self.predictors.replay(filter_params, moves)
        whole = np.isfinite(outlooks).all(axis=1)
        if whole.sum() < self.minimum_bars - 1:
            raise FitError(
                f"the predictors cover only {whole.sum():,} of {len(moves):,} bars, and a fit "
                f"needs {self.minimum_bars - 1:,}; add earlier rows to their file, or raise max_age"
            )
        residuals = standardised(self._frame(outlooks), losses(moves), _DRIFT)
        return self.predictors.values(outlooks)[whole], residuals[whole]

    def _frame(self, outlooks: Floats) -> Floats:
        """The mean and scales in which losses are measured."""
        if self._standardise:
            return np.ascontiguousarray(outlooks[:, :OUTLOOK])
        return np.tile(_IN_PERCENT, (len(outlooks), 1))

    def _tails(self, fit: Fit, outlooks: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        parts, values = self._unpack(fit.params), self.predictors.values(outlooks)
        fitted = _fitted(values, parts.ranges, parts.coefficients, self._standardise)
        points = self._points(fitted, parts.thresholds, parts.odds)
        return points, parts.odds, fit.curves, self._knots

    def _unpack(self, params: Floats) -> _Params:
        count, points = len(self.predictors.names), len(self.points)
        parts, end = [], len(params)
        for shape in ((2, 2, points, 1 + count), (points,), (2, 2, points), (4, count)):
            start = end - math.prod(shape)
            parts.append(params[start:end].reshape(shape))
            end = start
        return _Params(params[:end], *reversed(parts))


def _informative(values: Floats, wanted: Flags) -> Flags:
    used = wanted & (np.ptp(values, axis=0) > 1e-9 * np.abs(values).max(axis=0))
    columns = values[:, used] - values[:, used].mean(axis=0)
    triangle = np.asarray(np.linalg.qr(columns / np.linalg.norm(columns, axis=0), mode="r"))
    used[used] = np.abs(triangle.diagonal()) > _LEAST_NEW
    return np.asarray(used)


def _design(values: Floats, ranges: Floats) -> Floats:
    _, _, mean, spread = ranges
    used = spread > 0
    return np.column_stack((np.ones(len(values)), (values - mean)[:, used] / spread[used]))


@kernel
def _fitted(values: Floats, ranges: Floats, coefficients: Floats, held: bool) -> Floats:
    """A loop, because a matrix product rounds differently for one bar than for many."""
    fitted = np.empty((len(values), *coefficients.shape[:3]))
    scores = np.zeros(values.shape[1])
    for n in range(len(values)):
        for k in range(len(scores)):
            lowest, highest, mean, spread = ranges[0, k], ranges[1, k], ranges[2, k], ranges[3, k]
            value = min(max(values[n, k], lowest), highest) if held else values[n, k]
            scores[k] = (value - mean) / spread if spread else 0.0
        for side, measure, point in np.ndindex(coefficients.shape[:3]):
            total = coefficients[side, measure, point, 0]
            for k in range(len(scores)):
                total += coefficients[side, measure, point, 1 + k] * scores[k]
            fitted[n, side, measure, point] = total
    return fitted
