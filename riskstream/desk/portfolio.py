"""Filtered historical simulation: today's forecasts give the sizes, past residuals the dependence.

In scenario t the book loses L[t] = -Σ e[i] s[i] z[t, i], for exposures e and residuals z. The scale
s makes the quantile of each instrument's own column equal to its forecast VaR, on each side and at
each level. VaR is the mean of L over the ranks around the quantile, and ES its mean beyond. Each
term's mean over the same scenarios is its contribution, so contributions sum to the total.
"""

from collections.abc import Sequence

import numpy as np

from riskstream.arrays import Flags, Floats, Ints, kernel
from riskstream.terms import ES, LONG, SHORT, VAR

# Dependence is read no further out than leaves this many scenarios, and carried on from there.
_FEWEST_BEYOND = 20
_FEWEST_PERIODS = 5  # the same, for scenarios that overlap
_WIDEST_TAIL = 0.1
_LARGEST_MOVE = 50.0  # a log return; money must stay finite


class Simulation:
    def __init__(self, table: Floats, levels: Sequence[float], overlap: int = 1) -> None:
        """`table` is [scenario, instrument]; `overlap` rows in a run share some of their moves."""
        rows = len(table)
        fewest = max(_FEWEST_BEYOND, _FEWEST_PERIODS * overlap)
        beyond = [int(min(max((1 - q) * rows, fewest), _WIDEST_TAIL * rows)) for q in levels]
        ranks = [[(n // 2, n + n // 2 + 1), (0, max(n, 1))] for n in beyond]
        self._ranks = np.array(ranks)  # [level, VAR or ES, first or stop], worst first
        self._columns = np.ascontiguousarray(table.T)
        self._own = np.zeros((table.shape[1], 2, len(levels), 2))
        ordered = np.sort(self._columns)
        losses = np.maximum(np.stack((-ordered, ordered[:, ::-1]), axis=1), 0)  # by side
        for level, kind in np.ndindex(len(levels) * bool(rows), 2):
            self._own[:, :, level, kind] = losses[..., slice(*ranks[level][kind])].mean(axis=2)
        self.is_known = np.asarray((self._own > 0).all(axis=(1, 2, 3)))

    def unit_risks(self, exposures: Floats, forecasts: Floats) -> Floats:
        """[instrument, level, VAR or ES]: what one unit of money in each adds to the book's risk.

        `forecasts` are log returns, [instrument, side, level, VAR or ES]. An instrument whose
        dependence is not known adds the whole of its own risk.
        """
        forecasts = np.clip(forecasts, -_LARGEST_MOVE, _LARGEST_MOVE)
        simple = np.stack((-np.expm1(-forecasts[:, LONG]), np.expm1(forecasts[:, SHORT])), axis=1)
        simple = np.maximum(simple, 0)
        units: Floats = np.where(
            (exposures >= 0)[:, None, None], simple[:, LONG], -simple[:, SHORT]
        )
        _simulate(self._columns, self._own, self._ranks, self.is_known, exposures, simple, units)
        return units


@kernel
def _simulate(
    columns: Floats,
    own: Floats,
    ranks: Ints,
    is_known: Flags,
    exposures: Floats,
    risks: Floats,
    units: Floats,
) -> None:
    """Fills in the `units` of the instruments that are known."""
    for level in range(len(ranks)):
        totals = np.zeros(2)
        for kind in range(2):
            gains, scales = np.zeros(columns.shape[1]), np.zeros((len(columns), 2))
            for n in range(len(columns)):
                for side in range(2 * is_known[n]):
                    scales[n, side] = risks[n, side, level, kind] / own[n, side, level, kind]
                down, up = exposures[n] * scales[n, LONG], exposures[n] * scales[n, SHORT]
                for row in range(len(gains)):
                    gains[row] += columns[n, row] * (down if columns[n, row] < 0 else up)
            chosen = _worst(gains, ranks[level, kind, 1])[ranks[level, kind, 0] :]
            for n in range(len(columns)):
                if is_known[n]:
                    units[n, level, kind] = 0
                    for row in chosen:
                        scale = scales[n, LONG if columns[n, row] < 0 else SHORT]
                        units[n, level, kind] -= columns[n, row] * scale / len(chosen)
                totals[kind] += exposures[n] * units[n, level, kind]
        for n in range(len(columns)):  # VaR is not below zero, nor ES below VaR
            units[n, level, VAR] *= totals[VAR] >= 0
            if totals[ES] < max(totals[VAR], 0):
                units[n, level, ES] = units[n, level, VAR]


@kernel
def _worst(gains: Floats, count: int) -> Ints:
    """The rows of the lowest gains, lowest first."""
    rows, lowest = np.zeros(count, np.int64), np.full(count, np.inf)
    for row in range(len(gains)):
        place = count - 1
        if gains[row] < lowest[place]:
            while place and gains[row] < lowest[place - 1]:
                rows[place], lowest[place] = rows[place - 1], lowest[place - 1]
                place -= 1
            rows[place], lowest[place] = row, gains[row]
    return rows
