"""What the page needs to draw one symbol and horizon.

Every exceedance is kept. The other periods are merged into buckets that keep their extremes.
"""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
from scipy import special

from riskstream.arrays import Flags, Floats, Ints
from riskstream.backtest import figures
from riskstream.backtest.coverage import ratio_interval, rolling_hits, tail_probability
from riskstream.backtest.findings import hit_rate_band, hour_band
from riskstream.backtest.panel import Panel, Series
from riskstream.backtest.report.packing import rounded, timeline
from riskstream.backtest.results import Place, Result
from riskstream.terms import MEASURES, SIDES

_TAIL_POINTS = 100
_TAIL_SHARE = 0.1

Results = Mapping[tuple[str, Place], Result]


def chart_data(
    panel: Panel, results: Results, models: Sequence[str], buckets: int, compact: bool
) -> dict[str, object]:
    """Models go by their place in `models`, so that the page's script handles no names.

    If `compact`, the VaR at each exceedance is left out, which is most of a large page.
    """
    periods = len(panel.time)
    # Unmerged periods need no low and high, so twice as many fit.
    stride = 1 if periods <= 2 * buckets else -(-periods // buckets)
    starts = np.arange(0, periods, stride)
    last_end = panel.records[0].end[panel.shared[0]][-1]
    everything = list(panel.series())
    cases, in_money = [], panel.records[0].currency is not None
    for side, measure in product(panel.records[0].sides, panel.records[0].measures):
        group = [s for s in everything if (s.where.side, s.where.measure) == (side, measure)]
        loss = group[0].loss
        # Models and levels are mostly exceeded together, so they share one list of those periods.
        marked = np.any([loss > series.var for series in group], axis=0)
        forecasts = [
            {
                "model": models.index(series.model),
                **_history(series, marked, starts, results[series.model, series.where], compact),
                **_scores(results[series.model, series.where], in_money),
            }
            for series in group
        ]
        cases.append(
            {
                "side": side,
                "measure": measure,
                "worstLoss": rounded(np.maximum.reduceat(loss, starts).clip(0)),
                "markedTime": timeline(panel.time[marked]),
                "markedLoss": rounded(loss[marked]),
                "forecasts": forecasts,
                "tails": _tails(panel, SIDES.index(side), MEASURES.index(measure), models),
            }
        )
    return {
        "zone": panel.sample.zone,
        "currency": panel.records[0].currency,
        "stride": stride,
        "edges": timeline(np.append(panel.time[starts], last_end)),
        "ranks": _rank_bands(periods),
        "cases": cases,
    }


def _history(
    series: Series, marked: Flags, starts: Ints, result: Result, compact: bool
) -> dict[str, object]:
    hit = series.loss > series.var
    window = result.traffic_light.window
    counts = np.concatenate([np.zeros(window - 1), rolling_hits(hit, window)])
    merged = len(starts) < len(hit)
    return {
        "hit": hit[marked].astype(np.uint8),
        "varAtHit": None if compact and merged else rounded(series.var[hit]),
        "varHigh": rounded(np.maximum.reduceat(series.var, starts)),
        "varLow": rounded(np.minimum.reduceat(series.var, starts)) if merged else None,
        "rollingHits": np.maximum.reduceat(counts, starts).astype(np.uint32),
        "light": result.traffic_light,
    }


def _scores(result: Result, in_money: bool) -> dict[str, object]:
    p = tail_probability(result.level)
    hours = [
        {
            "hour": hour.hour,
            "hits": hour.exceedances,
            "periods": hour.observations,
            "interval": [
                round(x, 3) for x in ratio_interval(hour.exceedances, hour.observations, p)
            ],
        }
        for hour in result.hours
    ]
    return {
        "level": result.level,
        "observations": result.observations,
        "ratio": result.hits_over_expected,
        "interval": result.hits_over_expected_interval,
        "band": tuple(hit_rate_band(result.level)),
        "hourBand": tuple(hour_band(result.level)),
        "hours": hours,
        "cells": [
            f"{result.exceedances:,}",
            figures.expected(result),
            figures.ratio(result.hits_over_expected),
            figures.interval(result),
            *figures.p_values(result),
            figures.loss_over_es(result),
            f"{(1 if in_money else 1e4) * result.quantile_loss:.4g}",
            f"{result.lopez_loss:,.2f}",
        ],
    }


def _tail_ranks(periods: int) -> Ints:
    """Each of the very worst losses, then ever fewer of the rest."""
    deepest = max(1, _TAIL_SHARE * periods)
    return np.unique(np.geomspace(1, deepest, _TAIL_POINTS).round().astype(np.int64))


def _rank_bands(periods: int) -> dict[str, Floats]:
    """Under a right model the kth smallest of T probabilities is Beta(k, T + 1 - k)."""
    ranks = _tail_ranks(periods)
    return {
        "observed": ranks / (periods + 1),
        "low": special.betaincinv(ranks, periods + 1 - ranks, 0.025),
        "high": special.betaincinv(ranks, periods + 1 - ranks, 0.975),
    }


def _tails(panel: Panel, side: int, measure: int, models: Sequence[str]) -> list[object]:
    ranks = _tail_ranks(len(panel.time))
    return [
        {
            "model": models.index(record.model),
            "forecast": rounded(np.sort(record.probability[rows, side, measure])[ranks - 1]),
        }
        for record, rows in zip(panel.records, panel.shared, strict=True)
        if record.probability is not None
    ]
