import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskstream.feeds.payloads import MappedTicks, ReadyBars
from riskstream.market.bars import Bar
from riskstream.market.grid import Grid
from riskstream.market.hours import parse_hours
from riskstream.market.times import HOUR, MINUTE, parse_time
from tests.feeds.listening import Heard

AT = "2024-03-28T14:30:00Z"
TIME = parse_time(AT)
BAR = {"time": AT, "open": 5, "high": 7, "low": 4, "close": 6}


def minutes(symbol):
    return Grid(MINUTE)


def decoded(decode, message):
    return Heard(decode("firm", json.dumps(message).encode(), "TOPIC"))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (
            {"symbol": "s", "time": "ts", "price": "px", "size": "qty"},
            {"s": "ES", "ts": TIME // 1000, "px": "5.25", "qty": 2},
        ),
        ({"price": "last.px"}, [{"symbol": "ES", "time": AT, "last": {"px": 5.25}, "size": 2}]),
        ({"price": "last.px"}, {"symbol": "ES", "time": AT, "last.px": 5.25, "size": 2}),
        (
            {"items": "data.trades", "symbol": "ric", "time": "0", "price": "1", "size": "2"},
            {"ric": "ES", "data": {"trades": [[AT, 5.25, 2]]}},
        ),
        ({"symbol": "0", "time": "1", "price": "2", "size": "3"}, ["ES", AT, 5.25, 2]),
        ({"symbol": "id"}, {"id": "ES", "time": AT, "price": 5.25, "size": 2}),
        ({"id": ""}, {"symbol": "ES", "id": 7, "time": AT, "price": 5.25, "size": 2}),
        (
            {"price": "p", "bid": "bids.0", "ask": "asks.0"},
            {"symbol": "ES", "time": AT, "bids": [5, 4], "asks": [5.5, 6], "size": 2},
        ),
    ],
)
def test_a_firms_own_shape_gives_the_same_tick(fields, message):
    heard = decoded(MappedTicks(fields), message)
    assert (heard.ticks, heard.reasons) == ([("ES", TIME, 5.25, 2, None)], [])


@pytest.mark.parametrize("name", ["symbol", "time", "price", "size", "id", "items"])
def test_a_mapped_field_that_is_absent_is_named_and_never_filled_in(name):
    (item,) = decoded(MappedTicks({name: "typo"}), {"time": AT, "price": 5})
    assert item.ticks == []
    assert "no field 'typo'" in item.rejections[0].detail


def test_a_bad_tick_does_not_take_its_batch_with_it():
    batch = [{"time": AT, "p": price} for price in (5, float("nan"), "x", 6)]
    heard = decoded(MappedTicks({"price": "p"}), batch)
    assert [tick[::2] for tick in heard.ticks] == [("TOPIC", 5, None), ("TOPIC", 6, None)]
    assert heard.reasons == ["invalid"] * 2


def test_bars_are_grouped_by_symbol_oldest_first():
    batch = [BAR | {"time": TIME + MINUTE}, BAR | {"symbol": 700, "volume": "9", "trades": 2}, BAR]
    own, named = decoded(ReadyBars({}, minutes, marks_end=False), batch)
    assert (own.symbol, [bar.start for bar in own.bars]) == ("TOPIC", [TIME, TIME + MINUTE])
    assert (named.symbol, named.bars) == ("700", [Bar(TIME, TIME + MINUTE, 5, 7, 4, 6, 9, 2)])


@pytest.mark.parametrize("end", [TIME + MINUTE, TIME + MINUTE - 1000])
def test_a_bar_may_be_stamped_with_its_end(end):
    decode = ReadyBars({"time": "k.T"}, minutes, marks_end=True)
    assert decoded(decode, BAR | {"k": {"T": end // 1000}}).bars[0].start == TIME


@pytest.mark.parametrize(
    "fault",
    [
        {"high": 5.5},
        {"low": 0},
        {"close": float("nan")},
        {"volume": -1},
        {"time": "soon"},
        {"time": TIME + MINUTE // 2},
    ],
)
def test_an_impossible_bar_is_rejected_alone(fault):
    heard = decoded(ReadyBars({}, minutes, marks_end=False), [BAR | fault, BAR])
    assert (len(heard.bars), heard.reasons) == (1, ["invalid"])


def test_bars_follow_the_calendar():
    grid = Grid(HOUR, parse_hours("09:30-16:00 America/New_York"))
    batch = [BAR | {"time": f"2024-03-28T{clock}:00-04:00"} for clock in ("15:30", "15:00")]
    heard = decoded(ReadyBars({}, lambda _: grid, marks_end=False), batch)
    assert ([bar.end - bar.start for bar in heard.bars], heard.reasons) == ([HOUR / 2], ["invalid"])


values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters()),
    lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(["a", "0", *BAR]), inner),
    max_leaves=8,
)
nearly_right = st.dictionaries(st.sampled_from([*BAR, "symbol", "price", "trades"]), values).map(
    lambda changes: BAR | {"price": 5} | changes
)


@given(st.binary() | (values | nearly_right).map(lambda value: json.dumps(value).encode()))
def test_any_payload_gives_data_or_a_rejection(payload):
    for fields in ({"size": "a.0"}, {"items": "a"}, {}):
        bars = ReadyBars({k: v for k, v in fields.items() if k != "size"}, minutes, marks_end=True)
        for decode in (MappedTicks(fields), bars):
            heard = Heard(decode("firm", payload, "TOPIC"))
            assert heard.ticks or heard.bars or heard.reasons
