"""What every filter is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from riskstream.arrays import Floats
from riskstream.models.estimation import Estimate, Misfit, Parameter, estimates, minimise
from riskstream.models.moves import rescaled, typical_return
from riskstream.models.options import Options

# An outlook is what a filter expects of the next bar: its mean return, and the scale of a loss
# on each side. A filter's state begins with its outlook.
MEAN, LONG_SCALE, SHORT_SCALE = range(3)
OUTLOOK = 3

# Scales stop at this share of their usual size, so that a run of flat bars cannot bring VaR to 0.
FLOOR = 0.05

PERCENT = 100.0
_MOST_PERSISTENT = 1 - 1e-6


@dataclass(frozen=True)
class Candidate:
    """Orders that a filter tried for one of its series, and how they fared."""

    series: str
    p: int
    q: int
    log_likelihood: float
    chosen: bool = False
    schwarz: float | None = None
    likelihood_ratio: float | None = None  # against the simplest candidate
    p_value: float | None = None


class Filter(ABC):
    """A recursion with a fixed cost a bar.

    Its `params` are the values of `parameters`, then its `first_step`, then its `constants`.
    """

    minimum_bars = 250
    needs_range = False
    scale_is_volatility = True  # else a fitted multiple turns it into one
    parameters: tuple[Parameter, ...]

    @abstractmethod
    def __init__(self, options: Options, errors: str) -> None:
        """`errors` names the density that suits the model's tail."""

    @abstractmethod
    def constants(self, moves: Floats) -> Floats:
        """Figures of the window that need no search, such as the level to start from."""

    @abstractmethod
    def start(self, params: Floats) -> Floats:
        """The state before the first bar."""

    @abstractmethod
    def advance(self, params: Floats, state: Floats, moves: Floats) -> Floats:
        """Move `state` past `moves`, in place. Returns the outlook held before each of them."""

    @abstractmethod
    def misfit(self, params: Floats, outlooks: Floats, moves: Floats) -> Floats:
        """The negative log-likelihood of each move."""

    @abstractmethod
    def persistence(self, params: Floats) -> Floats:
        """For each side, the share of a shock to the scale that is left one bar later."""

    def slack(self, values: Floats) -> Floats:
        """Constraints on the values of `parameters`: none of these may be negative."""
        return _MOST_PERSISTENT - self.persistence(values)

    def first_step(self, moves: Floats) -> Floats:
        """Values without units that a search of their own settles before `parameters`."""
        return np.empty(0)

    def candidates(self, moves: Floats) -> list[Candidate]:
        """The orders that `estimate` chooses among, if it does."""
        return []

    def estimate(self, moves: Floats) -> Floats:
        settled = self.first_step(moves)
        misfit, units = self._problem(moves, settled)
        values = minimise(misfit, self.parameters, self.slack)
        return np.concatenate((values * units, settled, self.constants(moves)))

    def describe(self, params: Floats, moves: Floats) -> list[Estimate]:
        """Estimates with their standard errors, for returns in percent."""
        count = len(self.parameters)
        misfit, units = self._problem(moves, params[count : -len(self.constants(moves))])
        factors = {
            parameter.name: float(unit * PERCENT**parameter.dimension)
            for parameter, unit in zip(self.parameters, units, strict=True)
        }
        found = estimates(misfit, self.parameters, params[:count] / units)
        return [estimate.scaled(factors.get(estimate.name, 1)) for estimate in found]

    def _problem(self, moves: Floats, settled: Floats) -> tuple[Misfit, Floats]:
        """The likelihood of moves brought to size 1, and the factors that undo that."""
        unit = typical_return(moves)
        moves = rescaled(moves, 1 / unit)
        constants = np.concatenate((settled, self.constants(moves)))

        def misfit(values: Floats) -> Floats:
            params = np.concatenate((values, constants))
            return self.misfit(params, self.advance(params, self.start(params), moves), moves)

        return misfit, np.array([unit**parameter.dimension for parameter in self.parameters])
