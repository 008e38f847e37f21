"""Long memory at a fixed cost a bar.

The fractional difference is (1 - L)^d = 1 - Σ π[k] L^k, with π[1] = d and

    π[k] = sin(πd) / π · ∫ exp(-k s) (exp(s) - 1)^d ds,  over s > 0.

The trapezoid rule in ln s turns the lags from 2 on into a sum of exponential averages. That is
within 1% of every weight out to 1,000 lags.
"""

import numpy as np

from riskstream.arrays import Floats, kernel

_RATES = np.exp(np.arange(2.5, -12.5, -1.0))
_DECAYS = np.exp(-_RATES)
_LOG_GROWTH = np.log(np.expm1(_RATES))

# A memory is one decaying sum for each rate, then the latest value. All start at zero.
MEMORY = len(_RATES) + 1

_RESPONSE_LAGS = 1000
_MATCHED_LAG = 20


@kernel
def memory_weights(d: float) -> Floats:
    weights = np.full(MEMORY, d)
    for n in range(MEMORY - 1):
        weights[n] = np.sin(np.pi * d) / np.pi * _RATES[n] * np.exp(d * _LOG_GROWTH[n]) * _DECAYS[n]
    return weights


@kernel
def remember(memory: Floats, weights: Floats, value: float) -> float:
    """Take in x[t], and give Σ π[k] x[t+1-k]."""
    total = weights[-1] * value
    for n in range(MEMORY - 1):
        memory[n] = _DECAYS[n] * (memory[n] + memory[-1])
        total += weights[n] * memory[n]
    memory[-1] = value
    return float(total)


@kernel
def effective_persistence(d: float, ar1: float, ar2: float, ma1: float, ma2: float) -> float:
    """The geometric rate that matches the autocorrelation of an ARFIMA's forecasts at 20 bars.

    For GARCH(1,1), whose squared shocks are an ARMA(1,1), this is α + β.
    """
    fractional = np.zeros(_RESPONSE_LAGS)  # both begin with two zeros, for the lags
    response = np.zeros(_RESPONSE_LAGS)
    for n in range(2, _RESPONSE_LAGS):
        fractional[n] = 1.0 if n == 2 else fractional[n - 1] * (n - 3 + d) / (n - 2)
        response[n] = fractional[n] + ma1 * fractional[n - 1] + ma2 * fractional[n - 2]
        response[n] += ar1 * response[n - 1] + ar2 * response[n - 2]
    earlier, later = response[3:-_MATCHED_LAG], response[3 + _MATCHED_LAG :]
    covariance = np.sum(earlier * later)
    if covariance <= 0:
        return 0.0
    return float(min(covariance / np.sum(earlier**2), 1.0) ** (1 / _MATCHED_LAG))
