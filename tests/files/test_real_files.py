import json

import pytest

from tests.files.reading import utc
from tests.support import market_data


def test_vendors_files_give_the_recorded_bars(read):
    for name, expected in json.loads(market_data("expected_bars.json").read_text()).items():
        flags = [flag.removeprefix("--") for flag in expected["args"][::2]]
        bars = read.bars(market_data(name), **dict(zip(flags, expected["args"][1::2], strict=True)))
        assert bars.height == expected["bars"], name
        assert bars["close"].sum() == pytest.approx(expected["close_sum"], rel=1e-9), name
        for row, (time, *prices) in ((0, expected["first"]), (-1, expected["last"])):
            assert bars["time"][row] == utc(time), name
            assert bars.row(row)[2:6] == pytest.approx(prices, rel=1e-9), name


@pytest.mark.parametrize("name", ["sp500", "djia", "cac40", "ftse100"])
def test_daily_histories_load_whole_and_consistent(read, name):
    path = market_data(f"daily/{name}.csv")
    bars = read.bars(path)
    assert bars.height == len(path.read_text().splitlines()) - 1
    for price in (bars["open"], bars["close"]):
        assert ((bars["low"] > 0) & (bars["low"] <= price) & (price <= bars["high"])).all()


def test_identical_rows_of_the_e_mini_file_are_all_trades(read):
    ticks = read.ticks(market_data("ticks/es.csv.gz"), tz="America/Chicago")
    assert (ticks.height, ticks["size"].sum()) == (500_000, 1_844_058)


def test_a_running_total_is_found_from_its_values(read):
    bars = read.bars(market_data("vendor/nse_snapshots.csv"))
    assert bars["volume"].sum() == 6_463_503 - 264_157


def test_an_illiquid_series_shows_its_bar_length(read):
    assert read.bar_table(market_data("intraday/retl.parquet")).length == 300_000_000


@pytest.mark.parametrize("name", ["cboe_spx_2019-05-10.dat", "cboe_spx_2022-02-04.csv"])
def test_the_header_of_an_option_chain_is_found_below_its_titles(read, name):
    table = read.table(market_data(f"options/{name}"))
    assert table.names[:2] == ["Expiration Date", "Calls"]
    assert table.numbers("Strike").min() > 0
