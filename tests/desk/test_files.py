import json

import numpy as np
import polars as pl
import pytest

from riskstream.errors import InputError
from riskstream.market.times import format_time
from riskstream.service.positions_file import read_positions
from tests.simulate import simulated_bars
from tests.support import riskstream


@pytest.mark.parametrize(
    "text",
    [
        "symbol,quantity\nES,-10\n0700,2.5\n",
        "Holdings\n\nTicker;Qty;Price\nES;-4;1,0\n0700;2,5;3,0\nES;-6;1,0\nTotal;-7,5;\n",
        "Instrument\tSide\tContracts\nES\tSHORT\t10\n0700\tLong\t2.5\n",
        "book,symbol,position\nb,ES,-10\nc,ES,7\nb,0700,2.5\n",
    ],
)
def test_positions_are_read_as_people_list_them(tmp_path, text):
    (path := tmp_path / "held.csv").write_text(text)
    assert read_positions(path, "b", print) == {"ES": -10, "0700": 2.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,price\nES,1\n", "name two of them symbol and quantity"),
        ("symbol,qty\nES,1\nNQ,\n", "line 3: a cell is empty"),
        ("symbol,qty\nES,1\nNQ,ten\n", "is not a number"),
        ("symbol,side,qty\nES,long,-1\n", "does not fit the quantity"),
        ("book,symbol,qty\nB,ES,1\n", "no row is for 'b'"),
    ],
)
def test_a_doubtful_position_is_refused_with_the_cause(tmp_path, text, message):
    (path := tmp_path / "held.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_positions(path, "b", print)


def test_a_books_backtest_is_its_instruments_in_money(tmp_path):
    bars = {symbol: simulated_bars(300, seed) for seed, symbol in enumerate("AB")}
    for symbol, own in bars.items():
        times = [format_time(int(time)) for time in own[:, 0]]
        columns = dict(zip(("open", "high", "low", "close"), own[:, 1:5].T, strict=True))
        pl.DataFrame({"time": times, **columns}).write_csv(tmp_path / f"{symbol}.csv")
    (tmp_path / "desk.toml").write_text(
        'models = ["ewma-normal"]\n[[book]]\nname = "both"\npositions = {B = -2}\n'
        '[[book]]\nname = "one"\nparent = "both"\npositions = {A = 3}'
    )

    def run(*arguments, status=0):
        options = "--level", 0.99, "--horizon", "1bar", "--forecasts", "out.parquet", "--json"
        return riskstream("backtest", *arguments, *options, cwd=tmp_path, status=status)

    result = run("A.csv", "B.csv", "--config", "desk.toml", "--report", "report.html")
    assert {row["symbol"] for row in json.loads(result.stdout)["results"]} == {"one", "both"}
    books = pl.read_parquet(tmp_path / "out.parquet")
    run("A.csv", "--model", "ewma-normal")
    alone = pl.read_parquet(tmp_path / "out.parquet").filter(side="long", measure="close")
    closes = {symbol: own[-len(alone) - 1 :, 4] for symbol, own in bars.items()}
    expected = 3 * closes["A"][:-1] * -np.expm1(-alone["var"].to_numpy())
    np.testing.assert_allclose(books.filter(symbol="one")["var"], expected)
    losses = -3 * np.diff(closes["A"]) + 2 * np.diff(closes["B"])
    np.testing.assert_allclose(books.filter(symbol="both")["loss"], losses, atol=1e-9)
    assert "holds B, and the files hold A" in run("A.csv", "--config", "desk.toml", status=2).stderr
