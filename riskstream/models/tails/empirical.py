import numpy as np

from riskstream.arrays import Floats
from riskstream.models.tails.base import Distribution, Tail

_LARGEST = 10


class Empirical(Tail):
    """The sample's own quantiles: the k-th largest of n losses is q(k / (n + 1)).

    Beyond the largest loss the tail decays exponentially, at the mean excess of the ten largest.
    """

    minimum_bars = 100

    def fit(self, losses: Floats, measure: int) -> Distribution:
        return Sample(losses)


class Sample(Distribution):
    def __init__(self, losses: Floats) -> None:
        self.largest_first = np.sort(losses)[::-1].copy()
        self._positions = np.arange(1, len(losses) + 1) / (len(losses) + 1)
        self._decay = float(self.largest_first[:_LARGEST].mean() - self.largest_first[_LARGEST])

    def quantile(self, p: Floats) -> Floats:
        beyond = self._decay * np.log(np.maximum(self._positions[0] / p, 1))
        return np.asarray(np.interp(p, self._positions, self.largest_first) + beyond)

    def shortfall(self, p: Floats) -> Floats:
        """The exact area under the quantile function, which quadrature would blur."""
        losses, step = self.largest_first, self._positions[0]
        strips = np.concatenate(([losses[0] + self._decay], (losses[1:] + losses[:-1]) / 2))
        areas = np.cumsum(strips) * step
        last = np.maximum(np.searchsorted(self._positions, p, side="right") - 1, 0)
        quantile = self.quantile(p)
        within = (areas[last] + (p - self._positions[last]) * (losses[last] + quantile) / 2) / p
        return np.maximum(np.where(p < step, quantile + self._decay, within), quantile)

    def summary(self) -> dict[str, float]:
        return {}


class Spliced(Distribution):
    """An extreme-value law for the largest `share` of losses, and the sample for the rest."""

    def __init__(self, sample: Sample, share: float, extremes: Distribution) -> None:
        self._sample, self._share, self.extremes = sample, share, extremes

    def quantile(self, p: Floats) -> Floats:
        extreme = self.extremes.quantile(np.minimum(p, self._share))
        return np.where(p <= self._share, extreme, np.minimum(self._sample.quantile(p), extreme))

    def summary(self) -> dict[str, float]:
        return self.extremes.summary()
