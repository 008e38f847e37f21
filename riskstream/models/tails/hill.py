from dataclasses import dataclass

import numpy as np

from riskstream.arrays import Floats
from riskstream.errors import FitError
from riskstream.models.options import Options
from riskstream.models.tails.base import HIGHEST_XI, Distribution, Tail
from riskstream.models.tails.empirical import Sample, Spliced
from riskstream.models.tails.gpd import peaks_over

_LOWEST_XI = 0.01
_FEWEST_PEAKS = 12


class Hill(Tail):
    """A power law over the m largest of T losses: q(p) = z[m] · (m / (T p))^xi.

    Hill's estimator is γ(m), the mean of ln(z / z[m]) over those losses, where z[m] is the next
    one down. `method=modified` removes its small-sample bias as Huisman, Koedijk, Kool and Palm
    do: xi is the intercept of γ(k) on k, weighted by k, for k up to half the positive losses.
    That is the shape of the far tail, which would understate VaR if drawn from the usual threshold,
    so m shrinks to where γ(m) is nearest to it.
    """

    errors = "t"

    def __init__(self, options: Options) -> None:
        self._fraction = options.number("fraction", 0.05, 0.002, 0.25)
        self._modified = options.choice("method", ("fixed", "modified")) == "modified"
        self.minimum_bars = max(250, round(_FEWEST_PEAKS / self._fraction))
        if self._modified:  # with more, half the losses can reach down into the ties
            self.most_unchanged = 1 / 3

    def fit(self, losses: Floats, measure: int) -> Distribution:
        sample = Sample(losses)
        threshold = float(sample.largest_first[round(self._fraction * len(losses))])
        if threshold <= 0:
            raise FitError(
                f"fewer than {self._fraction:.0%} of bars show a loss, so a power law has nowhere "
                "to start; use longer bars"
            )
        peaks = peaks_over(losses, threshold)
        if self._modified:
            xi, count = modified_hill(sample.largest_first[sample.largest_first > 0], len(peaks))
            threshold = float(sample.largest_first[count])
            peaks = sample.largest_first[:count]
        else:
            xi = float(np.log(peaks / threshold).mean())
        share = len(peaks) / len(losses)
        xi = min(max(xi, _LOWEST_XI), HIGHEST_XI)
        return Spliced(sample, share, PowerLaw(threshold, share, len(peaks), xi, self._modified))


def modified_hill(largest_first: Floats, most_peaks: int) -> tuple[float, int]:
    """xi, and the number of losses whose plain estimate is nearest to it."""
    logs = np.log(largest_first)
    k = np.arange(1, len(logs))
    estimates, half = np.cumsum(logs[:-1]) / k - logs[1:], len(logs) // 2
    xi = float(np.polyfit(k[:half], estimates[:half], 1, w=np.sqrt(k[:half]))[1])
    choices = slice(min(_FEWEST_PEAKS, most_peaks) - 1, most_peaks)
    return xi, int(k[choices][np.abs(estimates[choices] - xi).argmin()])


@dataclass(frozen=True)
class PowerLaw(Distribution):
    threshold: float
    share: float
    exceedances: int
    xi: float
    modified: bool

    def quantile(self, p: Floats) -> Floats:
        return self.threshold * (self.share / p) ** self.xi

    def summary(self) -> dict[str, float]:
        error = {} if self.modified else {"xi_standard_error": self.xi / self.exceedances**0.5}
        return {
            "xi": self.xi,
            **error,
            "threshold": self.threshold,
            "exceedances": self.exceedances,
        }
