"""The optional folder of real market data."""

import os
import sys
from functools import cache
from pathlib import Path

from riskstream.arrays import Floats
from riskstream.feeds.files import ReadOptions, read_bars
from riskstream.market.times import parse_bar, parse_time
from riskstream.models.moves import to_matrix

FOLDER = Path(os.environ.get("RISKSTREAM_DATA", Path(__file__).parents[2] / "shared" / "data"))

INTRADAY = ("spx", "eurusd", "gold", "brent", "btc", "tqqq", "retl", "nvda")
ONE_MINUTE = ("spx", "eurusd", "gold", "brent", "nvda")
DAILY = ("sp500", "djia", "cac40", "ftse100", "nifty50", "ibovespa")


def data_file(name: str) -> Path:
    if not (path := FOLDER / name).exists():
        sys.exit(f"{path} is missing; set RISKSTREAM_DATA to the market-data folder")
    return path


@cache
def bars_of(name: str, bar: str) -> Floats:
    """Daily indices start in 1990, since earlier rows mostly lack a high and a low."""
    path = data_file(f"daily/{name}.csv" if name in DAILY else f"intraday/{name}.parquet")
    options = ReadOptions(start=parse_time("1990-01-01"))
    return to_matrix(read_bars([path], parse_bar(bar), options, lambda notice: None).frame)
