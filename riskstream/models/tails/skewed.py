import math
from dataclasses import dataclass

import numpy as np

from riskstream.arrays import Floats
from riskstream.models.estimation import Parameter, minimise
from riskstream.models.filters.densities import FEWEST_DOF, MOST_DOF, student_misfit
from riskstream.models.tails.base import Distribution
from riskstream.models.tails.student import Student, UnitStudent

MOST_SKEW = 3.0


class SkewedStudent(Student):
    """Fernández and Steel's skewed t, brought to mean 0 and variance 1 by Lambert and Laurent:

        f(z) = 2 s / (k + 1/k) · g((s z + m) / k^sign(s z + m))

    g is the t of variance 1, k the skew, and m and s the mean and deviation before the change. A
    skew above 1 lengthens the tail of losses. One side's losses are the other's gains, so under a
    filter with a single scale the two fits are one law, mirrored: k and 1/k.
    """

    minimum_bars = 250

    def fit(self, losses: Floats, measure: int) -> Distribution:
        fewest, most = (self._dof, self._dof) if self._dof else (FEWEST_DOF, MOST_DOF)
        parameters = (
            Parameter("1/dof", (1 / (self._dof or 6), 1 / (self._dof or 3)), 1 / most, 1 / fewest),
            Parameter("ln skew", (0,), -math.log(MOST_SKEW), math.log(MOST_SKEW)),
        )

        def law(values: Floats) -> UnitSkewedStudent:
            return UnitSkewedStudent(float(1 / values[0]), math.exp(values[1]))

        return law(minimise(lambda values: law(values).misfit(losses), parameters))


@dataclass(frozen=True)
class UnitSkewedStudent(Distribution):
    dof: float
    skew: float

    def misfit(self, z: Floats) -> Floats:
        """-ln f(z)"""
        mean, deviation = self._moments()
        raw = deviation * z + mean
        squares = (raw * np.where(raw < 0, self.skew, 1 / self.skew)) ** 2
        height = 2 * deviation / (self.skew + 1 / self.skew)
        return student_misfit(squares, self.dof) - math.log(height)

    def quantile(self, p: Floats) -> Floats:
        mean, deviation = self._moments()
        above = 1 / (1 + self.skew**-2)  # the chance of lying above the mode
        within_half = np.where(p < above, p / above, (1 - p) / (1 - above))
        stretch = np.where(p < above, self.skew, -1 / self.skew)
        return (stretch * UnitStudent(self.dof).quantile(within_half / 2) - mean) / deviation

    def summary(self) -> dict[str, float]:
        return {"dof": self.dof, "skew": self.skew, "xi": 1 / self.dof}

    def _moments(self) -> tuple[float, float]:
        gammas = math.exp(math.lgamma((self.dof - 1) / 2) - math.lgamma(self.dof / 2))
        mean = gammas * math.sqrt((self.dof - 2) / math.pi) * (self.skew - 1 / self.skew)
        return mean, math.sqrt(self.skew**2 + self.skew**-2 - 1 - mean**2)
