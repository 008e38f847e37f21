"""Bounded maximum likelihood, and its robust standard errors."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from riskstream.arrays import Floats
from riskstream.errors import FitError

# From parameters to the negative log-likelihood of each observation.
Misfit = Callable[[Floats], Floats]

_HOPELESS = 1e6
_STEP = 1e-4


@dataclass(frozen=True)
class Parameter:
    """Starts and bounds are for moves whose typical size is 1."""

    name: str
    starts: tuple[float, ...]  # the n-th of every parameter make up the n-th starting point
    low: float
    high: float
    dimension: int = 0  # it scales with the moves to this power
    least_step: float = 0  # for standard errors, where the likelihood has kinks to step across


@dataclass(frozen=True)
class Estimate:
    name: str
    value: float
    standard_error: float | None = None
    on_bound: bool = False  # the search stopped at a limit of what is allowed

    def scaled(self, factor: float) -> "Estimate":
        error = self.standard_error and self.standard_error * factor
        return replace(self, value=self.value * factor, standard_error=error)


def minimise(
    misfit: Misfit,
    parameters: Sequence[Parameter],
    slack: Callable[[Floats], Floats] | None = None,
) -> Floats:
    """The best values within the bounds, and with `slack` at or above zero.

    The search never starts from an earlier fit, so a fit depends on its window alone.
    """

    def objective(values: Floats) -> float:
        mean = float(misfit(values).mean())
        return mean if np.isfinite(mean) else _HOPELESS

    points = max(len(parameter.starts) for parameter in parameters)
    starts = [np.array([p.starts[n % len(p.starts)] for p in parameters]) for n in range(points)]
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        for start in sorted(starts, key=objective):
            result = optimize.minimize(
                objective,
                start,
                method="SLSQP",
                bounds=[(p.low, p.high) for p in parameters],
                constraints=[] if slack is None else [{"type": "ineq", "fun": slack}],
                options={"ftol": 1e-11, "maxiter": 300},
            )
            if result.success and result.fun <= objective(start) < _HOPELESS:
                return np.asarray(result.x)
    raise FitError("the likelihood search did not converge from any starting point")


def estimates(misfit: Misfit, parameters: Sequence[Parameter], values: Floats) -> list[Estimate]:
    """Those that were searched for, with errors from Bollerslev and Wooldridge's H⁻¹ S H⁻¹.

    A value on its bound has no standard error. One that was searched as 1/x is given as x.
    """
    steps = _STEP * np.maximum(np.abs(values), 0.01)
    free = [
        n
        for n, parameter in enumerate(parameters)
        if parameter.low < values[n] - 2 * steps[n] and values[n] + 2 * steps[n] < parameter.high
    ]
    steps = np.maximum(steps, [parameter.least_step for parameter in parameters])

    def slopes(function: Misfit, at: Floats) -> Floats:
        shifts = np.diag(steps)
        return np.array(
            [(function(at + shifts[n]) - function(at - shifts[n])) / (2 * steps[n]) for n in free]
        )

    errors: list[float | None] = [None] * len(parameters)
    if free:
        with np.errstate(all="ignore"):
            scores = slopes(misfit, values)
            hessian = slopes(lambda at: slopes(misfit, at).sum(axis=1), values)
        if np.isfinite(hessian).all():
            influence = np.linalg.pinv(hessian) @ scores
            for n, row in zip(free, influence, strict=True):
                errors[n] = float(np.sqrt(np.sum(row**2)))
    return [
        _upright(Estimate(parameter.name, float(values[n]), errors[n], n not in free))
        for n, parameter in enumerate(parameters)
        if parameter.low < parameter.high
    ]


def _upright(estimate: Estimate) -> Estimate:
    if not estimate.name.startswith("1/"):
        return estimate
    # x = (1/x) · x², and the delta method scales the error by x² too.
    return replace(estimate.scaled(estimate.value**-2), name=estimate.name.removeprefix("1/"))
