"""Simulated losses whose true VaR and ES are known."""

import numpy as np
from scipy import stats

from riskstream.backtest.record import Record
from riskstream.market.times import DAY, parse_time

START = parse_time("2020-01-01")
LOSSES = stats.t(5)


def true_risk(level):
    """VaR and ES of `LOSSES`."""
    var = LOSSES.ppf(level)
    return var, LOSSES.pdf(var) * (5 + var**2) / (4 * (1 - level))


def series(periods, level, seed=0):
    """Loss, VaR and ES of a right model, with volatility that changes."""
    random = np.random.default_rng(seed)
    scale = 0.01 * np.exp(0.3 * random.standard_normal(periods))
    var, es = true_risk(level)
    return scale * random.standard_t(5, periods), scale * var, scale * es


def record(
    model="right",
    *,
    periods=5000,
    symbol="SIM",
    horizon="1bar",
    levels=(0.95, 0.99),
    step=DAY,
    seed=0,
    scale=0.01,
    bias=1.0,
    es_bias=1.0,
    rows=slice(None),
    zone="UTC",
):
    """Losses have the scale `scale`, and the model believes `bias` times that.

    Either may be an array with a value for each period. The same seed gives the same losses.
    """
    scale = np.broadcast_to(scale, periods)
    loss = scale[:, None, None] * np.random.default_rng(seed).standard_t(5, (periods, 2, 2))
    believed = (scale * bias)[:, None, None] * np.ones((2, 2))
    var, es = true_risk(np.array(levels))
    time = START + step * np.arange(periods)
    return Record(
        symbol=symbol,
        model=model,
        horizon=horizon,
        levels=levels,
        time=time[rows],
        end=time[rows] + step,
        var=(believed[..., None] * var)[rows],
        es=(believed[..., None] * es * es_bias)[rows],
        loss=loss[rows],
        probability=LOSSES.sf(loss / believed)[rows] if horizon == "1bar" else None,
        zone=zone,
    )
