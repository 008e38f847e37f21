"""Adds an instrument's moves up to days, the record from which stress scenarios are drawn."""

import msgspec
import numpy as np

from riskstream.arrays import Floats
from riskstream.market.times import DAY, HOUR
from riskstream.models.moves import RETURN, TIME

_EVENING = 3 * HOUR  # from 21:00 UTC, trading belongs to the next date


class DaySum(msgspec.Struct, array_like=True):
    date: int = 0  # days since 1970
    change: float = 0.0

    def add(self, moves: Floats) -> list[tuple[int, float]]:
        """Returns the days that these moves have ended."""
        if len(moves) == 1 and (moves.item(0, TIME) + _EVENING) // DAY == self.date:
            self.change += moves.item(0, RETURN)
            return []
        dates = np.append(self.date, (moves[:, TIME] + _EVENING) // DAY).astype(int)
        dates, groups = np.unique(dates, return_inverse=True)
        changes = np.bincount(groups, np.append(self.change, moves[:, RETURN]))
        *ended, (self.date, self.change) = zip(dates.tolist(), changes.tolist(), strict=True)
        return [day for day in ended if day[0]]
