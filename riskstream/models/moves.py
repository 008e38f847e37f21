"""Bars as the models see them: log moves from the reference, which is the close before.

Both are plain matrices, one row a bar, so that a compiled loop takes one bar or a million.
"""

import numpy as np
import polars as pl

from riskstream.arrays import Floats, kernel
from riskstream.terms import CLOSE, LONG, SHORT, TOUCH

# Columns of a matrix of bars. Microseconds since 1970 are exact in a float until the year 2255.
BAR_TIME, BAR_OPEN, BAR_HIGH, BAR_LOW, BAR_CLOSE, BAR_VOLUME, BAR_PARTIAL = range(7)
BAR_COLUMNS = 7
BAR_END, BAR_REFERENCE = 7, 8  # an observer adds these

# Columns of a matrix of moves. The first four are ln(price / reference). The magnitude is the best
# measure of how far the bar moved, in units of an absolute return.
OPEN, HIGH, LOW, RETURN, MAGNITUDE = range(5)
_PRICES, _SIZED = 4, 5
LOG_VOLUME, EXTRA_VOLUME = 5, 6  # the second is the first less what is usual at that time of day
# Known before the bar begins: its seasonal scale, and hints at how far that can be trusted.
TIME, SEASON, GAP_SHARE, WAIT, SPREAD, HOUR_SPREAD, WEEK_SPREAD, RECENT = range(7, 15)
HOUR = 15  # of the day, on the clock that the market keeps
RESIDUAL = 16  # the return over its seasonal scale and the recent level of magnitudes
COLUMNS = 17

_OUTLIER = 10.0
_CLIPPING_ROUNDS = 5


def to_matrix(bars: pl.DataFrame) -> Floats:
    """From one symbol's rows of a table of bars."""
    time = pl.col("time").dt.epoch("us")
    table = bars.select(time, "open", "high", "low", "close", "volume", partial=0).cast(pl.Float64)
    return np.array(table.to_numpy(), order="C")


def by_symbol(bars: pl.DataFrame) -> dict[str, Floats]:
    return {part["symbol"][0]: to_matrix(part) for part in bars.partition_by("symbol")}


@kernel
def fill_prices(bar: Floats, move: Floats) -> None:
    for column in range(_PRICES):
        move[column] = np.log(bar[BAR_OPEN + column] / bar[BAR_REFERENCE])
    # Rounded, so that the order in which sizes were summed cannot change a fit.
    move[LOG_VOLUME] = np.log1p(np.float64(np.float32(bar[BAR_VOLUME])))


@kernel
def deseasonalised(moves: Floats) -> Floats:
    result = moves.copy()
    for n, column in np.ndindex(len(moves), _SIZED):
        result[n, column] /= moves[n, SEASON]
    return result


def losses(moves: Floats) -> Floats:
    """[bar, side, measure]"""
    result = np.empty((len(moves), 2, 2))
    result[:, LONG, CLOSE] = -moves[:, RETURN]
    result[:, SHORT, CLOSE] = moves[:, RETURN]
    result[:, LONG, TOUCH] = np.maximum(-moves[:, LOW], 0)
    result[:, SHORT, TOUCH] = np.maximum(moves[:, HIGH], 0)
    return result


def rescaled(moves: Floats, factor: float) -> Floats:
    result = moves.copy()
    result[:, :_SIZED] *= factor
    return result


def without_outliers(values: Floats) -> Floats:
    """Clip at ten times the root mean square of what is left, so one jump cannot set the scale."""
    for _ in range(_CLIPPING_ROUNDS):
        limit = _OUTLIER * root_mean_square(values)
        values = np.clip(values, -limit, limit)
    return values


def root_mean_square(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def typical_return(moves: Floats) -> float:
    return root_mean_square(without_outliers(moves[:, RETURN]))
