from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from riskstream.desk.commands import SetPositions, WhatIf
from riskstream.desk.portfolio import Simulation
from riskstream.desk.rules import Contract, Scenario
from riskstream.desk.stress import stress
from riskstream.market.listing import make_listing
from riskstream.market.times import MINUTE
from riskstream.models.plan import make_plan
from tests.desk.setting import book_of, desk_with, history, own_var, risk_of
from tests.monitor.harness import tick
from tests.simulate import simulated_paths


@pytest.mark.parametrize(("quantity", "side"), [(7, "long"), (-7, "short")])
def test_a_book_of_one_position_agrees_with_its_instrument(quantity, side):
    live = desk_with({"A": quantity}, contracts={"A": Contract(50)})
    rows = book_of(live)["risk"]
    assert len(rows) == 6
    for row in rows:
        for kind in ("var", "es"):
            share = own_var(live, "A", side, row.level, row.horizon, kind)
            assert getattr(row, kind) == pytest.approx(7 * 50 * 100 * share, rel=1e-9)


def test_a_perfect_hedge_has_no_var():
    live = desk_with({"A": 10, "B": -10}, histories={"A": history(), "B": history()})
    book = book_of(live)
    assert book["complete"]
    assert max(row.es for row in book["risk"]) < 1e-9 < own_var(live, "A", "long")


@pytest.mark.parametrize("correlation", [-0.7, 0, 0.7])
def test_normal_scenarios_give_the_variance_covariance_var(correlation):
    covariance = np.array([[1, correlation], [correlation, 1]])
    table = np.random.default_rng(0).multivariate_normal([0, 0], covariance, 200_000)
    sigmas, exposures, z = np.array([1e-4, 3e-4]), np.array([5.0, -1.0]), stats.norm.ppf(0.99)
    multiples = np.array([z, stats.norm.pdf(z) / 0.01])
    forecasts = np.broadcast_to(sigmas[:, None, None, None] * multiples, (2, 2, 1, 2))
    units = Simulation(table, [0.99]).unit_risks(exposures, forecasts)[:, 0]
    sized = exposures * sigmas
    spread = np.sqrt(sized @ covariance @ sized)
    np.testing.assert_allclose(exposures @ units, spread * multiples, rtol=0.02)
    euler = sized * (covariance @ sized) / spread * z
    np.testing.assert_allclose(exposures * units[:, 0], euler, atol=0.03 * spread * z)


def test_dependence_in_the_tails_is_kept_where_correlation_would_miss_it():
    random = np.random.default_rng(1)
    table = random.standard_normal((20_000, 2))
    table[:, 1] = -0.5 * table[:, 0] + 0.87 * table[:, 1]
    table[::50] = -4 - random.random((400, 1))  # they hedge each other, except in a crash
    assert np.corrcoef(table.T)[0, 1] < 0
    units = Simulation(table, [0.99]).unit_risks(np.ones(2), np.full((2, 2, 1, 2), 1e-3))
    assert units[:, 0, 0].sum() == pytest.approx(2e-3, rel=0.01)


@given(st.lists(st.floats(-1e6, 1e6), min_size=3, max_size=3), st.integers(0, 400))
def test_risk_is_never_negative_es_covers_var_and_both_grow_with_size(exposures, rows):
    table = np.random.default_rng(rows).standard_t(4, (rows, 3)) * [1, 1, rows % 2]
    forecasts = np.broadcast_to([[0.01, 0.015], [0.02, 0.03]], (3, 2, 2, 2))
    simulation, exposures = Simulation(table, [0.95, 0.99]), np.array(exposures)
    var, es = np.tensordot(exposures, simulation.unit_risks(exposures, forecasts), 1).T
    assert (var >= -1e-6).all()
    assert (es >= var - 1e-6).all()
    doubled = np.tensordot(2 * exposures, simulation.unit_risks(2 * exposures, forecasts), 1)
    np.testing.assert_allclose(doubled[:, 0], 2 * var, atol=1e-6)


def test_contributions_sum_to_the_total_and_a_what_if_is_the_trade_without_making_it():
    histories = {symbol: history(seed) for seed, symbol in enumerate("ABC")}
    live = desk_with({"A": 10, "B": -4}, histories=histories)
    before, audit = book_of(live), list(live.desk.output.audit)
    trial = live.ask(WhatIf("b", {"C": 6, "A": -1}, by="t"))
    assert (book_of(live), live.desk.output.audit) == (before, audit)
    done = live.ask(SetPositions("b", {"A": 9, "B": -4, "C": 6}, by="t"))
    assert trial["risk"] == done["risk"] != trial["before"]["risk"] == before["risk"]
    for row in done["risk"]:
        assert sum(share.var for share in row.contributions.values()) == pytest.approx(row.var)
        assert sum(share.es for share in row.contributions.values()) == pytest.approx(row.es)


def test_a_position_without_a_price_a_rate_or_a_model_makes_the_book_incomplete():
    positions = {"A": 1, "NOPRICE": 1, "YOUNG": 1, "FOREIGN": 1}
    histories = {"A": history(), "YOUNG": history(count=5), "FOREIGN": history(1)}
    live = desk_with(positions, histories=histories, contracts={"FOREIGN": Contract(1, "JPY")})
    book = book_of(live)
    assert not book["complete"]
    assert book["problems"] == [
        "no price for NOPRICE",
        "no rate from JPY to USD: it needs JPYUSD",
        "no forecast from ewma-normal for YOUNG",
    ]
    assert list(risk_of(book).contributions) == ["A"]


def test_a_holding_too_new_to_offset_the_others_counts_in_full():
    young = history(paths=simulated_paths(400)[-40:])
    live = desk_with({"A": 1, "B": -1}, histories={"A": history(), "B": young})
    book = book_of(live)
    both = own_var(live, "A", "long") + own_var(live, "B", "short")
    assert risk_of(book).var == pytest.approx(100 * both)
    assert "too few bars in common to offset B" in book["notes"][0]


@pytest.mark.parametrize("margined", [False, True])
def test_the_currency_of_a_cash_position_is_a_risk_and_that_of_a_future_is_not(margined):
    histories = {"A": history(0), "EURUSD": history(0, price=1.25)}
    contracts = {"A": Contract(1, "EUR", margined)}
    live = desk_with({"A": 8}, histories=histories, contracts=contracts)
    alone = 1000 * own_var(live, "A", "long")
    assert risk_of(book_of(live)).var == pytest.approx(alone * (1 if margined else 2))


def test_a_closed_market_adds_nothing_to_this_bar_and_all_its_risk_to_the_day():
    plan = make_plan(MINUTE, ["ewma-normal"])
    plan = replace(plan, listings={"B": make_listing(MINUTE, "17:20-24:00 UTC Mon-Sun")})
    live = desk_with({"A": 1, "B": 1}, plan=plan)
    book = book_of(live)
    assert book["complete"]
    assert book["period"] == "2024-01-08T00:00:00Z"
    assert risk_of(book).var == pytest.approx(100 * own_var(live, "A", "long"))
    assert risk_of(book, horizon="1d").contributions["B"].var > 0


def test_a_book_moves_on_when_each_holding_has_or_its_patience_runs_out():
    live = desk_with({"A": 1, "B": 1})
    live.send(tick(1), tick(1, symbol="B"), tick(61))
    assert book_of(live)["period"].endswith("00:00:00Z")
    live.send(tick(62, symbol="B"))
    assert book_of(live)["period"].endswith("00:01:00Z")
    live.send(tick(121), tick(181))
    assert book_of(live)["period"].endswith("00:01:00Z")
    live.send(tick(241))
    assert book_of(live)["period"].endswith("00:02:00Z")


def test_stress_revalues_under_the_users_scenarios_and_the_worst_days():
    histories = {"A": history(), "B": history(1), "EURUSD": history(2, price=1.25)}
    live = desk_with({"A": 8, "B": -3}, histories=histories, contracts={"A": Contract(1, "EUR")})
    scenarios = [Scenario("crash", {"*": -0.1, "EURUSD": -0.2}), Scenario("B", {"B": 0.5})]
    days = [("A", 1, np.log(0.9)), ("B", 1, np.log(0.5)), ("B", 2, np.log(1.1))]
    result = stress(live.desk.books["b"].event("prices"), scenarios, days)
    crash, squeeze = result["scenarios"]
    assert crash["pnl"] == pytest.approx(1000 * (0.9 * 0.8 - 1) + 30)
    assert (squeeze["pnl"], squeeze["unmoved"]) == (pytest.approx(-150), ["A", "EURUSD"])
    worst = [(day["name"], round(day["pnl"])) for day in result["worst_days"]]
    assert worst == [("1970-01-03", -30), ("1970-01-02", 50)]
