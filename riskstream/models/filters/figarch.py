import numpy as np

from riskstream.arrays import Floats, kernel
from riskstream.models.estimation import Parameter
from riskstream.models.filters.base import OUTLOOK
from riskstream.models.filters.memory import (
    MEMORY,
    effective_persistence,
    memory_weights,
    remember,
)
from riskstream.models.filters.variance import (
    OWN,
    SAMPLE_VARIANCE,
    VarianceFilter,
    before_the_window,
    set_variance,
    take_return,
)
from riskstream.models.moves import RETURN

_OMEGA, _PSI, _D, _BETA = range(OWN, OWN + 4)
_VARIANCE, _RECALLED, _MEMORY = range(OUTLOOK, OUTLOOK + 3)


class Figarch(VarianceFilter):
    """FIGARCH(1,d,1), of Baillie, Bollerslev and Mikkelsen:

        (1 - βL) σ²[t] = ω + (1 - βL - (1 - ψL)(1 - L)^d) ε²[t]

    The lags are not cut off: every ε² before the window counts as the window's variance.
    """

    own_parameters = (
        Parameter("omega", (0.01, 0.05, 0.002), 0, 10, dimension=2),
        Parameter("psi", (0.2, 0.05, 0.1), 0, 0.5),
        Parameter("d", (0.4, 0.2, 0.7), 0, 0.99),
        Parameter("beta", (0.5, 0.15, 0.75), 0, 0.99),
    )

    def start(self, params: Floats) -> Floats:
        mean, _ = before_the_window(params)
        usual = params[SAMPLE_VARIANCE]
        variance = usual + params[_OMEGA] / (1 - params[_BETA])
        outlook = (mean, np.sqrt(variance), np.sqrt(variance))
        return np.concatenate((outlook, (variance, usual), np.zeros(MEMORY)))

    def advance(self, params: Floats, state: Floats, moves: Floats) -> Floats:
        return _advance(params, state, moves)

    def persistence(self, params: Floats) -> Floats:
        return np.full(2, effective_persistence(params[_D], params[_PSI], 0.0, -params[_BETA], 0.0))

    def slack(self, values: Floats) -> Floats:
        """Enough to keep the weight of every past ε² at zero or more."""
        psi, d, beta = values[_PSI], values[_D], values[_BETA]
        return np.array([1 - d - 2 * psi, d + psi - beta])


@kernel
def _advance(params: Floats, state: Floats, moves: Floats) -> Floats:
    usual, weights, memory = params[SAMPLE_VARIANCE], memory_weights(params[_D]), state[_MEMORY:]
    outlooks = np.empty((len(moves), OUTLOOK))
    for n in range(len(moves)):
        for column in range(OUTLOOK):
            outlooks[n, column] = state[column]
        square = take_return(params, state, moves[n, RETURN]) ** 2
        recent = params[_BETA] * (state[_VARIANCE] - square)
        recent += params[_PSI] * (square - state[_RECALLED])
        state[_RECALLED] = usual + remember(memory, weights, square - usual)
        state[_VARIANCE] = params[_OMEGA] + recent + state[_RECALLED]
        set_variance(params, state, state[_VARIANCE])
    return outlooks
