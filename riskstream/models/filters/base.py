"""What every filter is."""

from abc import ABC, abstractmethod

import numpy as np

from riskstream.arrays import Floats
from riskstream.models.estimation import Estimate, Misfit, Parameter, minimise, standard_errors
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


class Filter(ABC):
    """A recursion with a fixed cost a bar.

    Its `params` are the values of `parameters`, followed by its `constants`.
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

    def estimate(self, moves: Floats) -> Floats:
        misfit, units = self._problem(moves)
        values = minimise(misfit, self.parameters, self.slack)
        return np.concatenate((values * units, self.constants(moves)))

    def describe(self, params: Floats, moves: Floats) -> list[Estimate]:
        """Estimates with their standard errors, for returns in percent."""
        misfit, units = self._problem(moves)
        values = params[: len(units)] / units
        errors = standard_errors(misfit, self.parameters, values)
        factors = units * [PERCENT**parameter.dimension for parameter in self.parameters]
        return [
            Estimate(parameter.name, float(value * factor), error and float(error * factor))
            for parameter, value, error, factor in zip(
                self.parameters, values, errors, factors, strict=True
            )
            if parameter.low < parameter.high
        ]

    def _problem(self, moves: Floats) -> tuple[Misfit, Floats]:
        """The likelihood of moves brought to size 1, and the factors that undo that."""
        unit = typical_return(moves)
        moves = rescaled(moves, 1 / unit)
        constants = self.constants(moves)

        def misfit(values: Floats) -> Floats:
            params = np.concatenate((values, constants))
            return self.misfit(params, self.advance(params, self.start(params), moves), moves)

        return misfit, np.array([unit**parameter.dimension for parameter in self.parameters])
