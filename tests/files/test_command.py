import json

import polars as pl
import pytest
from typer.testing import CliRunner

from riskstream.cli.main import app
from riskstream.errors import InputError
from tests.support import riskstream

TICKS = "time,price,size\n2024-03-13T14:30:05Z,0.00002853,8\n2024-03-13T14:30:09Z,0.00002854,1\n"


def run(*arguments):
    return CliRunner().invoke(app, ["bars", *map(str, arguments)], catch_exceptions=False)


def test_bars_go_from_standard_input_to_standard_output():
    result = riskstream("bars", "-", "--bar", "1m", "--symbol", "A", input=TICKS)
    assert result.stdout == (
        "symbol,time,open,high,low,close,volume,trades\n"
        "A,2024-03-13T14:30:00Z,0.00002853,0.00002854,0.00002853,0.00002854,9,2\n"
    )
    assert result.stderr == "stdin: 2 rows of trades (time, price, size)\n"


def test_bad_input_ends_with_status_2_and_one_message(read):
    result = riskstream("bars", read.write(TICKS.replace(",8", ",\x1b[2J")), status=2)
    assert result.stdout == ""
    assert result.stderr.count("\n") == 1
    assert r"x.csv, line 2: '\x1b[2J' in 'size' is not a number" in result.stderr


@pytest.mark.parametrize("symbol", ["=SUM(A1)", "+1", "-X", "@ES", "'=A", 'a,"b"', "NA", "007"])
def test_a_symbol_is_no_formula_and_reads_back_the_same(read, symbol):
    written = run(read.write(TICKS), f"--symbol={symbol}").stdout
    assert written.splitlines()[1][0] not in "=+-@"
    assert read.bars(written, bar="1m")["symbol"].to_list() == [symbol]


@pytest.mark.parametrize("form", [[], ["--json"]])
def test_control_characters_do_not_reach_the_terminal(read, form):
    result = run(read.write(TICKS), "--symbol", "a\x1b[2J\x9bb", *form)
    assert result.output.replace("\n", "").isprintable()


def test_json_holds_the_same_bars(read):
    (bar,) = json.loads(run(read.write(TICKS), "--json").stdout)["bars"]
    assert (bar["time"], bar["high"], bar["trades"]) == ("2024-03-13T14:30:00Z", 0.00002854, 2)


def test_out_writes_csv_or_parquet_but_never_over_the_input(read):
    source = read.write(TICKS)
    for name, load in (("out.csv", pl.read_csv), ("out.parquet", pl.read_parquet)):
        assert run(source, "--out", read.folder / name).stdout == ""
        assert load(read.folder / name)["volume"].to_list() == [9]
    with pytest.raises(InputError, match="overwrite"):
        run(source, "--out", source)
    with pytest.raises(InputError, match="cannot be written"):
        run(source, "--out", read.folder / "absent" / "out.csv")
