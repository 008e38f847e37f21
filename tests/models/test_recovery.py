"""Each filter finds the parameters of simulated data. No simulation here shares its code."""

from functools import cache

import numpy as np
import pytest
from arch.univariate import EGARCH, FIGARCH, GARCH
from scipy import signal

from riskstream.models.catalogue import FILTERS, build_model
from riskstream.models.refit import fit_all
from tests.simulate import bars_of, moves_of, moves_of_returns

COUNT = 6000
STANDARD_ERRORS = 3.5  # the tolerance
WIDEST = 0.1  # standard error, so that the tolerance means something


def with_mean(shocks, mu=0.03, phi=0.1):
    return moves_of_returns(signal.lfilter([1], [1, -phi], mu + shocks) / 100)


def from_arch(process, params):
    random = np.random.default_rng(1)
    return with_mean(process.simulate(np.array(params), COUNT, random.standard_normal)[0])


def moves_of_percent(high, low, close):
    opens = np.cumsum(np.r_[0, close[:-1]])
    paths = opens[:, None] + np.column_stack((0 * close, high, low, close))
    return moves_of(bars_of(100 * np.exp(paths / 100)))


def ewma(decay=0.97):
    returns, variance = np.random.default_rng(1).standard_normal(2000), 1.0
    for n in range(len(returns)):
        returns[n] *= np.sqrt(variance)
        variance = decay * variance + (1 - decay) * returns[n] ** 2
    return moves_of_returns(returns / 100)


def ranges(omega, alphas, beta, seed):
    """Errors with a mean of 1 that are not exponential, as real ranges are not."""
    values, mean = [1.0, 1.0], 1.0
    for error in np.random.default_rng(seed).gamma(2, 0.5, COUNT):
        mean = omega + alphas[0] * values[-1] + alphas[1] * values[-2] + beta * mean
        values.append(mean * error)
    return np.array(values[2:])


def two_ranges(down, up):
    share = np.random.default_rng(9).random(COUNT)
    return moves_of_percent(up, -down, share * (up + down) - down)


def carr():
    whole, share = ranges(0.05, (0.15, 0), 0.8, 1), np.random.default_rng(2).random(COUNT)
    return two_ranges(share * whole, (1 - share) * whole)


def acarr(down_alphas=(0.15, 0), down_beta=0.8):
    return two_ranges(ranges(0.05, down_alphas, down_beta, 1), ranges(0.02, (0.05, 0), 0.92, 2))


@cache
def arfima(d=0.4, ma=-0.3, spread=0.6, multiple=1.3):
    """Bars that pass the open and close by the same margin, which is set to give each its AddRS."""
    random, lags = np.random.default_rng(1), np.arange(1, COUNT)
    errors = spread * random.standard_normal(COUNT)
    weights = np.cumprod(np.r_[1, (lags - 1 + d) / lags])
    logs = signal.fftconvolve(weights, signal.lfilter([1, ma], [1], errors))[:COUNT]
    variance = multiple * np.exp(logs - errors + spread**2 / 2)
    close = np.sqrt(variance) * random.standard_normal(COUNT)
    margin = (np.sqrt(close**2 + 2 * np.exp(logs)) - np.abs(close)) / 2
    return moves_of_percent(np.maximum(close, 0) + margin, np.minimum(close, 0) - margin, close)


MEAN = {"mu": 0.03, "phi": 0.1}
CASES = {
    "ewma": (":lambda=fit", ewma, {"lambda": 0.97}),
    "garch": (
        "",
        lambda: from_arch(GARCH(), [0.05, 0.1, 0.85]),
        MEAN | {"omega": 0.05, "alpha": 0.1, "beta": 0.85},
    ),
    "gjr": (
        "",
        lambda: from_arch(GARCH(o=1), [0.05, 0.04, 0.14, 0.84]),
        MEAN | {"omega": 0.05, "alpha": 0.04, "gamma": 0.14, "beta": 0.84},
    ),
    "egarch": (
        "",
        lambda: from_arch(EGARCH(o=1), [0, 0.2, -0.1, 0.95]),
        MEAN | {"alpha": 0.2, "gamma": -0.1, "beta": 0.95},
    ),
    "figarch": (
        "",
        lambda: from_arch(FIGARCH(), [0.05, 0.2, 0.45, 0.5]),
        MEAN | {"psi": 0.2, "d": 0.45, "beta": 0.5},
    ),
    "carr": ("", carr, {"range.omega": 0.05, "range.alpha1": 0.15, "range.beta1": 0.8}),
    "acarr": (
        "",
        acarr,
        {"down.omega": 0.05, "down.alpha1": 0.15, "down.beta1": 0.8}
        | {"up.omega": 0.02, "up.alpha1": 0.05, "up.beta1": 0.92},
    ),
    "arfima": (":p=0,q=1", arfima, {"d": 0.4, "ma1": -0.3, "multiple": 1.3}),
}


@pytest.mark.parametrize("name", FILTERS)
def test_a_filter_recovers_the_parameters_that_made_its_data(name):
    options, simulate, truth = CASES[name]
    model, moves = build_model(f"{name}-normal{options}", (0.99,)), simulate()
    found = {e.name: e for e in model.describe(fit_all(model, moves), moves)}
    for parameter, value in truth.items():
        estimate = found[parameter]
        assert estimate.standard_error < WIDEST, estimate
        assert abs(estimate.value - value) < STANDARD_ERRORS * estimate.standard_error, estimate


def chosen(name, moves):
    model = build_model(name, (0.99,))
    orders = {c.series: (c.p, c.q) for c in model.filter.candidates(moves) if c.chosen}
    return orders, [estimate.name for estimate in model.describe(fit_all(model, moves), moves)]


def test_the_likelihood_ratio_adds_a_lag_only_to_the_range_that_has_one():
    orders, names = chosen("acarr-gev:order=auto", acarr((0.05, 0.15), 0.75))
    assert orders == {"down": (2, 1), "up": (1, 1)}
    assert [name for name in names if name.endswith("2")] == ["down.alpha2"]


def test_schwarz_finds_the_orders_of_an_arfima():
    orders, names = chosen("arfima-normal", arfima())
    assert orders == {"log_variance": (0, 1)}
    assert names[:3] == ["d", "ma1", "residual_variance"]
