"""What the filters of a return's variance share: the mean, the errors and the cap on a shock."""

import numpy as np

from riskstream.arrays import Floats, kernel
from riskstream.models.estimation import Estimate, Parameter
from riskstream.models.filters.base import FLOOR, LONG_SCALE, MEAN, SHORT_SCALE, Filter
from riskstream.models.filters.densities import ReturnDensity
from riskstream.models.moves import RETURN, without_outliers
from riskstream.models.options import Options

# A filter's own parameters lie between these two groups.
MU, PHI, OWN = range(3)
SAMPLE_MEAN, SAMPLE_VARIANCE, CAP = range(-3, 0)


class VarianceFilter(Filter):
    """r[t] = μ + φ r[t-1] + ε[t], where a subclass gives σ²[t], the variance of ε[t].

    A shock counts for at most `cap` times σ[t], or times the window's σ if that is larger.
    """

    own_parameters: tuple[Parameter, ...]

    def __init__(self, options: Options, errors: str) -> None:
        mean = options.choice("mean", ("ar", "constant", "zero"))
        mu, phi = float(mean != "zero"), 0.9 * (mean == "ar")
        self._density = ReturnDensity(options, errors)
        self.parameters = (
            Parameter("mu", (0,), -mu, mu, dimension=1, least_step=0.01),
            Parameter("phi", (0,), -phi, phi, least_step=0.01),
            *self.own_parameters,
            self._density.parameter,
        )

    def constants(self, moves: Floats) -> Floats:
        returns = without_outliers(moves[:, RETURN])
        return np.array([returns.mean(), returns.var(), self._density.cap])

    def misfit(self, params: Floats, outlooks: Floats, moves: Floats) -> Floats:
        return self._density.misfit(params[len(self.parameters) - 1], outlooks, moves)

    def describe(self, params: Floats, moves: Floats) -> list[Estimate]:
        estimates = super().describe(params, moves)
        return [e for e in estimates if e.name != "dof" or self._density.is_student(moves)]


def before_the_window(params: Floats) -> tuple[float, float]:
    """The first mean, and the mean squared residual, which stands in for every earlier one."""
    mean = params[MU] + params[PHI] * params[SAMPLE_MEAN]
    return mean, params[SAMPLE_VARIANCE] + (params[SAMPLE_MEAN] - mean) ** 2


@kernel
def take_return(params: Floats, state: Floats, value: float) -> float:
    """Move the mean on by one bar, and give the capped shock."""
    limit = params[CAP] * max(state[LONG_SCALE], np.sqrt(params[SAMPLE_VARIANCE]))
    shock = min(max(value - state[MEAN], -limit), limit)
    state[MEAN] = params[MU] + params[PHI] * (state[MEAN] + shock)
    return float(shock)


@kernel
def set_variance(params: Floats, state: Floats, variance: float) -> None:
    lowest = FLOOR**2 * params[SAMPLE_VARIANCE]
    state[LONG_SCALE] = state[SHORT_SCALE] = np.sqrt(max(variance, lowest))
