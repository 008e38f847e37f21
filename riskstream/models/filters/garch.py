import numpy as np

from riskstream.arrays import Floats, kernel
from riskstream.models.estimation import Parameter
from riskstream.models.filters.base import FLOOR, LONG_SCALE, MEAN, OUTLOOK, SHORT_SCALE, Filter
from riskstream.models.filters.densities import ReturnDensity
from riskstream.models.moves import RETURN, without_outliers
from riskstream.models.options import Options

_MU, _PHI, _OMEGA, _ALPHA, _BETA, _INVERSE_DOF, _SAMPLE_MEAN, _SAMPLE_VARIANCE, _CAP = range(9)
_VARIANCE = OUTLOOK


def mean_parameters(options: Options) -> tuple[Parameter, Parameter]:
    """μ and φ of the mean μ + φ r[t-1], each held at zero where the option `mean` leaves it out."""
    mean = options.choice("mean", ("ar", "constant", "zero"))
    mu, phi = float(mean != "zero"), 0.9 * (mean == "ar")
    return Parameter("mu", (0,), -mu, mu, dimension=1), Parameter("phi", (0,), -phi, phi)


class Garch(Filter):
    """AR(1)-GARCH(1,1): r[t] = μ + φ r[t-1] + ε[t], and σ²[t] = ω + α ε²[t-1] + β σ²[t-1].

    It starts from the mean squared residual. A shock counts for at most `cap` times σ[t], or
    times the window's σ if that is larger.
    """

    def __init__(self, options: Options, errors: str) -> None:
        self._density = ReturnDensity(options, errors)
        self.parameters = (
            *mean_parameters(options),
            Parameter("omega", (0.02, 0.1, 0.004, 0.6), 1e-7, 10, dimension=2),
            Parameter("alpha", (0.08, 0.15, 0.04, 0.1), 0, 1),
            Parameter("beta", (0.9, 0.75, 0.956, 0.3), 0, 1),
            self._density.parameter,
        )

    def constants(self, moves: Floats) -> Floats:
        returns = without_outliers(moves[:, RETURN])
        return np.array([returns.mean(), returns.var(), self._density.cap])

    def start(self, params: Floats) -> Floats:
        mean = params[_MU] + params[_PHI] * params[_SAMPLE_MEAN]
        square = params[_SAMPLE_VARIANCE] + (params[_SAMPLE_MEAN] - mean) ** 2
        variance = params[_OMEGA] + self.persistence(params)[0] * square
        return np.array([mean, np.sqrt(variance), np.sqrt(variance), variance])

    def advance(self, params: Floats, state: Floats, moves: Floats) -> Floats:
        return _advance(params, state, moves)

    def misfit(self, params: Floats, outlooks: Floats, moves: Floats) -> Floats:
        return self._density.misfit(params[_INVERSE_DOF], outlooks, moves)

    def persistence(self, params: Floats) -> Floats:
        return np.full(2, params[_ALPHA] + params[_BETA])


@kernel
def _advance(params: Floats, state: Floats, moves: Floats) -> Floats:
    usual = np.sqrt(params[_SAMPLE_VARIANCE])
    outlooks = np.empty((len(moves), OUTLOOK))
    for n in range(len(moves)):
        for column in range(OUTLOOK):
            outlooks[n, column] = state[column]
        limit = params[_CAP] * max(state[LONG_SCALE], usual)
        shock = min(max(moves[n, RETURN] - state[MEAN], -limit), limit)
        variance = params[_OMEGA] + params[_ALPHA] * shock**2 + params[_BETA] * state[_VARIANCE]
        state[MEAN] = params[_MU] + params[_PHI] * (state[MEAN] + shock)
        state[LONG_SCALE] = state[SHORT_SCALE] = max(np.sqrt(variance), FLOOR * usual)
        state[_VARIANCE] = variance
    return outlooks
