"""Tests of how often, and when, VaR is exceeded.

Throughout, T is the number of periods, x the number of hits and p the promised chance of one.
"""

import numpy as np
from scipy import special, stats

from riskstream.arrays import Flags, Floats, Ints
from riskstream.backtest.results import Hits, Significance, TrafficLight, Zone

BASEL_WINDOW = 250
_MOST_WINDOWS = 100
_LAGS = 4


def tail_probability(level: float) -> float:
    """1 - level, without the rounding error that would make ten expected hits 9.999…"""
    return round(1 - level, 14)


def binomial_p_value(hits: float, periods: float, p: float) -> float:
    """2 min(P(X ≥ x), P(X ≤ x)) for X ~ Binomial(T, p). The counts need not be whole."""
    at_least = special.betainc(hits, periods - hits + 1, p) if hits > 0 else 1.0
    at_most = special.betaincc(hits + 1, periods - hits, p) if hits < periods else 1.0
    return float(min(1.0, 2 * at_least, 2 * at_most))


def ratio_interval(hits: float, periods: float, p: float) -> tuple[float, float]:
    """Clopper and Pearson's 95% interval for the hit rate, over p."""
    low = special.betaincinv(hits, periods - hits + 1, 0.025) if hits > 0 else 0.0
    high = special.betaincinv(hits + 1, periods - hits, 0.975) if hits < periods else 1.0
    return float(low / p), float(high / p)


def count_hits(hits: int, periods: int, p: float, design_effect: float = 1.0) -> Hits:
    """x / (T p). Hits that come together count as T / `design_effect` independent periods."""
    effective = hits / design_effect, periods / design_effect
    return Hits(
        observations=periods,
        exceedances=hits,
        expected=round(periods * p, 10),
        hit_rate=hits / periods,
        hits_over_expected=hits / (periods * p),
        hits_over_expected_interval=ratio_interval(*effective, p),
        binomial_p_value=binomial_p_value(*effective, p),
    )


def kupiec(hits: int, periods: int, p: float) -> Significance:
    """LR = 2 [x ln(x / Tp) + (T - x) ln((T - x) / T(1 - p))], which is χ²(1)."""
    observed = np.array([hits, periods - hits], dtype=float)
    return _chi_squared(_deviance(observed, periods * np.array([p, 1 - p])), 1)


def transitions(hit: Flags) -> Ints:
    """n[i, j]: how often state i was followed by state j, where 1 is a hit."""
    before, after = np.count_nonzero(hit[:-1]), np.count_nonzero(hit[1:])
    both = np.count_nonzero(hit[:-1] & hit[1:])
    return np.array([[len(hit) - 1 - before - after + both, after - both], [before - both, both]])


def independence(counts: Ints) -> Significance:
    """Christoffersen: LR = 2 Σ n_ij ln(n_ij n / (n_i· n_·j)) over `transitions`, which is χ²(1)."""
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(counts.sum(), 1)
    return _chi_squared(_deviance(counts.astype(float), expected), 1)


def conditional_coverage(coverage: Significance, independent: Significance) -> Significance:
    """Christoffersen: the sum of Kupiec's statistic and that of independence, which is χ²(2)."""
    return _chi_squared(coverage.statistic + independent.statistic, 2)


def dynamic_quantile(hit: Flags, var: Floats, p: float) -> Significance | None:
    """Engle and Manganelli: DQ = h'X (X'X)⁻¹ X'h / (p (1 - p)), which is χ²(rank of X).

    h = hit - p, and X holds a constant, the VaR and the last four h. Columns that say nothing,
    such as a constant VaR or the lags when there is no hit, take no degree of freedom.
    """
    rows = len(hit) - _LAGS
    if rows <= _LAGS + 2:
        return None
    surprise = hit - p
    columns = np.stack([var[_LAGS:], *(surprise[lag : lag + rows] for lag in range(_LAGS))])
    columns = columns[np.ptp(columns, axis=1) > 1e-12 * np.abs(columns[:, 0])]
    # Centring takes the constant out, and unit lengths make the rank independent of VaR's units.
    columns -= columns.mean(axis=1, keepdims=True)
    products = columns @ columns.T
    length = np.sqrt(products.diagonal())
    target = surprise[_LAGS:]
    moments = columns @ target / length
    slopes, _, rank, _ = np.linalg.lstsq(products / np.outer(length, length), moments, rcond=1e-10)
    explained = rows * target.mean() ** 2 + slopes @ moments
    return _chi_squared(explained / (p * (1 - p)), 1 + int(rank))


def zone_limits(periods: int, p: float) -> tuple[int, int]:
    """The fewest hits at which P(X ≤ x) reaches 95% (amber) and 99.99% (red).

    In a very short window no hits at all would reach 95%, and that is still green.
    """
    amber, red = stats.binom.ppf([0.95, 0.9999], periods, p)
    return max(1, int(amber)), max(1, int(red))


def rolling_hits(hit: Flags, window: int) -> Ints:
    """Hits in each full window, the first of which ends at period `window` - 1."""
    total = np.concatenate([[0], np.cumsum(hit)])
    return np.asarray(total[window:] - total[:-window])


def traffic_light(hit: Flags, p: float) -> TrafficLight:
    """Basel's 250 periods, or a multiple on long series, where 250 bars are only a few hours."""
    multiple = -(-len(hit) // (BASEL_WINDOW * _MOST_WINDOWS))
    window = min(len(hit), BASEL_WINDOW * multiple)
    amber, red = zone_limits(window, p)
    counts = rolling_hits(hit, window)
    latest = int(counts[-1])
    zone: Zone = "red" if latest >= red else "amber" if latest >= amber else "green"
    return TrafficLight(
        zone=zone,
        window=window,
        exceedances=latest,
        amber_from=amber,
        red_from=red,
        amber_share=float(np.mean((counts >= amber) & (counts < red))),
        red_share=float(np.mean(counts >= red)),
    )


def _deviance(observed: Floats, expected: Floats) -> float:
    return float(2 * special.rel_entr(observed, expected).sum())


def _chi_squared(statistic: float, degrees: int) -> Significance:
    statistic = max(0.0, float(statistic))  # rounding can leave a perfect fit just below zero
    return Significance(statistic, float(special.chdtrc(degrees, statistic)))
