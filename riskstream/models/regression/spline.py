"""A whole tail from a few points on it.

A point is the log odds of a larger loss, and the loss. From point to point the odds fall and the
loss rises. Between them runs a monotone cubic. Beyond each end the tail takes the shape of a fitted
law, moved in odds and stretched in size to meet that end.
"""

import numpy as np

from riskstream.arrays import Floats, kernel
from riskstream.models.curves import probability_on_curve
from riskstream.terms import ES, VAR

# Points are [bar, side, measure, point, ODDS or LOSS].
ODDS, LOSS = range(2)


@kernel
def monotone_slopes(x: Floats, y: Floats, slopes: Floats) -> None:
    """Fritsch and Butland's weighted harmonic mean of the secants, and the secant at each end."""
    slopes[0], slopes[-1] = (y[1] - y[0]) / (x[1] - x[0]), (y[-1] - y[-2]) / (x[-1] - x[-2])
    for n in range(1, len(x) - 1):
        left, right = x[n] - x[n - 1], x[n + 1] - x[n]
        before = (2 * right + left) * left / (y[n] - y[n - 1])
        after = (right + 2 * left) * right / (y[n + 1] - y[n])
        slopes[n] = 3 * (left + right) / (before + after)


@kernel
def on_spline(at: float, x: Floats, y: Floats, slopes: Floats) -> float:
    """`x` falls."""
    n = 0
    while n < len(x) - 2 and at < x[n + 1]:
        n += 1
    width = x[n + 1] - x[n]
    t = (at - x[n]) / width
    bend = width * t * (1 - t) * ((1 - t) * slopes[n] - t * slopes[n + 1])
    return float(y[n] + t * t * (3 - 2 * t) * (y[n + 1] - y[n]) + bend)


@kernel
def _on_law(at: float, odds: Floats, law: Floats, n: int) -> tuple[float, int]:
    """Linear between knots, and on past the rarest. The search runs from knot `n`."""
    while n < len(odds) - 2 and at < odds[n + 1]:
        n += 1
    share = max((at - odds[n]) / (odds[n + 1] - odds[n]), 0.0)
    return float(law[n] + share * (law[n + 1] - law[n])), n


@kernel
def _fill(
    quantiles: Floats, points: Floats, usual: Floats, law: Floats, odds: Floats, slopes: Floats
) -> None:
    """The loss at each of `odds`. `usual` holds the points' odds under the `law`."""
    x, y = points[:, ODDS], points[:, LOSS]
    monotone_slopes(x, y, slopes)
    first, last = _on_law(usual[0], odds, law, 0)[0], _on_law(usual[-1], odds, law, 0)[0]
    knot = 0
    for n, at in enumerate(odds):
        if at > x[0]:
            value, knot = _on_law(at - x[0] + usual[0], odds, law, knot)
            quantiles[n] = value * y[0] / first
        elif at < x[-1]:
            value, knot = _on_law(at - x[-1] + usual[-1], odds, law, knot)
            quantiles[n] = value * y[-1] / last
        else:
            quantiles[n] = on_spline(at, x, y, slopes)


@kernel
def tables(points: Floats, usual: Floats, laws: Floats, knots: Floats, p: Floats) -> Floats:
    """[bar, side, measure, p, VAR or ES]. Each `p` is one of the falling `knots`.

    ES is the exact area under a quantile that is linear in ln p between knots.
    """
    odds, widths = np.log(knots / (1 - knots)), np.log(knots[:-1] / knots[1:])
    quantiles, slopes = np.empty(len(knots)), np.empty(points.shape[3])
    result = np.empty((len(points), 2, 2, len(p), 2))
    for n, side, measure in np.ndindex(points.shape[:3]):
        law = laws[side, measure]
        _fill(quantiles, points[n, side, measure], usual, law, odds, slopes)
        excess = 0.0  # the area between the quantiles further out and this one
        for knot in range(len(knots) - 2, -1, -1):
            rise = quantiles[knot + 1] - quantiles[knot]
            excess += rise * (knots[knot] - knots[knot + 1]) / widths[knot]
            for level in range(len(p)):
                if knots[knot] == p[level]:
                    result[n, side, measure, level, VAR] = quantiles[knot]
                    result[n, side, measure, level, ES] = quantiles[knot] + excess / knots[knot]
    return result


@kernel
def chances(points: Floats, usual: Floats, laws: Floats, knots: Floats, losses: Floats) -> Floats:
    odds, log_knots = np.log(knots / (1 - knots)), np.log(knots)
    quantiles, slopes = np.empty(len(knots)), np.empty(points.shape[3])
    result = np.empty(losses.shape)
    for n, side, measure in np.ndindex(losses.shape):
        law = laws[side, measure]
        _fill(quantiles, points[n, side, measure], usual, law, odds, slopes)
        loss = float(losses[n, side, measure])
        result[n, side, measure] = probability_on_curve(loss, quantiles, log_knots)
    return result
