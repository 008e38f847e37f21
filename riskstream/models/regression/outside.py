"""The user's own predictors, lagged so that none is used before it was known."""

import numpy as np

from riskstream.arrays import Floats
from riskstream.errors import FitError, InputError
from riskstream.market.times import DAY, HOUR, format_time
from riskstream.models.options import Options, Series

_MOST_SERIES = 8
_SHORTEST_DAY = 20 * HOUR  # daily bars start closer than a day when the clocks change


class OutsideSeries:
    """The columns of the file that the option `predictors` names; none without it."""

    def __init__(self, options: Options) -> None:
        self._file, self._read = options.text("predictors"), options.read_series
        self._max_age = options.number("max_age", 7, 0, 1000)
        self.names: tuple[str, ...] = ()
        self.refresh: int | None = None
        if self._file is None:
            return
        if self._read is None:
            raise options.error("a file of predictors cannot be read here")
        series = self._read(self._file)
        if len(series.names) > _MOST_SERIES:
            raise options.error(
                f"{self._file} has {len(series.names)} predictors, and a tail has too few events "
                f"for more than {_MOST_SERIES}; take some out"
            )
        self.names = series.names
        self.refresh = int(min(HOUR, np.median(np.diff(series.times))))

    def known_after(self, starts: Floats) -> Floats:
        """[bar, name]: what may serve for the bar after each of these. NaN if missing or stale.

        A row counts once a bar has begun at its time or later, and has ended. For bars shorter
        than a day, a bare date means the end of that day.

        Raises FitError unless every value is at hand after the last bar.
        """
        values = np.full((len(starts), len(self.names)), np.nan)
        if not self.names:
            return values
        series = self._series()
        intraday = np.diff(starts).min() < _SHORTEST_DAY
        delay = DAY if intraday and not np.any(series.times % DAY) else 0
        for n, (name, column) in enumerate(zip(self.names, series.values.T, strict=True)):
            times, column = series.times[~np.isnan(column)], column[~np.isnan(column)]
            rows = np.searchsorted(times + delay, starts, side="right") - 1
            fresh = (rows >= 0) & (starts - times[rows] - delay <= self._max_age * DAY)
            values[fresh, n] = column[rows[fresh]]
            if not fresh[-1]:
                nearest = f"{'last' if rows[-1] >= 0 else 'first'} is at "
                raise FitError(
                    f"{self._file} has no value of {name!r} in the {self._max_age:g} days to "
                    f"{format_time(int(starts[-1]))} (the {nearest}"
                    f"{format_time(int(times[max(rows[-1], 0)]))}); add rows, or raise max_age"
                )
        return values

    def _series(self) -> Series:
        assert self._read is not None
        assert self._file is not None
        try:
            series = self._read(self._file)
        except InputError as error:
            raise FitError(str(error)) from None
        if series.names != self.names:
            raise FitError(
                f"the columns of {self._file} are no longer {', '.join(self.names)}; put them "
                "back, or restart"
            )
        return series
