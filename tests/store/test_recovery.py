import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskstream.desk.commands import Acknowledge, Fill
from riskstream.desk.rules import BookRule, DeskRules, LimitRule, Route
from riskstream.market.listing import make_listing
from riskstream.market.runs import Run
from riskstream.market.ticks import decode_ticks
from riskstream.market.times import HOUR, MINUTE
from riskstream.models.plan import make_plan
from riskstream.monitor.instrument import Instrument
from tests.desk.setting import book_of, history
from tests.monitor.harness import SOURCE, Harness, at, tick
from tests.simulate import simulated_paths, ticks_of
from tests.store.stored import Stored

PLAN = make_plan(MINUTE, ["auto", "ewma-normal"], refit=300, tail_refit=100)
DESK = DeskRules(
    (BookRule("b", positions={"A": 10, "B": -5}),),
    (LimitRule("loss", "b", "loss", 4, 0.5), LimitRule("var", "b", "var", 3.5, None, 0.99, "1bar")),
    routes=(Route("all"),),
)


def messages():
    """Simulated ticks with a spike, a crash, a silence, a pause and ticks out of order."""
    a, b, c = (ticks_of(simulated_paths(650, seed, 4), symbol) for seed, symbol in enumerate("ABC"))
    a[900] = (*a[900][:2], 500.0, *a[900][3:])
    a[1500:] = [(symbol, time, 0.9 * price, *rest) for symbol, time, price, *rest in a[1500:]]
    c = [(*one[:4], f"c{one[4]}") for one in c]
    del b[1800:1900], c[2000:2040]
    ticks = sorted(a + b + c, key=lambda one: one[1])
    for n in range(5, len(ticks) - 3, 12):
        ticks[n], ticks[n + 3] = ticks[n + 3], ticks[n]
    return [ticks[n : n + 5] for n in range(0, len(ticks), 5)]


def outcome(live):
    events = live.events("bar", "forecast", "exceedance", "incident") + live.events(
        "book", cause="risk"
    )
    return [event | {"seq": 0} for event in events]


@pytest.mark.parametrize("clock", ["event", "wall"])
def test_a_run_with_crashes_and_repeats_equals_an_unbroken_one(tmp_path, clock):
    feed, random = messages(), np.random.default_rng(0)
    runs = [Stored(tmp_path / name, PLAN, DESK, clock) for name in ("whole", "broken")]
    for message in feed:
        runs[0].send(*message)
    position = acknowledged = 0
    while position < len(feed):
        runs[1].send(*feed[position])
        position += 1
        if (chance := random.random()) < 0.2:
            runs[1].commit()
            acknowledged = position - random.integers(3)
        elif chance < 0.225:
            runs[1].restart()
            position = acknowledged
    assert outcome(runs[1]) == outcome(runs[0])
    assert {incident["kind"] for incident in runs[0].incidents()} >= {"limit", "shock"}
    assert runs[0].rejected["spike"] == 1
    for run in runs:
        run.commit()
    for query in (
        "SELECT * FROM days",
        "SELECT id FROM fits ORDER BY id",
        "SELECT action, subject, detail FROM audit",
    ):
        assert runs[1].rows(query) == runs[0].rows(query)
    assert runs[1].rows("SELECT count(DISTINCT bar) FROM seen") == [(1,)]


@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 0, 1, 5, 20, -3, -70, 400]),
            st.sampled_from([100, 100, 100.01, 99.98, 99.9, 100.3, 97, 300, 0]),
            st.sampled_from([None, 1, 1, 1, 0, -2, "x"]),
        ),
        max_size=60,
    ),
    st.sampled_from(["event", "wall"]),
)
def test_a_tick_has_the_same_effect_by_the_short_way_as_by_the_long(steps, clock):
    ticks, seconds, number = [], 0, 0
    for wait, price, step in steps:
        seconds, number = seconds + wait, number + (step if isinstance(step, int) else 0)
        ticks.append(tick(seconds, price, id=number if isinstance(step, int) else step))
    results = []
    for has_lanes in (True, False):
        with pytest.MonkeyPatch.context() as patch:
            if not has_lanes:
                patch.setattr(Instrument, "open_lane", lambda *arguments: None)
            live = Harness(clock)
            live.warm_up("A", history(count=60))
            for one in ticks:
                live.send(one)
            saved = live.monitor.checkpoint()
            state = live.monitor.instruments["A"].intake.state
            results.append(
                (live.events(), live.rejected, live.monitor.tally.accepted, saved.seen, state)
            )
    assert results[0] == results[1]


def test_a_fit_that_was_under_way_is_made_again_and_catches_up(tmp_path):
    ticks = ticks_of(simulated_paths(80))
    runs = [Stored(tmp_path / name, PLAN, clock="wall") for name in ("whole", "broken")]
    for live in runs:
        live.fitting = False
        live.send(*ticks[:400])
        live.commit()
        live.fitting = True
    runs[0].settle()
    runs[1].restart()
    for live in runs:
        live.send(*ticks[400:])
    whole, broken = ([f["risk"] for f in live.events("forecast", model="auto")] for live in runs)
    assert broken == whole != []


def breached(folder):
    live = Stored(folder, PLAN, DESK)
    live.warm_up("A", history())
    live.warm_up("B", history(1))
    live.ask(Fill("b", 1, "A", 90, 100.0, by="t"))
    live.send(tick(1, 99.9), tick(2, 99.9))
    live.commit()
    return live


def test_profit_incidents_timers_and_unsent_notices_outlive_a_crash(tmp_path):
    live = breached(tmp_path)
    before, waiting = book_of(live), dict(live.desk.outbox.waiting["all"])
    first, second = live.incidents()
    live.ask(Acknowledge(first["id"], by="o"))
    live.commit()
    live.restart()
    assert book_of(live) == before
    assert before["pnl"] == pytest.approx(-10)
    assert live.desk.outbox.waiting["all"].keys() == waiting.keys() != set()
    live.wait_until(at(901))
    assert [event["id"] for event in live.incidents(change="escalated")] == [second["id"]]


@pytest.mark.parametrize(
    "plan",
    [
        make_plan(MINUTE, ["ewma-normal", "garch-t"]),
        make_plan(MINUTE, ["auto"], [0.9, 0.99]),
        make_plan(MINUTE, ["auto"], horizons=["1bar", "10d"]),
        make_plan(MINUTE, ["auto"], horizons=["1bar"]),
        make_plan(MINUTE, ["auto"], window=30_000),
        make_plan(MINUTE, ["auto"], listing=make_listing(MINUTE, "24/7")),
    ],
)
def test_under_a_changed_plan_it_forecasts_as_if_started_on_the_stored_bars(tmp_path, plan):
    usual = make_plan(MINUTE, ["auto", "ewma-normal"])
    live, fresh = Stored(tmp_path, usual, DESK), Harness(plan=plan, desk=DESK)
    for each in (live, fresh):
        each.warm_up("A", history())
        each.warm_up("B", history(1))
        each.send(tick(1, 99.9, id=1), tick(1, symbol="B"))
    live.commit()
    live.restart(plan)
    for each in (live, fresh):
        each.send(tick(1, 99.9, id=1), tick(62), tick(62, symbol="B"))
    assert live.bars() == fresh.bars()
    forecasts = [
        [f["risk"] for f in e.events("forecast", time="2024-01-08T00:01:00Z")]
        for e in (live, fresh)
    ]
    assert forecasts[0] == forecasts[1] != []
    assert book_of(live)["risk"] == book_of(fresh)["risk"]


def test_another_bar_length_keeps_the_desk_and_the_old_bars_come_back_with_their_length(tmp_path):
    live = Stored(tmp_path, PLAN, DESK)
    live.send(*ticks_of(simulated_paths(100)))
    live.commit()
    pnl, forecast = book_of(live)["pnl"], live.events("forecast", model="auto")[-1]
    live.restart(make_plan(5 * MINUTE, ["auto"]))
    live.commit()
    assert book_of(live)["pnl"] == pnl != 0
    live.restart(PLAN)
    assert live.events("forecast", model="auto")[-1]["risk"] == forecast["risk"]


def test_configured_positions_count_again_only_once_they_are_changed(tmp_path):
    live = breached(tmp_path)
    live.restart(desk=replace(DESK, limits=DESK.limits[:1]))
    assert live.desk.books["b"].ledger.positions == {"A": 100, "B": -5}
    assert live.incidents(limit="var")[0]["ended"]
    live.restart(desk=replace(DESK, books=(BookRule("b", positions={"A": 3}),)))
    assert live.desk.books["b"].ledger.positions == {"A": 3}
    assert book_of(live)["pnl"] == pytest.approx(-10)


def test_retention_deletes_old_rows_but_nothing_that_a_restart_or_an_auditor_needs(tmp_path):
    plan, ticks = (
        make_plan(MINUTE, ["ewma-normal"], refit=100),
        ticks_of(simulated_paths(1500, steps=2)),
    )
    whole, cut = (
        Stored(tmp_path / "a", plan, DESK),
        Stored(tmp_path / "b", plan, DESK, bars=HOUR, forecasts=HOUR),
    )
    for live in (whole, cut):
        live.send(*ticks[:2800])
        live.commit()
        live.restart()
        live.send(*ticks[2800:])
        live.commit()
    assert outcome(cut) == outcome(whole)
    for table in ("bars", "forecasts", "fits", "events"):
        ((few,),), ((many,),) = (
            live.rows(f"SELECT count(*) FROM {table}") for live in (cut, whole)
        )
        assert few < many / 2
    assert cut.rows("SELECT * FROM audit") == whole.rows("SELECT * FROM audit")
    assert not cut.rows("SELECT fit FROM forecasts EXCEPT SELECT id FROM fits")
    assert cut.reader.events_after(1, 10**9, 10) is None


@pytest.mark.parametrize("has_ids", [True, False])
def test_batches_read_as_columns_have_the_same_effect_as_single_ticks(has_ids):
    paths = simulated_paths(30, steps=200).round(3)
    ticks = [(*one[:3], 0.1, one[4] if has_ids else None) for one in ticks_of(paths)]
    ticks[777:777] = [*ticks[700:710], (*ticks[777][:2], 500.0, 1.0, 10**6 if has_ids else None)]
    keys, results = ("symbol", "time", "price", "size", "id"), []
    for as_columns in (True, False):
        live = Harness()
        live.warm_up("A", history(count=60))
        for first in range(0, len(ticks) - 70, 70):
            part = ticks[first : first + 70]
            rows = [{k: v for k, v in zip(keys, one, strict=True) if v is not None} for one in part]
            run, _ = decode_ticks(json.dumps(rows).encode(), "A")
            assert isinstance(run, Run)
            live.monitor.on_ticks(SOURCE, run if as_columns else part, 0)
            live.settle()
        results.append((live.events(), live.rejected, live.monitor.checkpoint().seen))
    assert results[0] == results[1]
    assert live.events("exceedance", measure="touch")


def test_a_limit_that_moves_to_another_book_can_be_breached_there(tmp_path):
    live = breached(tmp_path)
    limit = replace(DESK.limits[0], book="c")
    live.restart(desk=replace(DESK, books=(BookRule("c", positions={"A": 100}),), limits=(limit,)))
    assert live.incidents(limit="loss")[0]["ended"]
    live.send(tick(4000, 99.7), tick(4001, 99.7))
    assert [incident["books"] for incident in live.incidents(limit="loss")] == [["b"], ["c"]]


def test_forecasts_for_another_bar_length_never_come_back_to_a_book(tmp_path):
    live = breached(tmp_path)
    for _ in range(2):
        live.restart(make_plan(5 * MINUTE, ["auto"]))
        live.commit()
        assert not book_of(live)["risk"]


def test_positions_configured_after_a_split_during_a_stop_are_not_doubled(tmp_path):
    plan = replace(PLAN, listings={"A": make_listing(MINUTE, splits=["2024-01-08T00:05Z=2:1"])})
    live = Stored(tmp_path, plan, DESK, "wall")
    live.send(tick(1), tick(2))
    live.commit()
    live.wall = at(600)
    live.restart(desk=replace(DESK, books=(BookRule("b", positions={"A": 20}),)))
    live.send(tick(601, 50), tick(602, 50))
    assert (live.desk.books["b"].ledger.positions, book_of(live)["pnl"]) == ({"A": 20}, 0)
