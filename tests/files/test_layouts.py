"""Kinds of file that are not a plain table, or only look like prices."""

import json

import polars as pl
import pytest

from tests.files.reading import utc

DAYS = ["2024-03-13", "2024-03-14"]
SHORT = {"o": 5, "h": 7, "l": 4, "c": 6}
ROWS = [{"t": day} | SHORT for day in DAYS]


def prices(bars):
    return bars.select("symbol", "open", "high", "low", "close").rows()


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize(
    ("document", "symbols"),
    [
        ({"ticker": "A", "status": "OK", "results": ROWS}, "AA"),
        ({"meta": {"symbol": "A"}, "values": ROWS}, "AA"),
        ({"bars": {"A": ROWS, "B": ROWS}, "next_page_token": None}, "AABB"),
        ({"About": {"note": "daily"}, "Series": dict.fromkeys(DAYS, SHORT)}, "xx"),
        ({"candles": [{"time": day, "mid": SHORT} for day in DAYS]}, "xx"),
        ([{"time": day, "bid": SHORT, "ask": dict.fromkeys(SHORT, 9)} for day in DAYS], "xx"),
        ({"error": [], "result": {"A": [[day, 5, 7, 4, 6] for day in DAYS], "last": 1}}, "AA"),
    ],
)
def test_rows_are_found_in_the_saved_answer_of_an_api(read, document, symbols, indent):
    bars = read.bars(json.dumps(document, indent=indent))
    assert prices(bars) == [(symbol, 5, 7, 4, 6) for symbol in symbols]


def test_a_json_line_with_a_price_is_a_row_whatever_else_it_holds(read):
    line = {"time": 1710423000, "price": 5, "fills": [{"time": 1710423000, "price": 9}]}
    assert read.ticks(json.dumps(line))["price"].to_list() == [5]


def test_a_column_for_each_symbol(read):
    text = "Date,V,^GSPC\n2024-03-13,5,\n2024-03-14,6,50\n"
    assert read.bars(text).select("symbol", "close").rows() == [("V", 5), ("V", 6), ("^GSPC", 50)]
    assert "2 symbols side by side" in read.said
    assert read.bars(text, symbol="^GSPC")["time"].to_list() == [utc("2024-03-14")]


@pytest.mark.parametrize("order", [1, -1])
def test_two_header_rows_name_the_symbol_and_the_field(read, order):
    header = ["Price,Close,Close,High,High,Low,Low,Open,Open", "Ticker" + ",A,B" * 4][::order]
    rows = [f"{day},6,60,7,70,4,40,5,50" for day in DAYS]
    bars = read.bars("\n".join([*header, "Date" + "," * 8, *rows]))
    assert prices(bars) == [("A", 5, 7, 4, 6)] * 2 + [("B", 50, 70, 40, 60)] * 2


@pytest.mark.parametrize("middle", ["10.5", "3735693016,3735693017"])
def test_binances_downloads_need_no_header(read, middle):
    ticks = read.ticks(f"3735693016,5.25,2,{middle},1710423000000,False,True\n")
    assert ticks.rows() == [("x", utc("2024-03-14T13:30"), 5.25, 2)]


def test_an_unnamed_pandas_index_at_the_end_of_parquet_is_the_time(read):
    frame = pl.DataFrame({"close": 6, "volume": 1, "__index_level_0__": map(utc, DAYS)})
    frame.write_parquet(path := read.folder / "x.parquet")
    assert read.bars(path)["time"].to_list() == list(map(utc, DAYS))


def contracts(*expiries):
    rows = (f"{1710423000 + n},ES,{expiry},5" for n, expiry in enumerate(expiries))
    return "\n".join(["time,symbol,expiry,price", *rows])


def test_contracts_may_follow_each_other_or_be_named_as_symbols(read):
    assert read.bars(contracts("H", "H", "M", "M")).height == 1
    assert read.bars(contracts("H", "M", "H"), columns="time,-,symbol,price").height == 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (contracts("H", "M", "H"), "ES has several values of 'expiry' at once"),
        ("timestamp,is_snapshot,side,price\n1710423000,true,bid,5\n", "levels of an order book"),
        ("date,close\n2024-03-13,110'315\n2024-03-14,111'000\n", "a price in 32nds"),
        ("time,price\n45365.604224537,5\n", "name the column date with --columns"),
        (b"\x28\xb5\x2f\xfd and so on", "compressed with zstd"),
    ],
)
def test_what_only_looks_like_prices_is_refused(read, content, cause):
    assert cause in read.refusal(content)
