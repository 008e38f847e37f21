"""What the densities have in common: the prices that they are fitted to, and their risk."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import optimize

from riskstream.arrays import Flags, Floats


class Density(Protocol):
    """Of the price at expiry, under the pricing measure."""

    @property
    def forward(self) -> float: ...

    def calls(self, strikes: Floats) -> Floats:
        """E max(S_T - K, 0), undiscounted."""

    def pdf(self, prices: Floats) -> Floats: ...

    def quantile(self, chance: float) -> float:
        """The price that S_T falls below with this chance."""


@dataclass(frozen=True)
class Smile:
    """The cleaned options of one maturity, by rising strike."""

    spot: float
    forward: float
    discount: float
    strikes: Floats
    is_call: Flags
    prices: Floats

    def priced_by(self, density: Density) -> Floats:
        parity = np.where(self.is_call, 0.0, self.strikes - density.forward)
        return self.discount * (density.calls(self.strikes) + parity)

    def error(self, density: Density) -> float:
        """The root mean square, in the options' own currency."""
        return float(np.sqrt(np.mean((self.priced_by(density) - self.prices) ** 2)))

    @property
    def rough_volatility(self) -> float:
        """To expiry, from the dearest option, which at the money is worth about 0.4 σ F."""
        return float(np.clip(2.5 * self.prices.max() / self.forward, 0.005, 1.0))

    def best_fit(
        self,
        build: Callable[..., Density],
        starts: Sequence[Sequence[float]],
        bounds: tuple[Sequence[float], Sequence[float]],
    ) -> list[float]:
        """The arguments of `build` with the least sum of squared pricing errors."""
        scale = self.prices.max()

        def errors(values: Floats) -> Floats:
            return np.asarray((self.priced_by(build(*values)) - self.prices) / scale)

        fits = [
            optimize.least_squares(errors, start, bounds=bounds, ftol=1e-6, gtol=1e-12, max_nfev=80)
            for start in starts
        ]
        return list(map(float, min(fits, key=lambda fit: fit.cost).x))


def tail_risk(density: Density, spot: float, level: float) -> tuple[float, float]:
    """VaR = 1 - K/S at the quantile K, and ES = VaR + E max(K - S_T, 0) / (S (1 - level))."""
    strike = density.quantile(1 - level)
    put = float(density.calls(np.array([strike]))[0]) + strike - density.forward
    var = 1 - strike / spot
    return var, var + max(put, 0.0) / (spot * (1 - level))
