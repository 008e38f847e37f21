"""The filters that decide which prices are fitted. Each option dropped is counted once."""

from collections import Counter

import numpy as np
import polars as pl

from riskstream.arrays import Floats, Ints
from riskstream.implied.chain import Method

FILTERS = {
    "not_an_option": "a future, or no call or put",
    "incomplete": "no strike or expiry",
    "expired": "expired",
    "too_near": "too near expiry",
    "too_far": "too far from expiry",
    "duplicate": "a repeat of the same option",
    "stale": "a stale price",
    "zero_bid": "no bid",
    "no_price": "no ask, or no price",
    "crossed": "bid above ask",
    "wide": "too wide a spread",
    "second_root": "a second root on one expiry",
    "in_the_money": "in the money",
    "untraded": "not traded",
    "not_monotone": "not monotone in the strike",
    "skipped_maturity": "in a maturity that was skipped",
}

# A mid price means little when the ask is many times the bid, unless both are next to nothing.
_WIDE_RATIO, _WIDE_SHARE_OF_STRIKE = 5, 0.002

UNTRADED = pl.col("volume").fill_null(1) <= 0


def drop(rows: pl.DataFrame, dropped: Counter[str], name: str, wrong: pl.Expr) -> pl.DataFrame:
    kept = rows.filter(~wrong.fill_null(False))
    dropped[name] += len(rows) - len(kept)
    return kept


def usable_quotes(quotes: pl.DataFrame, method: Method, dropped: Counter[str]) -> pl.DataFrame:
    """The options that have a believable `price`, of one root for each expiry."""
    bid, ask, days, time = map(pl.col, ("bid", "ask", "days", "time"))
    if not (quotes["bid"] > 0).any():
        # Some vendors blank every quote after the close, which leaves the last trades.
        blank = pl.when(pl.col("last").is_null())
        quotes = quotes.with_columns(blank.then(bid), blank.then(ask))
    quoted = bid.is_not_null() | ask.is_not_null()
    rows = quotes.with_columns(
        pl.col("root").fill_null(""), price=pl.when(quoted).then((bid + ask) / 2).otherwise("last")
    ).sort("time", "volume", maintain_order=True)
    for name, wrong in {
        "incomplete": days.is_null() | (pl.col("strike").fill_null(0) <= 0),
        "expired": days <= 0,
        "too_near": days < method.min_days,
        "too_far": days > method.max_days,
        "duplicate": ~pl.struct("expiry", "root", "strike", "call").is_last_distinct(),
        "stale": (time < time.max() - method.max_age) | (~quoted & UNTRADED),
        "zero_bid": quoted & (bid.fill_null(0) <= 0),
        "no_price": (pl.col("price").fill_null(0) <= 0) | (ask <= 0),
        "crossed": bid > ask,
        "wide": (ask > _WIDE_RATIO * bid) & (ask - bid > _WIDE_SHARE_OF_STRIKE * pl.col("strike")),
    }.items():
        rows = drop(rows, dropped, name, wrong)
    # Two roots settle at different hours or on different terms, so their prices do not mix.
    rows = rows.with_columns(
        traded=(~UNTRADED).sum().over("expiry", "root"), listed=pl.len().over("expiry", "root")
    )
    busiest = pl.col("root").sort_by("traded", "listed", "root").last().over("expiry")
    return drop(rows, dropped, "second_root", pl.col("root") != busiest).sort("expiry", "strike")


def longest_monotone(calls: Floats, puts: Floats) -> Ints:
    """The most strikes over which calls fall and puts rise, both strictly.

    Comparing neighbours instead would let one bad price push out the good ones after it.
    """
    length, before = np.zeros(len(calls), np.int64), np.full(len(calls), -1)
    for index in range(len(calls)):
        reach = length[:index] * ((calls[:index] > calls[index]) & (puts[:index] < puts[index]))
        if reach.any():
            before[index] = index - 1 - reach[::-1].argmax()
        length[index] = 1 + reach.max(initial=0)
    kept = []
    index = int(length.argmax()) if len(calls) else -1
    while index >= 0:
        kept.append(index)
        index = before[index]
    return np.array(kept[::-1], np.int64)
