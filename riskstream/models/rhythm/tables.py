"""The arrays in which an instrument's rhythm is kept, and the names of their rows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskstream.arrays import Floats, Ints
from riskstream.market.times import DAY, MINUTE

Table = NDArray[np.float32]  # half the memory, for sums that need no more than five digits

SLOT = 5 * MINUTE
DAY_SLOTS = DAY // SLOT
WEEK_SLOTS = 7 * DAY_SLOTS
HOUR_SLOTS = 12
DAY_MINUTES = DAY // MINUTE
WAIT_CLASSES = 16  # by the logarithm of the number of bars missed

# Rows of sums. A size is a bar's movement over the level of the last few days; a surprise is its
# movement over all that was expected of it.
COUNT, SIZE, SURPRISE_SQUARED, WAIT_SQUARED, NET, GROSS, VOLUME, RECENT_SURPRISE, RECENT_COUNT = (
    range(9)
)

# Columns of the sums for special bars.
NIGHT, WEEKEND, OUTSIDE = range(3)

# Rows of the pattern, which is drawn from the sums once a day.
FACTOR, EFFICIENCY, SPREAD, HOUR_SPREAD, USUAL_VOLUME = range(5)

# Rows of the running totals over a day: expected variance, its squares, and bars.
VARIANCE, LUMPS, BARS = range(3)

# Entries of `levels`.
SLOW_SUM, SLOW_WEIGHT, FAST_SUM, FAST_WEIGHT, MEAN_SQUARED_SURPRISE, LAST_START, DUE = range(7)

# Columns of `days`.
DAY_OPEN, DAY_CLOSE = range(2)


class Tables(NamedTuple):
    daily: Table  # [sum, slot of the day]
    weekly: Table  # [COUNT to SURPRISE_SQUARED, slot of the week]
    minutes: Table  # [COUNT or SIZE, minute of the day]; empty unless bars are shorter than a slot
    waits: Floats  # [COUNT or SIZE, class]
    special: Floats  # [COUNT or SIZE, kind]
    clocks: Table  # [candidate clock, COUNT or SIZE, slot]
    scores: Floats  # [candidate clock]
    levels: Floats
    pattern: Table  # [row, slot of the day]
    week_pattern: Table  # [slot of the week]
    totals: Floats  # [row, slot of the day + 1]
    days: Ints  # [trading day, open or close], from the one before the last drawing on


def new_tables(bar: int, clocks: int, days: int) -> Tables:
    pattern = np.ones((5, DAY_SLOTS), np.float32)
    pattern[EFFICIENCY], pattern[USUAL_VOLUME] = 0.6, 0
    return Tables(
        daily=np.zeros((9, DAY_SLOTS), np.float32),
        weekly=np.zeros((3, WEEK_SLOTS), np.float32),
        minutes=np.zeros((2, DAY_MINUTES * (bar < SLOT)), np.float32),
        waits=np.zeros((2, WAIT_CLASSES)),
        special=np.zeros((2, 3)),
        clocks=np.zeros((clocks, 2, DAY_SLOTS), np.float32),
        scores=np.zeros(clocks),
        levels=np.array([0, 0, 0, 0, 1.5, 0, 0]),
        pattern=pattern,
        week_pattern=np.ones(WEEK_SLOTS, np.float32),
        totals=np.outer(np.ones(3), np.arange(DAY_SLOTS + 1) * SLOT / bar),
        days=np.zeros((days, 2), np.int64),
    )
