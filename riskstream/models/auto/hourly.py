"""Corrects `auto` in the hours whose tails have differed from the rest of the day.

The seasonal scale follows the typical bar. An hour of news has a longer tail than that implies,
and an hour of wide spreads has long touches on one side only.
"""

import numpy as np

from riskstream.arrays import Floats, kernel

LEVEL = 0.99  # whose hits are counted
HOURS = 24

# A loss counts as no hit at the first multiple of VaR, and as a whole one from the second. That is
# much less noisy than a count.
_NEAR, _BEYOND = 0.75, 1.25
_HOUR_PRIOR, _OWN_PRIOR = 15.0, 2.0  # hits
_NOISE = 1.5  # the squared excess of hits that is put down to chance, over the expected hits
_TAIL_INDEX = 3.5  # hits fall with this power of VaR
_MOST = 1.6


def no_correction() -> Floats:
    return np.ones((HOURS, 2, 2))


def fit_correction(hours: Floats, over_var: Floats) -> Floats:
    """Factors on VaR as [hour, side, measure], from losses over VaR as [bar, side, measure].

    An hour's four series share one shrunken ratio of hits to expected. Each departs from that only
    if noise cannot explain it, and the more fully the clearer that is (Breiman's garrote).
    """
    hits, bars = _count_hits(hours, over_var)
    expected = bars[:, None, None] * hits.sum(axis=0) / len(hours)
    shared = (hits.mean(axis=(1, 2)) + _HOUR_PRIOR) / (expected.mean(axis=(1, 2)) + _HOUR_PRIOR)
    expected *= shared[:, None, None]
    excess, noise = hits - expected, _NOISE * (expected + _OWN_PRIOR)
    unexplained = excess * (1 - noise / np.maximum(excess**2, noise))
    ratios = shared[:, None, None] * (1 + unexplained / (expected + _OWN_PRIOR))
    return np.asarray(np.clip(ratios ** (1 / _TAIL_INDEX), 1 / _MOST, _MOST))


@kernel
def _count_hits(hours: Floats, over_var: Floats) -> tuple[Floats, Floats]:
    hits, bars = np.zeros((HOURS, 2, 2)), np.zeros(HOURS)
    for n in range(len(hours)):
        hour = int(hours[n])
        bars[hour] += 1
        for side in range(2):
            for measure in range(2):
                share = (over_var[n, side, measure] - _NEAR) / (_BEYOND - _NEAR)
                hits[hour, side, measure] += min(max(share, 0.0), 1.0)
    return hits, bars
