"""Filtered historical simulation: today's forecasts give the sizes, past residuals the dependence.

In scenario t the book loses L[t] = -Σ e[i] s[i] z[t, i], for exposures e and residuals z. The scale
s makes the quantile of each instrument's own column equal to its forecast VaR, on each side and at
each level. VaR is the mean of L over the ranks around the quantile, and ES its mean beyond. Each
term's mean over the same scenarios is its contribution, so contributions sum to the total.
"""

from collections.abc import Sequence

import numpy as np

from riskstream.arrays import Floats
from riskstream.terms import ES, LONG, SHORT, VAR

# Dependence is read no further out than leaves this many scenarios, and carried on from there.
_FEWEST_BEYOND = 20
_FEWEST_PERIODS = 5  # the same, for scenarios that overlap
_WIDEST_TAIL = 0.1


class Simulation:
    def __init__(self, table: Floats, levels: Sequence[float], overlap: int = 1) -> None:
        """`table` is [scenario, instrument]; `overlap` rows in a run share some of their moves."""
        rows = len(table)
        fewest = max(_FEWEST_BEYOND, _FEWEST_PERIODS * overlap)
        beyond = [int(min(max((1 - q) * rows, fewest), _WIDEST_TAIL * rows)) for q in levels]
        self._ranks = [(slice(n // 2, n + n // 2 + 1), slice(0, max(n, 1))) for n in beyond]
        self._losses = np.stack((np.maximum(-table, 0), np.maximum(table, 0)))  # by side
        self._own = np.zeros((table.shape[1], 2, len(levels), 2))
        worst_first = -np.sort(-self._losses, axis=1)
        for level, kind in np.ndindex(len(levels) * bool(rows), 2):
            self._own[:, :, level, kind] = worst_first[:, self._ranks[level][kind]].mean(axis=1).T
        self.is_known = np.asarray((self._own > 0).all(axis=(1, 2, 3)))

    def unit_risks(self, exposures: Floats, forecasts: Floats) -> Floats:
        """[instrument, level, VAR or ES]: what one unit of money in each adds to the book's risk.

        `forecasts` are log returns, [instrument, side, level, VAR or ES]. An instrument whose
        dependence is not known adds the whole of its own risk.
        """
        simple = np.stack((-np.expm1(-forecasts[:, LONG]), np.expm1(forecasts[:, SHORT])), axis=1)
        simple = np.maximum(simple, 0)
        units: Floats = np.where(
            (exposures >= 0)[:, None, None], simple[:, LONG], -simple[:, SHORT]
        )
        if not (known := self.is_known).any():
            return units
        scales = np.divide(
            simple, self._own, out=np.zeros(simple.shape), where=known[:, None, None, None]
        )
        falls, rises = self._losses
        sized = (exposures[:, None, None, None] * scales).reshape(len(exposures), 2, -1)
        gains = sized[:, SHORT].T @ rises.T - sized[:, LONG].T @ falls.T
        for (level, kind), gain in zip(np.ndindex(units.shape[1:]), gains, strict=True):
            ranks = self._ranks[level][kind]
            worst = np.flatnonzero(gain <= np.partition(gain, ranks.stop - 1)[ranks.stop - 1])
            chosen = worst[gain[worst].argsort(kind="stable")][ranks]
            fall, rise = self._losses[:, chosen].sum(axis=1) / len(chosen)
            scale = scales[:, :, level, kind]
            units[known, level, kind] = (fall * scale[:, LONG] - rise * scale[:, SHORT])[known]
        totals = np.tensordot(exposures, units, 1)
        units[:, totals[:, VAR] < 0, VAR] = 0
        short_of_var = totals[:, ES] < np.maximum(totals[:, VAR], 0)
        units[:, short_of_var, ES] = units[:, short_of_var, VAR]
        return units
