import asyncio
import json
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskstream.feeds.exchanges import VENDORS
from riskstream.feeds.exchanges.numbering import Numbering
from riskstream.feeds.exchanges.pace import Pace
from riskstream.feeds.exchanges.source import ExchangeSource
from riskstream.feeds.inbox import Attachment, Bars, CaughtUp, Gap, Link, Ticks
from riskstream.market.times import MINUTE, SECOND, parse_time, wall_clock
from riskstream.service.source_config import SourceConfig
from riskstream.service.sources import resolve_market
from tests.feeds.exchange import (
    BEAT,
    CLOSE,
    CUT,
    FREEZE,
    MUTE,
    Binance,
    Coinbase,
    Kraken,
    simulated_candle,
)
from tests.feeds.listening import listen
from tests.support import market_data

QUICK = Pace(first_retry=BEAT, longest_retry=5, ping=BEAT, silent_pings=500, settle=0)
THEN = parse_time("2024-03-28")

every_exchange = pytest.mark.parametrize("kind", [Coinbase, Binance, Kraken])


def follow(exchange, until, symbols=None, window=None, bar=MINUTE, known=0, pace=QUICK):
    """With a `window`, it warms up too."""

    async def run():
        async with exchange.serving():
            config = SourceConfig(
                exchange=exchange.name,
                symbols=symbols or (exchange.symbol,),
                url=exchange.url,
                history_url=exchange.history_url if window else "",
            )
            attachment = Attachment("test", bar, window, lambda symbol: known)
            source = ExchangeSource("x", resolve_market(config, Path(), str), attachment, pace)
            return await listen(source, until)

    return asyncio.run(run())


def ticks(count):
    return lambda heard: len(heard.ticks) >= count


def whole_or_dropped(messages, repeats):
    half = len(messages) // 2
    return [[*messages[:half], CUT], messages[half - repeats :]] if repeats else [messages]


@pytest.mark.parametrize("repeats", [0, 300])
def test_the_recorded_binance_stream_gives_each_trade_once(repeats):
    lines = market_data("streams/binance.txt").read_text().splitlines()
    messages = [line.partition(" ")[2] for line in lines]
    exchange = Binance(*whole_or_dropped(messages, repeats))
    heard = follow(exchange, lambda heard: heard.ticks and heard.ticks[-1][4] == 3735703162)
    assert len(heard.ticks) == 10_147
    assert heard.ticks[0] == ("BTCUSDT", 1723161601437_000, 61685.99, 0.00017, 3735693016)
    assert (heard.reasons, heard.of(Gap)) == (["duplicate"] * repeats, [])


@pytest.mark.parametrize("repeats", [0, 40])
def test_the_recorded_coinbase_stream_gives_its_live_trades_alone(repeats):
    lines = market_data("streams/coinbase.txt").read_text().splitlines()
    messages = [json.loads(line.partition(": ")[2]) for line in lines if line[:1].isdigit()]
    exchange = Coinbase(*whole_or_dropped([*messages, "the end"], repeats))
    exchange.listed = {message["product_id"] for message in messages if "product_id" in message}
    heard = follow(exchange, lambda heard: "malformed" in heard.reasons, tuple(exchange.listed))
    assert len(heard.ticks) == 97
    assert [tick[4] for tick in heard.ticks] == [
        message["trade_id"] for message in messages if message["type"] == "match"
    ]
    assert ("duplicate" in heard.reasons, heard.of(Gap)) == (repeats > 0, [])


def test_the_sample_kraken_message_gives_both_its_trades():
    heard = follow(Kraken([market_data("streams/kraken_v2.json").read_text()]), ticks(2))
    time = parse_time("2023-10-06T17:35:56.123456Z")
    assert heard.ticks[1] == ("BTC/USD", time, 105910.5, 0.0001246, 10218209)


@every_exchange
@pytest.mark.parametrize("ending", [CUT, CLOSE])
def test_it_subscribes_again_drops_repeats_and_counts_gaps(kind, ending):
    first, second = ([kind.trade(n, THEN, 100) for n in ids] for ids in ((5, 6), (6, 7, 11)))
    exchange = kind([*first, ending], second)
    heard = follow(exchange, ticks(4))
    assert heard.ticks == [(kind.symbol, THEN, 100, 0.5, n) for n in (5, 6, 7, 11)]
    assert (heard.reasons, heard.of(Gap)) == (["duplicate"], [Gap("x", kind.symbol, 3)])
    up, down, again = heard.of(Link)
    assert (up.connected, down.connected, again.connected) == (True, False, True)
    assert again.missed_until > up.missed_until > 0


@every_exchange
def test_bad_messages_are_counted_and_unknown_ones_ignored(kind):
    prices = ("abc", "NaN", 0, -1, None, 101)
    trades = [kind.trade(n, THEN, price) for n, price in enumerate(prices)]
    heard = follow(kind(["{", "[1]", {"type": "news", "channel": "news"}, *trades]), ticks(1))
    assert heard.reasons == ["malformed"] * 2 + ["invalid"] * 5
    assert not heard.problems


@every_exchange
def test_a_quiet_market_keeps_its_connection_and_lets_bars_close(kind):
    exchange = kind()
    pace = replace(QUICK, silent_pings=25)
    heard = follow(exchange, lambda heard: len(heard.of(CaughtUp)) > 35, pace=pace)
    assert (len(exchange.connects), heard.ticks) == (1, [])


@pytest.mark.parametrize(("kind", "silence"), [(Binance, FREEZE), (Coinbase, MUTE), (Kraken, MUTE)])
def test_a_dead_connection_is_replaced_and_does_not_pass_for_calm(kind, silence):
    exchange = kind([silence], [kind.trade(5, THEN, 100)])
    heard = follow(exchange, ticks(1), pace=replace(QUICK, silent_pings=25))
    assert "no sign of life" in heard.problems[0]
    assert heard.index(heard.of(Link)[1]) <= 4


def test_waits_double_and_obey_retry_after():
    busy, banned = (503, "busy", {}), (429, "slow down", {"Retry-After": "0.6"})
    exchange = Binance(busy, busy, busy, banned, [Binance.trade(5, THEN, 100)])
    heard = follow(exchange, ticks(1))
    waits = [later - earlier for earlier, later in pairwise(exchange.connects)]
    assert all(a >= b for a, b in zip(waits, (BEAT, 2 * BEAT, 4 * BEAT, 0.6), strict=True))
    assert ["503" in problem for problem in heard.problems] == [True, False]


@pytest.mark.parametrize(("kind", "wrong"), [(Coinbase, "NO-USD"), (Kraken, "NO/USD")])
def test_an_unknown_symbol_is_named_and_does_not_stop_the_others(kind, wrong):
    exchange = kind([kind.trade(5, THEN, 100)])
    heard = follow(exchange, ticks(1), (kind.symbol, wrong))
    assert f"carrying on without {wrong}" in heard.problems[0]
    assert exchange.subscriptions[-1] == [kind.symbol]
    assert "check the symbols" in follow(kind(), lambda heard: heard.problems, (wrong,)).problems[0]


def test_an_error_message_is_passed_on():
    exchange = Binance([{"error": {"code": 2, "msg": "Invalid request"}, "id": 1}])
    assert "Invalid request" in follow(exchange, lambda heard: heard.problems).problems[0]


def assert_unbroken_until_the_subscription(heard, length=MINUTE, bar=MINUTE):
    bars, subscribed = heard.bars, heard.of(Link)[0].missed_until
    assert bars[-1].end == subscribed - subscribed % bar
    assert [b.start for b in bars] == list(range(bars[0].start, bars[-1].end, length))
    for b in bars:
        assert (b.open, b.high, b.low, b.close) == simulated_candle(b.start // SECOND)


@pytest.mark.parametrize(
    ("kind", "bars", "pages"), [(Coinbase, 1100, 4), (Binance, 1100, 2), (Kraken, 719, 1)]
)
def test_history_comes_in_pages_within_the_rate_limit_ahead_of_live_trades(kind, bars, pages):
    exchange = kind([kind.trade(5, wall_clock(), 100)])
    heard = follow(exchange, ticks(1), window=1100)
    assert [type(item) for item in heard[:3]] == [Link, Bars, Ticks]
    assert heard[1].history
    assert (len(heard.bars), len(exchange.requests)) == (bars, pages)
    assert_unbroken_until_the_subscription(heard)
    asked = exchange.requests[-1] - exchange.connects[0]
    assert asked >= (pages - 1) / VENDORS[kind.name].requests_a_second


def test_longer_bars_are_made_of_whole_sets_of_candles():
    heard = follow(Coinbase(), lambda heard: heard.bars, window=7, bar=10 * MINUTE)
    assert len(heard.bars) == 14
    assert_unbroken_until_the_subscription(heard, 5 * MINUTE, 10 * MINUTE)


def test_only_what_the_monitor_lacks_is_fetched():
    known = wall_clock() // MINUTE * MINUTE - 9 * MINUTE
    heard = follow(Kraken(), lambda heard: heard.bars, window=500, known=known)
    assert heard.bars[0].start == known
    assert_unbroken_until_the_subscription(heard)


def test_an_outage_is_filled_from_the_archive():
    exchange = Binance([CUT], (503, "", {"Retry-After": "2"}), [])
    heard = follow(exchange, lambda heard: len(heard.of(Bars)) == 2, window=5, bar=SECOND)
    before, after = (item.bars for item in heard.of(Bars))
    assert after[0].start == before[-1].end
    assert after[-1].end == heard.of(Link)[-1].missed_until // SECOND * SECOND


def test_trades_held_for_history_survive_a_lost_connection():
    exchange = Coinbase([Coinbase.trade(5, THEN, 100), CUT], [Coinbase.trade(6, THEN, 100)])
    exchange.archive_open.clear()

    def until(heard):
        if heard.problems:
            exchange.archive_open.set()
        return len(heard.ticks) == 2

    heard = follow(exchange, until, window=5)
    assert heard.index(heard.of(Bars)[0]) < heard.index(heard.of(Ticks)[0])


@pytest.mark.parametrize(
    ("kind", "error", "wait"),
    [
        (Binance, (429, {"code": -1003, "msg": "Too many requests"}, {"Retry-After": "0.5"}), 0.4),
        (Coinbase, (500, {"message": "Internal server error"}, {}), 0),
        (Kraken, (200, {"error": ["EService:Unavailable"]}, {}), 0),
    ],
)
def test_a_busy_archive_is_asked_again(kind, error, wait):
    exchange = kind(archive_errors=[error])
    assert len(follow(exchange, lambda heard: heard.bars, window=5).bars) == 5
    assert exchange.requests[1] - exchange.requests[0] >= wait


@pytest.mark.parametrize(
    ("errors", "said"),
    [
        ([(418, "banned", {"Retry-After": "120"})], "allows no request for another"),
        ([(451, "restricted location", {})], "HTTP 451 restricted location"),
        ([(200, "<html>", {})], "not a list of candles"),
        ([(503, "", {})] * 4, "HTTP 503"),
    ],
)
def test_without_history_it_says_why_and_carries_on(errors, said, caplog):
    exchange = Binance([Binance.trade(5, THEN, 100)], archive_errors=errors)
    assert follow(exchange, ticks(1), window=5).bars == []
    assert said in caplog.text
    assert len(exchange.requests) == len(errors)


def test_empty_and_impossible_candles_make_no_bars():
    start = wall_clock() // MINUTE * 60_000 - 240_000
    rows = [(5, 6, 4, 5, 1), (5, 5, 5, 5, 0), (5, 4, 6, 5, 1)]
    answer = [[start + 60_000 * n, *row, 0, 0, 1] for n, row in enumerate(rows)]
    heard = follow(Binance(archive_errors=[(200, answer, {})]), lambda heard: heard.bars, window=9)
    assert [bar.start for bar in heard.bars] == [1000 * start]


@given(st.lists(st.integers(1, 40)))
def test_in_any_order_a_number_is_admitted_once(numbers):
    numbering = Numbering()
    admitted = [n for n in [0, *numbers] if numbering.admit(n, n) is not None]
    assert admitted == list(dict.fromkeys([0, *numbers]))


def test_numbers_may_start_again():
    numbering = Numbering()
    assert [numbering.admit(n, time) for time, n in enumerate((900, 901, 1, 2))] == [0] * 4
