"""Binary and quantile regression. The first column of a design is the constant.

statsmodels has no Firth penalty and is slow to import, and a linear program takes a second on an
intraday window, where a refit needs twenty of them. The tests check these against both.
"""

import numpy as np
from scipy import special

from riskstream.arrays import Flags, Floats
from riskstream.errors import FitError

LINKS = ("logit", "probit")

_MOST_STEPS = 200
_LONGEST_STEP = 2.0
_NEAR_THE_EDGE = 0.9995


def log_odds(index: Floats, link: str) -> Floats:
    return index if link == "logit" else special.log_ndtr(index) - special.log_ndtr(-index)


def firth(design: Floats, events: Flags, link: str) -> Floats:
    """Maximise ln L + ½ ln |X'WX|, which has a finite peak even if a few events separate."""

    def penalised(coefficients: Floats) -> tuple[float, Floats]:
        """The objective, and Fisher's scoring step towards its peak."""
        likelihood, scores, weights, slopes = _binary_terms(design @ coefficients, events, link)
        information = (design.T * weights) @ design
        spread = design @ np.linalg.inv(information)
        leverage = weights * np.einsum("ij,ij->i", spread, design)
        step = (scores + leverage * slopes / 2) @ spread
        return likelihood + np.linalg.slogdet(information)[1] / 2, step

    coefficients = np.zeros(design.shape[1])
    share = (events.sum() + 0.5) / (len(events) + 1)
    coefficients[0] = special.logit(share) if link == "logit" else special.ndtri(share)
    value, step = penalised(coefficients)
    for _ in range(_MOST_STEPS):
        size = np.abs(step).max()
        if size < 1e-6:
            return coefficients
        step *= min(1, _LONGEST_STEP / size)
        new_value, next_step = penalised(coefficients + step)
        # The penalty adds curvature that the step does not know of, so it can overshoot.
        if new_value > value:
            coefficients = coefficients + step
            value, step = new_value, next_step * (0.5 if next_step @ step < 0 else 1)
        else:
            step /= 2
    raise FitError(f"the {link} did not converge; try fewer predictors")


def huber_white(design: Floats, events: Flags, link: str, coefficients: Floats) -> Floats:
    """The covariance I⁻¹ (Σ s s') I⁻¹, from the information I and each bar's score s."""
    _, scores, weights, _ = _binary_terms(design @ coefficients, events, link)
    influence = np.linalg.solve((design.T * weights) @ design, design.T * scores)
    return influence @ influence.T


def _binary_terms(index: Floats, events: Flags, link: str) -> tuple[float, Floats, Floats, Floats]:
    """ln L; and by bar, its slope in the index, the information w, and the slope of ln w."""
    if link == "logit":
        p = special.expit(index)
        likelihood = special.log_expit(np.where(events, index, -index)).sum()
        return float(likelihood), events - p, p * (1 - p), 1 - 2 * p
    log_yes, log_no = special.log_ndtr(index), special.log_ndtr(-index)
    log_density = -(index**2 + np.log(2 * np.pi)) / 2
    yes, no = np.exp(log_density - log_yes), np.exp(log_density - log_no)
    likelihood = np.where(events, log_yes, log_no).sum()
    return float(likelihood), np.where(events, yes, -no), yes * no, no - yes - 2 * index


def regression_quantile(design: Floats, values: Floats, p: float) -> Floats:
    """The plane that a share p of `values` lie above, by Portnoy and Koenker's interior point.

    It solves the dual: maximise y'a, with X'a = p X'1 and 0 ≤ a ≤ 1. A residual is split into its
    parts `over` and `under` the plane; at the optimum a · under = (1 - a) · over = 0.
    """
    count, size = len(values), np.abs(values).mean()
    values = values / size
    coefficients = np.linalg.lstsq(design, values)[0]
    residuals = values - design @ coefficients
    a, rest = np.full(count, p), np.full(count, 1 - p)
    over, under = np.maximum(residuals, 0) + 0.5, np.maximum(-residuals, 0) + 0.5
    for _ in range(_MOST_STEPS):
        gap = a @ under + rest @ over
        if gap < 1e-9 * count:
            return np.asarray(coefficients * size)
        target = 0.1 * gap / (2 * count)
        weights = 1 / (under / a + over / rest)
        pull = over - under + target * (1 / a - 1 / rest)
        weighted = design.T * weights
        shift = np.linalg.solve(weighted @ design, weighted @ pull)
        a_shift = weights * (pull - design @ shift)
        under_shift = (target - under * a_shift) / a - under
        over_shift = (target + over * a_shift) / rest - over
        primal = _stride(a_shift / a, -a_shift / rest)
        dual = _stride(under_shift / under, over_shift / over)
        a, rest = a + primal * a_shift, rest - primal * a_shift
        under, over = under + dual * under_shift, over + dual * over_shift
        coefficients = coefficients + dual * shift
    raise FitError("the quantile regression did not converge; try fewer predictors")


def _stride(*relative_shifts: Floats) -> float:
    """The longest step, up to 1, that leaves everything positive."""
    steepest = max(-shifts.min() for shifts in relative_shifts)
    return float(_NEAR_THE_EDGE / max(steepest, _NEAR_THE_EDGE))


def powell(design: Floats, values: Floats, p: float, coefficients: Floats) -> Floats:
    """The covariance p(1 - p) D⁻¹ X'X D⁻¹, where D weighs X'X by a normal kernel of the residuals.

    The bandwidth is Hall and Sheather's.
    """
    residuals = values - design @ coefficients
    z = special.ndtri(p)
    curvature = 1.5 * np.exp(-(z**2)) / (2 * np.pi) / (2 * z**2 + 1)
    margin = min((1.96**2 * curvature / len(values)) ** (1 / 3), 0.9 * p)
    spread = min(residuals.std(), np.ptp(np.percentile(residuals, [25, 75])) / 1.34 or np.inf)
    width = spread * (special.ndtri(p + margin) - special.ndtri(p - margin))
    densities = np.exp(-((residuals / width) ** 2) / 2) / (width * np.sqrt(2 * np.pi))
    influence = np.linalg.solve((design.T * densities) @ design, design.T)
    return np.asarray(p * (1 - p) * influence @ influence.T)
