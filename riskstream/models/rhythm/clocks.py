"""The clocks that a market may keep. Only their daylight saving tells them apart."""

from functools import cache

import numpy as np
import polars as pl

from riskstream.arrays import Ints, kernel
from riskstream.market.hours import FIRST_DAY, LAST_DAY
from riskstream.market.times import HOUR

# The first is assumed until the data says otherwise. UTC stands for all without a summer time.
CANDIDATES = ("America/New_York", "Europe/London", "UTC", "Australia/Sydney")


@cache
def shift_table(zones: tuple[str, ...]) -> Ints:
    """Row 0 holds the times at which a clock changes; row 1 + n, zone n's summer time from then."""
    hours = pl.datetime_range(FIRST_DAY, LAST_DAY, "1h", time_zone="UTC", eager=True)
    offsets = np.array(
        [
            hours.dt.convert_time_zone(zone).dt.replace_time_zone(None).dt.epoch("us")
            - hours.dt.epoch("us")
            for zone in zones
        ]
    )
    shifts = offsets - offsets[:, -365 * 24 :].min(axis=1, keepdims=True)
    changes = np.flatnonzero(np.r_[True, np.diff(shifts).any(axis=0)])
    return np.vstack((hours[0].timestamp() * 1e6 + changes * HOUR, shifts[:, changes])).astype(
        int, order="C"
    )


@kernel
def shift_at(shifts: Ints, clock: int, time: int) -> int:
    """Add this to UTC for a clock on which the market's day always looks the same."""
    return int(shifts[1 + clock, max(int(np.searchsorted(shifts[0], time, side="right")) - 1, 0)])
