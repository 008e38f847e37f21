"""Run every test on one VaR series."""

import numpy as np
import polars as pl
from msgspec.structs import asdict

from riskstream.arrays import Flags, Floats, Ints
from riskstream.backtest import coverage
from riskstream.backtest.results import Evidence, Hour
from riskstream.backtest.shortfall import judge_shortfall
from riskstream.market.times import HOUR

_LONGEST_INTRADAY_STEP = 6 * HOUR


def examine(
    loss: Floats, var: Floats, es: Floats | None, level: float, hours: Ints | None = None
) -> Evidence:
    """`loss` and `var` are finite, in time order and not empty. A hit is a loss above VaR."""
    p = coverage.tail_probability(level)
    hit = loss > var
    hits = int(np.count_nonzero(hit))
    transitions = coverage.transitions(hit)
    kupiec = coverage.kupiec(hits, len(hit), p)
    independence = coverage.independence(transitions)
    return Evidence(
        **asdict(coverage.count_hits(hits, len(hit), p)),
        consecutive_exceedances=int(transitions[1, 1]),
        kupiec=kupiec,
        independence=independence,
        conditional_coverage=coverage.conditional_coverage(kupiec, independence),
        dynamic_quantile=coverage.dynamic_quantile(hit, var, p),
        traffic_light=coverage.traffic_light(hit, p),
        shortfall=None if es is None else judge_shortfall(loss, var, es, hit, p),
        quantile_loss=float(quantile_losses(loss, var, p).mean()),
        lopez_loss=lopez_loss(loss, var),
        hours=[] if hours is None else _by_hour(hit, hours, p),
    )


def quantile_losses(loss: Floats, var: Floats, p: float) -> Floats:
    """(hit - p)(loss - VaR) for each period. The true quantile has the lowest mean."""
    return np.asarray(((loss > var) - p) * (loss - var))


def lopez_loss(loss: Floats, var: Floats) -> float:
    """Σ 1 + (loss - VaR)² over the hits, in the units of `loss`."""
    return float((1 + (loss - var)[loss > var] ** 2).sum())


def hours_of_day(time: Ints, zone: str) -> Ints | None:
    """The hour on `zone`'s clock in which each period starts; None unless they are intraday."""
    if len(time) < 2 or np.median(np.diff(time)) > _LONGEST_INTRADAY_STEP:
        return None
    local = pl.Series(time).cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(zone)
    return local.dt.hour().to_numpy().astype(np.int64)


def _by_hour(hit: Flags, hours: Ints, p: float) -> list[Hour]:
    periods = np.bincount(hours, minlength=24).tolist()
    hits = np.bincount(hours[hit], minlength=24).tolist()
    return [
        Hour(hour, periods[hour], hits[hour], hits[hour] / (periods[hour] * p))
        for hour in range(24)
        if periods[hour]
    ]
