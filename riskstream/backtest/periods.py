"""Periods that do not overlap, and the losses over them."""

import numpy as np

from riskstream.arrays import Floats, Ints, kernel
from riskstream.models.moves import HIGH, LOW, RETURN
from riskstream.terms import CLOSE, LONG, SHORT, TOUCH


@kernel
def chain(stops: Ints, first: int) -> Ints:
    """The bars that begin a period, each at the bar where the last one stopped."""
    starts = np.empty(len(stops), np.int64)
    count = 0
    while first < len(stops):
        starts[count] = first
        first, count = stops[first], count + 1
    return starts[:count]


@kernel
def period_losses(moves: Floats, starts: Ints, stops: Ints) -> Floats:
    """[period, side, measure]. Summed from the moves, so that splits and rolls stay out."""
    losses = np.empty((len(starts), 2, 2))
    for period in range(len(starts)):
        price = low = high = 0.0
        for move in moves[starts[period] : stops[period]]:
            low, high = min(low, price + move[LOW]), max(high, price + move[HIGH])
            price += move[RETURN]
        losses[period, LONG, CLOSE], losses[period, SHORT, CLOSE] = -price, price
        losses[period, LONG, TOUCH], losses[period, SHORT, TOUCH] = -low, high
    return losses
