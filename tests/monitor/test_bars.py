import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskstream.market.ticks import decode_ticks
from riskstream.market.times import format_time
from tests.monitor.harness import Harness, at, tick
from tests.simulate import simulated_paths, ticks_of

FIRST, SECOND = "2024-01-08T00:00:00Z", "2024-01-08T00:01:00Z"
YEAR = 365 * 86_400


def test_ticks_either_side_of_a_boundary_that_arrive_together_go_one_to_each_bar():
    live = Harness("wall")
    live.send(tick(59.999, 1), tick(60, 2), now=at(60.2))
    live.wait_until(at(125))
    assert live.bars() == [(FIRST, 1, 1, 1, 1, 1, 1), (SECOND, 2, 2, 2, 2, 1, 1)]


@pytest.mark.parametrize("clock", ["wall", "event"])
@given(st.lists(st.tuples(st.integers(0, 4000), st.integers(90, 110), st.integers(0, 900))))
def test_900_ms_of_jitter_changes_no_bar(clock, drawn):
    ticks = [tick(58 + ms / 1000, price, id=n) for n, (ms, price, _) in enumerate(drawn)]
    arrivals = [t[1] + 1000 * delay for t, (*_, delay) in zip(ticks, drawn, strict=True)]
    live = Harness(clock, spike_guard=False)
    for now, one in sorted(zip(arrivals, ticks, strict=True)):
        live.wait_until(now)
        live.send(one, now=now)
    live.send(tick(125))
    expected = []
    for start in (at(0), at(60)):
        inside = sorted((t[1], t[4], t[2]) for t in ticks if start <= t[1] < start + 60_000_000)
        if prices := [price for *_, price in inside]:
            ohlc = prices[0], max(prices), min(prices), prices[-1]
            expected.append((format_time(start), *ohlc, len(prices), len(prices)))
    assert live.bars() == expected
    assert not live.rejected


@pytest.mark.parametrize(
    "ticks",
    [
        [tick(20, 2), tick(10, 1)],
        [tick(10, 2, id=10), tick(10, 1, id=9)],
        [tick(10, 2, id="10"), tick(10, 1, id="9")],
        [tick(10, 2, id="b"), tick(10, 1, id="a")],
        [tick(10, 1), tick(10, 2)],
    ],
)
def test_open_and_close_follow_time_then_id_then_arrival(ticks):
    live = Harness(spike_guard=False)
    live.send(*ticks, tick(61))
    assert live.bars() == [(FIRST, 1, 2, 1, 2, 2, 2)]


def test_a_tick_for_a_closed_bar_is_late_and_changes_nothing():
    live = Harness()
    live.send(tick(10), tick(61), tick(30, 500), tick(121))
    assert [bar[1:] for bar in live.bars()] == [(100, 100, 100, 100, 1, 1)] * 2
    assert live.rejected == {"late": 1}


def test_the_wall_clock_closes_the_last_bar_of_the_day_on_time():
    live = Harness("wall")
    live.send(tick(30))
    live.wait_until(at(60.999))
    assert not live.bars()
    live.wait_until(at(61))
    assert len(live.bars()) == 1


def test_a_period_without_ticks_has_no_bar():
    live = Harness()
    live.send(tick(30), tick(600), tick(601), tick(661))
    assert [bar[0] for bar in live.bars()] == [FIRST, "2024-01-08T00:10:00Z"]


def test_bad_prices_are_counted_and_leave_the_low_alone():
    prices = ("100", "0", "NaN", "-1", "101")
    payload = ",".join(f'{{"time": {at(n)}, "price": {p}}}' for n, p in enumerate(prices))
    ticks, rejections = decode_ticks(f"[{payload}]".encode(), "A")
    live = Harness()
    live.monitor.tally.reject(*rejections[0])
    live.send(*ticks, tick(61))
    assert live.bars() == [(FIRST, 100, 101, 100, 101, 0, 2)]
    assert live.rejected == {"invalid": 3}
    assert not live.events("status", state="unsupported")


def test_a_lasting_negative_price_is_reported_as_unsupported_until_it_ends():
    live = Harness()
    live.send(tick(0, 1), *(tick(n, -37.6) for n in range(1, 10)))
    assert live.events("status")[-1]["state"] == "unsupported"
    live.send(tick(11, 1))
    assert live.events("status")[-1]["state"] == "warming up"


@pytest.mark.parametrize("clock", ["wall", "event"])
@pytest.mark.parametrize("ahead", [300, YEAR])
def test_one_tick_from_the_future_is_rejected_and_makes_nothing_late(clock, ahead):
    live = Harness(clock)
    live.send(tick(10), tick(20), tick(20 + ahead, 500), tick(30), tick(61))
    assert live.bars() == [(FIRST, 100, 100, 100, 100, 3, 3)]
    assert live.rejected == {"future": 1}


def test_a_wrong_stamp_on_the_very_first_tick_is_outvoted():
    live = Harness()
    live.send(tick(YEAR, 500), tick(10), tick(20), tick(30), tick(61))
    assert live.bars() == [(FIRST, 100, 100, 100, 100, 2, 2)]
    assert live.rejected == {"future": 1, "late": 1}


def test_a_leap_counts_once_another_tick_confirms_it_and_its_own_repeat_does_not():
    live = Harness()
    live.send(tick(10), tick(50_000, id=1), tick(50_000, id=1))
    assert not live.bars()
    live.send(tick(50_001, id=2))
    assert len(live.bars()) == 1
    assert (live.monitor.tally.accepted, live.rejected) == (3, {"duplicate": 1})


def test_a_backlog_reaches_its_own_bars_though_the_wall_clock_has_moved_on():
    live = Harness("wall")
    live.send(tick(39), tick(39, symbol="B"))
    now = at(70)
    for symbol in "AB":
        for second in range(40, 70):
            now += 10_000
            live.send(tick(second, symbol=symbol), now=now)
            live.wait_until(now)
    live.wait_until(at(124.8))
    live.wait_until(at(125))
    assert [bar[-1] for bar in live.bars()] == [21, 21, 10, 10]
    assert not live.rejected


def test_how_two_symbols_interleave_changes_no_bar_or_forecast():
    a, b = (ticks_of(simulated_paths(80, seed), symbol) for seed, symbol in enumerate("AB"))
    streams = iter(a), iter(b)
    mixed = [next(streams[n]) for n in np.random.default_rng(0).permutation([0, 1] * len(a))]
    results = []
    for ticks in (a + b, mixed):
        live = Harness()
        live.send(*ticks)
        types = ("bar", "forecast", "exceedance")
        results.append([[e | {"seq": 0} for e in live.events(*types, symbol=s)] for s in "AB"])
    assert results[0] == results[1]
    assert len(results[0][0]) > 120


def test_ids_sent_again_after_a_reconnect_add_only_the_new_trade():
    live = Harness()
    live.send(*(tick(n, id=n) for n in range(1, 51)))
    live.send(*(tick(n, id=n) for n in range(1, 52)), tick(61))
    assert live.bars()[0][-1] == 51
    assert live.rejected == {"duplicate": 50}


@pytest.mark.parametrize("ids", [(1, 2), (None, None)])
def test_like_trades_under_two_ids_or_none_are_two_trades(ids):
    live = Harness()
    live.send(*(tick(5, id=id) for id in ids), tick(61))
    assert live.bars()[0][-2:] == (2, 2)


def test_symbols_beyond_the_cap_are_counted():
    live = Harness(max_instruments=10)
    live.send(*(tick(1, symbol=f"S{n}") for n in range(100_000)))
    assert len(live.monitor.instruments) == 10
    assert live.rejected == {"capacity": 99_990}


def test_a_stall_of_the_monitors_own_does_not_turn_the_rest_of_a_backlog_late():
    live = Harness("wall")
    live.send(tick(10), now=at(200))
    live.wait_until(at(230))
    live.send(tick(20), now=at(230))
    assert not live.rejected
