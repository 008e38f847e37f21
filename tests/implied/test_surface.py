"""From simulated chains, clean and damaged, to risk."""

from datetime import timedelta
from itertools import combinations
from math import exp, inf, log

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskstream.errors import FitError
from riskstream.implied.chain import Method
from riskstream.implied.cleaning import longest_monotone
from riskstream.implied.risk import estimate
from riskstream.implied.surface import GEV, fit_surface
from riskstream.market.times import HOUR
from tests.implied.simulated import DAY, RATE, SPOT, YIELD, chain, options, parameters, true_var

ROWS = options()
MONTH = pl.col("expiry") == DAY + timedelta(30)
PUT = pl.col("type") == "put"
TARGET = MONTH & PUT & (pl.col("strike") == ROWS.filter(MONTH)["strike"][8])


def fit(rows, spot=SPOT, **method):
    surface = fit_surface(chain(rows, spot), Method(rivals=False, **method))
    used = sum(len(maturity.smile.strikes) for maturity in surface.maturities)
    assert used + surface.dropped.total() == len(rows)
    return surface


def assert_true_parameters(surface, maturities=(10, 30, 90)):
    assert [maturity.days for maturity in surface.maturities] == list(maturities)
    for maturity in surface.maturities:
        gev = maturity.densities[GEV]
        assert (gev.xi, gev.mu, gev.sigma) == pytest.approx(parameters(maturity.days), abs=1e-5)


def changed(where, rows=ROWS, **values):
    return rows.with_columns(
        pl.when(where)
        .then(value)
        .otherwise(pl.col(name) if name in rows.columns else None)
        .alias(name)
        for name, value in values.items()
    )


def test_parity_gives_the_forward_and_the_discount_factor():
    surface = fit(ROWS)
    assert_true_parameters(surface)
    assert surface.warnings == []
    for maturity in surface.maturities:
        years = maturity.days / 365
        assert maturity.smile.forward == pytest.approx(SPOT * exp((RATE - YIELD) * years))
        assert maturity.smile.discount == pytest.approx(exp(-RATE * years))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("crossed", {"bid": 9.0, "ask": 8.0}),
        ("zero_bid", {"bid": 0.0}),
        ("no_price", {"ask": None}),
        ("wide", {"ask": 500.0}),
        ("untraded", {"volume": 0}),
        ("stale", {"bid": None, "ask": None, "last": 3.0, "volume": 0}),
        ("expired", {"expiry": DAY - timedelta(1)}),
        ("too_near", {"expiry": DAY + timedelta(4)}),
        ("too_far", {"expiry": DAY + timedelta(366)}),
        ("incomplete", {"strike": None}),
        ("not_monotone", {"bid": 40.0, "ask": 41.0}),
        ("not_monotone", {"bid": 0.001, "ask": 0.002}),
    ],
)
def test_a_bad_option_is_counted_and_does_not_move_the_fit(name, values):
    surface = fit(changed(TARGET, **values))
    assert dict(+surface.dropped) == {"in_the_money": 60, name: 1}
    assert_true_parameters(surface)


def test_the_latest_quote_counts_and_one_far_behind_is_stale():
    timed = changed(TARGET, ROWS.with_columns(time=pl.lit(5 * HOUR)), time=pl.lit(HOUR, pl.Int64))
    earlier = timed.filter(~MONTH).with_columns(pl.col("time") - 1, pl.col("ask") * 2)
    surface = fit(pl.concat([timed, earlier]))
    assert (surface.dropped["duplicate"], surface.dropped["stale"]) == (80, 1)
    assert_true_parameters(surface)


def test_of_two_roots_on_one_expiry_the_busier_is_kept():
    quiet = ROWS.filter(MONTH).head(35).with_columns(pl.col("bid", "ask") * 1.2, root=pl.lit("B"))
    surface = fit(pl.concat([quiet, ROWS.with_columns(root=pl.lit("A"))]))
    assert surface.dropped["second_root"] == 35
    assert_true_parameters(surface)


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        (ROWS.filter(~MONTH | pl.col("strike").is_between(950, 985)), "too few strikes: 2 usable"),
        (ROWS.filter(~MONTH | PUT), "parity gives no forward"),
        (changed(MONTH, bid=0.0), "no strike has a usable price"),
        (changed(MONTH & PUT, volume=0), "below the forward"),
        (changed(MONTH, strike=1000 * pl.col("strike")), "in one unit"),
    ],
)
def test_a_maturity_that_cannot_be_fitted_is_skipped_with_the_reason(rows, reason):
    surface = fit(rows)
    (skipped,) = surface.skipped
    assert skipped.days == 30
    assert reason in skipped.reason
    assert_true_parameters(surface, (10, 90))


@pytest.mark.parametrize("kind", ["call", "put"])
def test_a_given_rate_and_yield_stand_in_for_parity(kind):
    assert_true_parameters(fit(ROWS.filter(type=kind), rate=RATE, dividend_yield=YIELD))


def test_a_given_forward_is_used_and_compared_with_parity():
    surface = fit(changed(MONTH, forward=1010.0, discount=0.99))
    smile = surface.maturities[1].smile
    assert (smile.forward, smile.discount) == (1010, 0.99)
    assert "+0.7% off" in surface.warnings[0]


def test_a_chain_quoted_before_any_trade_is_fitted_with_a_warning():
    surface = fit(ROWS.with_columns(volume=0))
    assert_true_parameters(surface)
    assert "untraded quotes" in surface.warnings[0]


@pytest.mark.parametrize(
    ("stated", "used", "warning"),
    [(None, SPOT, ""), (1015.0, 1015, "different moments"), (100.0, SPOT, "from theirs")],
)
def test_a_spot_is_checked_against_the_options_own(stated, used, warning):
    surface = fit(ROWS, stated)
    assert surface.spot == pytest.approx(used, rel=1e-3)
    assert [warning in text for text in surface.warnings] == [True] * bool(warning)


def test_the_law_gives_any_horizon_and_says_what_is_not_traded():
    result = estimate(fit(ROWS), GEV, [0.99, 0.9999], {"1cd": 1, "45cd": 45, "200cd": 200})
    near, inside, far, _, extreme, total = result.risk
    assert [risk.extrapolated for risk in (near, inside, far)] == [True, False, True]
    assert (inside.beyond_strikes, extreme.beyond_strikes) == (False, True)
    assert inside.simple_var == pytest.approx(true_var(45, 0.99), rel=0.003)
    assert inside.var == pytest.approx(-log(1 - inside.simple_var))
    assert inside.es > inside.var
    assert (total.simple_var, total.var) == (1, inf)
    assert "total loss" in result.warnings[0]


def test_a_single_maturity_gives_its_own_var_and_no_law():
    result = estimate(fit(ROWS.filter(MONTH)), GEV, [0.99], {"10cd": 10})
    (risk,) = result.risk
    assert (risk.horizon, result.laws) == ("30cd", [])
    assert risk.simple_var == pytest.approx(true_var(30, 0.99), rel=1e-4)
    assert "no scaling law" in result.warnings[0]


def test_a_level_whose_var_is_a_gain_gets_no_law():
    result = estimate(fit(ROWS), GEV, [0.5, 0.99], {"10cd": 10})
    assert [risk.level for risk in result.risk] == [0.99]
    assert "50% VaR is a gain" in result.warnings[0]


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), max_size=7))
def test_the_monotone_filter_keeps_as_many_as_can_be_kept(prices):
    def is_monotone(rows):
        return all(a[0] > b[0] and a[1] < b[1] for a, b in combinations(rows, 2))

    kept = longest_monotone(*np.array(prices, float).reshape(-1, 2).T)
    assert is_monotone([prices[index] for index in kept])
    assert not any(map(is_monotone, combinations(prices, len(kept) + 1)))


_CELLS = st.sampled_from([None, -1.0, 0.0, 1e-300, 0.05, 7.0, 950.0, 1e9, 1e100])


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 39), st.sampled_from(["strike", "bid", "ask"]), _CELLS)))
def test_any_damage_gives_a_finite_fit_or_a_reason(damage):
    rows = ROWS.filter(MONTH)
    for row, name, value in damage:
        rows[row, name] = value
    try:
        surface = fit(rows)
    except FitError as error:
        outcome = "no maturity can be fitted" in str(error)
    else:
        outcome = np.isfinite(estimate(surface, GEV, [0.99], {}).risk[0].simple_var)
    assert outcome
