"""One underlying's options at one moment, and how to treat them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from riskstream.market.times import HOUR

YEAR = 365.0  # days

QUOTES = pl.Schema(
    {
        "expiry": pl.Date(),
        "days": pl.Float64(),  # calendar days to run
        "root": pl.String(),
        "strike": pl.Float64(),
        "call": pl.Boolean(),
        "bid": pl.Float64(),
        "ask": pl.Float64(),
        "last": pl.Float64(),  # a trade or a close, for an option without a quote
        "volume": pl.Float64(),
        "time": pl.Int64(),
        "forward": pl.Float64(),
        "discount": pl.Float64(),
    }
)


def as_quotes(rows: pl.DataFrame) -> pl.DataFrame:
    """The columns of QUOTES, empty where `rows` lacks them."""
    return rows.select(
        (pl.col(name) if name in rows.columns else pl.lit(None)).cast(kind).alias(name)
        for name, kind in QUOTES.items()
    )


@dataclass(frozen=True)
class Chain:
    symbol: str
    date: date
    spot: float | None
    quotes: pl.DataFrame
    unread: Mapping[str, int] = field(default_factory=dict)  # rows that are not in `quotes`


@dataclass(frozen=True)
class Method:
    """Rates are yearly and compound continuously."""

    min_days: float = 5
    max_days: float = 365
    traded_only: bool = True
    max_age: int = HOUR  # of a quote, behind the chain's newest
    rate: float | None = None
    dividend_yield: float | None = None  # with `rate`, it gives the forward
    spot_tolerance: float = 0.05  # a spot further from the options' own gives way to theirs
    rivals: bool = True
