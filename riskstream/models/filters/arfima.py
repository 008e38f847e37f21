from dataclasses import replace
from itertools import product

import numpy as np

from riskstream.arrays import Floats, kernel
from riskstream.errors import FitError
from riskstream.models.estimation import Estimate, Misfit, Parameter, estimates, minimise
from riskstream.models.filters.base import OUTLOOK, Candidate
from riskstream.models.filters.estimators import ESTIMATORS, bar_variance
from riskstream.models.filters.memory import (
    MEMORY,
    effective_persistence,
    memory_weights,
    remember,
)
from riskstream.models.filters.variance import (
    CAP,
    OWN,
    VarianceFilter,
    before_the_window,
    set_variance,
    take_return,
)
from riskstream.models.moves import RETURN
from riskstream.models.options import Options

_MULTIPLE = OWN
_ARMA = OWN + 2  # where d, the AR and the MA terms begin
_TERMS = 5
_RESIDUAL_VARIANCE, _MEAN_LOG = _ARMA + _TERMS, _ARMA + _TERMS + 1

# The recursion's state, which follows the outlook.
_FORECAST, _RECALLED, _DIFFERENCE, _ERROR, _MEMORY = range(5)

_LONGEST_LAG = 2
_LARGEST_ROOT = 0.98


class Arfima(VarianceFilter):
    """Long memory in y = ln v, where v is a bar's variance from its range, by default AddRS:

        (1 - a₁L - a₂L²) (1 - L)^d (y[t] - mean y) = (1 + m₁L + m₂L²) e[t]
        σ²[t] = multiple · exp(forecast of y[t] + var(e) / 2)

    The first line is fitted by least squares, with its orders by Schwarz's criterion unless `p`
    and `q` give them. The multiple and the mean return follow, by likelihood. Where v is zero the
    squared return stands in, and a bar with neither is passed over. An error counts for at most
    ln(cap²).
    """

    minimum_bars = 500
    needs_range = True
    own_parameters = (Parameter("multiple", (1, 2), 0.01, 100),)

    def __init__(self, options: Options, errors: str) -> None:
        super().__init__(options, errors)
        self._estimator = ESTIMATORS.index(options.choice("estimator", ESTIMATORS))
        self._from_open = options.choice("reference", ("open", "close")) == "open"
        lags = (
            range(_LONGEST_LAG + 1)
            if options.text(key) is None
            else [options.count(key, 0, 0, _LONGEST_LAG)]
            for key in ("p", "q")
        )
        self._orders = list(product(*lags))

    def first_step(self, moves: Floats) -> Floats:
        _, terms = min(self._contest(moves), key=lambda entry: entry[0].schwarz or 0.0)
        return np.append(terms, 2 * self._misfit_of_logs(moves)(terms).mean())

    def candidates(self, moves: Floats) -> list[Candidate]:
        if len(self._orders) == 1:
            return []
        found = [candidate for candidate, _ in self._contest(moves)]
        best = min(found, key=lambda candidate: candidate.schwarz or 0.0)
        return [replace(candidate, chosen=candidate is best) for candidate in found]

    def constants(self, moves: Floats) -> Floats:
        return np.append(np.nanmean(self._logs(moves)), super().constants(moves))

    def start(self, params: Floats) -> Floats:
        mean, _ = before_the_window(params)
        scale = np.sqrt(_variance(params, 0.0))
        return np.concatenate(((mean, scale, scale), np.zeros(_MEMORY + MEMORY)))

    def advance(self, params: Floats, state: Floats, moves: Floats) -> Floats:
        return _advance(params, state, moves, self._estimator, self._from_open)

    def persistence(self, params: Floats) -> Floats:
        return np.full(2, effective_persistence(*params[_ARMA : _ARMA + _TERMS]))

    def slack(self, values: Floats) -> Floats:
        return np.ones(1)

    def describe(self, params: Floats, moves: Floats) -> list[Estimate]:
        terms = params[_ARMA : _ARMA + _TERMS]
        orders = (int(np.count_nonzero(lags)) for lags in terms[1:].reshape(2, -1))
        return [
            *estimates(self._misfit_of_logs(moves), _terms(*orders), terms),
            Estimate("residual_variance", float(params[_RESIDUAL_VARIANCE])),
            *super().describe(params, moves),
        ]

    def _contest(self, moves: Floats) -> list[tuple[Candidate, Floats]]:
        """Each order's best terms. An order whose search fails drops out."""
        misfit, entries = self._misfit_of_logs(moves), []
        for p, q in self._orders:
            try:
                terms = minimise(misfit, _terms(p, q), _roots_inside)
            except FitError:
                continue
            halved_squares = misfit(terms)
            count = len(halved_squares)
            likelihood = -count / 2 * float(np.log(4 * np.pi * halved_squares.mean()) + 1)
            schwarz = (1 + p + q) * float(np.log(count)) - 2 * likelihood
            entries.append((Candidate("log_variance", p, q, likelihood, schwarz=schwarz), terms))
        if not entries:
            raise FitError("the search for d did not converge at any order")
        return entries

    def _logs(self, moves: Floats) -> Floats:
        return _log_variances(moves, self._estimator, self._from_open)

    def _misfit_of_logs(self, moves: Floats) -> Misfit:
        """e²/2, and linear beyond the cap, as Huber has it."""
        logs = self._logs(moves)
        logs -= np.nanmean(logs)
        seen, limit = ~np.isnan(logs), 2 * np.log(self._density.cap)

        def misfit(terms: Floats) -> Floats:
            forecasts = _forecasts(terms, np.zeros(_MEMORY + MEMORY), logs, limit)
            errors = (logs - forecasts[:-1])[seen]
            capped = np.clip(errors, -limit, limit)
            return np.asarray(capped * (errors - capped / 2))

        return misfit


def _terms(p: int, q: int) -> list[Parameter]:
    """d, then the AR and the MA terms. Those beyond the orders are held at zero."""
    terms = [Parameter("d", (0.4, 0.1), 0, 0.95)]
    for name, order in (("ar", p), ("ma", q)):
        for lag in range(1, _LONGEST_LAG + 1):
            bound = 2.0 * (lag <= order)
            terms.append(Parameter(f"{name}{lag}", (0,), -bound, bound))
    return terms


def _roots_inside(terms: Floats) -> Floats:
    """Both polynomials must damp a shock: the triangle of a stable AR(2), slightly shrunk."""
    _, ar1, ar2, ma1, ma2 = terms
    sums = np.array([ar2 + ar1, ar2 - ar1, -ar2, -ma2 - ma1, ma1 - ma2, ma2])
    return np.asarray(_LARGEST_ROOT - sums)


@kernel
def _log_variances(moves: Floats, estimator: int, from_open: bool) -> Floats:
    logs = np.empty(len(moves))
    for n in range(len(moves)):
        variance = bar_variance(moves[n], estimator, from_open)
        if variance <= 0:
            variance = moves[n, RETURN] ** 2
        logs[n] = np.log(variance) if variance > 0 else np.nan
    return logs


@kernel
def _forecasts(terms: Floats, state: Floats, logs: Floats, limit: float) -> Floats:
    """The forecast before each of the centred `logs`, and after the last."""
    d, ar1, ar2, ma1, ma2 = terms
    weights, memory = memory_weights(d), state[_MEMORY:]
    forecasts = np.full(len(logs) + 1, state[_FORECAST])
    for n in range(len(logs)):
        error = 0.0 if np.isnan(logs[n]) else min(max(logs[n] - forecasts[n], -limit), limit)
        difference = forecasts[n] + error - state[_RECALLED]
        state[_RECALLED] = remember(memory, weights, forecasts[n] + error)
        recent = ar1 * difference + ar2 * state[_DIFFERENCE] + ma1 * error + ma2 * state[_ERROR]
        state[_DIFFERENCE], state[_ERROR] = difference, error
        forecasts[n + 1] = state[_RECALLED] + recent
    state[_FORECAST] = forecasts[-1]
    return forecasts


@kernel
def _variance(params: Floats, forecast: float) -> float:
    mean_log = params[_MEAN_LOG] + forecast
    return float(params[_MULTIPLE] * np.exp(mean_log + params[_RESIDUAL_VARIANCE] / 2))


@kernel
def _advance(
    params: Floats, state: Floats, moves: Floats, estimator: int, from_open: bool
) -> Floats:
    logs = _log_variances(moves, estimator, from_open) - params[_MEAN_LOG]
    terms, limit = params[_ARMA : _ARMA + _TERMS], 2 * np.log(params[CAP])
    forecasts = _forecasts(terms, state[OUTLOOK:], logs, limit)
    outlooks = np.empty((len(moves), OUTLOOK))
    for n in range(len(moves)):
        for column in range(OUTLOOK):
            outlooks[n, column] = state[column]
        take_return(params, state, moves[n, RETURN])
        set_variance(params, state, _variance(params, forecasts[n + 1]))
    return outlooks
