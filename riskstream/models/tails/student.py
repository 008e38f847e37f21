from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from riskstream.arrays import Floats
from riskstream.errors import FitError
from riskstream.models.filters.densities import FEWEST_DOF, MOST_DOF, student_misfit
from riskstream.models.options import Options
from riskstream.models.tails.base import Distribution, Tail


class Student(Tail):
    """Student's t scaled to variance 1: q(p) = T⁻¹(1 - p; ν) √((ν - 2) / ν).

    ν is fitted by likelihood unless `dof` gives it.
    """

    minimum_bars = 100
    errors = "t"
    parametric = True
    most_unchanged = 0.6

    def __init__(self, options: Options) -> None:
        self._dof = options.number("dof", 0, FEWEST_DOF, MOST_DOF)

    def fit(self, losses: Floats, measure: int) -> Distribution:
        if self._dof:
            return UnitStudent(self._dof)
        squares = losses**2
        best = optimize.minimize_scalar(
            lambda inverse: student_misfit(squares, 1 / inverse).mean(),
            bounds=(1 / MOST_DOF, 1 / FEWEST_DOF),
            options={"xatol": 1e-8},
        )
        if not best.success:
            raise FitError("the degrees of freedom did not converge")
        return UnitStudent(float(1 / best.x))


@dataclass(frozen=True)
class UnitStudent(Distribution):
    dof: float

    def quantile(self, p: Floats) -> Floats:
        return np.asarray(-special.stdtrit(self.dof, p) * np.sqrt(1 - 2 / self.dof))

    def shortfall(self, p: Floats) -> Floats:
        squares = self.quantile(p) ** 2
        density = np.exp(-student_misfit(squares, self.dof))
        return density * (self.dof - 2 + squares) / ((self.dof - 1) * p)

    def summary(self) -> dict[str, float]:
        return {"dof": self.dof, "xi": 1 / self.dof}
