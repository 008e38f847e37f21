from dataclasses import dataclass

import numpy as np
from scipy import optimize

from riskstream.arrays import Floats
from riskstream.errors import FitError
from riskstream.models.options import Options
from riskstream.models.tails.base import HIGHEST_XI, LOWEST_XI, Distribution, Tail, box_cox
from riskstream.models.tails.empirical import Sample, Spliced

_FEWEST_DISTINCT = 10


class Gpd(Tail):
    """Peaks over a threshold u, with a share f of losses above it, by maximum likelihood:

    q(p) = u + scale / xi · ((f / p)^xi - 1)
    """

    def __init__(self, options: Options) -> None:
        self._fraction = options.number("fraction", 0.1, 0.005, 0.5)
        self.minimum_bars = round(25 / self._fraction)

    def fit(self, losses: Floats, measure: int) -> Distribution:
        sample = Sample(losses)
        threshold = sample.largest_first[round(self._fraction * len(losses))]
        pareto = fit_pareto(losses, float(threshold))
        return Spliced(sample, pareto.share, pareto)


@dataclass(frozen=True)
class GeneralisedPareto(Distribution):
    threshold: float
    share: float
    exceedances: int
    xi: float
    scale: float

    def quantile(self, p: Floats) -> Floats:
        return self.threshold + self.scale * box_cox(np.log(self.share / p), self.xi)

    def summary(self) -> dict[str, float]:
        return {
            "xi": self.xi,
            "xi_standard_error": (1 + self.xi) / self.exceedances**0.5,
            "scale": self.scale,
            "threshold": self.threshold,
            "exceedances": self.exceedances,
        }


def peaks_over(losses: Floats, threshold: float) -> Floats:
    peaks = losses[losses > threshold]
    if (distinct := len(np.unique(peaks))) < _FEWEST_DISTINCT:
        raise FitError(
            f"the tail holds only {distinct} distinct losses and needs {_FEWEST_DISTINCT}: too "
            "many bars are flat or tied on the price grid; use longer bars"
        )
    return peaks


def fit_pareto(losses: Floats, threshold: float) -> GeneralisedPareto:
    """Given θ = xi / scale the best xi is the mean of ln(1 + θx), so the search is over θ alone."""
    excess = peaks_over(losses, threshold) - threshold
    largest = excess.max()
    relative = excess / largest

    def profile(position: float) -> tuple[float, float, float]:
        theta = np.expm1(position) or 1e-12
        mean_log = np.log1p(theta * relative).mean()
        xi = min(max(mean_log, LOWEST_XI), HIGHEST_XI)
        return np.log(xi / theta) + (1 + 1 / xi) * mean_log, xi, xi / theta

    best = optimize.minimize_scalar(
        lambda position: profile(position)[0], bounds=(-8, 12), options={"xatol": 1e-7}
    )
    _, xi, scale = profile(best.x)
    share = len(excess) / len(losses)
    return GeneralisedPareto(threshold, share, len(excess), float(xi), float(scale * largest))
