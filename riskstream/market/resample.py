"""Ticks or short bars into longer bars, a table at a time. `time` is in microseconds."""

from collections import defaultdict
from collections.abc import Callable

import polars as pl

from riskstream.market.grid import Grid

GridOf = Callable[[str], Grid]


def ticks_as_bars(ticks: pl.DataFrame) -> pl.DataFrame:
    return ticks.select(
        "symbol",
        "time",
        open="price",
        high="price",
        low="price",
        close="price",
        volume="size",
        trades=pl.lit(1, pl.Int64),
    )


def bar_starts(rows: pl.DataFrame, grid_of: GridOf) -> pl.Series:
    """The start of the bar that holds each row, on its own symbol's grid."""
    symbols_on: dict[Grid, list[str]] = defaultdict(list)
    for symbol in _symbols(rows):
        symbols_on[grid_of(symbol)].append(symbol)
    times = rows["time"].to_numpy()
    starts = times.copy()
    for grid, symbols in symbols_on.items():
        chosen = rows["symbol"].is_in(symbols).to_numpy() if len(symbols_on) > 1 else slice(None)
        starts[chosen] = grid.starts(times[chosen])
    return pl.Series("time", starts)


def merge_bars(bars: pl.DataFrame) -> pl.DataFrame:
    """One bar for each symbol and time. Earlier rows give the open, later rows the close."""
    # Grouping by text takes most of the time, and most files hold one symbol.
    alone = len(_symbols(bars)) == 1
    keys = ["time"] if alone else ["symbol", "time"]
    merged = bars.group_by(keys, maintain_order=True).agg(
        pl.col("open").first(),
        pl.col("high").max(),
        pl.col("low").min(),
        pl.col("close").last(),
        pl.col("volume", "trades").sum(),
    )
    return merged.select(pl.lit(bars["symbol"][0]).alias("symbol"), pl.all()) if alone else merged


def _symbols(rows: pl.DataFrame) -> pl.Series:
    symbols = rows["symbol"]
    return symbols.head(1) if (symbols == symbols.first()).all() else symbols.unique()


def resample(bars: pl.DataFrame, grid_of: GridOf) -> pl.DataFrame:
    """Each symbol's rows must be in time order. A period without rows has no bar."""
    return merge_bars(bars.with_columns(bar_starts(bars, grid_of)))
