import numpy as np

from riskstream.arrays import Floats, kernel
from riskstream.models.estimation import Estimate, Parameter
from riskstream.models.filters.base import FLOOR, LONG_SCALE, OUTLOOK, SHORT_SCALE, Filter
from riskstream.models.filters.densities import exponential_misfit
from riskstream.models.moves import RETURN, typical_return
from riskstream.models.options import Options

_VARIANCE = OUTLOOK


class Ewma(Filter):
    """The RiskMetrics average: σ²[t] = λ σ²[t-1] + (1 - λ) r²[t-1], with a mean of zero.

    λ is 0.94 unless given; `lambda=fit` estimates it.
    """

    minimum_bars = 30

    def __init__(self, options: Options, errors: str) -> None:
        fitted = options.text("lambda") == "fit"
        self._decay = None if fitted else options.number("lambda", 0.94, 0.5, 0.9999)
        self.parameters = (Parameter("lambda", (0.94, 0.99), 0.5, 0.9999),)

    def constants(self, moves: Floats) -> Floats:
        return np.array([typical_return(moves)])

    def start(self, params: Floats) -> Floats:
        usual = params[1]
        return np.array([0, usual, usual, usual**2])

    def advance(self, params: Floats, state: Floats, moves: Floats) -> Floats:
        return _advance(params, state, moves)

    def misfit(self, params: Floats, outlooks: Floats, moves: Floats) -> Floats:
        return 0.5 * exponential_misfit(moves[:, RETURN] ** 2, outlooks[:, LONG_SCALE] ** 2, 100)

    def persistence(self, params: Floats) -> Floats:
        return np.ones(2)

    def slack(self, values: Floats) -> Floats:
        return np.ones(1)

    def estimate(self, moves: Floats) -> Floats:
        if self._decay is None:
            return super().estimate(moves)
        return np.array([self._decay, *self.constants(moves)])

    def describe(self, params: Floats, moves: Floats) -> list[Estimate]:
        if self._decay is None:
            return super().describe(params, moves)
        return [Estimate("lambda", self._decay)]


@kernel
def _advance(params: Floats, state: Floats, moves: Floats) -> Floats:
    decay, usual = params[0], params[1]
    outlooks = np.empty((len(moves), OUTLOOK))
    for n in range(len(moves)):
        for column in range(OUTLOOK):
            outlooks[n, column] = state[column]
        state[_VARIANCE] = decay * state[_VARIANCE] + (1 - decay) * moves[n, RETURN] ** 2
        state[LONG_SCALE] = state[SHORT_SCALE] = max(np.sqrt(state[_VARIANCE]), FLOOR * usual)
    return outlooks
