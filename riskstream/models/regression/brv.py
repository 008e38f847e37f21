import numpy as np

from riskstream.arrays import Floats, kernel
from riskstream.models.filters.base import Filter
from riskstream.models.options import Options
from riskstream.models.regression.base import LEAST_GAP, RegressionModel
from riskstream.models.regression.solvers import LINKS, firth, huber_white, log_odds
from riskstream.models.regression.spline import LOSS, ODDS

_SHARES = (0.15, 0.1, 0.05, 0.03, 0.01)
_FEWEST_EVENTS = 3


class BinaryResponse(RegressionModel):
    """Binary-response VaR: P(loss > c) = F(b'x), where F is the logistic or the normal law.

    There is one regression, with Firth's penalty, for each of six thresholds c: those that 15%,
    10%, 5%, 3%, 1% and three of the window's losses exceed. VaR is the loss at which the spline
    through the six probabilities reaches 1 - level.
    """

    points = ("15%", "10%", "5%", "3%", "1%", "worst3")

    def __init__(
        self, name: str, levels: tuple[float, ...], options: Options, filter: Filter
    ) -> None:
        super().__init__(name, levels, options, filter)
        self._link = options.choice("link", LINKS)

    def _shares(self, count: int) -> Floats:
        return np.array([*_SHARES, (_FEWEST_EVENTS - 0.5) / (count - 1)])

    def _regress(self, design: Floats, losses: Floats, threshold: float, share: float) -> Floats:
        return firth(design, losses > threshold, self._link)

    def _covariance(
        self, design: Floats, losses: Floats, threshold: float, share: float, coefficients: Floats
    ) -> Floats:
        return huber_white(design, losses > threshold, self._link, coefficients)

    def _points(self, fitted: Floats, thresholds: Floats, odds: Floats) -> Floats:
        return _falling(log_odds(fitted, self._link), thresholds, odds)


@kernel
def _falling(fitted: Floats, thresholds: Floats, usual: Floats) -> Floats:
    """Where two disagree, the commoner threshold wins: it had more events to learn from."""
    points = np.empty((*fitted.shape, 2))
    for n, side, measure in np.ndindex(fitted.shape[:3]):
        most = np.inf
        for point in range(len(usual)):
            odds = min(fitted[n, side, measure, point], most)
            points[n, side, measure, point, ODDS] = odds
            points[n, side, measure, point, LOSS] = thresholds[side, measure, point]
            if point + 1 < len(usual):
                most = odds - LEAST_GAP * (usual[point] - usual[point + 1])
    return points
