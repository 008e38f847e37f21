import sys

import numpy as np
import pytest

from benchmarks import accuracy, model_speed
from riskstream.backtest.walk import walk_forward
from riskstream.market.times import DAY, HOUR
from riskstream.models.auto.hourly import fit_correction
from riskstream.models.moves import BAR_LOW, BAR_TIME
from riskstream.terms import LONG, TOUCH
from tests.hours.simulated import BAR, SIGMA, market, plan_for
from tests.simulate import START
from tests.support import market_data

AT_99 = 1


def test_hours_that_are_alike_are_left_nearly_alone():
    over_var = np.random.default_rng(0).standard_t(4, (20_000, 2, 2)) / 3.747
    factors = fit_correction(np.arange(20_000.0) % 24, over_var)
    assert np.abs(factors - 1).mean() < 0.03


def test_an_hour_of_wide_spreads_gets_a_wider_touch_on_its_side_alone():
    bars = market(START + BAR * np.arange(130 * 288)[None])
    random = np.random.default_rng(1)
    dips = (bars[:, BAR_TIME] % DAY // HOUR == 22) & (random.random(len(bars)) < 0.15)
    bars[dips, BAR_LOW] *= np.exp(-SIGMA * random.exponential(1.2, dips.sum()))
    plan = plan_for("24/7", horizons=["1bar"])
    record = walk_forward(plan, plan.models[0], "A", bars, START + 40 * DAY).records[0]
    within = record.time % DAY // HOUR == 22
    wider = record.var[within, ..., AT_99].mean(0) / record.var[~within, ..., AT_99].mean(0)
    assert wider[LONG, TOUCH] > 1.25
    assert np.sort(wider, axis=None)[-2] < 1.15
    hits = record.loss[..., None] > record.var
    assert hits[within, :, TOUCH, AT_99].mean() < 0.015
    assert hits[..., AT_99].mean() == pytest.approx(0.01, rel=0.15)


def test_the_accuracy_benchmark_runs_and_auto_beats_the_seasonal_garch(monkeypatch, capsys):
    market_data("intraday/nvda.parquet")
    monkeypatch.setattr(sys, "argv", ["accuracy", "5m", "horizons", "correction", "--tiny"])
    accuracy.main()
    rows = {line.split(" | ")[0]: line for line in capsys.readouterr().out.splitlines()}
    ratios = rows["| Geometric mean"].replace("|", "").split()[2:]
    assert [0.5 < float(ratio) < 1 for ratio in ratios[:3]] == [True] * 3
    assert {"| 1h", "| eod", "| 1d", "| 10d"} <= rows.keys()


def test_the_speed_benchmark_runs():
    assert min(*model_speed.one_more_bar(2), *model_speed.backtest_auto(0)) > 0
