"""The closed forms against numerical integration, and the fits against known parameters."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import integrate, stats

from riskstream.implied.density import Smile, tail_risk
from riskstream.implied.gev import Gev, fit_gev
from riskstream.implied.lognormal import Lognormal, Mixture, fit_lognormal, fit_mixture
from riskstream.implied.scaling import fit_line

SHAPES = [-0.6, -0.15, -1e-4, -1e-9, 0.0, 1e-13, 1e-9, 9e-7, 2e-6, 0.15, 0.45]
STRIKES = np.array([20.0, 70, 90, 97, 103, 110, 140, 300])
MIXTURE = Mixture(0.2, Lognormal(92, 0.12), Lognormal(103, 0.04))


def smile_of(density):
    strikes = np.arange(70.0, 111)
    is_call = strikes >= density.forward
    prices = 0.98 * (density.calls(strikes) + ~is_call * (strikes - density.forward))
    return Smile(100, density.forward, 0.98, strikes, is_call, prices)


def expectation(payoff, losses, low, high):
    """Of a payoff of the loss, between two losses."""
    low, high = np.clip(
        [low, high], losses.ppf(1e-18), losses.isf(1e-18) if losses.args[0] > 0 else np.inf
    )
    middle = np.clip(0.5, low, high)
    parts = [(low, middle), (middle, high)]
    return sum(integrate.quad(lambda x: payoff(x) * losses.pdf(x), *part)[0] for part in parts)


@pytest.mark.parametrize(("xi", "price"), [(0.15, 4.3895313199), (-0.15, 4.6538330547)])
def test_a_call_has_its_independently_computed_price(xi, price):
    assert Gev(100, xi, -0.03, 0.05).calls(np.array([97.0]))[0] == pytest.approx(price, abs=1e-9)


@pytest.mark.parametrize("xi", SHAPES)
def test_calls_and_puts_agree_with_integration_and_so_keep_parity(xi):
    gev, losses = Gev(100, xi, -0.03, 0.05), stats.genextreme(-xi, -0.03, 0.05)
    puts = Smile(100, gev.forward, 1, STRIKES, STRIKES < 0, STRIKES).priced_by(gev)
    for strike, call, put in zip(STRIKES, gev.calls(STRIKES), puts, strict=True):
        k = 1 - strike / 100
        below = expectation(lambda x, k=k: 100 * (k - x), losses, -np.inf, k)
        above = expectation(lambda x, k=k: 100 * (x - k), losses, k, np.inf)
        assert (call, put) == pytest.approx((below, above), abs=1e-6)


def test_the_price_is_smooth_as_xi_passes_through_zero():
    shapes = np.concatenate([sign * np.logspace(-17, -4, 60) for sign in (1, -1)])
    prices = np.array([Gev.with_forward(100, 101, xi, 0.05).calls(STRIKES) for xi in shapes])
    curve = np.polynomial.polynomial.polyfit(1e4 * shapes, prices, 4)
    assert np.abs(np.polynomial.polynomial.polyval(1e4 * shapes, curve).T - prices).max() < 2e-8


@pytest.mark.parametrize("xi", [-0.3, 0.0, 1e-9, 0.2])
def test_the_gev_has_the_density_var_and_es_of_scipy(xi):
    gev, losses = Gev(100, xi, -0.03, 0.05), stats.genextreme(-xi, -0.03, 0.05)
    assert gev.pdf(STRIKES) == pytest.approx(losses.pdf(1 - STRIKES / 100) / 100)
    var = losses.ppf(0.99)
    es = expectation(lambda x: x, losses, var, np.inf) / 0.01
    assert tail_risk(gev, 100, 0.99) == pytest.approx((var, es), rel=1e-6)


def test_black_scholes_gives_the_textbook_price():
    """Hull's example: S 42, K 40, r 10%, volatility 20%, half a year."""
    density = Lognormal(42 * np.exp(0.05), 0.2 * np.sqrt(0.5))
    assert np.exp(-0.05) * density.calls(np.array([40.0]))[0] == pytest.approx(4.76, abs=0.005)


def test_the_mixture_s_quantile_and_prices_agree_with_its_density():
    def integral(weight, high):
        return integrate.quad(lambda s: weight(s) * MIXTURE.pdf(np.array(s)), 1, high)[0]

    assert integral(lambda _: 1, MIXTURE.quantile(0.01)) == pytest.approx(0.01)
    put = MIXTURE.calls(np.array([95.0]))[0] + 95 - MIXTURE.forward
    assert integral(lambda s: 95 - s, 95) == pytest.approx(put)


@pytest.mark.parametrize("xi", [-0.4, -0.1, 0.0, 0.1, 0.35])
def test_gev_parameters_come_back_from_their_prices(xi):
    fitted = fit_gev(smile_of(Gev(100, xi, -0.03, 0.05)))
    assert (fitted.xi, fitted.mu, fitted.sigma) == pytest.approx((xi, -0.03, 0.05), abs=1e-6)


def test_the_rivals_parameters_come_back_from_their_prices():
    assert fit_lognormal(smile_of(Lognormal(101, 0.07))).deviation == pytest.approx(0.07)
    fitted = fit_mixture(smile_of(MIXTURE))
    wide = max(fitted.first, fitted.second, key=lambda part: part.deviation)
    weight = min(fitted.weight, 1 - fitted.weight)
    assert (weight, wide.forward, wide.deviation) == pytest.approx((0.2, 92, 0.12), rel=1e-4)


# Table 3 of Markose and Alentorn: the FTSE 100 on 21 August 2001, VaR in percent.
DAYS, OPTIONS = np.array([31.0, 59, 87, 122, 213, 304]), np.array([44.0, 31, 13, 16, 13, 10])
TABLE = {
    0.450: [2.4, 3.1, 3.7, 4.2, 5.7, 6.9],
    0.494: [4.4, 5.9, 7.2, 8.5, 11.4, 13.7],
    0.516: [7.4, 10.2, 12.7, 15.0, 20.1, 23.8],
    0.519: [10.1, 14.0, 17.5, 20.8, 27.7, 32.4],
    0.517: [15.6, 21.7, 27.4, 32.6, 42.8, 49.0],
}


@pytest.mark.parametrize("slope", TABLE)
def test_the_paper_s_table_gives_its_weighted_slopes(slope):
    assert round(fit_line(DAYS, np.array(TABLE[slope]) / 100, OPTIONS).slope, 3) == slope


@pytest.mark.parametrize("weights", [None, OPTIONS])
def test_a_line_s_error_and_r_squared_are_those_of_statsmodels(weights):
    var = np.array(TABLE[0.450]) / 100
    line = fit_line(DAYS, var, weights)
    design = sm.add_constant(np.log10(DAYS))
    peer = sm.WLS(np.log10(var), design, 1 if weights is None else weights).fit()
    assert (line.intercept, line.slope) == pytest.approx(tuple(peer.params))
    assert (line.slope_error, line.r_squared) == pytest.approx((peer.bse[1], peer.rsquared))
