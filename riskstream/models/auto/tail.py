"""The tail of `auto`: the instrument's own losses, leaning on a prior until there are enough."""

import numpy as np
from scipy import optimize, special

from riskstream.arrays import Floats
from riskstream.errors import FitError
from riskstream.models.tails.base import Distribution
from riskstream.models.tails.empirical import Sample, Spliced
from riskstream.models.tails.gpd import GeneralisedPareto, fit_pareto
from riskstream.terms import TOUCH

PIVOT = 0.025  # the probability whose quantile no stretch moves

_SHARE = 0.03  # of losses, that the Pareto law is fitted to
_PRIOR_BARS = 300
_PRIOR_DOF = 4.5
_PRIOR_SCALE = (0.95, 0.92)  # by measure, in units of the mean magnitude
_PRIOR_XI, _PRIOR_EXCEEDANCES = 0.17, 200


def prior_losses(measure: int) -> Floats:
    """Evenly spaced quantiles of a Student t, which is folded for `touch`."""
    p = (np.arange(_PRIOR_BARS) + 0.5) / _PRIOR_BARS / (2 if measure == TOUCH else 1)
    return np.asarray(-_PRIOR_SCALE[measure] * special.stdtrit(_PRIOR_DOF, p))


def fit_tail(residuals: Floats) -> Distribution:
    """A Pareto tail whose xi is shrunk to the prior's, with the likeliest scale for that xi."""
    sample = Sample(residuals)
    threshold = float(sample.largest_first[round(_SHARE * len(residuals))])
    if threshold <= 0:
        raise FitError(f"fewer than {_SHARE:.0%} of bars show a loss; use longer bars")
    own = fit_pareto(residuals, threshold)
    weight = own.exceedances / (own.exceedances + _PRIOR_EXCEEDANCES)
    xi = weight * own.xi + (1 - weight) * _PRIOR_XI
    xi = min(max(xi, 0.01), 0.5)
    excess = sample.largest_first[: own.exceedances] - threshold
    scale = optimize.brentq(
        lambda scale: (1 + xi) * np.mean(excess / (scale + xi * excess)) - 1, 1e-12, 2 * excess[0]
    )
    pareto = GeneralisedPareto(threshold, own.share, own.exceedances, xi, scale)
    return Spliced(sample, own.share, pareto)
