import numpy as np
from scipy import special

from riskstream.arrays import Floats
from riskstream.models.tails.base import Distribution, Tail


class Normal(Tail):
    """q(p) = Φ⁻¹(1 - p), and ES = φ(q) / p."""

    minimum_bars = 0
    parametric = True

    def fit(self, losses: Floats, measure: int) -> Distribution:
        return StandardNormal()


class StandardNormal(Distribution):
    def quantile(self, p: Floats) -> Floats:
        return np.asarray(-special.ndtri(p))

    def shortfall(self, p: Floats) -> Floats:
        return np.asarray(np.exp(-0.5 * self.quantile(p) ** 2) / np.sqrt(2 * np.pi) / p)

    def summary(self) -> dict[str, float]:
        return {}
