import numpy as np

from riskstream.arrays import Floats, kernel
from riskstream.models.estimation import Parameter
from riskstream.models.filters.base import FLOOR, LONG_SCALE, OUTLOOK
from riskstream.models.filters.variance import (
    CAP,
    OWN,
    SAMPLE_VARIANCE,
    VarianceFilter,
    before_the_window,
    set_variance,
    take_return,
)
from riskstream.models.moves import RETURN
from riskstream.models.options import Options

_OMEGA, _ALPHA, _BETA, _GAMMA = range(OWN, OWN + 4)
_LOG_RATIO = OUTLOOK

_MEAN_SIZE = np.sqrt(2 / np.pi)  # of a standard normal
_LOWEST = 2 * np.log(FLOOR)


class Egarch(VarianceFilter):
    """Nelson's EGARCH, with z = ε / σ, and h = ln(σ² / s²) for the window's variance s²:

        h[t] = ω + α (|z[t-1]| - √(2/π)) + γ z[t-1] + β h[t-1]

    Measuring h from s² frees ω of the units of the returns. The fit keeps α ≥ |γ|, since otherwise
    a jump one way would cut the forecast, and so enlarge the next z, without end. `news=free`
    lifts that.
    """

    own_parameters = (
        Parameter("omega", (0,), -1, 1),
        Parameter("alpha", (0.15, 0.25, 0.06, 0.2), 0, 1),
        Parameter("beta", (0.97, 0.9, 0.995, 0.5), 0, 1),
        Parameter("gamma", (-0.05, 0, 0, 0), -1, 1),
    )

    def __init__(self, options: Options, errors: str) -> None:
        super().__init__(options, errors)
        self._free = options.choice("news", ("rising", "free")) == "free"

    def start(self, params: Floats) -> Floats:
        mean, _ = before_the_window(params)
        scale = np.sqrt(params[SAMPLE_VARIANCE] * np.exp(params[_OMEGA]))
        return np.array([mean, scale, scale, params[_OMEGA]])

    def advance(self, params: Floats, state: Floats, moves: Floats) -> Floats:
        return _advance(params, state, moves)

    def persistence(self, params: Floats) -> Floats:
        return np.full(2, params[_BETA])

    def slack(self, values: Floats) -> Floats:
        slopes = [] if self._free else values[_ALPHA] + np.array([1, -1]) * values[_GAMMA]
        return np.append(super().slack(values), slopes)


@kernel
def _advance(params: Floats, state: Floats, moves: Floats) -> Floats:
    outlooks = np.empty((len(moves), OUTLOOK))
    for n in range(len(moves)):
        for column in range(OUTLOOK):
            outlooks[n, column] = state[column]
        z = take_return(params, state, moves[n, RETURN]) / state[LONG_SCALE]
        z = min(max(z, -params[CAP]), params[CAP])
        news = params[_ALPHA] * (abs(z) - _MEAN_SIZE) + params[_GAMMA] * z
        state[_LOG_RATIO] = max(params[_OMEGA] + news + params[_BETA] * state[_LOG_RATIO], _LOWEST)
        set_variance(params, state, params[SAMPLE_VARIANCE] * np.exp(state[_LOG_RATIO]))
    return outlooks
