"""Tests of expected shortfall."""

from functools import lru_cache

import numpy as np
from scipy import stats

from riskstream.arrays import Flags, Floats
from riskstream.backtest.results import Shortfall

_DEGREES = np.array([3.0, 4.0, 5.0, 7.0, 10.0, 20.0, 100.0])
_SIMULATIONS = 20_000
_TAIL_POINTS = 20_000
# Beyond this many expected hits, the sum of their sizes is as good as normal.
_MOST_HITS_DRAWN = 50


def judge_shortfall(
    loss: Floats, var: Floats, es: Floats, hit: Flags, p: float
) -> Shortfall | None:
    """Acerbi and Székely's Z2 = 1 - Σ (loss / ES over the hits) / (T p), which is 0 on average
    for a right model and negative when risk is understated; and Σ loss / Σ ES over the hits.
    """
    beyond, promised = loss[hit], es[hit]
    if not (np.isfinite(es).all() and (promised > 0).all()):
        return None
    z2 = float(1 - (beyond / promised).sum() / (len(loss) * p))
    simulated = simulate_z2(len(loss), p, _matching_degrees(var, es, p))
    ratio = error = None
    if len(beyond) > 0:
        ratio = float(beyond.sum() / promised.sum())
        if len(beyond) > 1:
            spread = np.std(beyond - ratio * promised, ddof=1)
            error = float(spread / np.sqrt(len(beyond)) / promised.mean())
    return Shortfall(
        loss_over_es=ratio,
        standard_error=error,
        z2=z2,
        z2_critical=float(simulated[_SIMULATIONS // 20]),
        z2_p_value=(1 + int(np.searchsorted(simulated, z2, side="right"))) / (1 + _SIMULATIONS),
    )


@lru_cache(maxsize=64)
def simulate_z2(periods: int, p: float, degrees: float) -> Floats:
    """Sorted draws of Z2 for a right model whose losses are Student t."""
    random = np.random.default_rng(0)
    sizes = _tail_sizes(p, degrees)
    hits = random.binomial(periods, p, _SIMULATIONS)
    if periods * p > _MOST_HITS_DRAWN:
        total = random.normal(hits, sizes.std() * np.sqrt(hits))
    else:
        owner = np.repeat(np.arange(_SIMULATIONS), hits)
        total = np.bincount(owner, random.choice(sizes, len(owner)), _SIMULATIONS).astype(float)
    return np.sort(1 - total / (periods * p))


@lru_cache(maxsize=64)
def _tail_sizes(p: float, degrees: float) -> Floats:
    """Equally likely values of loss / ES beyond VaR."""
    losses = stats.t.isf(p * (np.arange(_TAIL_POINTS) + 0.5) / _TAIL_POINTS, degrees)
    return np.asarray(losses / losses.mean())


def _matching_degrees(var: Floats, es: Floats, p: float) -> float:
    """The Student t with the VaR / ES nearest the model's, so that its own tail is simulated."""
    quantile = stats.t.isf(p, _DEGREES)
    shortfall = stats.t.pdf(quantile, _DEGREES) * (_DEGREES + quantile**2) / ((_DEGREES - 1) * p)
    return float(_DEGREES[np.argmin(np.abs(quantile / shortfall * es.sum() - var.sum()))])
