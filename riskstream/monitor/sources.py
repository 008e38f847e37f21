"""How far the wall clock may close a source's bars."""

from collections import deque

from riskstream.market.lanes import Lane
from riskstream.market.times import SECOND

_LAG_MEMORY = 2 * SECOND


class SourceClock:
    """Trails the wall clock by the age of the source's recent ticks.

    So a backlog holds the bars open that it still has to fill.
    """

    def __init__(self, name: str, lateness: int) -> None:
        self.name = name
        self.lateness = lateness
        self.connected = False
        self.listening_since = 0  # stays 0 under the event clock
        self.sealed = 0
        self.gaps = 0  # trades that its ids show to be missing
        self.lanes: dict[str, Lane] = {}
        self._lags: deque[tuple[int, int]] = deque()  # (when, lag), the lags falling

    @property
    def lag(self) -> int:
        return self._lags[0][1] if self._lags else 0

    def heard(self, tick_time: int, now: int) -> None:
        lag = max(now - tick_time, 0)
        while self._lags and self._lags[-1][1] <= lag:
            self._lags.pop()
        self._lags.append((now, lag))
        self._forget(now)

    def caught_up(self, time: int) -> None:
        """Everything that the source had at `time` has been handed over."""
        self.sealed = max(self.sealed, time - self.lag - self.lateness)
        self._forget(time)  # afterwards, or a stall of our own would pass for a quiet market

    def _forget(self, now: int) -> None:
        while self._lags and self._lags[0][0] < now - _LAG_MEMORY:
            self._lags.popleft()
