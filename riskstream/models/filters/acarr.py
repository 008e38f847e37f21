import numpy as np

from riskstream.arrays import Floats, kernel
from riskstream.errors import FitError
from riskstream.models.estimation import Parameter
from riskstream.models.filters.base import FLOOR, LONG_SCALE, OUTLOOK, Filter
from riskstream.models.filters.densities import exponential_misfit, shock_cap
from riskstream.models.moves import HIGH, LOW, OPEN, without_outliers
from riskstream.models.options import Options

_DIRECTIONS = ("down", "up")  # in the order of the sides that they serve
_LONGEST_LAG = 20
_STARTS = ((0.02, 0.08, 0.9), (0.1, 0.15, 0.75), (0.004, 0.03, 0.966), (0.6, 0.1, 0.3))
_MEAN_RANGE = 0.8  # of a random walk, in standard deviations


class Acarr(Filter):
    """The asymmetric conditional autoregressive range, by exponential quasi-likelihood.

    The downward range R = ln(reference / low), which serves longs, and the upward range
    R = ln(high / reference) each have a mean of their own:

        λ[t] = ω + α₁ R[t-1] + … + αp R[t-p] + β₁ λ[t-1] + … + βq λ[t-q]

    `reference=open` measures both from the open. A range counts for at most `cap` times λ[t], or
    times the window's mean range if that is larger.
    """

    needs_range = True
    scale_is_volatility = False

    def __init__(self, options: Options, errors: str) -> None:
        self._p = options.count("p", 1, 1, _LONGEST_LAG)
        self._q = options.count("q", 1, 0, _LONGEST_LAG)
        self._from_open = options.choice("reference", ("close", "open")) == "open"
        self._cap = shock_cap(options, 15)
        self.parameters = tuple(p for direction in _DIRECTIONS for p in self._parameters(direction))

    def _parameters(self, direction: str) -> list[Parameter]:
        omegas, alphas, betas = np.array(_STARTS).T
        return [
            Parameter(f"{direction}.omega", tuple(omegas * _MEAN_RANGE), 1e-7, 10, dimension=1),
            *(
                Parameter(f"{direction}.{name}{lag + 1}", tuple(starts / lags), 0, 1)
                for name, starts, lags in (("alpha", alphas, self._p), ("beta", betas, self._q))
                for lag in range(lags)
            ),
        ]

    def constants(self, moves: Floats) -> Floats:
        means = np.array(
            [without_outliers(side).mean() for side in _ranges(moves, self._from_open)]
        )
        for direction, mean in zip(_DIRECTIONS, means, strict=True):
            if mean == 0:
                raise FitError(f"no bar has a range {direction}ward of its reference")
        return means

    def start(self, params: Floats) -> Floats:
        """After the outlook come each side's last p ranges and last q means, newest first."""
        usual = params[-2:]
        first = self._by_side(params)[:, 0] + self.persistence(params) * usual
        return np.concatenate(([0], first, np.repeat(usual, self._p + self._q)))

    def advance(self, params: Floats, state: Floats, moves: Floats) -> Floats:
        return _advance(params, state, moves, self._p, self._q, self._from_open, self._cap)

    def misfit(self, params: Floats, outlooks: Floats, moves: Floats) -> Floats:
        down, up = (
            exponential_misfit(ranges, outlooks[:, LONG_SCALE + side], self._cap)
            for side, ranges in enumerate(_ranges(moves, self._from_open))
        )
        return down + up

    def persistence(self, params: Floats) -> Floats:
        return np.asarray(self._by_side(params)[:, 1:].sum(axis=1))

    def _by_side(self, params: Floats) -> Floats:
        return params[: len(self.parameters)].reshape(2, -1)


@kernel
def _ranges(moves: Floats, from_open: bool) -> Floats:
    ranges = np.empty((2, len(moves)))
    for n in range(len(moves)):
        base = moves[n, OPEN] if from_open else 0.0
        ranges[0, n] = max(base - moves[n, LOW], 0.0)
        ranges[1, n] = max(moves[n, HIGH] - base, 0.0)
    return ranges


@kernel
def _advance(
    params: Floats, state: Floats, moves: Floats, p: int, q: int, from_open: bool, cap: float
) -> Floats:
    ranges = _ranges(moves, from_open)
    outlooks = np.zeros((len(moves), OUTLOOK))
    for side in range(2):
        omega, lags = side * (1 + p + q), OUTLOOK + side * (p + q)
        usual, mean = params[len(params) - 2 + side], state[LONG_SCALE + side]
        for n in range(len(moves)):
            outlooks[n, LONG_SCALE + side] = mean
            for lag in range(p + q - 1, 0, -1):
                state[lags + lag] = state[lags + lag - 1]
            state[lags] = min(ranges[side, n], cap * max(mean, usual))
            if q:
                state[lags + p] = mean
            mean = params[omega]
            for lag in range(p + q):
                mean += params[omega + 1 + lag] * state[lags + lag]
            mean = max(mean, FLOOR * usual)
        state[LONG_SCALE + side] = mean
    return outlooks
