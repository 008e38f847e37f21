import json
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskstream.feeds.mqtt_address import symbol_in, topic_for
from riskstream.market.runs import read_plain_ticks
from riskstream.market.ticks import REASONS, decode_ticks
from riskstream.market.times import format_time, parse_time

TIME = 1_378_215_000_083_000
GOOD = {"symbol": "ES", "time": "2013-09-03T13:30:00.083Z", "price": 1647.25, "size": 8, "id": 1}
TICK = ("ES", TIME, 1647.25, 8, 1)


def decode(document, symbol=""):
    payload = document if isinstance(document, bytes) else json.dumps(document).encode()
    ticks, rejections = decode_ticks(payload, symbol)
    return ticks, [rejection.reason for rejection in rejections]


def test_a_message_is_one_tick_or_an_array():
    assert decode(GOOD) == ([TICK], [])
    assert decode([GOOD, GOOD]) == ([TICK, TICK], [])


@pytest.mark.parametrize(
    "time",
    [
        "2013-09-03T08:30:00.083-05:00",
        "2013-09-03 13:30:00.083000999Z",
        "2013-09-03t13:30:00.083z",
        1378215000.083,
        1378215000083,
        "1378215000083",
        1378215000083000,
        1378215000083000999,
    ],
)
def test_every_spelling_of_a_time_gives_the_same_moment(time):
    assert decode(GOOD | {"time": time}) == ([TICK], [])


def test_a_quote_counts_at_its_mid_and_takes_its_symbol_from_the_topic():
    assert decode({"time": TIME, "bid": 99, "ask": 100}, "X") == ([("X", TIME, 99.5, 0, None)], [])


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (GOOD | {"price": float("nan")}, "invalid"),
        (GOOD | {"price": float("inf")}, "invalid"),
        (GOOD | {"price": "high"}, "invalid"),
        (GOOD | {"price": True}, "invalid"),
        (GOOD | {"price": None, "bid": 0, "ask": 100}, "invalid"),
        (GOOD | {"size": -1}, "invalid"),
        (GOOD | {"time": "2013-09-03T13:30:00"}, "invalid"),
        (GOOD | {"time": "20130903"}, "invalid"),
        (GOOD | {"time": -5}, "invalid"),
        (GOOD | {"symbol": None}, "malformed"),
        (GOOD | {"symbol": "\ud800"}, "malformed"),
        ({"symbol": "ES"}, "malformed"),
        (7, "malformed"),
    ],
)
def test_a_bad_tick_is_counted_and_the_rest_of_its_batch_kept(bad, reason):
    assert decode([GOOD, bad, GOOD]) == ([TICK, TICK], [reason])


@pytest.mark.parametrize("payload", [b"", b"[]", b"{", b"\xff\xfe", b"null", b"[" * 100_000])
def test_an_empty_or_unreadable_message_counts_as_one(payload):
    assert decode(payload) == ([], ["malformed"])


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from([*GOOD, "bid", "ask"]), inner),
    max_leaves=8,
)


@given(st.binary() | JSON)
def test_whatever_arrives_is_accounted_for(document):
    ticks, reasons = decode(document, "X")
    assert ticks or reasons
    assert set(reasons) <= set(REASONS)


@given(st.sampled_from([*GOOD, "bid"]), JSON)
def test_no_value_in_one_tick_harms_its_neighbour(key, value):
    ticks, reasons = decode([GOOD | {key: value}, GOOD], "X")
    assert ticks[-1] == TICK
    assert len(ticks) + len(reasons) == 2


@given(st.integers(0, 7 * 10**15))
def test_a_time_survives_being_written_and_read(time):
    assert parse_time(format_time(time)) == time


@given(st.text(min_size=1))
def test_a_symbol_survives_being_a_topic(symbol):
    topic = topic_for(symbol)
    assert not set(topic.removeprefix("ticks/")) & set("/.+#\0")
    assert symbol_in(topic, "ticks/#") == symbol


_SPELLINGS = st.fixed_dictionaries(
    {
        "time": st.integers(0, 2 * 10**18).map(str)
        | st.integers(10**11, 5 * 10**12).map(str)
        | st.builds(
            lambda moment, ending: f'"{moment.isoformat(timespec="seconds")}{ending}"',
            st.datetimes(datetime(1965, 1, 1), datetime(2105, 1, 1)),  # noqa: DTZ001
            st.sampled_from(["Z", ".5Z", ".083Z", ".9999999Z", ".25+00:00", ".Z", "+01:00"]),
        ),
        "price": st.floats(0, 1e7).map(repr) | st.decimals(0, 10**6, places=4).map(str),
    },
    optional={
        "symbol": st.sampled_from(['"ES"', '"NQ"', '""', '"a\\"b"', '"é"', f'"{"x" * 129}"']),
        "size": st.sampled_from(["0", "8", "0.001", "1e3", "01", "1.", "0.12345678901234567"]),
        "id": st.sampled_from(["0", "7", '"7"', "-1", "1.5", "9" * 18, "9" * 20]),
    },
)


@settings(max_examples=500)
@given(
    st.lists(_SPELLINGS, min_size=1, max_size=2),
    st.integers(0, 400),
    st.sampled_from(b' 09"{}[],:.-\0Z'),
)
def test_the_scanner_reads_just_what_msgspec_does_or_gives_up(ticks, place, character):
    objects = (", ".join(f'"{key}": {value}' for key, value in tick.items()) for tick in ticks)
    text = f"[{','.join(f'{{{fields}}}' for fields in objects)}]\n".encode()
    for payload in (text, text[:place], text[:place] + bytes([character]) + text[place + 1 :]):
        if (scanned := read_plain_ticks(payload, "A")) is not None:
            assert (list(scanned), []) == decode_ticks(payload, "A")  # too short for it to scan


@pytest.mark.parametrize(
    "time", [GOOD["time"], "2013-09-03T13:30:00.083000+00:00", TIME, TIME // 1000]
)
@pytest.mark.parametrize(("symbol", "price"), [("ES", 1647.25), ("NQ", 0.1 + 0.2)])
def test_usual_batches_are_scanned(time, symbol, price):
    payload = json.dumps([GOOD, GOOD | {"time": time, "symbol": symbol, "price": price}], indent=1)
    expected = [("ES", TIME, 1647.25, 8, 1), (symbol, TIME, price, 8, 1)]
    assert list(read_plain_ticks(payload.encode(), "A")) == expected
