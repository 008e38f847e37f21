from dataclasses import replace
from datetime import time
from zoneinfo import ZoneInfo

import pytest

from riskstream.desk.commands import Fill, RefusedError, SetPositions
from riskstream.desk.rules import BookRule, Contract
from riskstream.market.bars import Bar
from riskstream.market.listing import make_listing
from riskstream.market.times import MINUTE, format_time, parse_time
from riskstream.models.plan import make_plan
from tests.desk.setting import book_of, desk_with, history, risk_of
from tests.monitor.harness import at, tick


def move(live, seconds, price, symbol="A"):
    """Twice, so that no guard holds it."""
    live.send(tick(seconds, price, symbol=symbol), tick(seconds + 0.5, price, symbol=symbol))


def figures(live, name="b"):
    book = book_of(live, name)
    return pytest.approx((book["pnl"], book["exposure"], book["net_exposure"]), abs=1e-9)


def test_profit_runs_from_the_opening_mark_and_each_fills_own_price():
    live = desk_with({"A": -10}, contracts={"A": Contract(50)})
    move(live, 1, 102)
    assert figures(live) == (-1000, 51_000, -51_000)
    live.ask(Fill("b", "f1", "A", 4, 101.0, by="t"))
    move(live, 5, 99)
    assert figures(live) == (50 * (6 * 1 - 4 * 1), 29_700, -29_700)
    live.ask(Fill("b", "f2", "A", 6, 98.0, by="t"))
    move(live, 9, 120)
    assert figures(live) == (50 * (6 * 2 - 4 * 1), 0, 0)
    assert (book_of(live)["complete"], risk_of(book_of(live)).var) == (True, 0)


def test_a_snapshot_trades_at_current_prices_and_keeps_the_days_profit():
    live = desk_with({"A": 10}, histories={"A": history(), "B": history(1)})
    move(live, 1, 103)
    move(live, 1, 50, "B")
    live.ask(SetPositions("b", {"B": -2}, by="t"))
    assert figures(live) == (30, 100, -100)
    move(live, 5, 51, "B")
    assert figures(live) == (28, 102, -102)
    changes = [(row.by, row.subject, row.detail) for row in live.desk.output.audit if row.by == "t"]
    assert changes[-2:] == [("t", "A", "from 10 to 0"), ("t", "B", "from 0 to -2")]


def test_the_day_starts_again_at_the_books_own_time_from_the_last_price_before_it():
    rule = BookRule("b", positions={"A": 1}, reset=time(19, 1), zone=ZoneInfo("America/New_York"))
    live = desk_with({"A": 1}, books=(rule,))
    move(live, 58, 104)
    assert book_of(live)["pnl"] == pytest.approx(4)
    move(live, 61, 103)
    assert (book_of(live)["pnl"], book_of(live)["pnl_since"]) == (-1, "2024-01-08T00:01:00Z")
    summer = rule.next_reset(parse_time("2024-03-10T00:01:00Z"))
    assert format_time(summer) == "2024-03-10T23:01:00Z"


def test_history_from_long_ago_sets_no_opening_mark():
    live = desk_with({"A": 1})
    move(live, 300 * 86_400, 150)
    assert book_of(live)["pnl"] == 0


@pytest.mark.parametrize(
    ("rates", "rate"),
    [
        ({"EURJPY": 160}, 1 / 160),
        ({"JPY/EUR": 0.00625}, 1 / 160),
        ({"USD-JPY": 128, "eurusd": 1.25}, 1 / 160),
        ({"yen": 160}, 1 / 160),
    ],
)
def test_money_is_converted_at_the_live_rate_of_any_pair_that_serves(rates, rate):
    contracts = {"A": Contract(10, "JPY"), "yen": Contract(pair=("EUR", "JPY"))}
    live = desk_with({"A": 16}, books=(BookRule("b", "EUR", {"A": 16}),), contracts=contracts)
    for symbol, price in rates.items():
        move(live, 1, price, symbol)
    move(live, 3, 110)
    assert figures(live) == (1600 * rate, 17_600 * rate, 17_600 * rate)


@pytest.mark.parametrize(("margined", "profit"), [(False, 110 * 1.5 - 125), (True, 15)])
def test_a_rate_moves_the_whole_of_a_cash_position_and_only_a_futures_profit(margined, profit):
    histories = {"A": history(), "EURUSD": history(1, price=1.25)}
    live = desk_with({"A": 1}, histories=histories, contracts={"A": Contract(1, "EUR", margined)})
    move(live, 1, 110)
    move(live, 2, 1.5, "EURUSD")
    assert figures(live) == (profit, 165, 165)


def test_a_parent_nets_the_books_inside_it_and_sums_their_profit():
    books = (
        BookRule("firm"),
        BookRule("desk", positions={"A": 1}, parent="firm"),
        BookRule("x", positions={"A": 5}, parent="desk"),
        BookRule("y", positions={"A": -2}, parent="firm"),
    )
    live = desk_with({"A": 0}, books=books)
    move(live, 1, 101)
    live.ask(Fill("x", 1, "A", -4, 102.0, by="t"))
    assert figures(live, "desk") == (10, 202, 202)
    assert figures(live, "firm") == (8, 0, 0)
    with pytest.raises(RefusedError, match="no book 'z'"):
        live.ask(Fill("z", 1, "A", 1, 1.0, by="t"))


def plan_with(**declared):
    plan = make_plan(MINUTE, ["ewma-normal"])
    return replace(plan, listings={"A": make_listing(MINUTE, **declared)})


@pytest.mark.parametrize("clock", ["event", "wall"])
def test_a_declared_split_doubles_the_position_and_is_no_loss(clock):
    plan = plan_with(splits=["2024-01-08T00:01:00Z=2:1"])
    live = desk_with({"A": 100}, clock, {"A": history(price=75.32)}, plan)
    move(live, 1, 75.32)
    var = risk_of(book_of(live)).var
    move(live, 62, 37.67)
    book = book_of(live)
    assert (book["positions"][0].quantity, book["pnl"]) == (200, pytest.approx(2))
    assert risk_of(book).var == pytest.approx(var, rel=0.1)
    assert not live.events("exceedance", "incident")
    assert live.desk.output.audit[-1].action == "split"


def test_positions_given_after_a_split_are_not_doubled_again():
    bars = history()[:-10]
    live = desk_with({"A": 100}, "wall", {"A": bars}, plan_with(splits=["2024-01-07T23:55Z=2:1"]))
    move(live, 1, bars[-1, 4] / 2)
    assert (book_of(live)["positions"][0].quantity, book_of(live)["pnl"]) == (100, pytest.approx(0))


@pytest.mark.parametrize(("roll", "profit"), [("", 2), ("=100:104", 4)])
def test_a_roll_is_no_profit_and_changes_no_quantity(roll, profit):
    live = desk_with({"A": 2}, plan=plan_with(rolls=[f"2024-01-08T00:01:00Z{roll}"]))
    move(live, 1, 100)
    move(live, 62, 105)
    move(live, 65, 106)
    assert figures(live) == (profit, 212, 212)


def test_a_snapshot_that_the_broker_repeats_does_not_undo_the_fills_since():
    live = desk_with({"A": 1})
    live.ask(SetPositions("b", {"A": 5}, "abc 7.", by="mqtt"))
    live.ask(Fill("b", 1, "A", 2, 100.0, by="mqtt"))
    for delivery in ("abc 7.", "abc"):
        live.ask(SetPositions("b", {"A": 5}, delivery, may_repeat=True, by="mqtt"))
    assert book_of(live)["positions"][0].quantity == 7
    live.ask(SetPositions("b", {"A": 5}, "abc 9.", may_repeat=True, by="mqtt"))
    assert book_of(live)["positions"][0].quantity == 5


def test_history_from_long_ago_does_not_wipe_out_a_fills_profit():
    live = desk_with({"A": 1}, "wall")
    live.wait_until(at(days := 300 * 86_400))
    live.ask(Fill("b", 1, "A", 100, 110.0, by="t"))
    move(live, days + 1, 101)
    assert book_of(live)["pnl"] == pytest.approx(-900)


def resetting_desk(symbols="A"):
    rule = BookRule("b", positions=dict.fromkeys(symbols, 10), reset=time(0, 5))
    live = desk_with(dict.fromkeys(symbols), "wall", books=(rule,))
    live.send(*(tick(1, symbol=symbol) for symbol in symbols))
    return live


def test_a_reset_within_an_outage_takes_its_mark_from_the_backlog_and_keeps_later_fills():
    live = resetting_desk()
    live.link(False)
    live.wait_until(at(600))
    live.ask(Fill("b", 1, "A", 1, 90.0, by="t"))
    live.link(True)
    live.send(tick(290, 105), tick(291, 105), tick(310, 101), tick(311, 101), now=at(601))
    assert book_of(live)["pnl"] == pytest.approx(10 * (101 - 105) + (101 - 90))


def test_a_reset_within_a_gap_takes_its_marks_from_the_bars_that_fill_it():
    live = resetting_desk("AB")
    for symbol in "AB":
        closes = enumerate([100, 101, 102, 103, 104, 99, 98])
        live.monitor.on_history(
            symbol, [Bar(at(60 * n), at(60 * n + 60), *[c] * 4, 1, 1) for n, c in closes]
        )
        live.settle()
    assert book_of(live)["pnl"] == pytest.approx(20 * (98 - 104))


def test_a_position_given_after_a_split_and_before_its_first_tick_stays_as_given():
    live = desk_with({}, "wall", {"A": history()}, plan_with(splits=["2024-01-08T00:01Z=2:1"]))
    live.wall = at(90)
    live.ask(SetPositions("b", {"A": 200}, by="t"))
    move(live, 100, 50)
    assert figures(live) == (0, 10_000, 10_000)


def test_a_parent_in_another_currency_will_not_guess_that_of_a_holding():
    live = desk_with({"A": 0}, books=(BookRule("firm"), BookRule("b", "JPY", {"A": 1}, "firm")))
    assert book_of(live)["complete"]
    assert "no currency is declared for A" in book_of(live, "firm")["problems"][0]
