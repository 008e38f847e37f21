import arch.data.sp500
import numpy as np
import polars as pl
import pytest
from arch.univariate import GARCH
from hypothesis import given
from hypothesis import strategies as st

from riskstream.errors import FitError, InputError
from riskstream.models.catalogue import FILTERS, build_model
from riskstream.models.filters.base import LONG_SCALE, MEAN, SHORT_SCALE
from riskstream.models.moves import HIGH, LOW, RETURN
from riskstream.models.refit import fit_all
from riskstream.terms import CLOSE, LONG, TOUCH, VAR
from tests.simulate import moves_of, moves_of_returns, simulated_bars
from tests.support import market_data

MOVES = moves_of(simulated_bars(2000))


def described(name, moves):
    model = build_model(name, (0.99,))
    fit = fit_all(model, moves)
    return {estimate.name: estimate for estimate in model.describe(fit, moves)}, fit


def run(name, moves=MOVES):
    model = build_model(name, (0.99,))
    params = model.estimate(moves)
    return params, model.filter.advance(params, model.filter.start(params), moves)


def arch_variance(p, q, params, residuals, start):
    variance = np.empty(len(residuals))
    bounds = np.tile([0.0, 1e9], (len(residuals), 1))
    return GARCH(p=p, q=q).compute_variance(params, residuals, variance, start, bounds)


def test_garch_gives_the_benchmark_estimates_on_the_mark_pound_series():
    returns = pl.read_csv(market_data("daily/dem2gbp.csv"))["value"].to_numpy() / 100
    estimates, _ = described("garch-normal:mean=constant", moves_of_returns(returns))
    values = [estimate.value for estimate in estimates.values()]
    assert list(estimates) == ["mu", "omega", "alpha", "beta"]
    assert values == pytest.approx([-0.00619041, 0.0107613, 0.153134, 0.805974], rel=1e-4)


def test_the_garch_recursion_agrees_with_arch():
    params, outlooks = run("garch-normal")
    mu, phi = params[:2]
    returns = MOVES[:, RETURN]
    means = mu + phi * np.r_[returns.mean(), returns[:-1]]
    start = np.mean((returns - means[0]) ** 2)
    expected = arch_variance(1, 1, params[2:5], returns - means, start)
    np.testing.assert_allclose(outlooks[:, MEAN], means, rtol=1e-8)
    np.testing.assert_allclose(outlooks[:, LONG_SCALE] ** 2, expected, rtol=1e-8)


@pytest.mark.parametrize("errors", ["normal", "t"])
def test_garch_estimates_and_robust_errors_agree_with_arch(errors):
    returns = 100 * MOVES[:, RETURN]
    theirs = arch.arch_model(10 * returns, mean="Constant", dist=errors).fit(
        disp="off", backcast=100 * returns.var()
    )
    ours, _ = described(f"garch-{errors}:mean=constant", MOVES)
    for name in ("alpha", "beta"):
        assert ours[name].value == pytest.approx(theirs.params[f"{name}[1]"], abs=1e-3)
        assert ours[name].standard_error == pytest.approx(theirs.std_err[f"{name}[1]"], rel=0.03)


@pytest.mark.parametrize(("p", "q"), [(1, 1), (2, 1), (1, 2), (3, 2), (2, 0)])
def test_acarr_of_any_order_is_garch_on_the_root_of_the_range(p, q):
    params, outlooks = run(f"acarr-gev:p={p},q={q}")
    sides = params[: 2 * (1 + p + q)].reshape(2, -1)
    for side, ranges in enumerate((-MOVES[:, LOW], MOVES[:, HIGH])):
        ranges = np.maximum(ranges, 0)
        expected = arch_variance(p, q, sides[side], np.sqrt(ranges), ranges.mean())
        np.testing.assert_allclose(outlooks[:, LONG_SCALE + side], expected, rtol=1e-8)


def test_acarr_from_the_open_gives_the_known_values_on_the_s_and_p_500():
    days = arch.data.sp500.load().loc["1999":"2006"]
    prices = days[["Open", "High", "Low", "Close", "Volume"]].to_numpy()
    bars = np.column_stack((days.index.as_unit("us").astype(int), prices, np.zeros(len(days))))
    estimates, fit = described("acarr-gev:reference=open", moves_of(np.ascontiguousarray(bars)))
    values = [estimate.value for estimate in estimates.values()]
    assert values == pytest.approx([0.0046, 0.0535, 0.9398, 0.0013, 0.0205, 0.9773], abs=1e-3)
    assert fit.tails["long.touch"]["r_squared"] > 0.975


def test_ewma_is_the_riskmetrics_average():
    _, outlooks = run("ewma-normal")
    squares = pl.Series(np.r_[np.mean(MOVES[:, RETURN] ** 2), MOVES[:-1, RETURN] ** 2])
    expected = squares.ewm_mean(alpha=0.06, adjust=False).to_numpy()
    np.testing.assert_allclose(outlooks[:, LONG_SCALE] ** 2, expected, rtol=1e-10)


def test_ewma_normal_is_2_326_sigma_and_its_touch_is_the_close_at_half_the_probability():
    model = build_model("ewma-normal", (0.99, 0.995))
    fit = fit_all(model, MOVES)
    var = model.risk(fit, fit.state[None])[0, LONG, :, :, VAR] / fit.state[LONG_SCALE]
    assert var[CLOSE] == pytest.approx([2.326348, 2.575829])
    assert var[TOUCH, 0] == pytest.approx(var[CLOSE, 1])


def test_a_range_model_refuses_closes_alone():
    with pytest.raises(FitError, match="needs highs and lows"):
        fit_all(build_model("acarr-gev", (0.99,)), moves_of_returns(MOVES[:, RETURN]))


@pytest.fixture(scope="module", params=FILTERS)
def fitted(request):
    model = build_model(f"{request.param}-gpd", (0.99,))
    return model, fit_all(model, MOVES)


@given(st.lists(st.sampled_from([0, 0, 1e-9, -1e-4, 1e-3, -0.5, 0.7]), min_size=1, max_size=900))
def test_no_run_of_flat_bars_or_jumps_makes_a_scale_vanish_or_overflow(fitted, returns):
    model, fit = fitted
    outlooks = model.advance(fit, fit.state.copy(), moves_of_returns(returns + [0] * 2000))
    assert np.isfinite(outlooks).all()
    assert outlooks[:, [LONG_SCALE, SHORT_SCALE]].min() > 0.01 * fit.state[LONG_SCALE]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("garch", "FILTER-TAIL"),
        ("garch-pareto", "gpd"),
        ("acarr-gev:r=2", "no option 'r'; its options are"),
        ("acarr-gev:p=0", "p must be a number from 1"),
        ("acarr-gev:p=1.5", "whole number"),
        ("acarr-gev:p", "name=value"),
        ("acarr-gev:reference=high", "one of close, open"),
    ],
)
def test_a_wrong_model_name_says_what_is_wrong(name, cause):
    with pytest.raises(InputError, match=cause):
        build_model(name, (0.99,))
