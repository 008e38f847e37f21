"""Live chains: the decoder, the plans, and quotes through a real Mosquitto."""

import asyncio
import json
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskstream.errors import InputError
from riskstream.feeds.chains.quotes import QuoteBook, chain_of
from riskstream.feeds.mqtt_address import parse_broker
from riskstream.market.times import DAY, HOUR, MINUTE, parse_time
from riskstream.service.chain_config import ChainConfig
from riskstream.service.chains import Underlying, follow_chains, plan_chains, simulated_chain_plan
from tests.implied.simulated import SPOT, options, true_var
from tests.service.parts import Broker, eventually

NOON = parse_time("2024-03-14T12:00:00Z")
QUOTE = {"time": NOON, "expiry": "2024-04-19", "strike": 90, "type": "put", "bid": 1, "ask": 2}


def payload(time=NOON, rows=None):
    rows = options() if rows is None else rows
    return json.dumps([row | {"time": time} for row in rows.to_dicts()], default=str)


def book_after(*messages, capacity=10):
    book = QuoteBook(capacity)
    for message in messages:
        asyncio.run(
            book.receive(message if type(message) is bytes else json.dumps(message).encode())
        )
    return book


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"time": "noon"}, "invalid"),
        ({"time": "2199-01-01T00:00:00Z"}, "future"),
        ({"time": NOON - 1}, "late"),
        ({"expiry": "19/04/2024"}, "invalid"),
        ({"type": "future"}, "invalid"),
        ({"strike": 0}, "invalid"),
        ({"strike": 95}, "capacity"),
        ({"bid": -1}, "invalid"),
        ({"bid": "NaN"}, "invalid"),
        ({"bid": None, "ask": None}, "invalid"),
    ],
)
def test_a_bad_quote_is_counted_and_spares_its_batch(change, reason):
    book = book_after([QUOTE, QUOTE | change, QUOTE | {"ask": "3"}], capacity=1)
    assert book.rejected == {reason: 1}
    assert [quote.ask for quote in book.take(HOUR)] == [3]


def test_a_nan_from_python_s_encoder_is_a_missing_value():
    book = book_after([QUOTE | {"strike": 95, "bid": float("nan")}, QUOTE])
    assert [quote.bid for quote in book.take(HOUR)] == [None, 1]


_VALUES = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=12)


@given(st.binary(max_size=30) | st.dictionaries(st.sampled_from(list(QUOTE)), _VALUES))
def test_any_message_is_either_accepted_or_counted(message):
    book = book_after(QUOTE | message if isinstance(message, dict) else message)
    assert book.accepted + book.rejected.total() >= 1


def test_a_bare_expiry_counts_whole_days_and_a_time_counts_exactly():
    book = book_after([QUOTE, QUOTE | {"expiry": "2024-04-19T18:00:00Z"}])
    assert chain_of("A", book.take(HOUR), None).quotes["days"].to_list() == [36, 36.25]


def test_old_quotes_are_given_once_and_then_make_room():
    book = book_after([QUOTE, QUOTE | {"strike": 95, "time": NOON + 2 * HOUR}])
    assert [len(book.take(HOUR)) for _ in range(2)] == [2, 1]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"symbol": "A"}, "A has a chain already"),
        ({"topic": "options/A/#"}, "another chain's"),
        ({"topic": "a/#/b"}, "topic: "),
        ({"url": "ftp://127.0.0.1"}, "url: "),
        ({"horizons": ("1bar",)}, "horizons: options imply no risk for 1bar"),
        ({"horizons": ()}, "horizons: the list is empty"),
        ({"refit": "0s"}, "refit: 0s is too short"),
        ({"stale": "soon"}, "stale: 'soon'"),
        ({"dividend_yield": 0.01}, "only with `rate`"),
    ],
)
def test_a_wrong_chain_is_named(keys, message):
    configs = [ChainConfig(symbol="A"), ChainConfig(**{"symbol": "B"} | keys)]
    with pytest.raises(InputError, match=rf"^chain\[2\].*{message}"):
        plan_chains(configs, Path(), parse_broker("mqtt://127.0.0.1"))


@contextmanager
def following(plans, underlying, now):
    events, loop = [], asyncio.new_event_loop()
    task = loop.create_task(follow_chains(plans, [0.99], events.append, underlying, now))

    def run():
        with suppress(asyncio.CancelledError):
            loop.run_until_complete(task)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield events
    finally:
        loop.call_soon_threadsafe(task.cancel)
        thread.join()
        loop.close()


def test_a_chain_is_fitted_turns_stale_and_outlives_its_broker(tmp_path):
    broker, clock = Broker(tmp_path), [NOON]
    known = Underlying(SPOT, {("30cd", 0.99): (0.1, 0.12)}, {"5d": NOON + 8 * DAY})
    config = ChainConfig(symbol="A", horizons=("30cd", "5d"))
    plans = plan_chains([config], tmp_path, parse_broker(broker.url))

    def publish_until(condition, message):
        def published():
            broker.publish("not JSON", message, topic="options/A")
            threading.Event().wait(0.3)
            return condition(events[-1]) and events[-1]

        return eventually(published)

    try:
        with following(plans, lambda _: known, lambda: clock[0]) as events:
            first = eventually(lambda: events)[0]
            assert (first.stale, first.risk) == (True, [])

            part = publish_until(lambda event: not event.stale, payload(rows=options([10])))
            assert [risk.horizon for risk in part.risk] == ["10cd"]
            assert "no scaling law" in part.message

            fresh = publish_until(lambda event: event.maturities == 3, payload())
            month, week = fresh.risk
            assert month.simple_var == pytest.approx(true_var(30, 0.99), rel=0.003)
            assert (month.statistical_var, week.statistical_var) == (0.1, None)
            assert (week.days, week.extrapolated) == (8, True)
            assert (fresh.options, fresh.dropped) == (60, {"in_the_money": 60})
            assert fresh.rejected["malformed"] > 0

            broker.stop()
            clock[0] += 16 * MINUTE
            eventually(lambda: events[-1].stale)
            assert (events[-1].risk, events[-1].quoted) == (fresh.risk, NOON)
            assert "over 15m old" in events[-1].message

            broker.start()
            few = payload(clock[0], options().head(2))
            failed = publish_until(lambda event: "no maturity" in event.message, few)
            assert (failed.stale, failed.risk) == (True, fresh.risk)
            assert publish_until(lambda event: not event.stale, payload(clock[0])).quoted > NOON
    finally:
        broker.stop()


def test_the_simulated_chain_says_that_it_is_simulated():
    with following(
        [simulated_chain_plan("SIM")], lambda _: Underlying(75.0), lambda: NOON
    ) as events:
        event = eventually(lambda: events)[0].to_json()
    assert (event["simulated"], event["stale"], event["spot"]) == (True, False, 75)
    assert 0 < event["risk"][0]["var"] < event["risk"][1]["var"] < 0.5
