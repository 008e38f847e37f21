"""Each fitted tail: its index, its standard errors, and how well it fits."""

from contextlib import suppress

import numpy as np
from scipy import stats

from riskstream.arrays import Floats
from riskstream.errors import FitError
from riskstream.models.base import Fit, Model
from riskstream.models.filtered import FilteredModel
from riskstream.models.moves import losses
from riskstream.models.tails.base import Tail
from riskstream.models.tails.empirical import Empirical
from riskstream.terms import MEASURES, SIDES

_TESTED_SHARE = 0.1
_RESAMPLES, _RESAMPLE_SIZE = 100, 2500
_ESTIMATED = ("xi", "location", "scale", "skew")

Figures = dict[str, float]


def examine_tails(model: Model, fit: Fit, outlooks: Floats, moves: Floats) -> dict[str, Figures]:
    """The fit's own figures by "side.measure", with more beside them."""
    if isinstance(model, FilteredModel) and isinstance(model.tail, Empirical):
        return {}  # it is the sample, so there is nothing to estimate or to test
    chances = model.probability(fit, outlooks, losses(moves))
    tails = {}
    for side, measure in np.ndindex(2, 2):
        part = f"{SIDES[side]}.{MEASURES[measure]}"
        if part not in fit.tails:
            continue
        figures, share = dict(fit.tails[part]), _TESTED_SHARE
        if isinstance(model, FilteredModel) and figures:
            residuals = model.residuals(outlooks, moves)[:, side, measure]
            errors = _standard_errors(model.tail, residuals / figures.get("multiple", 1), measure)
            figures = errors | figures
            share = figures.get("exceedances", share * len(moves)) / len(moves)
        if "dof" in figures and "xi_standard_error" in figures:
            figures["dof_standard_error"] = figures["xi_standard_error"] * figures["dof"] ** 2
        if figures.get("xi", 0) > 0:
            figures["tail_index"] = 1 / figures["xi"]
        tails[part] = figures | _kolmogorov_smirnov(chances[:, side, measure], share)
    return tails


def _kolmogorov_smirnov(chances: Floats, share: float) -> Figures:
    """If the tail is right, the chances that it gave to the losses within it are uniform."""
    within = chances[chances < share] / share
    if not len(within):
        return {}
    test = stats.kstest(within, "uniform")
    return {
        "ks_statistic": float(test.statistic),
        "ks_p_value": float(test.pvalue),
        "ks_observations": len(within),
    }


def _standard_errors(tail: Tail, residuals: Floats, measure: int) -> Figures:
    """By the bootstrap, which serves least squares and the modified Hill as well as likelihood.

    A long window is resampled in part, and its errors are scaled by the root of that part.
    """
    random = np.random.default_rng(0)
    size = min(len(residuals), max(_RESAMPLE_SIZE, 4 * tail.minimum_bars))
    fits = []
    for _ in range(_RESAMPLES):
        with suppress(FitError):
            fits.append(tail.fit(random.choice(residuals, size), measure).summary())
    if len(fits) < _RESAMPLES / 2:
        return {}
    drawn = {name: np.array([fit[name] for fit in fits]) for name in _ESTIMATED if name in fits[0]}
    return {
        f"{name}_standard_error": float(values.std(ddof=1) * np.sqrt(size / len(residuals)))
        for name, values in drawn.items()
        if np.ptp(values) > 0  # else it was given, or is held at a limit
    }
