"""What every tail is."""

from abc import ABC, abstractmethod

import numpy as np

from riskstream.arrays import Floats
from riskstream.models.options import Options

# At xi = 1 the expected shortfall is infinite, and below -1/2 the likelihood is irregular.
LOWEST_XI, HIGHEST_XI = -0.5, 0.9

_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(64)


class Distribution(ABC):
    """A fitted law of standardised losses. `p` is always the chance of a larger loss."""

    @abstractmethod
    def quantile(self, p: Floats) -> Floats: ...

    @abstractmethod
    def summary(self) -> dict[str, float]:
        """The fitted figures by name. The shape is `xi`, positive for a heavy tail."""

    def shortfall(self, p: Floats) -> Floats:
        """The mean loss beyond the quantile: ∫ q(p e^-s) e^-s ds, by Gauss-Laguerre."""
        deeper = np.outer(p, np.exp(-_NODES))
        return np.asarray((self.quantile(deeper.ravel()).reshape(deeper.shape) * _WEIGHTS).sum(1))


class Tail(ABC):
    """A way to fit a distribution to one side's standardised losses."""

    minimum_bars = 250
    errors = "normal"  # the density with which a variance filter is best fitted for this tail

    # A law for returns of variance 1. It is fitted to `close` alone, and gives `touch` by the
    # reflection principle: the `close` quantile at half the probability.
    parametric = False

    # The share of closes that may be unchanged. A shape that is fitted to ordinary losses too
    # would be distorted by a spike of ties among them.
    most_unchanged = 1.0

    def __init__(self, options: Options) -> None:  # noqa: B027 (not every tail has options)
        pass

    @abstractmethod
    def fit(self, losses: Floats, measure: int) -> Distribution:
        """`losses` are in time order. Raises FitError if they cannot support this tail."""


def box_cox(logarithm: Floats, xi: float) -> Floats:
    """(exp(xi · logarithm) - 1) / xi, which is `logarithm` itself at xi = 0."""
    return np.expm1(xi * logarithm) / xi if xi else logarithm
