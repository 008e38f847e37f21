import copy
from dataclasses import replace

import numpy as np
from scipy import special

from riskstream.arrays import Floats, kernel
from riskstream.errors import FitError
from riskstream.models.estimation import Estimate, Parameter
from riskstream.models.filters.base import (
    FLOOR,
    LONG_SCALE,
    OUTLOOK,
    SHORT_SCALE,
    Candidate,
    Filter,
)
from riskstream.models.filters.densities import exponential_misfit, shock_cap
from riskstream.models.moves import HIGH, LOW, OPEN, without_outliers
from riskstream.models.options import Options

_LONGEST_LAG = 20
_STARTS = ((0.02, 0.08, 0.9), (0.1, 0.15, 0.75), (0.004, 0.03, 0.966), (0.6, 0.1, 0.3))
_MEAN_RANGE = 1.6  # of a random walk, from low to high, in standard deviations
_RIVAL_ORDERS = ((1, 1), (1, 2), (2, 1))
_SIGNIFICANCE = 0.05


class Acarr(Filter):
    """The asymmetric conditional autoregressive range, by exponential quasi-likelihood.

    The downward range R = ln(reference / low), which serves longs, and the upward range
    R = ln(high / reference) each have a mean of their own:

        λ[t] = ω + α₁ R[t-1] + … + αp R[t-p] + β₁ λ[t-1] + … + βq λ[t-q]

    `reference=open` measures both from the open. A range counts for at most `cap` times λ[t], or
    times the window's mean range if that is larger. With `order=auto` each range keeps the orders
    (1,1) unless a likelihood ratio test at 5% prefers (1,2) or (2,1).
    """

    needs_range = True
    scale_is_volatility = False
    _names: tuple[str, ...] = ("down", "up")  # in the order of the sides that they serve

    def __init__(self, options: Options, errors: str) -> None:
        self._selects = options.choice("order", ("fixed", "auto")) == "auto"
        if self._selects and (options.text("p") or options.text("q")):
            raise options.error("order=auto chooses p and q; leave out one or the other")
        self._p = options.count("p", 1 + self._selects, 1, _LONGEST_LAG)
        self._q = options.count("q", 1 + self._selects, 0, _LONGEST_LAG)
        self._from_open = options.choice("reference", ("close", "open")) == "open"
        self._cap = shock_cap(options, 15)
        self.parameters = self._parameters([(self._p, self._q)] * len(self._names))

    def constants(self, moves: Floats) -> Floats:
        means = np.array([without_outliers(ranges).mean() for ranges in self._ranges(moves)])
        for name, mean in zip(self._names, means, strict=True):
            if mean == 0:
                raise FitError(f"no bar has a range {name}ward of its reference")
        return means

    def start(self, params: Floats) -> Floats:
        """After the outlook come each range's last p values and last q means, newest first."""
        usual = params[len(self.parameters) :]
        first = self._by_range(params)[:, 0] + self.persistence(params) * usual
        return np.concatenate(([0], first, np.repeat(usual, self._p + self._q)))

    def advance(self, params: Floats, state: Floats, moves: Floats) -> Floats:
        return _advance(params, state, self._ranges(moves), self._p, self._q, self._cap)

    def misfit(self, params: Floats, outlooks: Floats, moves: Floats) -> Floats:
        return np.asarray(sum(self._misfits(outlooks, moves)))

    def persistence(self, params: Floats) -> Floats:
        return np.resize(self._by_range(params)[:, 1:].sum(axis=1), 2)

    def slack(self, values: Floats) -> Floats:
        return super().slack(values)[: len(self._names)]

    def estimate(self, moves: Floats) -> Floats:
        if not self._selects:
            return super().estimate(moves)
        winners = [values for candidate, values in self._contest(moves) if candidate.chosen]
        return np.concatenate((*winners, self.constants(moves)))

    def candidates(self, moves: Floats) -> list[Candidate]:
        return [candidate for candidate, _ in self._contest(moves)] if self._selects else []

    def describe(self, params: Floats, moves: Floats) -> list[Estimate]:
        if not self._selects:
            return super().describe(params, moves)
        orders = [(1 + bool(row[2]), 1 + bool(row[4])) for row in self._by_range(params)]
        return self._held_to(orders).describe(params, moves)

    def _contest(self, moves: Floats) -> list[tuple[Candidate, Floats]]:
        """Ranges are not exponential, so the ratio is divided by the variance of R / λ.

        The extra term cannot be negative, which halves the χ²(1) p-value.
        """
        fits = []
        for order in _RIVAL_ORDERS:
            params = self._held_to([order] * len(self._names)).estimate(moves)
            fits.append((self._by_range(params), self.advance(params, self.start(params), moves)))
        likelihoods = -np.array([self._misfits(outlooks, moves) for _, outlooks in fits]).sum(2)
        entries = []
        for n, (name, ranges) in enumerate(zip(self._names, self._ranges(moves), strict=True)):
            dispersion = np.minimum(ranges / fits[0][1][:, LONG_SCALE + n], self._cap).var()
            ratios = np.maximum(2 * (likelihoods[:, n] - likelihoods[0, n]) / dispersion, 0)
            p_values = special.chdtrc(1, ratios) / 2
            best = p_values.argmin() if p_values.min() < _SIGNIFICANCE else 0
            for k, (p, q) in enumerate(_RIVAL_ORDERS):
                entry = Candidate(name, p, q, float(likelihoods[k, n]), bool(k == best))
                if k:
                    ratio, p_value = float(ratios[k]), float(p_values[k])
                    entry = replace(entry, likelihood_ratio=ratio, p_value=p_value)
                entries.append((entry, fits[k][0][n]))
        return entries

    def _held_to(self, orders: list[tuple[int, int]]) -> "Acarr":
        held = copy.copy(self)
        held._selects, held.parameters = False, self._parameters(orders)
        return held

    def _parameters(self, orders: list[tuple[int, int]]) -> tuple[Parameter, ...]:
        """Terms beyond a range's orders are held at zero."""
        omegas, alphas, betas = np.array(_STARTS).T
        omegas *= _MEAN_RANGE / len(self._names)
        parameters = []
        for name, (p, q) in zip(self._names, orders, strict=True):
            parameters.append(Parameter(f"{name}.omega", tuple(omegas), 1e-7, 10, dimension=1))
            terms = (("alpha", alphas, p, self._p), ("beta", betas, q, self._q))
            for term, starts, used, lags in terms:
                for lag in range(1, lags + 1):
                    shares = tuple(starts / used) if lag <= used else (0,)
                    parameters.append(Parameter(f"{name}.{term}{lag}", shares, 0, int(lag <= used)))
        return tuple(parameters)

    def _ranges(self, moves: Floats) -> Floats:
        return _down_and_up(moves, self._from_open)

    def _misfits(self, outlooks: Floats, moves: Floats) -> list[Floats]:
        return [
            exponential_misfit(ranges, outlooks[:, LONG_SCALE + n], self._cap)
            for n, ranges in enumerate(self._ranges(moves))
        ]

    def _by_range(self, params: Floats) -> Floats:
        return params[: len(self.parameters)].reshape(len(self._names), -1)


class Carr(Acarr):
    """Chou's CARR: one recursion λ[t] = ω + Σ α R[t-i] + Σ β λ[t-j] serves both sides.

    R = ln(high / low) is widened to reach the reference, unless `reference=open`.
    """

    _names = ("range",)

    def _ranges(self, moves: Floats) -> Floats:
        return np.asarray(super()._ranges(moves).sum(axis=0, keepdims=True))


@kernel
def _down_and_up(moves: Floats, from_open: bool) -> Floats:
    ranges = np.empty((2, len(moves)))
    for n in range(len(moves)):
        base = moves[n, OPEN] if from_open else 0.0
        ranges[0, n] = max(base - moves[n, LOW], 0.0)
        ranges[1, n] = max(moves[n, HIGH] - base, 0.0)
    return ranges


@kernel
def _advance(params: Floats, state: Floats, ranges: Floats, p: int, q: int, cap: float) -> Floats:
    series, bars = ranges.shape
    outlooks = np.zeros((bars, OUTLOOK))
    for side in range(series):
        omega, lags = side * (1 + p + q), OUTLOOK + side * (p + q)
        usual, mean = params[len(params) - series + side], state[LONG_SCALE + side]
        for n in range(bars):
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
    if series == 1:
        outlooks[:, SHORT_SCALE], state[SHORT_SCALE] = outlooks[:, LONG_SCALE], state[LONG_SCALE]
    return outlooks
