"""Tails as tables, so that a running monitor needs only arrays to put a probability on a loss."""

import numpy as np

from riskstream.arrays import Floats, kernel

# Dense enough that interpolation is within 1% down to one in a million.
_PROBABILITIES = np.concatenate(
    (
        [0.9999, 0.999, 0.99, 0.975, 0.95],
        np.linspace(0.9, 0.15, 16),
        np.logspace(-1, -6, 41),
        np.logspace(-7, -12, 6),
    )
)


def knots(levels: tuple[float, ...]) -> Floats:
    """Falling probabilities. They hold each level's own, so a loss beyond VaR is always rarer."""
    return np.unique(np.concatenate((_PROBABILITIES, 1 - np.array(levels))))[::-1].copy()


@kernel
def probability_on_curve(loss: float, quantiles: Floats, log_knots: Floats) -> float:
    above = np.searchsorted(quantiles, loss, side="right")
    if above == 0:
        return 1.0
    if above == len(quantiles):
        return float(np.exp(log_knots[-1]))
    share = (loss - quantiles[above - 1]) / (quantiles[above] - quantiles[above - 1])
    return float(np.exp(log_knots[above - 1] + share * (log_knots[above] - log_knots[above - 1])))
