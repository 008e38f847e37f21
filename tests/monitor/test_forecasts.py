import numpy as np
import pytest

from riskstream.backtest.walk import walk_forward
from riskstream.market.times import MINUTE, format_time
from riskstream.models.plan import DEFAULT_MODELS, make_plan
from tests.monitor.harness import Harness, at, tick
from tests.simulate import START, bars_of, simulated_paths, ticks_of

# An hour of history that ends at START, at a price of 100.
HISTORY = simulated_paths(60)
HISTORY = bars_of(100 * HISTORY / HISTORY[-1, -1], start=START - 60 * MINUTE)


def warmed_up(clock="event", **options):
    live = Harness(clock, **options)
    live.warm_up("A", HISTORY)
    return live


def one_bar(forecast, key="var"):
    return np.reshape([r[key] for r in forecast["risk"] if r["horizon"] == "1bar"], (2, 2, -1))


@pytest.mark.parametrize(("history", "batch"), [(0, 1), (0, 5000), (777, 97)])
def test_live_forecasts_and_exceedances_are_those_of_a_backtest(history, batch):
    paths = simulated_paths(1101)
    bars, ticks = bars_of(paths), ticks_of(paths)[8 * history :]
    live = Harness(plan=make_plan(MINUTE, window=700, refit=300, tail_refit=50))
    live.warm_up("A", bars[:history])
    for first in range(0, len(ticks), batch):
        live.send(*ticks[first : first + batch])
    for model in live.plan.models:
        start = int(bars[history, 0])
        record = walk_forward(live.plan, model, "A", bars, start).records[0]
        forecasts = live.events("forecast", model=model.name)
        assert [f["time"] for f in forecasts] == [format_time(t) for t in record.time.tolist()]
        np.testing.assert_array_equal([one_bar(f) for f in forecasts], record.var)
        np.testing.assert_array_equal([one_bar(f, "es") for f in forecasts], record.es)
        sent = [
            (e["bar"], e["side"], e["measure"], e["level"])
            for e in live.events("exceedance", model=model.name)
            if e["bar"] != forecasts[-1]["time"]  # still open
        ]
        assert sorted(sent) == [
            (forecasts[n]["time"], ("long", "short")[s], ("close", "touch")[m], record.levels[k])
            for n, s, m, k in np.argwhere(record.loss[:-1, ..., None] > record.var[:-1])
        ]


def test_with_no_history_ewma_forecasts_within_50_bars_and_the_rest_within_1000():
    live = Harness(models=DEFAULT_MODELS)
    ticks = ticks_of(simulated_paths(1000))
    live.send(*ticks[: 8 * 50])
    assert live.events("forecast", model="ewma-normal")
    status = live.events("status")[-1]
    assert (status["state"], status["progress"]) == ("warming up", 48 / 500)
    assert "acarr-gev has 48 of 500 bars" in status["message"]
    live.send(*ticks[8 * 50 :])
    assert {f["model"] for f in live.events("forecast")} == set(DEFAULT_MODELS)
    assert live.events("status")[-1]["state"] == "ready"


def test_a_touch_goes_out_on_the_tick_that_crosses_and_once_a_bar():
    live = warmed_up()
    (forecast,) = live.events("forecast")
    wanted = {"side": "long", "measure": "touch", "level": 0.95, "horizon": "1bar"}
    (risk,) = (r for r in forecast["risk"] if wanted.items() <= r.items())
    live.send(tick(1), tick(2, risk["price"] + 1e-6))
    assert not live.events("exceedance")
    live.send(tick(3, risk["price"] - 1e-6))
    (event,) = live.events("exceedance", **wanted)
    assert (event["time"], event["bar"]) == ("2024-01-08T00:00:03Z", forecast["time"])
    assert event["var"] == risk["var"] < event["loss"]
    assert 0.0499 < event["probability"] < 0.05
    live.send(tick(4), tick(5, risk["price"] - 2e-6))
    assert live.events("exceedance") == [event]


def test_a_close_exceedance_waits_for_the_bar_to_close():
    live = warmed_up()
    live.send(tick(1), tick(59, 102))
    assert not live.events("exceedance", measure="close")
    live.send(tick(61, 102))
    closes = live.events("exceedance", measure="close")
    assert [(e["side"], e["level"]) for e in closes] == [("short", q) for q in (0.95, 0.99, 0.999)]
    assert closes[0]["loss"] == pytest.approx(np.log(1.02))


def test_a_crossing_while_the_last_bar_is_open_is_sent_once_its_forecast_exists():
    live = warmed_up()
    live.send(tick(59), tick(60.2, 99), tick(60.4, 100))
    assert not live.events("exceedance")
    live.send(tick(61))
    kinds = [event["type"] for event in live.events("bar", "forecast", "exceedance")][-5:]
    assert kinds == ["bar", "forecast", "exceedance", "exceedance", "exceedance"]
    assert {e["time"] for e in live.events("exceedance")} == {"2024-01-08T00:01:00.200Z"}


def test_after_a_pause_the_forecast_is_issued_again_for_the_period_that_trades():
    live = warmed_up("wall")
    live.send(tick(30))
    live.wait_until(at(61))
    live.send(tick(330))
    assert [f["time"][11:16] for f in live.events("forecast")] == ["00:00", "00:01", "00:05"]


def test_var_does_not_decay_while_the_feed_is_silent():
    live = warmed_up("wall")
    live.send(tick(30))
    live.wait_until(at(61))
    before = live.events("bar", "forecast")
    live.wait_until(at(661))
    assert live.events("bar", "forecast") == before


def test_a_bar_that_the_monitor_joined_halfway_is_partial_and_teaches_nothing():
    live = warmed_up("wall", now=at(50))
    live.send(tick(55, 100.001))
    live.send(tick(61))
    live.send(tick(121))
    assert [bar["partial"] for bar in live.events("bar")] == [True, False]
    first, second, third = live.events("forecast")
    assert second["reference"] == 100.001
    np.testing.assert_array_equal(one_bar(first), one_bar(second))
    assert (one_bar(third) != one_bar(second)).all()


def test_500_flat_bars_and_then_one_cent_raise_nothing():
    live = Harness(models=DEFAULT_MODELS)
    live.send(*(tick(60 * n) for n in range(500)), *(tick(60 * n, 100.01) for n in range(500, 560)))
    assert not live.events("forecast", "exceedance")
    status = live.events("status")[-1]
    assert status["state"] == "warming up"
    assert "the close changed in only 1 of" in status["message"]


def run_until_a_refit_is_requested(live):
    live.fitting = False
    ticks = iter(ticks_of(simulated_paths(100, seed=2)))
    while not live.requests:
        live.send(next(ticks))
    return live.requests.pop(), ticks


def test_a_failed_fit_leaves_the_last_good_one_and_says_so():
    live = warmed_up()
    request, ticks = run_until_a_refit_is_requested(live)
    live.monitor.on_fit(request, "no convergence")
    live.send(*(next(ticks) for _ in range(24)))
    assert len({f["fit"] for f in live.events("forecast")}) == 1
    assert live.events("forecast")[-1]["time"] > live.events("bar")[-1]["time"]
    assert live.events("status")[-1]["message"] == "ready: ewma-normal: no convergence"


def test_under_the_wall_clock_a_slow_fit_delays_nothing_and_joins_between_bars():
    live, prompt = warmed_up("wall"), warmed_up()
    request, ticks = run_until_a_refit_is_requested(live)
    for _ in range(28):
        live.send(next(ticks))
    before = live.events("forecast")
    assert before[-1]["time"] > live.events("bar")[-1]["time"]
    live.monitor.on_fit(request, live.fit(request))
    live.settle()
    assert live.events("forecast") == before
    for _ in range(8):
        live.send(next(ticks))
    latest = live.events("forecast")[-1]
    assert latest["fit"] != before[-1]["fit"]
    prompt.send(*ticks_of(simulated_paths(100, seed=2)))
    (same_bar,) = prompt.events("forecast", time=latest["time"])
    assert latest["risk"] == same_bar["risk"]
