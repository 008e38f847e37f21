"""Simulated chains with known parameters, priced by the paper's own equation 8."""

from datetime import date, timedelta
from math import exp, sqrt

import numpy as np
import polars as pl
from scipy import special, stats

from riskstream.implied.chain import Chain, as_quotes

DAY = date(2024, 3, 14)
SPOT, RATE, YIELD, XI = 1000.0, 0.05, 0.02, 0.12


def parameters(days):
    """Xi, mu and sigma."""
    sigma = 0.12 * sqrt(days / 365)
    forward = exp((RATE - YIELD) * days / 365)
    return XI, 1 - forward - stats.genextreme.mean(-XI, 0, sigma), sigma


def true_var(days, level):
    xi, mu, sigma = parameters(days)
    return stats.genextreme.ppf(level, -xi, mu, sigma)


def options(maturities=(10, 30, 90), day=DAY, spot=SPOT):
    rows = []
    for days in maturities:
        xi, mu, sigma = parameters(days)
        strikes = np.round(spot * (1 + sigma * np.linspace(-8, 1.5, 20)))
        t = (1 + xi * (1 - strikes / spot - mu) / sigma) ** (-1 / xi)
        tail = special.gamma(1 - xi) * special.gammaincc(1 - xi, t)
        calls = (spot * (1 - mu + sigma / xi) - strikes) * np.exp(-t) - spot * sigma / xi * tail
        puts = calls + strikes - spot * exp((RATE - YIELD) * days / 365)
        for kind, values in (("call", calls), ("put", puts)):
            for strike, value in zip(strikes.tolist(), values.tolist(), strict=True):
                mid = value * exp(-RATE * days / 365)
                series = {"date": day, "expiry": day + timedelta(days), "strike": strike}
                prices = {"bid": 0.99 * mid, "ask": 1.01 * mid, "volume": 10, "spot": spot}
                rows.append(series | {"type": kind} | prices)
    return pl.DataFrame(rows)


def chain(rows, spot=SPOT):
    days = (pl.col("expiry") - pl.col("date")).dt.total_days()
    quotes = as_quotes(rows.with_columns(days=days, call=pl.col("type") == "call"))
    return Chain("SIM", rows["date"][0], spot, quotes)
