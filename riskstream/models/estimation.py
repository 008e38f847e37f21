"""Bounded maximum likelihood, and its robust standard errors."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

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


@dataclass(frozen=True)
class Estimate:
    name: str
    value: float
    standard_error: float | None = None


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


def standard_errors(
    misfit: Misfit, parameters: Sequence[Parameter], values: Floats
) -> list[float | None]:
    """The sandwich H⁻¹ S H⁻¹ of Bollerslev and Wooldridge. A value on its bound has none."""
    steps = _STEP * np.maximum(np.abs(values), 0.01)
    free = [
        n
        for n, parameter in enumerate(parameters)
        if parameter.low < values[n] - 2 * steps[n] and values[n] + 2 * steps[n] < parameter.high
    ]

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
    return errors
