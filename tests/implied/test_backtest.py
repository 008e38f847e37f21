"""The backtest, on simulated chains and made-up closes whose outcome is known."""

from datetime import date, timedelta
from math import exp, sqrt

import numpy as np
import pytest

from riskstream.implied.backtest import run_backtest
from riskstream.implied.chain import Method
from riskstream.implied.horizons import WEEKDAYS, calendar_days, parse_horizons, trading_days
from riskstream.implied.surface import fit_surface
from riskstream.market.hours import parse_hours
from tests.implied.simulated import chain, options, true_var

MONDAY = date(2024, 3, 4)


def weekdays(first, last):
    return [np.busday_offset(MONDAY, n).astype(date) for n in range(first, last)]


def run(days, closes, horizon="7cd", maturities=(7, 30)):
    method = Method(rivals=False)
    surfaces = [fit_surface(chain(options(maturities, day)), method) for day in days]
    return run_backtest(surfaces, closes, [0.99], parse_horizons([horizon]), WEEKDAYS)


def test_violations_and_capital_are_counted_beside_historical_var():
    past = np.zeros(300)
    past[[10, 100, 150, 200, 250]] = [-0.2, -0.04, -0.03, -0.02, -0.01]  # the first is too old
    closes = dict(zip(weekdays(-299, 1), np.exp(np.cumsum(past) - past.sum()), strict=True))
    closes |= dict(zip(weekdays(1, 7), [1, 1, 1, 1, 0.94, 0.8], strict=True))
    result = run(weekdays(0, 3), closes)
    assert [outcome.loss for outcome in result.outcomes] == pytest.approx([0.06, 0.2])
    scores = {score.method: score for score in result.scores}
    historical = 1 - exp(-0.02 * sqrt(5))
    capital = {"gev": true_var(7, 0.99), "historical": historical, "historical_x3": 3 * historical}
    assert {name: s.average_capital for name, s in scores.items()} == pytest.approx(capital, 1e-4)
    assert [score.violations for score in scores.values()] == [1, 2, 1]
    assert {(score.observations, score.independent) for score in result.scores} == {(2, 1)}
    assert result.warnings == []


def test_a_short_history_is_compared_on_the_dates_that_it_covers():
    result = run(weekdays(0, 3), dict.fromkeys(weekdays(-19, 10), 1.0))
    counts = {(score.dates, score.method): score.observations for score in result.scores}
    assert counts["all", "gev"] == 3
    assert counts["shared", "gev"] == counts["shared", "historical"] == 2
    assert "19 to 21" in result.warnings[0]


def test_a_period_may_end_on_a_weekend_but_not_in_a_hole_or_after_the_history():
    closes = dict(zip(weekdays(0, 5), [1, 1, 1, 1, 0.9], strict=True))
    assert run([MONDAY], closes, "6cd").outcomes[0].loss == pytest.approx(0.1)
    assert "7cd cannot be tested" in run([MONDAY], closes).warnings[0]
    assert run([MONDAY], closes | {MONDAY + timedelta(40): 1}, "14cd").outcomes == []


def test_a_single_maturity_is_tested_to_its_expiry():
    (outcome,) = run([MONDAY], dict.fromkeys(weekdays(0, 30), 1.0), maturities=[30]).outcomes
    assert (outcome.horizon, outcome.end) == ("expiry", MONDAY + timedelta(30))


def test_trading_days_become_calendar_days():
    (horizon,), thursday = parse_horizons(["2d"]), date(2024, 3, 28)
    assert calendar_days(horizon, thursday) == 4
    assert calendar_days(horizon, thursday, trading_days(parse_hours("24/7"))) == 2
    assert calendar_days(horizon, thursday, trading_days(parse_hours("XNYS"))) == 5  # Good Friday
