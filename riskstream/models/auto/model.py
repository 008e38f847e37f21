import json
from functools import cache
from importlib.resources import files

import numpy as np

from riskstream.arrays import Floats, kernel
from riskstream.errors import FitError
from riskstream.market.times import DAY
from riskstream.models.auto import hourly, signals
from riskstream.models.auto.signals import (
    ANCHOR,
    LONG_STRETCH,
    LONG_TOUCH,
    PAST_SIGNALS,
    TIME_SIGNALS,
)
from riskstream.models.auto.tail import PIVOT, fit_tail, prior_losses
from riskstream.models.base import Fit, Model
from riskstream.models.curves import knots, probability_on_curve
from riskstream.models.estimation import Estimate
from riskstream.models.filters.base import LONG_SCALE
from riskstream.models.moves import HOUR, MAGNITUDE, TIME, losses, without_outliers
from riskstream.models.options import Options
from riskstream.terms import CLOSE, ES, MEASURES, SIDES, TOUCH, VAR

SIGNALS = (*PAST_SIGNALS, *TIME_SIGNALS)

_MOST_STRETCH = 0.6
_SIDE_PRIOR = 400  # losses beyond the pivot, before a side's own quantile counts for half
_PERSISTENCE = 0.975
# A window's first bars stay out of the tail: the averages, and in a young history the seasonal
# pattern, have not settled, and their errors would lengthen it.
_BURN_IN, _BURN_IN_SHARE = 800, 0.2  # bars, and the most of a window

# Entries of the table's last axis. The last three give ES at the least, no and the most stretch.
_PIVOT, _LOG_QUANTILE, _SIGN, _LOG_ES = range(4)
_NODES, _NODE_WEIGHTS = np.polynomial.laguerre.laggauss(32)


class Auto(Model):
    """A log-linear model of the whole tail, with no settings.

        ln VaR(p) = ln base + a·x + ln c + ln h + (1 + b·x) ln z(p)

    The base is a weighted sum of running averages of the bars' magnitudes, and x holds signals from
    past bars and the time of day. The weights a and b are the same for every instrument. The
    pivot c, the correction h for the hour, and the quantiles z, for which z(2.5%) = 1, are the
    instrument's own.
    """

    minimum_bars = 40
    anchor_column = ANCHOR

    def __init__(self, name: str, levels: tuple[float, ...], options: Options) -> None:
        super().__init__(name, levels)
        self._knots = knots(levels)
        self._log_knots = np.log(self._knots)

    def estimate(self, moves: Floats) -> Floats:
        daily = np.median(np.diff(moves[:, TIME])) >= DAY
        return shipped_weights("daily" if daily else "intraday")

    def fit(self, params: Floats, moves: Floats) -> Fit:
        return self.fit_with_outlooks(params, moves)[0]

    def fit_with_outlooks(self, params: Floats, moves: Floats) -> tuple[Fit, Floats]:
        state, correction = signals.start_state(first_magnitude(moves)), hourly.no_correction()
        outlooks = timed = signals.advance(params, state, moves)
        if self.seasonal:
            timed = signals.in_context(params, correction, outlooks, moves)
        settled = slice(min(int(_BURN_IN_SHARE * len(moves)), _BURN_IN), None)
        scaled, inverse_powers = _standardise(timed[settled], losses(moves[settled]))
        p = 1 - np.array(self.levels)
        table, curves = np.empty((2, 2, len(p), 6)), np.empty((2, len(self._knots)))
        tails: dict[str, dict[str, float]] = {}
        over_var = np.empty(scaled.shape)
        for measure in (CLOSE, TOUCH):
            prior = prior_losses(measure)
            pivots, pooled = _pivots(scaled[measure], prior)
            residuals = _power(scaled[measure] / pivots[:, None], inverse_powers)
            law = fit_tail(np.concatenate((residuals.ravel(), prior / pooled)))
            over_var[measure] = residuals / law.quantile(np.array([1 - hourly.LEVEL]))
            quantiles = law.quantile(p)
            if np.any(quantiles[p <= 0.1] <= 0):
                raise FitError("too few bars show a loss: VaR would be zero; use longer bars")
            deeper = law.quantile(np.outer(p, np.exp(-_NODES)).ravel()).reshape(len(p), -1)
            table[:, measure, :, _PIVOT] = pivots[:, None]
            table[:, measure, :, _LOG_QUANTILE] = np.log(np.abs(quantiles) + 1e-300)
            table[:, measure, :, _SIGN] = np.sign(quantiles)
            for n, stretch in enumerate((-_MOST_STRETCH, 0, _MOST_STRETCH)):
                shortfall = (_power(deeper, 1 + stretch) * _NODE_WEIGHTS).sum(axis=1)
                table[:, measure, :, _LOG_ES + n] = np.log(np.maximum(shortfall, 1e-12))
            curves[measure] = law.quantile(self._knots)
            tails |= {f"{side}.{MEASURES[measure]}": law.summary() for side in SIDES}
        if self.seasonal:
            correction = hourly.fit_correction(moves[settled, HOUR], over_var.T)
        return Fit(params, state, table, curves, tails, hourly=correction), outlooks

    def advance(self, fit: Fit, state: Floats, moves: Floats) -> Floats:
        return signals.advance(fit.params, state, moves)

    def in_context(self, fit: Fit, outlooks: Floats, moves: Floats) -> Floats:
        return signals.in_context(fit.params, fit.hourly, outlooks, moves)

    def risk(self, fit: Fit, outlooks: Floats) -> Floats:
        return _risk(outlooks, fit.table)

    def probability(self, fit: Fit, outlooks: Floats, losses: Floats) -> Floats:
        return _probability(outlooks, losses, fit.table, fit.curves, self._log_knots)

    def persistence(self, fit: Fit) -> Floats:
        return np.full(2, _PERSISTENCE)

    def describe(self, fit: Fit, moves: Floats) -> list[Estimate]:
        pivots = fit.table[:, :, 0, _PIVOT]
        return [
            Estimate(f"{SIDES[side]}.{MEASURES[measure]}.pivot", float(pivots[side, measure]))
            for side, measure in np.ndindex(2, 2)
        ] + [
            Estimate("hourly_factor.least", float(fit.hourly.min())),
            Estimate("hourly_factor.most", float(fit.hourly.max())),
        ]


@cache
def shipped_weights(kind: str) -> Floats:
    weights = json.loads((files(__package__) / "weights.json").read_text())[kind]
    return np.array([weights[name] for name in SIGNALS])


def first_magnitude(moves: Floats) -> float:
    """The level to start from: that of the first bars, unless they are all flat."""
    magnitudes = without_outliers(moves[:, MAGNITUDE])
    return float(max(magnitudes[:40].mean(), 0.1 * magnitudes.mean()))


def _power(values: Floats, power: Floats | float) -> Floats:
    return np.asarray(np.copysign(np.abs(values) ** power, values))


def _pivots(scaled: Floats, prior: Floats) -> tuple[Floats, float]:
    """Each side's quantile at the pivot, shrunk to that of both sides and the prior."""
    pooled = float(_at_pivot(np.concatenate((scaled.ravel(), prior))))
    if pooled <= 0:
        raise FitError(f"fewer than {PIVOT:.1%} of bars show a loss; use longer bars")
    own, beyond = _at_pivot(scaled), PIVOT * scaled.shape[1]
    return pooled + beyond / (beyond + _SIDE_PRIOR) * (own - own.mean()), pooled


def _at_pivot(values: Floats) -> Floats:
    """The nearest order statistic along the last axis, which costs far less than a quantile."""
    rank = round((1 - PIVOT) * (values.shape[-1] - 1))
    return np.partition(values, rank)[..., rank]


@kernel
def _stretch(outlooks: Floats, n: int, side: int) -> float:
    return min(max(float(outlooks[n, LONG_STRETCH + side]), -_MOST_STRETCH), _MOST_STRETCH)


@kernel
def _scale(outlooks: Floats, n: int, side: int, measure: int) -> float:
    touch = outlooks[n, LONG_TOUCH + side] if measure == TOUCH else 1.0
    return float(outlooks[n, LONG_SCALE + side] * touch)


@kernel
def _standardise(outlooks: Floats, losses: Floats) -> tuple[Floats, Floats]:
    """Losses over their scale as [measure, side, bar], and the powers that undo the stretch."""
    scaled, powers = np.empty((2, 2, len(losses))), np.empty((2, len(losses)))
    for n in range(len(losses)):
        for side in range(2):
            powers[side, n] = 1 / (1 + _stretch(outlooks, n, side))
            for measure in range(2):
                scale = _scale(outlooks, n, side, measure)
                scaled[measure, side, n] = losses[n, side, measure] / scale
    return scaled, powers


@kernel
def _risk(outlooks: Floats, table: Floats) -> Floats:
    risk = np.empty((len(outlooks), 2, 2, table.shape[2], 2))
    for n, side in np.ndindex(len(outlooks), 2):
        stretch = _stretch(outlooks, n, side)
        x = stretch / _MOST_STRETCH
        for measure, level in np.ndindex(table.shape[1:3]):
            entry, cell = table[side, measure, level], risk[n, side, measure, level]
            scale = _scale(outlooks, n, side, measure) * entry[_PIVOT]
            low, middle, high = entry[_LOG_ES], entry[_LOG_ES + 1], entry[_LOG_ES + 2]
            log_es = middle + x * (high - low) / 2 + x**2 * ((high + low) / 2 - middle)
            cell[VAR] = scale * entry[_SIGN] * np.exp((1 + stretch) * entry[_LOG_QUANTILE])
            cell[ES] = max(scale * np.exp(log_es), cell[VAR])
            if measure == TOUCH:  # the worst loss in a bar is at least its last
                cell[VAR] = max(cell[VAR], risk[n, side, CLOSE, level, VAR])
                cell[ES] = max(cell[ES], risk[n, side, CLOSE, level, ES])
    return risk


@kernel
def _probability(
    outlooks: Floats, losses: Floats, table: Floats, curves: Floats, log_knots: Floats
) -> Floats:
    result = np.zeros(losses.shape)
    for n, side, measure in np.ndindex(losses.shape):
        stretch = _stretch(outlooks, n, side)
        for law in range(measure + 1):  # a touch is at least as likely as a close
            scale = _scale(outlooks, n, side, law) * table[side, law, 0, _PIVOT]
            scaled = losses[n, side, measure] / scale
            residual = np.sign(scaled) * abs(scaled) ** (1 / (1 + stretch))
            chance = probability_on_curve(residual, curves[law], log_knots)
            result[n, side, measure] = max(float(result[n, side, measure]), chance)
    return result
