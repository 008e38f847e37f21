import numpy as np
import pytest

from riskstream.backtest.walk import walk_forward
from riskstream.market.times import MINUTE, SECOND, format_time
from riskstream.terms import CLOSE, SHORT
from tests.hours.simulated import (
    bars_at,
    local,
    market,
    plan_for,
    sessions,
    ticks_at,
    trade,
    walk,
)
from tests.monitor.harness import Harness

JUNE = sessions("2023-06-01", "2023-06-30", skip=("2023-06-19",))


def after_june(plan, clock="event", last_price=100.0):
    live = Harness(clock, plan=plan, now=local("2023-07-03 09:00"))
    live.warm_up("A", market(JUNE, night=8, last_price=last_price))
    return live


def times(events):
    return [event["time"] for event in events]


def var_of(forecast):
    wanted = {"side": "long", "measure": "close", "level": 0.99, "horizon": "1bar"}.items()
    return next(row["var"] for row in forecast["risk"] if wanted <= row.items())


def test_four_minute_bars_count_from_the_open():
    live = Harness("wall", plan=plan_for("XNYS", bar=4 * MINUTE))
    prices = {"09:30:00": 100.0, "09:33:59": 100.1, "09:34:00": 100.2, "09:39:00": 100.3}
    for time, price in prices.items():
        live.send(trade(f"2024-01-08 {time}", price))
    assert [(bar["time"], bar["close"]) for bar in live.events("bar")] == [
        ("2024-01-08T14:30:00Z", 100.1),
        ("2024-01-08T14:34:00Z", 100.2),
    ]


@pytest.mark.parametrize("calendar", [None, "XNYS"])
def test_a_night_holds_no_bars_and_its_move_is_no_one_minute_return(calendar):
    starts = sessions("2024-02-20", "2024-03-08", bar=MINUTE)
    live, paths = Harness(plan=plan_for(calendar, bar=MINUTE)), walk(starts, night=10)
    live.warm_up("A", bars_at(starts, 100 * paths / paths[-2, -1])[:-1])
    live.send(trade("2024-03-08 15:59"))
    live.send(trade("2024-03-11 09:30", 100.5), trade("2024-03-11 09:31:30", 100.5))
    assert times(live.events("bar")) == ["2024-03-08T20:59:00Z", "2024-03-11T13:30:00Z"]
    evening, morning, later = map(var_of, live.events("forecast"))
    assert evening < 0.005 < morning
    assert later < 2 * evening
    assert not live.events("exceedance", level=0.99)


@pytest.mark.parametrize(
    ("overrides", "last_tick", "is_stale"),
    [
        (None, "13:00", False),
        (None, "11:00", True),
        ({"2023-07-03": "09:30-11:00"}, "11:00", False),
        ({"2023-07-03": "09:30-16:00"}, "13:00", True),
    ],
)
def test_silence_is_an_incident_only_while_the_calendar_is_open(overrides, last_tick, is_stale):
    live = after_june(plan_for("XNYS", overrides=overrides), "wall")
    for time in range(local("2023-07-03 09:30"), local("2023-07-05 09:35"), 5 * MINUTE):
        if time < local(f"2023-07-03 {last_tick}"):
            live.send(trade(time + SECOND))
        live.wait_until(time + MINUTE)
    assert [incident["kind"] for incident in live.incidents()] == ["feed"] * is_stale


def test_ticks_outside_the_hours_are_counted_and_still_checked():
    live = after_june(plan_for("XNYS"))
    prices = {"12:59": 100.0, "13:01": 100.0, "13:02": 98.0, "13:04": 98.0, "13:05:30": 98.0}
    live.send(*(trade(f"2023-07-03 {time}", price) for time, price in prices.items()))
    assert live.monitor.tally.outside_hours == 3  # the last bar is still open
    assert live.events("exceedance", bar="2023-07-03T17:00:00Z", level=0.999)


@pytest.mark.parametrize(
    ("declared", "price", "reference"),
    [
        ({"splits": ["2023-07-03=2:1"]}, 37.92, 37.66),
        ({"rolls": ["2023-07-03=75:82.5"]}, 83.0, 82.852),
        ({"rolls": ["2023-07-03"]}, 83.0, 83.0),
        ({}, 37.92, 75.32),
    ],
)
def test_a_declared_split_or_roll_is_no_market_move(declared, price, reference):
    plan = plan_for("XNYS", **declared)
    live = after_june(plan, last_price=75.32)
    live.send(*(trade(f"2023-07-03 09:{minute}", price) for minute in (30, 31, 32, 36)))
    forecast = live.events("forecast", time="2023-07-03T13:30:00Z")[-1]
    assert forecast["reference"] == pytest.approx(reference)
    assert bool(live.events("exceedance")) == (not declared)
    assert not live.rejected
    opening = [local("2023-07-03 09:30"), price, price, price, price, 3, 0]
    bars = np.vstack((market(JUNE, night=8, last_price=75.32), opening))
    record = walk_forward(plan, plan.models[0], "A", bars, opening[0]).records[0]
    assert record.loss[0, SHORT, CLOSE] == pytest.approx(np.log(price / reference), abs=1e-12)


def test_an_exceedance_gives_its_return_period_in_trading_days():
    live = after_june(plan_for("XNYS"))
    live.send(*(trade(f"2023-07-03 09:{minute}") for minute in range(30, 40)))
    var = var_of(live.events("forecast")[-1])
    live.send(trade("2023-07-03 09:39:30", 100 * np.exp(-1.0001 * var)), trade("2023-07-03 09:41"))
    (event,) = live.events("exceedance", measure="close", level=0.99)
    assert event["probability"] == pytest.approx(0.01, rel=0.002)
    assert event["return_period_days"] == pytest.approx(100 / 78, rel=0.12)


@pytest.mark.parametrize("calendar", [None, "XNYS"])
def test_live_forecasts_are_those_of_a_backtest_at_every_horizon(calendar):
    """Across a change of the clocks, a split and a holiday."""
    starts = sessions("2024-03-04", "2024-04-02", skip=("2024-03-29",))
    paths, history = walk(starts, np.linspace(2, 1, 78), night=8), 3 * 78
    paths[7 * 78 :] /= 2
    bars = bars_at(starts, paths)
    plan = plan_for(calendar, ["auto", "garch-gpd"], ["1h", "eod", "2d"], splits=["2024-03-13=2:1"])
    live = Harness(plan=plan)
    live.warm_up("A", bars[:history])
    live.send(*ticks_at(starts.ravel()[history:], paths[history:]))
    for model in plan.models:
        forecasts = {f["time"]: f["risk"] for f in live.events("forecast", model=model.name)}
        records = walk_forward(plan, model, "A", bars, int(bars[history, 0])).records
        assert [record.horizon for record in records] == ["1bar", "1h", "eod", "2d"]
        for record in records:
            sent = [
                [(r["var"], r["es"]) for r in forecasts[time] if r["horizon"] == record.horizon]
                for time in map(format_time, record.time.tolist())
            ]
            expected = np.stack((record.var, record.es), axis=-1)
            np.testing.assert_array_equal(np.reshape(sent, expected.shape), expected)


def test_auto_forecasts_the_50th_bar_at_about_the_right_size():
    live, starts = Harness(plan=plan_for()), JUNE[:1, :50]
    live.send(*ticks_at(starts, walk(starts)))
    (forecast,) = live.events("forecast", time=format_time(int(starts[0, -1])))
    assert var_of(forecast) == pytest.approx(2.326e-3, rel=0.4)
