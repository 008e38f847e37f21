import numpy as np

from riskstream.arrays import Floats, kernel
from riskstream.models.regression.base import LEAST_GAP, RegressionModel
from riskstream.models.regression.solvers import powell, regression_quantile
from riskstream.models.regression.spline import LOSS, ODDS

_SHARES = (0.15, 0.1, 0.05, 0.025, 0.01)


class QuantileRegression(RegressionModel):
    """Koenker and Bassett's regression: the loss that is exceeded with chance p is b(p)'x.

    It is fitted at 15%, 10%, 5%, 2.5% and 1%, whichever levels are asked for.
    """

    points = ("15%", "10%", "5%", "2.5%", "1%")

    def _shares(self, count: int) -> Floats:
        return np.array(_SHARES)

    def _regress(self, design: Floats, losses: Floats, threshold: float, share: float) -> Floats:
        return regression_quantile(design, losses, share)

    def _covariance(
        self, design: Floats, losses: Floats, threshold: float, share: float, coefficients: Floats
    ) -> Floats:
        return powell(design, losses, share, coefficients)

    def _points(self, fitted: Floats, thresholds: Floats, odds: Floats) -> Floats:
        return _rising(fitted, thresholds, odds)


@kernel
def _rising(fitted: Floats, usual: Floats, odds: Floats) -> Floats:
    """Where two planes cross, the rarer quantile is raised above the commoner."""
    points = np.empty((*fitted.shape, 2))
    for n, side, measure in np.ndindex(fitted.shape[:3]):
        loss = before = 0.0
        for point in range(len(odds)):
            least = loss + LEAST_GAP * (usual[side, measure, point] - before)
            loss, before = max(fitted[n, side, measure, point], least), usual[side, measure, point]
            points[n, side, measure, point, ODDS] = odds[point]
            points[n, side, measure, point, LOSS] = loss
    return points
