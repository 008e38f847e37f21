"""Risk beyond one bar.

A period is its first bar, whose VaR is known, and the rest. They add as independent risks do:

    VaR² = VaR₁² + M · v · q(n)²

M is the seasonal variance of the rest, and v the filter's mean forecast over it, which returns to
its anchor at the rate of its persistence. q(n) is the quantile of a sum of n bars in units of that
forecast: a Student t with the variance and kurtosis that such sums have had in the window. It is
what a filtered simulation would give if the model were true, and it holds when the model is not.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from riskstream.arrays import Floats, kernel
from riskstream.errors import FitError
from riskstream.models.base import Fit, Model
from riskstream.models.filters.base import LONG_SCALE
from riskstream.models.moves import HIGH, LOW, RETURN, SEASON
from riskstream.models.rhythm.ahead import SPAN_BARS, SPAN_LUMPS, SPAN_VARIANCE
from riskstream.terms import CLOSE, LONG, MEASURES, SHORT, SIDES, TOUCH

_STEP, _ROWS = 4, 7  # q is tabulated for sums of 1, 4, 16 ... bars
_CAP = 12.0  # on a standardised sum

# Independent periods at which an estimate counts as much as that for the next shorter sum.
_SCALE_PRIOR, _SIDE_PRIOR, _KURTOSIS_PRIOR = 60, 600, 200
_FIRST_KURTOSIS, _THINNING = 3.0, 0.7

# Columns of `Fit.reversion`.
_PERSISTENCE, _ANCHOR = range(2)


def fit_for_horizons(model: Model, params: Floats, moves: Floats) -> Fit:
    """A fit that can also forecast beyond one bar."""
    fit, outlooks = model.fit_with_outlooks(params, moves)
    reversion, sums = _term_structure(model, fit, outlooks, moves)
    return replace(fit, reversion=reversion, sums=sums)


def _term_structure(
    model: Model, fit: Fit, outlooks: Floats, moves: Floats
) -> tuple[Floats, Floats]:
    """The reversion as [side, column], and q as [row, side, measure, level, VAR or ES]."""
    anchors = np.sqrt(np.mean(outlooks[:, LONG_SCALE : LONG_SCALE + 2] ** 2, axis=0))
    reversion = np.column_stack((np.minimum(model.persistence(fit), 1), anchors))
    if model.scaling != "path":
        return reversion, _powers(model, fit)
    unit = np.sqrt(np.mean(moves[:, RETURN] ** 2)) / anchors.mean()
    p = 1 - np.array(model.levels)
    tail = np.array([p, p / 2])  # by measure: a touch by reflection
    table = np.empty((_ROWS, 2, 2, len(p), 2))
    scales, kurtosis = np.empty((2, 2)), _FIRST_KURTOSIS / _THINNING
    for row in range(_ROWS):
        periods = len(moves) // _STEP**row
        squares, fourths = _moments(
            moves, outlooks, reversion, model.anchor_column, _STEP**row, unit
        )
        if row:  # the longer the period, the nearer a touch comes to the reflected close
            scales[:, TOUCH] = np.sqrt(scales[:, TOUCH] * scales[:, CLOSE])
        kurtosis *= _THINNING
        if row == 0 or (periods >= 4 and squares.min() > 0):
            both = np.sqrt(squares.mean(axis=0))
            own = both + periods / (periods + _SIDE_PRIOR) * (np.sqrt(squares) - both)
            weight = periods / (periods + _SCALE_PRIOR) if row else 1
            scales = weight * own + (1 - weight) * (scales if row else 0)
            seen = max(fourths[:, CLOSE].mean() / both[CLOSE] ** 4 - 3, 0)
            kurtosis += periods / (periods + _KURTOSIS_PRIOR) * (seen - kurtosis)
        table[row] = scales[..., None, None] * _student(4 + 6 / max(kurtosis, 0.03), tail)
    return reversion, table


def over_horizons(
    model: Model, fit: Fit, one_bar: Floats, outlooks: Floats, moves: Floats, spans: Floats
) -> Floats:
    """[bar, horizon, ...], from the model's risk for one bar, which lacks its seasonal scale."""
    horizons, seasonal = spans.shape[1], model.seasonal
    if horizons and model.scaling == "path":
        return _along_path(
            one_bar, outlooks, moves, spans, fit.reversion, fit.sums, model.anchor_column, seasonal
        )
    risk = _first_horizon(one_bar, moves, horizons, seasonal)
    if horizons:
        rest = (
            spans[..., SPAN_VARIANCE] / moves[:, SEASON, None] ** 2
            if seasonal
            else spans[..., SPAN_BARS]
        )
        risk[:, 1:] = risk[:, :1] * (1 + rest)[:, :, None, None, None, None] ** fit.sums
    return risk


def _powers(model: Model, fit: Fit) -> Floats:
    """The power of the number of bars by which the square-root and tail-index rules scale."""
    powers = np.full((2, 2, 1, 1), 0.5)
    if model.scaling == "tail-index":
        for side, measure in np.ndindex(2, 2):
            parts = (f"{SIDES[side]}.{MEASURES[measure]}", f"{SIDES[side]}.close", "long.close")
            xi = next((fit.tails[part].get("xi") for part in parts if part in fit.tails), None)
            if xi is None or xi <= 0:
                raise FitError("scaling=tail-index needs a tail with a positive xi, such as hill")
            powers[side, measure] = xi
    return powers


def _student(dof: float, p: Floats) -> Floats:
    """Quantile and shortfall of the Student t of variance 1, along a new last axis."""
    t = -special.stdtrit(dof, p)
    density = (1 + t**2 / dof) ** (-(dof + 1) / 2) / (np.sqrt(dof) * special.beta(dof / 2, 0.5))
    return np.asarray(
        np.stack((t, density * (dof + t**2) / ((dof - 1) * p)), -1) * np.sqrt(1 - 2 / dof)
    )


@kernel
def _share_left(rate: float, bars: float) -> float:
    """Of a shock to the squared scale, on average over the `bars` that follow the next."""
    return 1.0 if rate > 1 - 1e-9 else float(rate * (1 - rate**bars) / (bars * (1 - rate)))


@kernel
def _mean_forecast(
    outlooks: Floats, n: int, reversion: Floats, column: int, side: int, left: float
) -> float:
    anchor = outlooks[n, column] if column else reversion[side, _ANCHOR]
    return float(left * outlooks[n, LONG_SCALE + side] ** 2 + (1 - left) * anchor**2)


@kernel
def _moments(
    moves: Floats, outlooks: Floats, reversion: Floats, column: int, bars: int, unit: float
) -> tuple[Floats, Floats]:
    """Mean second and fourth powers of the standardised losses of overlapping periods."""
    squares, fourths, count = np.zeros((2, 2)), np.zeros((2, 2)), 0
    loss, left = np.zeros((2, 2)), np.empty(2)
    for side in range(2):
        left[side] = _share_left(reversion[side, _PERSISTENCE], float(bars))
    for first in range(0, len(moves) - bars, max(1, bars // 4)):
        price = low = high = 0.0
        for n in range(first + 1, first + 1 + bars):
            low, high = min(low, price + moves[n, LOW]), max(high, price + moves[n, HIGH])
            price += moves[n, RETURN]
        loss[LONG, CLOSE], loss[SHORT, CLOSE] = max(-price, 0), max(price, 0)
        loss[LONG, TOUCH], loss[SHORT, TOUCH] = -low, high
        for side in range(2):
            variance = bars * _mean_forecast(outlooks, first, reversion, column, side, left[side])
            for measure in range(2):
                square = min(loss[side, measure] ** 2 / variance, (_CAP * unit) ** 2)
                both_ways = 2 if measure == CLOSE else 1  # half of all closes are gains
                squares[side, measure] += both_ways * square
                fourths[side, measure] += both_ways * square**2
        count += 1
    return squares / max(count, 1), fourths / max(count, 1)


@kernel
def _first_horizon(one_bar: Floats, moves: Floats, horizons: int, seasonal: bool) -> Floats:
    """Room for all horizons, with the first filled in."""
    risk = np.empty((len(one_bar), 1 + horizons, 2, 2, one_bar.shape[3], 2))
    for n, side, measure, level in np.ndindex(one_bar.shape[:4]):
        season = moves[n, SEASON] if seasonal else 1.0
        for kind in range(2):
            risk[n, 0, side, measure, level, kind] = season * one_bar[n, side, measure, level, kind]
    return risk


@kernel
def _along_path(
    one_bar: Floats,
    outlooks: Floats,
    moves: Floats,
    spans: Floats,
    reversion: Floats,
    sums: Floats,
    column: int,
    seasonal: bool,
) -> Floats:
    risk = _first_horizon(one_bar, moves, spans.shape[1], seasonal)
    for n, horizon in np.ndindex(spans.shape[:2]):
        span = spans[n, horizon]
        bars = max(span[SPAN_BARS], 1.0)
        mass = span[SPAN_VARIANCE] if seasonal else span[SPAN_BARS]
        # A night among short bars makes the sum less normal than their number suggests.
        effective = mass**2 / span[SPAN_LUMPS] if seasonal and span[SPAN_LUMPS] > 0 else bars
        position = min(np.log(max(effective, 1.0)) / np.log(_STEP), _ROWS - 1 - 1e-9)
        row, share = int(position), position % 1
        for side in range(2):
            left = _share_left(reversion[side, _PERSISTENCE], bars)
            variance = mass * _mean_forecast(outlooks, n, reversion, column, side, left)
            for measure, level, kind in np.ndindex(risk.shape[3:]):
                below = sums[row, side, measure, level, kind]
                rest = below + share * (sums[row + 1, side, measure, level, kind] - below)
                first = risk[n, 0, side, measure, level, kind]
                total = np.sqrt(max(first, 0) ** 2 + variance * rest**2)
                risk[n, 1 + horizon, side, measure, level, kind] = total if mass > 0 else first
    return risk
