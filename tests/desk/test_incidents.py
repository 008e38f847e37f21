import numpy as np
import pytest

from riskstream.desk.commands import Acknowledge, RaiseLimit, RefusedError, Resolve, Retire
from riskstream.desk.rules import BookRule, DeskRules, LimitRule, Route
from riskstream.market.times import MINUTE
from riskstream.monitor.implied_event import ImpliedEvent, ImpliedRisk
from riskstream.monitor.watchdog import Watchdog
from tests.desk.setting import book_of, desk_with, history, own_var
from tests.desk.test_ledger import move
from tests.monitor.harness import Harness, at, tick
from tests.simulate import simulated_paths, ticks_of

LOSS = LimitRule("loss", "b", "loss", 100, 0.5)
EVERYONE = (Route("all"),)


def losing_desk(clock="event", routes=EVERYONE):
    """A fall of 0.1 reaches the limit, and is too small to be a shock."""
    return desk_with({"A": 1000}, clock, limits=(LOSS,), routes=routes)


def changes(live, **fields):
    return [(e["change"], e["severity"]) for e in live.events("incident", **fields)]


def notices(live):
    return [(notice.route, notice.incident.change) for notice in live.desk.output.notices]


def watch_list(symbols="A", clock="event", **options):
    live = Harness(clock, desk=DeskRules(routes=EVERYONE), **options)
    for symbol in symbols:
        live.warm_up(symbol, history())
    return live


def test_a_loss_limit_is_checked_on_the_tick_and_one_condition_is_one_incident():
    live = losing_desk()
    prices = [99.96, 99.94, 99.951, 99.94, 99.89, 99.901, 99.89, 100, 99.89, 100]
    live.send(*(tick(n, price) for n, price in enumerate(prices)))
    assert changes(live) == [
        ("opened", "warning"),
        *((change, "critical") for change in ("worsened", "ended", "resumed", "ended")),
    ]
    (incident,) = live.incidents()
    assert (incident["time"], incident["ended"]) == ("2024-01-08T00:00:01Z", "2024-01-08T00:00:09Z")
    assert incident["state"] == "open"
    assert "b: loss for the day is 110 USD, over its limit of 100 USD" in incident["summary"]
    assert notices(live) == [("all", "opened"), ("all", "worsened")]


def test_a_breach_long_after_the_last_one_ended_is_a_new_incident():
    live = losing_desk()
    for seconds, price in ((1, 99.8), (3, 100), (3700, 99.8)):
        move(live, seconds, price)
    assert len(live.incidents(kind="limit")) == 2


@pytest.mark.parametrize("metric", ["var", "es", "exposure"])
def test_var_es_and_exposure_limits_show_their_use(metric):
    limit = LimitRule("x", "b", metric, 20, level=0.99, horizon="1bar")
    live = desk_with({"A": -1000}, limits=(limit,))
    value = 1e5 * (1 if metric == "exposure" else own_var(live, "A", "short", kind=metric))
    (use,) = book_of(live)["limits"]
    assert (use.utilization, use.state) == (pytest.approx(value / 20), "breach")
    assert changes(live) == [("opened", "critical")]


def test_every_step_is_recorded_with_who_when_cause_and_comment():
    live = losing_desk()
    move(live, 1, 99.8)
    (incident,) = live.incidents()
    live.wall = at(500)
    assert live.ask(Acknowledge(incident["id"], "looking", by="o1"))["state"] == "acknowledged"
    resolved = live.ask(Resolve(incident["id"], "a bad hedge", "closed it", by="o2"))
    assert resolved["resolved"] == {
        "by": "o2",
        "time": "2024-01-08T00:08:20Z",
        "comment": "closed it",
        "cause": "a bad hedge",
    }
    with pytest.raises(RefusedError):
        live.ask(Acknowledge(incident["id"], by="o1"))
    move(live, 5, 99.7)
    assert len(live.incidents()) == 1  # the same condition pages nobody again
    move(live, 7, 100)
    move(live, 9, 99.8)
    assert len(live.incidents()) == 2
    rows = [
        (r.action, r.by, r.comment) for r in live.desk.output.audit if r.subject == incident["id"]
    ]
    assert rows == [
        ("opened", "riskstream", ""),
        ("acknowledged", "o1", "looking"),
        ("resolved", "o2", "closed it"),
        ("ended", "riskstream", ""),
    ]


@pytest.mark.parametrize("is_acknowledged", [False, True])
def test_an_incident_escalates_once_unless_it_is_acknowledged(is_acknowledged):
    live = losing_desk(routes=(Route("desk"), Route("head", only_escalations=True)))
    move(live, 1, 99.8)
    if is_acknowledged:
        live.ask(Acknowledge(live.incidents()[0]["id"], by="o"))
    live.wait_until(at(899))
    assert notices(live) == [("desk", "opened")]
    live.wait_until(at(901))
    live.wait_until(at(9000))
    assert notices(live)[1:] == [("desk", "escalated"), ("head", "escalated")] * (
        not is_acknowledged
    )


def test_routes_choose_by_book_kind_and_severity():
    routes = (
        Route("own", books=frozenset("b")),
        Route("other", books=frozenset("c")),
        Route("shocks", kinds=frozenset(["shock"])),
        Route("grave", severity="critical"),
    )
    live = losing_desk(routes=routes)
    move(live, 1, 99.94)
    move(live, 3, 99.8)
    assert notices(live) == [("own", "opened"), ("own", "worsened"), ("grave", "worsened")]


def test_an_officer_raises_a_limit_for_a_set_time():
    live = losing_desk()
    move(live, 1, 99.8)
    use = live.ask(RaiseLimit("loss", 1000, "1m", "agreed with the head of risk", by="o"))
    assert (use["utilization"], use["state"]) == (pytest.approx(0.2), "ok")
    move(live, 125, 99.8)
    assert [change for change, _ in changes(live)] == ["opened", "ended", "resumed"]
    rows = [(r.action, r.by, r.comment) for r in live.desk.output.audit if r.subject == "loss"]
    assert rows[1:] == [
        ("limit raised", "o", "agreed with the head of risk"),
        ("limit restored", "riskstream", ""),
    ]
    for wrong in (
        RaiseLimit("loss", 50, "1m", "x", by="o"),
        RaiseLimit("loss", 500, "soon", "x", by="o"),
    ):
        with pytest.raises(RefusedError):
            live.ask(wrong)


def test_a_breach_gets_no_all_clear_while_the_book_is_stale():
    live = desk_with({"A": 1000, "B": 1}, "wall", limits=(LOSS,))
    live.send(tick(1, 99.8), tick(1, symbol="B"))
    for seconds in range(30, 700, 30):
        live.send(tick(seconds, 99.8 if seconds < 600 else 100))
        live.wait_until(at(seconds + 2))
    book = book_of(live)
    assert book["problems"] == ["B is stale: no tick since the bar of 2024-01-08 00:00:00 UTC"]
    assert (book["limits"][0].utilization, changes(live, kind="limit")[1:]) == (
        pytest.approx(2),
        [],
    )
    live.send(tick(701, symbol="B"))
    assert changes(live, kind="limit")[1:] == [("ended", "critical")]


def test_a_limit_on_implied_var_holds_its_breach_while_the_chain_is_stale():
    limit = LimitRule("fear", "b", "implied_var", 0.1, level=0.99, horizon="30cd", symbol="SPX")
    live = desk_with({}, limits=(limit,))
    for var, stale in ((0.05, False), (0.2, False), (0.05, True)):
        risk = [
            ImpliedRisk(horizon="30cd", level=0.99, var=var, es=1, simple_var=1, extrapolated=False)
        ]
        live.desk.on_implied(
            ImpliedEvent(symbol="SPX", time=1, stale=stale, message="", risk=risk), at(1)
        )
    live.settle()
    assert changes(live) == [("opened", "critical")]
    assert book_of(live)["limits"][0].utilization == 2


def test_a_lone_absurd_print_is_set_aside_and_raises_nothing():
    live = watch_list()
    live.send(tick(1, id=1), tick(2, 1000, id=2), tick(3, id=3), tick(2, 1000, id=2), tick(61))
    assert live.rejected == {"spike": 1, "duplicate": 1}
    assert live.bars()[0][1:] == (100, 100, 100, 100, 2, 2)
    assert not live.events("exceedance", "incident")


def test_a_real_fall_is_sent_by_the_second_tick_or_after_a_short_time_out():
    live, alone, unguarded = watch_list(), watch_list(clock="wall"), watch_list(spike_guard=False)
    for each in (live, alone, unguarded):
        each.send(tick(1), tick(2, 90))
    assert unguarded.events("exceedance")
    assert not live.events("exceedance") + alone.events("exceedance")
    live.send(tick(3, 90))
    alone.wait_until(at(4.1))
    alone.wait_until(at(4.3))
    for each in (live, alone):
        assert each.events("exceedance")[0]["time"] == "2024-01-08T00:00:02Z"
        (shock,) = each.incidents(kind="shock")
        assert "A fell 10.00%" in shock["summary"]


def test_a_market_wide_move_is_one_incident_and_one_notification():
    live = watch_list("ABCDEF")
    for seconds, price in ((1, 99), (70, 90)):
        for symbol in "ABCDEF":
            move(live, seconds, price, symbol)
    (shock,) = live.incidents()
    assert (shock["kind"], shock["symbols"]) == ("shock", list("ABCDEF"))
    assert notices(live) == [("all", "opened")]


def test_the_budget_is_shared_among_the_instruments_of_a_book_or_the_watch_list():
    alone = watch_list()
    price = 100.0
    while not alone.incidents():
        alone.send(tick(1, price := price - 0.002))
    crowd = watch_list("ABCDEFGHIJ")
    books = (
        BookRule("small", positions={"A": 1}),
        BookRule("large", positions=dict.fromkeys("ABCD", 1)),
    )
    held = desk_with({}, books=books, histories=dict.fromkeys("ABCD", history()))
    for live in (crowd, held):
        move(live, 1, price)
    assert not crowd.incidents()
    assert [incident["books"] for incident in held.incidents()] == [["small"]]


@pytest.mark.parametrize("clock", ["wall", "event"])
def test_ten_silent_bars_make_instruments_stale_and_one_feed_incident_names_them(clock):
    live = watch_list("ABC", clock)
    live.send(*(tick(1, symbol=symbol) for symbol in "ABC"))
    for seconds in range(30, 630, 30):
        live.send(tick(seconds, symbol="C"))
        live.wait_until(at(seconds + 2))
    (incident,) = live.incidents()
    assert (incident["kind"], incident["symbols"]) == ("feed", ["A", "B"])
    assert [event["symbol"] for event in live.events("status", state="stale")] == ["A", "B"]
    move(live, 632, 100)
    assert live.incidents()[0]["ended"] is None
    move(live, 632, 100, "B")
    assert live.incidents()[0]["ended"]
    assert live.events("status", symbol="B")[-1]["state"] == "ready"


def test_a_source_that_is_down_is_one_incident_not_one_for_each_instrument():
    live = desk_with({"A": 1, "B": 1}, "wall")
    live.send(tick(1), tick(1, symbol="B"))
    live.link(False)
    live.wait_until(at(10))
    assert not live.incidents()
    live.wait_until(at(3000))
    assert book_of(live)["problems"][0] == "A is stale: its source is down"
    live.link(True)
    live.wait_until(at(3010))
    assert changes(live) == [("opened", "critical"), ("ended", "critical")]


def test_a_retired_instrument_ends_its_incident_and_a_held_one_cannot_be_retired():
    live = desk_with({"A": 1}, "wall", {"A": history(), "B": history()})
    live.send(tick(1), tick(1, symbol="B"))
    for seconds in range(60, 700, 60):
        live.send(tick(seconds))
        live.wait_until(at(seconds + 2))
    live.ask(Retire("B", by="o"))
    assert (live.desk.output.retired, changes(live)[1:]) == (["B"], [("ended", "warning")])
    with pytest.raises(RefusedError, match="close the position"):
        live.ask(Retire("A", by="o"))


def test_a_model_that_understates_risk_raises_one_incident():
    live = Harness(models=["historical"], shock_days=1e12)
    live.warm_up("A", history(count=1500))
    live.send(*ticks_of(100 * (simulated_paths(150, seed=5) / 100) ** 4))
    (incident,) = live.incidents(kind="model")
    assert "historical may understate the risk of A" in incident["summary"]


@pytest.mark.parametrize(("rate", "least", "most"), [(0.02, 0, 1), (0.025, 0, 6), (0.06, 1, 1)])
def test_the_running_test_allows_for_being_made_on_every_bar(rate, least, most):
    """A year of five-minute bars. The right rate is 2%, since both sides count."""
    hits = np.random.default_rng(0).random(250 * 288) < rate
    watchdog = Watchdog()
    findings = [watchdog.judge(hit, 0.99, 1000, 288) for hit in hits.tolist()]
    assert least <= sum(finding is not None for finding in findings) <= most


def test_news_from_a_backlog_is_marked_as_old():
    live = losing_desk("wall")
    live.send(tick(1, 99.6), now=at(1) + 5 * MINUTE)
    assert all(event["old"] for event in live.events("exceedance", "incident"))
    assert len(live.events("exceedance")) > 1 <= len(live.incidents())


def test_an_aftershock_joins_its_shock_and_another_instruments_shock_does_not():
    live = watch_list("AB", spike_guard=False)
    live.send(tick(1, 99.4))
    for seconds in range(60, 1900, 60):
        live.send(
            tick(seconds, 99.4 + seconds % 120 / 1000),
            tick(seconds, 100 + seconds % 120 / 1000, symbol="B"),
        )
    price = 99.4
    while len(changes(live)) < 3:
        live.send(tick(1900, price := price - 0.01))
    assert [change for change, _ in changes(live)] == ["opened", "ended", "resumed"]
    for seconds in range(1920, 3000, 60):
        live.send(tick(seconds, price), tick(seconds, symbol="B"))
    live.send(tick(3002, 90, symbol="B"))
    assert [incident["symbols"] for incident in live.incidents()] == [["A"], ["B"]]


@pytest.mark.parametrize(
    ("is_resolved", "seconds", "count"), [(True, 9, 2), (False, 9, 1), (False, 4000, 2)]
)
def test_a_return_from_a_warning_to_a_breach_is_news_once_resolved_or_after_a_long_calm(
    is_resolved, seconds, count
):
    live = losing_desk()
    move(live, 1, 99.8)
    move(live, 3, 99.93)
    if is_resolved:
        live.ask(Resolve(live.incidents()[0]["id"], by="o"))
    move(live, seconds, 99.8)
    assert len(notices(live)) == count


def test_a_raise_ends_on_time_though_the_source_is_down():
    live = losing_desk("wall")
    move(live, 1, 99.8)
    live.ask(RaiseLimit("loss", 1000, "1m", "for a moment", by="o"))
    live.link(False)
    live.wait_until(at(70))
    assert book_of(live)["limits"][0].state == "breach"


def test_a_holding_below_zero_is_an_incident_and_its_limits_are_unknown():
    live = losing_desk()
    live.send(tick(1), *(tick(n, -5) for n in range(2, 9)))
    assert (changes(live, kind="feed"), book_of(live)["limits"][0].state) == (
        [("opened", "critical")],
        "unknown",
    )
    live.send(tick(10), tick(11, 5e-324))
    assert book_of(live)["complete"]
    assert live.rejected == {"invalid": 8}


def test_junk_symbols_cannot_lock_a_holding_out():
    live = Harness(desk=DeskRules((BookRule("b", positions={"A": 1}),)), max_instruments=2)
    live.send(*(tick(1, symbol=symbol) for symbol in "XYZA"))
    assert (list(live.monitor.instruments), live.rejected) == (list("XYA"), {"capacity": 1})
