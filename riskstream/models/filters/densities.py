"""Negative log-likelihoods for fitting filters."""

import math

import numpy as np

from riskstream.arrays import Floats, kernel
from riskstream.models.estimation import Parameter
from riskstream.models.filters.base import LONG_SCALE, MEAN
from riskstream.models.moves import RETURN
from riskstream.models.options import Options

# With more unchanged closes than this, a t likelihood fits the spike at zero and not the tails.
_MOST_UNCHANGED = 1 / 3

FEWEST_DOF, MOST_DOF = 2.1, 200.0


def shock_cap(options: Options, default: float) -> float:
    """The largest shock that a filter takes at face value, as a multiple of its scale."""
    return options.number("cap", default, 3, math.inf)


class ReturnDensity:
    """The errors of a variance filter: normal, or Student t with `dof` degrees of freedom."""

    def __init__(self, options: Options, errors: str) -> None:
        dof = options.number("dof", 0, FEWEST_DOF, MOST_DOF)
        self._student = options.choice("errors", ("normal", "t"), "t" if dof else errors) == "t"
        self.cap = shock_cap(options, 10)
        # Searched as 1/dof, in which the likelihood is nearly quadratic.
        low, high = (1 / dof, 1 / dof) if dof else (1 / MOST_DOF, 1 / FEWEST_DOF)
        start = min(max(1 / 6, low), high)
        self.parameter = (
            Parameter("1/dof", (start,), low, high)
            if self._student
            else Parameter("1/dof", (0,), 0, 0)
        )

    def is_student(self, moves: Floats) -> bool:
        return self._student and bool(np.mean(moves[:, RETURN] == 0) <= _MOST_UNCHANGED)

    def misfit(self, inverse_dof: float, outlooks: Floats, moves: Floats) -> Floats:
        returns, variance = moves[:, RETURN], outlooks[:, LONG_SCALE] ** 2
        squares = (returns - outlooks[:, MEAN]) ** 2
        if not self.is_student(moves):
            return 0.5 * exponential_misfit(squares, variance, self.cap**2)
        return student_misfit(squares / variance, 1 / inverse_dof) + 0.5 * np.log(variance)


def student_misfit(squares: Floats, dof: float) -> Floats:
    """-ln f(z) for the Student t of variance 1, from z²."""
    norm = math.lgamma(dof / 2) - math.lgamma((dof + 1) / 2) + 0.5 * math.log(math.pi * (dof - 2))
    return norm + (dof + 1) / 2 * np.log1p(squares / (dof - 2))


def exponential_misfit(values: Floats, means: Floats, cap: float) -> Floats:
    """ln λ + x/λ. Beyond `cap` the ratio counts by its logarithm, so one jump cannot rule a fit."""
    return np.log(means) + _damped_ratio(values, means, cap)


@kernel
def _damped_ratio(values: Floats, means: Floats, cap: float) -> Floats:
    ratios = values / means
    for n in range(len(ratios)):
        if ratios[n] > cap:
            ratios[n] = cap * (1 + np.log(ratios[n] / cap))
    return ratios
