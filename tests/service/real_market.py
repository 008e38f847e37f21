"""A desk on real prices, for runs that must come out the same however they are broken."""

import polars as pl

from tests.support import market_data

SETTINGS = 'clock = "event"\nmodels = ["auto", "ewma-normal"]'
TABLES = """
[[book]]
name = "macro"
positions = {ES = 100, SPY = -500, BRENT = 300}
[[limit]]
book = "macro"
metric = "var"
max = 120
warn = 0.8
[[limit]]
book = "macro"
metric = "loss"
max = 150
"""
SYMBOLS = ("ES", "SPY", "BRENT")
_DAY = "2013-09-03 13:30"


def real_ticks(minutes, every):
    """Trades of three markets with ids, moved to one morning. Brent's are its bars' closes."""
    start = pl.lit(_DAY).str.to_datetime(time_unit="us")
    es = pl.read_csv(market_data("ticks/es.csv.gz"), new_columns=["time", "price", "size"])
    es = es.with_columns(pl.col("time").str.to_datetime(time_unit="us") + pl.duration(hours=5))
    spy = pl.read_parquet(market_data("ticks/spy.parquet"))
    spy = spy.with_columns(
        pl.col("time").dt.replace_time_zone(None).dt.cast_time_unit("us") - pl.duration(days=35)
    )
    brent = pl.read_parquet(market_data("intraday/brent.parquet")).tail(6 * minutes)
    brent = brent.select(
        time=start + pl.duration(seconds=10 * pl.int_range(pl.len())), price="close", size=1
    )
    frames = [
        frame.filter(pl.col("time").is_between(start, start + pl.duration(minutes=minutes), "left"))
        .gather_every(step)
        .select(
            pl.lit(symbol).alias("symbol"),
            pl.col("time").dt.epoch("us"),
            pl.col("price", "size").cast(float),
        )
        for symbol, frame, step in zip(SYMBOLS, (es, spy, brent), (every, every, 1), strict=True)
    ]
    return (
        pl.concat(frames).sort("time", maintain_order=True).with_columns(id=pl.int_range(pl.len()))
    )


def messages_of(ticks):
    """Each is one symbol's ticks of ten seconds."""
    groups = ticks.group_by(pl.col("time").alias("span") // 10**7, "symbol", maintain_order=True)
    return [rows.select(ticks.columns).rows() for _, rows in groups]


def outcome(monitor):
    stored = {
        (route, s): monitor.stored(route, symbol=s)
        for route in ("bars", "forecasts", "exceedances")
        for s in SYMBOLS
    }
    book = monitor.get("/api/v1/books/macro").json()
    return stored | {"incidents": monitor.stored("incidents"), "book": book | {"cause": None}}


def book_risks(monitor):
    """Every assessment that it has made, from its stream's beginning."""
    last = monitor.get("/api/v1/books/macro").json()["period"]
    client = monitor.client("types=book&since=0")
    client.wait_for("book", period=last)
    return {event["period"]: event["risk"] for event in client.events("book") if event["complete"]}
