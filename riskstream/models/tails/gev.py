from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from riskstream.arrays import Floats
from riskstream.errors import FitError
from riskstream.models.options import Options
from riskstream.models.tails.base import HIGHEST_XI, LOWEST_XI, Distribution, Tail, box_cox
from riskstream.models.tails.empirical import Sample, Spliced
from riskstream.models.tails.gpd import peaks_over
from riskstream.terms import TOUCH

_FEWEST_BLOCKS = 25
_BLOCK_MAXIMA_SHARE = 0.1  # maxima say little about losses more common than this


class Gev(Tail):
    """The generalised extreme value law: q(p) = location + scale / xi · ((-n ln(1 - p))^-xi - 1).

    A `touch` loss is already the worst of its bar, so all of them are fitted, and n = 1. For
    `close` it is the largest loss in each block of n bars. Losses of zero keep their rank but are
    not fitted, since a continuous law cannot pile up there.
    """

    most_unchanged = 0.6

    def __init__(self, options: Options) -> None:
        self._block = options.count("block", 20, 5, 1000)
        method = options.choice("method", ("least-squares", "likelihood"))
        self._fit = by_likelihood if method == "likelihood" else by_least_squares
        self.minimum_bars = _FEWEST_BLOCKS * self._block

    def fit(self, losses: Floats, measure: int) -> Distribution:
        if measure == TOUCH:
            return Spliced(Sample(losses), float(np.mean(losses > 0)), self._fit(losses))
        maxima = losses[len(losses) % self._block :].reshape(-1, self._block).max(axis=1)
        extremes = replace(self._fit(maxima), block=self._block)
        return Spliced(Sample(losses), _BLOCK_MAXIMA_SHARE, extremes)


@dataclass(frozen=True)
class ExtremeValue(Distribution):
    location: float
    scale: float
    xi: float
    r_squared: float | None = None
    block: int = 1

    def quantile(self, p: Floats) -> Floats:
        return self.location + self.scale * box_cox(-np.log(-self.block * np.log1p(-p)), self.xi)

    def summary(self) -> dict[str, float]:
        figures = {"xi": self.xi, "location": self.location, "scale": self.scale}
        fit = {} if self.r_squared is None else {"r_squared": self.r_squared}
        return figures | fit | {"block": self.block}


def by_least_squares(maxima: Floats) -> ExtremeValue:
    """Fit -ln(-ln(m / (N + 1))) = ln(1 + xi (x[m] - location) / scale) / xi over the ranks m.

    That is a + b ln(1 + c x) / c with xi = c / b: linear once c is known, so only c is searched.
    """
    x = np.sort(peaks_over(maxima, 0))
    ranks = np.arange(len(maxima) - len(x), len(maxima)) + 1
    y = -np.log(-np.log(ranks / (len(maxima) + 1)))
    centre, spread = x[len(x) // 2], x[-1] - x[0]
    x, centred_y = (x - centre) / spread, y - y.mean()
    total = float(np.sum(centred_y**2))

    def regression(c: float) -> tuple[float, float, float]:
        bent = np.log1p(c * x) / c if c else x
        mean = bent.mean()
        bent = bent - mean
        covariance = np.sum(bent * centred_y)
        b = covariance / np.sum(bent**2)
        return 1 - b * covariance / total, y.mean() - b * mean, b

    def misfit(c: float) -> float:
        unexplained, _, b = regression(c)
        return unexplained + max(0, c / b - HIGHEST_XI, LOWEST_XI - c / b)

    support = (-1 / max(x[-1], 1e-3), 1 / max(-x[0], 1e-3))
    c = optimize.minimize_scalar(misfit, bounds=support, options={"xatol": 1e-8}).x
    unexplained, a, b = regression(c)
    location = centre + spread * box_cox(np.array(-a / b), c)
    scale = spread * np.exp(-c * a / b) / b
    return ExtremeValue(float(location), float(scale), float(c / b), float(1 - unexplained))


def by_likelihood(maxima: Floats) -> ExtremeValue:
    first = by_least_squares(maxima)
    x = (np.maximum(maxima, 0) - first.location) / first.scale
    observed = maxima > 0

    def misfit(values: Floats) -> float:
        location, log_scale, xi = values
        z = (x - location) / np.exp(log_scale)
        if np.min(xi * z) <= -1:
            return np.inf
        y = np.log1p(xi * z) / xi if xi else z
        return float(np.mean(np.exp(-y) + observed * (log_scale + (1 + xi) * y)))

    best = optimize.minimize(
        misfit,
        np.zeros(3),  # a Gumbel law, whose support holds every observation
        method="Nelder-Mead",
        bounds=[(None, None), (None, None), (LOWEST_XI, HIGHEST_XI)],
        options={
            "xatol": 1e-6,
            "fatol": 1e-10,
            "initial_simplex": np.vstack((np.zeros(3), 0.1 * np.eye(3))),
        },
    )
    if not best.success:
        raise FitError("the GEV likelihood did not converge")
    location, log_scale, xi = map(float, best.x)
    return ExtremeValue(
        first.location + first.scale * location, float(first.scale * np.exp(log_scale)), xi
    )
