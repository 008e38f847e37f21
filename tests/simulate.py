"""Simulated markets for tests."""

import numpy as np

from riskstream.market.listing import Listing
from riskstream.market.times import DAY, MINUTE, parse_time
from riskstream.models.observer import Observer

START = parse_time("2024-01-08T00:00:00Z")


def simulated_paths(count, seed=0, steps=8):
    """Prices as [bar, step], with GARCH volatility and fat tails."""
    random = np.random.default_rng(seed)
    shocks = random.standard_normal((count, steps)) / np.sqrt(steps)
    shocks *= np.sqrt(4 / random.chisquare(6, (count, 1)))
    variance = 1.0
    for bar in shocks:
        bar *= np.sqrt(variance)
        variance = 0.03 + 0.08 * bar.sum() ** 2 + 0.89 * variance
    return 100 * np.exp(1e-3 * np.cumsum(shocks).reshape(count, steps))


def bars_of(paths, bar=MINUTE, start=START):
    """The matrix of bars that models take."""
    times = start + bar * np.arange(len(paths))
    prices = (paths[:, 0], paths.max(axis=1), paths.min(axis=1), paths[:, -1])
    volume = np.full(len(paths), paths.shape[1])
    return np.column_stack((times, *prices, volume, np.zeros(len(paths)))).astype(float)


def simulated_bars(count, seed=0, bar=MINUTE):
    return bars_of(simulated_paths(count, seed), bar)


def ticks_of(paths, symbol="A", bar=MINUTE, start=START):
    times = start + bar // paths.shape[1] * np.arange(paths.size)
    pairs = zip(times.tolist(), paths.ravel().tolist(), strict=True)
    return [(symbol, time, price, 1.0, n) for n, (time, price) in enumerate(pairs)]


def moves_of(bars):
    """With no seasonal scale, as daily bars have none."""
    return Observer(DAY, Listing(), ()).observe(np.ascontiguousarray(bars, float)).moves


def moves_of_returns(returns):
    """Bars that are a single price each."""
    prices = 100 * np.exp(np.cumsum(np.r_[0, returns]))
    return moves_of(bars_of(prices[:, None]))
