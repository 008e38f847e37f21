"""Joint scenarios for a set of instruments, from their own past moves."""

from collections.abc import Sequence

import numpy as np

from riskstream.arrays import Floats
from riskstream.models.moves import RESIDUAL, SEASON, TIME
from riskstream.models.plan import SCENARIO_MOVES

REFRESH_BARS = 50  # between two drawings of a book's scenarios
_USED = SCENARIO_MOVES - 1_000  # the rest is room for moves that are newer than a drawing
_FEWEST_ROWS, _MOST_ROWS = 250, 3_000
_NEARLY_ALL = 0.9
_FEWEST_SEEN, _LEAST_SHARE = 30, 0.25  # for an instrument's column to say anything
_PERIODS = 100  # that do not overlap, behind a longer horizon


class Past:
    """The time, residual and seasonal scale of an instrument's latest moves."""

    def __init__(self) -> None:
        self._rows, self._count = np.empty((0, 3)), 0

    @property
    def rows(self) -> Floats:
        return self._rows[: self._count]

    def add(self, moves: Floats) -> None:
        """Moves that it has already are passed over, and older ones are put in front."""
        new, rows = moves[:, [TIME, RESIDUAL, SEASON]], self.rows
        if len(new) == 1 and 0 < len(rows) < len(self._rows) and new[0, 0] > rows[-1, 0]:
            self._rows[self._count] = new[0]
            self._count += 1
            return
        rows = np.concatenate((rows, new))
        rows = rows[np.unique(rows[:, 0], return_index=True)[1]][-SCENARIO_MOVES:]
        self._rows, self._count = np.concatenate((rows, np.empty((500, 3)))), len(rows)

    def before(self, time: int) -> Floats:
        stop = int(self.rows[:, 0].searchsorted(time))
        return self.rows[max(0, stop - _USED) : stop]


def is_young(pasts: Sequence[Floats]) -> bool:
    """So that every new bar matters."""
    return any(len(past) < _FEWEST_ROWS for past in pasts)


def one_bar(pasts: Sequence[Floats]) -> Floats:
    """[scenario, instrument]: residuals at the latest times when the most of them traded.

    One that did not trade did not move. The column of one that was seldom there is all zero.
    """
    times, counts = np.unique(np.concatenate([past[:, 0] for past in pasts]), return_counts=True)
    full = int(np.sum(counts >= _NEARLY_ALL * counts.max(initial=0)))
    rank = np.minimum(counts, np.ceil(_NEARLY_ALL * counts.max(initial=0)))
    times = np.sort(times[rank.argsort(kind="stable")[-min(max(full, _FEWEST_ROWS), _MOST_ROWS) :]])
    table = np.zeros((len(times), len(pasts)))
    for column, past in zip(table.T, pasts, strict=True):
        _, rows, own = np.intersect1d(times, past[:, 0], True, return_indices=True)
        if len(rows) >= max(_FEWEST_SEEN, _LEAST_SHARE * len(times)):
            column[rows] = past[own, 1]
    return table


def many_bars(pasts: Sequence[Floats], bars: int) -> tuple[Floats, int]:
    """As `one_bar`, for each instrument's sum of its last few moves. Also returns how few.

    A sum is carried forward while its market is closed, so different hours can share a row.
    """
    seen = [len(past) for past in pasts if len(past) >= _FEWEST_SEEN]
    length = max(1, min(bars, int(np.median(seen or [0])) // _PERIODS))
    times = np.unique(np.concatenate([past[:, 0] for past in pasts]))
    times = times[::-1][:: -(-len(times) // _MOST_ROWS) or 1][::-1]
    table = np.zeros((len(times), len(pasts)))
    for column, past in zip(table.T, pasts, strict=True):
        stops = past[:, 0].searchsorted(times, side="right")
        if np.count_nonzero(stops) >= max(_FEWEST_SEEN, _LEAST_SHARE * len(times)):
            sums = np.append(0, np.cumsum(past[:, 1] * past[:, 2]))
            column[:] = sums[stops] - sums[np.maximum(stops - length, 0)]
    return table, length
