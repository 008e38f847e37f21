"""Where bars start and end."""

from dataclasses import dataclass

import numpy as np

from riskstream.arrays import Ints
from riskstream.market.times import DAY


@dataclass(frozen=True)
class Grid:
    """Bars of one length, counted from 00:00 UTC. A day's last bar may be cut short."""

    length: int

    def period(self, time: int) -> tuple[int, int]:
        """The start and end of the bar that holds `time`."""
        midnight = time - time % DAY
        start = time - (time - midnight) % self.length
        return start, min(start + self.length, midnight + DAY)

    def starts(self, times: Ints) -> Ints:
        return times - times % DAY % self.length

    def ends(self, starts: Ints) -> Ints:
        return np.minimum(starts + self.length, starts - starts % DAY + DAY)
