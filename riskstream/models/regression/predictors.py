"""What is known before each bar: a filter's outlook, and the predictors that follow it."""

import numpy as np

from riskstream.arrays import Floats, kernel
from riskstream.models.filters.base import LONG_SCALE, OUTLOOK, PERCENT, SHORT_SCALE, Filter
from riskstream.models.moves import LOG_VOLUME, RETURN, TIME
from riskstream.models.options import Options
from riskstream.models.regression.outside import OutsideSeries

# An outlook is the filter's, then these, then the user's series. In a state, the usual volume and
# the filter's own state come after it.
_VOLATILITY, _VOLUME, _RETURN, _OUTSIDE = range(OUTLOOK, OUTLOOK + 4)

_VOLUME_BARS = 50  # the span of the average that counts as usual


class Predictors:
    """Volatility, volume and return, and the user's series.

    If `relative`, they are ln σ, the log volume over its recent average, and the return over σ,
    none of which drifts as the years pass. A bar without volume counts as a usual one.
    """

    def __init__(self, options: Options, filter: Filter, relative: bool) -> None:
        self.filter, self._relative = filter, relative
        self.outside = OutsideSeries(options)
        own = ("log_volatility" if relative else "volatility", "log_volume", "return")
        self.names = (*own, *self.outside.names)
        self.wanted = np.ones(len(self.names), dtype=bool)
        self.wanted[1:3] = options.flag("volume", True), options.flag("returns", False)
        self._width = OUTLOOK + len(self.names)

    def replay(self, params: Floats, moves: Floats) -> tuple[Floats, Floats]:
        """The outlook before each move, and the state after the last. Reads the user's file."""
        own = self.filter.start(params)
        state = np.concatenate((own[:OUTLOOK], np.zeros(len(self.names) + 1), own))
        state[_VOLATILITY] = _volatility(own, self._relative)
        volumes = moves[moves[:, LOG_VOLUME] > 0, LOG_VOLUME]
        if len(volumes) and not self._relative:
            state[_VOLUME] = state[self._width] = volumes[0]
        outlooks = self.advance(params, state, moves)
        known = self.outside.known_after(moves[:, TIME])
        outlooks[0, _OUTSIDE:], outlooks[1:, _OUTSIDE:] = np.nan, known[:-1]
        state[_OUTSIDE : self._width] = known[-1]
        return outlooks, state

    def advance(self, params: Floats, state: Floats, moves: Floats) -> Floats:
        """The user's series keep the values that the last fit read."""
        filtered = self.filter.advance(params, state[self._width + 1 :], moves)
        return _advance(state, moves, filtered, self._width, self._relative)

    def values(self, outlooks: Floats) -> Floats:
        return outlooks[:, OUTLOOK : self._width]


@kernel
def _volatility(outlook: Floats, relative: bool) -> float:
    percent = PERCENT * (outlook[LONG_SCALE] + outlook[SHORT_SCALE]) / 2
    return float(np.log(percent) if relative else percent)


@kernel
def _advance(state: Floats, moves: Floats, filtered: Floats, width: int, relative: bool) -> Floats:
    outlooks = np.empty((len(moves), width))
    for n in range(len(moves)):
        for column in range(width):
            outlooks[n, column] = state[column]
        state[_RETURN] = moves[n, RETURN] * (1 / state[LONG_SCALE] if relative else PERCENT)
        volume, usual = moves[n, LOG_VOLUME], state[width]
        if volume > 0:
            usual = usual or volume
            state[width] = usual + (volume - usual) / _VOLUME_BARS
        state[_VOLUME] = (volume if volume > 0 else usual) - (usual if relative else 0.0)
        for column in range(OUTLOOK):
            later = n + 1 < len(moves)
            state[column] = filtered[n + 1, column] if later else state[width + 1 + column]
        state[_VOLATILITY] = _volatility(state, relative)
    return outlooks
