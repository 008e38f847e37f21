"""Where bars start and end."""

from dataclasses import dataclass

import numpy as np

from riskstream.arrays import Ints
from riskstream.market.hours import Hours
from riskstream.market.times import DAY


@dataclass(frozen=True)
class Grid:
    """Bars of one length, counted from each open and each close, or else from 00:00 UTC.

    The last bar before one of those may be short. A daily bar runs from one open to the next.
    """

    length: int
    hours: Hours | None = None

    def period(self, time: int) -> tuple[int, int]:
        """The start and end of the bar that holds `time`."""
        anchor, limit = time - time % DAY, time - time % DAY + DAY
        if self.hours is not None:
            edges = self._edges(self.hours)
            if 0 < (after := int(edges.searchsorted(time, side="right"))) < len(edges):
                anchor, limit = int(edges[after - 1]), int(edges[after])
        if self.length == DAY:
            return anchor, limit
        start = time - (time - anchor) % self.length
        return start, min(start + self.length, limit)

    def starts(self, times: Ints) -> Ints:
        anchors, _ = self._stretches(times)
        return anchors if self.length == DAY else times - (times - anchors) % self.length

    def ends(self, starts: Ints) -> Ints:
        _, limits = self._stretches(starts)
        return limits if self.length == DAY else np.minimum(starts + self.length, limits)

    def _edges(self, hours: Hours) -> Ints:
        return hours.opens if self.length == DAY else hours.edges

    def _stretches(self, times: Ints) -> tuple[Ints, Ints]:
        anchors = times - times % DAY
        limits = anchors + DAY
        if self.hours is not None:
            edges = self._edges(self.hours)
            after = edges.searchsorted(times, side="right")
            known = (after > 0) & (after < len(edges))
            anchors[known], limits[known] = edges[after[known] - 1], edges[after[known]]
        return anchors, limits
