"""A bar's variance from its open, high, low and close."""

import numpy as np

from riskstream.arrays import Floats, kernel
from riskstream.models.moves import HIGH, LOW, OPEN, RETURN

ESTIMATORS = ("addrs", "parkinson", "garman-klass", "rogers-satchell", "yang-zhang")
_ADDRS, _PARKINSON, _GARMAN_KLASS, _ROGERS_SATCHELL, _YANG_ZHANG = range(5)

_CLOSE_WEIGHT = 0.34 / 2.34  # Yang and Zhang's k, for a long sample


@kernel
def bar_variance(move: Floats, estimator: int, from_open: bool) -> float:
    """With b = ln(H/O), c = ln(L/O), x = ln(C/O), and the gap o = ln(O / reference):

        rogers-satchell  RS = b(b - x) + c(c - x)
        addrs            RS + x²/2 · (1{H = O or H = C} + 1{L = O or L = C})
        parkinson        (b - c)² / (4 ln 2)
        garman-klass     (b - c)² / 2 - (2 ln 2 - 1) x²
        yang-zhang       o² + k x² + (1 - k) RS

    Unless `from_open`, the bar is taken to open at the reference.
    """
    gap = move[OPEN] if from_open else 0.0
    b, c, x = max(move[HIGH] - gap, 0.0), min(move[LOW] - gap, 0.0), move[RETURN] - gap
    rogers_satchell = b * (b - x) + c * (c - x)
    if estimator == _ADDRS:
        ends = int(b == max(x, 0.0)) + int(c == min(x, 0.0))
        return float(rogers_satchell + ends * x**2 / 2)
    if estimator == _PARKINSON:
        return float((b - c) ** 2 / (4 * np.log(2)))
    if estimator == _GARMAN_KLASS:
        return float((b - c) ** 2 / 2 - (2 * np.log(2) - 1) * x**2)
    if estimator == _YANG_ZHANG:
        return float(gap**2 + _CLOSE_WEIGHT * x**2 + (1 - _CLOSE_WEIGHT) * rogers_satchell)
    return float(rogers_satchell)
