"""A desk on simulated history that ends at START, with every price at 100 unless told."""

import numpy as np

from riskstream.desk.rules import BookRule, DeskRules
from riskstream.market.times import MINUTE
from tests.monitor.harness import Harness
from tests.simulate import START, bars_of, simulated_paths


def history(seed=0, price=100.0, count=400, paths=None):
    paths = simulated_paths(count, seed) if paths is None else paths
    return bars_of(price * paths / paths[-1, -1], start=START - len(paths) * MINUTE)


def desk_with(positions, clock="event", histories=None, plan=None, books=(), **rules):
    books = books or (BookRule("b", positions=positions),)
    live = Harness(clock, plan=plan, desk=DeskRules(books, **rules))
    usual = {symbol: history(seed) for seed, symbol in enumerate(positions)}
    for symbol, bars in (usual if histories is None else histories).items():
        live.warm_up(symbol, bars)
    return live


def book_of(live, name="b"):
    return live.desk.books[name].event("prices").body()


def risk_of(book, level=0.99, horizon="1bar"):
    (row,) = (row for row in book["risk"] if (row.level, row.horizon) == (level, horizon))
    return row


def own_var(live, symbol, side, level=0.99, horizon="1bar", kind="var"):
    """An instrument's latest forecast, as a share of a position's value."""
    wanted = {"side": side, "measure": "close", "level": level, "horizon": horizon}.items()
    (row,) = (r for r in live.events("forecast", symbol=symbol)[-1]["risk"] if wanted <= r.items())
    return -np.expm1(-row[kind]) if side == "long" else np.expm1(row[kind])
