"""The rival densities: Black-Scholes, and a mixture of two lognormals."""

from dataclasses import dataclass
from math import exp, log

import numpy as np
from scipy import optimize, special

from riskstream.arrays import Floats
from riskstream.implied.density import Smile

MIXTURE_PARAMETERS = 5
_LOWEST, _HIGHEST = -8.0, 1.5  # of the logarithm of a volatility


@dataclass(frozen=True)
class Lognormal:
    """ln S_T is normal with mean ln F - s²/2 and standard deviation s, the volatility to expiry."""

    forward: float
    deviation: float

    def calls(self, strikes: Floats) -> Floats:
        d = -self._score(strikes)
        above = self.forward * special.ndtr(d + self.deviation)
        return np.asarray(above - strikes * special.ndtr(d))

    def pdf(self, prices: Floats) -> Floats:
        height = np.exp(-0.5 * self._score(prices) ** 2) / np.sqrt(2 * np.pi)
        return np.asarray(height / (prices * self.deviation))

    def cdf(self, price: float) -> float:
        return float(special.ndtr(self._score(np.array(price))))

    def quantile(self, chance: float) -> float:
        return self.forward * exp(self.deviation * (special.ndtri(chance) - self.deviation / 2))

    def _score(self, prices: Floats) -> Floats:
        return np.asarray(np.log(prices / self.forward) / self.deviation + self.deviation / 2)


@dataclass(frozen=True)
class Mixture:
    """f = w f₁ + (1 - w) f₂. A quantile inverts this distribution, and is no average of two."""

    weight: float
    first: Lognormal
    second: Lognormal

    @property
    def forward(self) -> float:
        return self.weight * self.first.forward + (1 - self.weight) * self.second.forward

    def calls(self, strikes: Floats) -> Floats:
        first, second = self.first.calls(strikes), self.second.calls(strikes)
        return self.weight * first + (1 - self.weight) * second

    def pdf(self, prices: Floats) -> Floats:
        return self.weight * self.first.pdf(prices) + (1 - self.weight) * self.second.pdf(prices)

    def quantile(self, chance: float) -> float:
        def excess(price: float) -> float:
            first, second = self.first.cdf(price), self.second.cdf(price)
            return self.weight * first + (1 - self.weight) * second - chance

        low, high = sorted(part.quantile(chance) for part in (self.first, self.second))
        return float(optimize.brentq(excess, 0.999 * low, 1.001 * high, xtol=1e-13 * low))


def fit_lognormal(smile: Smile) -> Lognormal:
    def build(log_deviation: float) -> Lognormal:
        return Lognormal(smile.forward, exp(log_deviation))

    return build(*smile.best_fit(build, [[log(smile.rough_volatility)]], ([_LOWEST], [_HIGHEST])))


def fit_mixture(smile: Smile) -> Mixture:
    """The forward fixes one of the five parameters. `gap` is ln(F₁/F₂), in volatilities."""
    usual = smile.rough_volatility

    def build(weight: float, gap: float, log_first: float, log_second: float) -> Mixture:
        ratio = exp(gap * usual)
        second = smile.forward / (weight * ratio + 1 - weight)
        return Mixture(
            weight, Lognormal(ratio * second, exp(log_first)), Lognormal(second, exp(log_second))
        )

    starts = [(0.2, gap, log(1.5 * usual), log(0.7 * usual)) for gap in (-1.5, 1.0)]
    bounds = (0.001, -20, _LOWEST, _LOWEST), (0.999, 20, _HIGHEST, _HIGHEST)
    return build(*smile.best_fit(build, starts, bounds))
