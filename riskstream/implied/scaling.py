"""The scaling law, which carries risk from the traded maturities to any horizon."""

from dataclasses import dataclass

import numpy as np

from riskstream.arrays import Floats


@dataclass(frozen=True)
class Line:
    """log10 VaR = intercept + slope · log10 days. Two points leave no error to measure."""

    slope: float
    intercept: float
    slope_error: float | None
    r_squared: float | None

    def at(self, days: float) -> float:
        return float(10 ** min(self.intercept + self.slope * np.log10(days), 300))


def fit_line(days: Floats, values: Floats, weights: Floats | None = None) -> Line:
    """By least squares, from two or more maturities."""
    x, y = np.log10(days), np.log10(values)
    share = np.full(len(x), 1 / len(x)) if weights is None else weights / weights.sum()
    dx, dy = x - share @ x, y - share @ y
    slope = float(share @ (dx * dy) / (share @ dx**2))
    intercept = float(share @ (y - slope * x))
    if len(x) == 2:
        return Line(slope, intercept, None, None)
    unexplained, total = float(share @ (dy - slope * dx) ** 2), float(share @ dy**2)
    error = float(np.sqrt(unexplained / (len(x) - 2) / (share @ dx**2)))
    return Line(slope, intercept, error, 1 - unexplained / total if total else None)
