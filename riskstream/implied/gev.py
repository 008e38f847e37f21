"""The generalised extreme value density of Markose and Alentorn."""

from dataclasses import dataclass
from functools import partial
from math import exp, log, log1p

import numpy as np
from scipy import special

from riskstream.arrays import Floats
from riskstream.errors import FitError
from riskstream.implied.density import Smile

_NEAR_ZERO = 1e-6  # below it, dividing by ξ costs more digits than a first-order expansion
_LOWEST_XI, _HIGHEST_XI = -0.95, 0.9  # the mean is infinite from ξ = 1


@dataclass(frozen=True)
class Gev:
    """The loss L = 1 - S_T/S has P(L ≤ x) = exp(-t), with t = (1 + ξ (x - μ)/σ)^(-1/ξ).

    A call is worth S σ Γ(-ξ, t) at x = 1 - K/S. That is the paper's price after one step of the
    incomplete gamma function's recurrence, which removes its division by ξ.
    """

    spot: float
    xi: float
    mu: float
    sigma: float

    @classmethod
    def with_forward(cls, spot: float, forward: float, xi: float, sigma: float) -> "Gev":
        return cls(spot, xi, 1 - forward / spot - sigma * _standard_mean(xi), sigma)

    @property
    def forward(self) -> float:
        return self.spot * (1 - self.mu - self.sigma * _standard_mean(self.xi))

    def calls(self, strikes: Floats) -> Floats:
        t = self._t(strikes)
        # Beyond either end of the support an option has no time value.
        inside = (t > 0) & (t < 700)
        value = self.spot * self.sigma * _upper_gamma(-self.xi, np.where(inside, t, 1.0))
        return np.maximum(np.where(inside, value, 0.0), self.forward - strikes)

    def pdf(self, prices: Floats) -> Floats:
        t = np.minimum(self._t(prices), 1e3)
        return np.asarray(t ** (1 + self.xi) * np.exp(-t) / (self.spot * self.sigma))

    def quantile(self, chance: float) -> float:
        gumbel = -log(-log1p(-chance))
        loss = self.mu + self.sigma * gumbel * float(special.exprel(self.xi * gumbel))
        return self.spot * (1 - loss)

    def _t(self, prices: Floats) -> Floats:
        z = (1 - prices / self.spot - self.mu) / self.sigma
        with np.errstate(divide="ignore", over="ignore"):
            gumbel = np.log1p(np.maximum(self.xi * z, -1)) / self.xi if self.xi else z
            return np.exp(-gumbel)


def fit_gev(smile: Smile) -> Gev:
    """μ follows from the forward, which leaves ξ and σ."""

    def build(xi: float, log_sigma: float) -> Gev:
        return tied(xi, exp(log_sigma))

    tied = partial(Gev.with_forward, smile.spot, smile.forward)
    start = log(0.8 * smile.rough_volatility)
    bounds = (_LOWEST_XI, -10), (_HIGHEST_XI, 2)
    gev = build(*smile.best_fit(build, [(0.1, start), (-0.25, start)], bounds))
    if not _LOWEST_XI + 0.01 < gev.xi < _HIGHEST_XI - 0.01:
        raise FitError(f"the prices do not pin down the tail (xi ran to {gev.xi:.2f})")
    return gev


def _standard_mean(xi: float) -> float:
    """(Γ(1 - ξ) - 1) / ξ."""
    if abs(xi) < _NEAR_ZERO:
        return np.euler_gamma + xi * (np.euler_gamma**2 / 2 + np.pi**2 / 12)
    return float(np.expm1(special.gammaln(1 - xi)) / xi)


def _upper_gamma(a: float, t: Floats) -> Floats:
    """Γ(a, t) for a > -1. SciPy has it only for a > 0, and as E₁ for a = 0."""
    if abs(a) < 1e-15:
        return np.asarray(special.exp1(t))
    if a > 0:
        return np.asarray(special.gamma(a) * special.gammaincc(a, t))
    if a > -_NEAR_ZERO:
        return np.asarray(2 * special.exp1(t) - _upper_gamma(-a, t))
    return np.asarray((_upper_gamma(a + 1, t) - t**a * np.exp(-t)) / a)
