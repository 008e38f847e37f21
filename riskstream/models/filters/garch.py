import numpy as np

from riskstream.arrays import Floats, kernel
from riskstream.models.estimation import Parameter
from riskstream.models.filters.base import OUTLOOK
from riskstream.models.filters.variance import (
    OWN,
    VarianceFilter,
    before_the_window,
    set_variance,
    take_return,
)
from riskstream.models.moves import RETURN

_OMEGA, _ALPHA, _BETA, _GAMMA = range(OWN, OWN + 4)
_VARIANCE = OUTLOOK

_OMEGA_PARAMETER = Parameter("omega", (0.02, 0.1, 0.004, 0.6), 1e-7, 10, dimension=2)
_BETA_PARAMETER = Parameter("beta", (0.9, 0.75, 0.956, 0.3), 0, 1)


class Garch(VarianceFilter):
    """GARCH(1,1): σ²[t] = ω + α ε²[t-1] + β σ²[t-1], from the mean squared residual on."""

    own_parameters = (
        _OMEGA_PARAMETER,
        Parameter("alpha", (0.08, 0.15, 0.04, 0.1), 0, 1),
        _BETA_PARAMETER,
        Parameter("gamma", (0,), 0, 0),
    )

    def start(self, params: Floats) -> Floats:
        mean, square = before_the_window(params)
        variance = params[_OMEGA] + self.persistence(params)[0] * square
        return np.array([mean, np.sqrt(variance), np.sqrt(variance), variance])

    def advance(self, params: Floats, state: Floats, moves: Floats) -> Floats:
        return _advance(params, state, moves)

    def persistence(self, params: Floats) -> Floats:
        return np.full(2, params[_ALPHA] + params[_GAMMA] / 2 + params[_BETA])


class Gjr(Garch):
    """Glosten, Jagannathan and Runkle: σ²[t] = ω + (α + γ 1{ε[t-1] < 0}) ε²[t-1] + β σ²[t-1]."""

    own_parameters = (
        _OMEGA_PARAMETER,
        Parameter("alpha", (0.04, 0.14, 0.03, 0.1), 0, 1),
        _BETA_PARAMETER,
        Parameter("gamma", (0.07, 0.02, 0.01, 0), -1, 2),
    )

    def slack(self, values: Floats) -> Floats:
        return np.append(super().slack(values), values[_ALPHA] + values[_GAMMA])


@kernel
def _advance(params: Floats, state: Floats, moves: Floats) -> Floats:
    outlooks = np.empty((len(moves), OUTLOOK))
    for n in range(len(moves)):
        for column in range(OUTLOOK):
            outlooks[n, column] = state[column]
        shock = take_return(params, state, moves[n, RETURN])
        news = (params[_ALPHA] + params[_GAMMA] * (shock < 0)) * shock**2
        state[_VARIANCE] = params[_OMEGA] + news + params[_BETA] * state[_VARIANCE]
        set_variance(params, state, state[_VARIANCE])
    return outlooks
