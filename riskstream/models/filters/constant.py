import numpy as np

from riskstream.arrays import Floats
from riskstream.models.filters.base import LONG_SCALE, Filter
from riskstream.models.moves import RETURN, typical_return
from riskstream.models.options import Options


class Constant(Filter):
    """No filter at all: the mean is zero, and the scale is the window's typical return."""

    minimum_bars = 0
    parameters = ()

    def __init__(self, options: Options, errors: str) -> None:
        pass

    def constants(self, moves: Floats) -> Floats:
        return np.array([typical_return(moves)])

    def estimate(self, moves: Floats) -> Floats:
        return self.constants(moves)

    def start(self, params: Floats) -> Floats:
        return np.array([0, params[0], params[0]])

    def advance(self, params: Floats, state: Floats, moves: Floats) -> Floats:
        return np.tile(state, (len(moves), 1))

    def misfit(self, params: Floats, outlooks: Floats, moves: Floats) -> Floats:
        scales = outlooks[:, LONG_SCALE]
        return np.log(scales) + (moves[:, RETURN] / scales) ** 2 / 2

    def persistence(self, params: Floats) -> Floats:
        return np.zeros(2)
