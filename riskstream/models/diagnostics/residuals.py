"""What is left of the returns once a model has filtered them."""

from dataclasses import dataclass

import numpy as np
from arch.unitroot import PhillipsPerron
from arch.utility.exceptions import InfeasibleTestException
from scipy import stats
from statsmodels.tsa.stattools import acf, q_stat

from riskstream.arrays import Floats
from riskstream.models.base import Fit, Model
from riskstream.models.filters.base import LONG_SCALE, MEAN, SHORT_SCALE
from riskstream.models.moves import RETURN, losses
from riskstream.terms import LONG, SHORT, TOUCH

LAGS = 12


@dataclass(frozen=True)
class Statistic:
    statistic: float
    p_value: float


@dataclass(frozen=True)
class SeriesTests:
    skewness: float
    kurtosis: float  # 3 for a normal law
    ljung_box: Statistic
    ljung_box_squares: Statistic
    jarque_bera: Statistic
    phillips_perron: Statistic


def outlooks_in_sample(model: Model, fit: Fit, moves: Floats) -> Floats:
    outlooks = model.replay(fit, moves)
    return model.in_context(fit, outlooks, moves) if model.seasonal else outlooks


def residual_series(model: Model, outlooks: Floats, moves: Floats) -> dict[str, Floats]:
    """The returns, and those over their forecast scale. A model of ranges adds each `touch`."""
    returns, scales = moves[:, RETURN], outlooks[:, LONG_SCALE : SHORT_SCALE + 1]
    series = {"returns": returns, "residuals": (returns - outlooks[:, MEAN]) / scales.mean(axis=1)}
    if model.needs_range:
        touches = losses(moves)[..., TOUCH] / scales
        series |= {"down_residuals": touches[:, LONG], "up_residuals": touches[:, SHORT]}
    # A market that never traded below its reference leaves a range with nothing to test.
    return {name: values for name, values in series.items() if values.any()}


def examine_series(values: Floats, lags: int = LAGS) -> SeriesTests:
    # Phillips-Perron's regression is singular to working precision on very small values.
    values = values / values.std()
    normality = stats.jarque_bera(values)
    return SeriesTests(
        float(stats.skew(values)),
        float(stats.kurtosis(values, fisher=False)),
        _ljung_box(values, lags),
        _ljung_box(values**2, lags),
        Statistic(float(normality.statistic), float(normality.pvalue)),
        _phillips_perron(values),
    )


def _phillips_perron(values: Floats) -> Statistic:
    try:
        test = PhillipsPerron(values)
        return Statistic(float(test.stat), float(test.pvalue))
    except InfeasibleTestException:  # each value follows exactly from the last
        return Statistic(np.nan, np.nan)


def _ljung_box(values: Floats, lags: int) -> Statistic:
    """Through `acf`, because `acorr_ljungbox` takes time in the square of the length."""
    with np.errstate(invalid="ignore"):  # squares can be constant on a price grid
        statistics, p_values = q_stat(acf(values, nlags=lags, fft=True)[1:], len(values))
    return Statistic(float(statistics[-1]), float(p_values[-1]))
