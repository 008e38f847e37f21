"""The record in which an instrument's rhythm is kept, and the names of its rows."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from riskstream.arrays import Floats
from riskstream.market.times import DAY, MINUTE

Table = NDArray[np.float32]  # half the memory, for sums that need no more than five digits

SLOT = 5 * MINUTE
DAY_SLOTS = DAY // SLOT
WEEK_SLOTS = 7 * DAY_SLOTS
HOUR_SLOTS = 12
DAY_MINUTES = DAY // MINUTE
WAIT_CLASSES = 16  # by the logarithm of the number of bars missed
CLOCKS = 4

# Rows of sums. A size is a bar's movement over the level of the last few days; a surprise is its
# movement over all that was expected of it.
COUNT, SIZE, SURPRISE_SQUARED, WAIT_SQUARED, NET, GROSS, VOLUME = range(7)
RECENT_SURPRISE, RECENT_COUNT = 7, 8

# Columns of the sums for special bars.
NIGHT, WEEKEND, OUTSIDE = range(3)

# Rows of the pattern, which is drawn from the sums once a day. The spreads are logarithms.
FACTOR, EFFICIENCY, SPREAD, HOUR_SPREAD, USUAL_VOLUME = range(5)

# Rows of the running totals over a day: expected variance, its squares, and bars.
VARIANCE, LUMPS, BARS = range(3)

# Columns of a table of trading days, which starts at the one before the last drawing.
DAY_OPEN, DAY_CLOSE = range(2)


class Tables(Protocol):
    """One NumPy record: a compiled loop takes it as a single pointer, and the store as bytes."""

    bar: int
    stated: int  # 1 if the hours come from a calendar
    clock: int
    first_start: int
    last_start: int
    due: int  # when the pattern is next drawn
    day_count: float  # trading days in the sums, with their memory allowed for
    day_variance: float  # of an average trading day, in average bars
    usual_square: float  # of a surprise
    slow_sum: float
    slow_weight: float
    fast_sum: float
    fast_weight: float
    longest_wait: float  # lately, within trading hours, in bars
    waits: Floats  # [COUNT or SIZE, class]
    special: Floats  # [COUNT or SIZE, kind]
    scores: Floats  # [candidate clock]
    totals: Floats  # [row, slot of the day + 1]
    daily: Table  # [sum, slot of the day]
    weekly: Table  # [COUNT to SURPRISE_SQUARED, slot of the week]
    minutes: Table  # [COUNT or SIZE, minute of the day], for bars shorter than a slot
    clocks: Table  # [candidate clock, COUNT or SIZE, slot]
    pattern: Table  # [row, slot of the day]
    week_pattern: Table  # [slot of the week]


_SHAPES = {
    "waits": (2, WAIT_CLASSES),
    "special": (2, 3),
    "scores": (CLOCKS,),
    "totals": (3, DAY_SLOTS + 1),
    "daily": (9, DAY_SLOTS),
    "weekly": (3, WEEK_SLOTS),
    "minutes": (2, DAY_MINUTES),
    "clocks": (CLOCKS, 2, DAY_SLOTS),
    "pattern": (5, DAY_SLOTS),
    "week_pattern": (WEEK_SLOTS,),
}
LAYOUT = np.dtype(
    [
        (name, "<i8" if kind is int else "<f4" if kind == Table else "<f8", _SHAPES.get(name, ()))
        for name, kind in Tables.__annotations__.items()
    ],
    align=True,
)
# Holds one record. Numba finds the type of such an array in a tenth of the time of a bare record's.
Boxed = NDArray[np.record]
_RECORD = np.dtype((np.record, LAYOUT))


def new_tables(bar: int, stated: bool) -> Boxed:
    boxed = tables_from(bytes(LAYOUT.itemsize))
    tables: Tables = boxed[0]
    tables.bar, tables.stated, tables.usual_square = bar, stated, 1.5
    tables.pattern[FACTOR], tables.pattern[EFFICIENCY] = 1, 0.6
    tables.week_pattern[:] = 1
    tables.totals[:] = np.arange(DAY_SLOTS + 1) * SLOT / bar
    return boxed


def tables_from(data: bytes) -> Boxed:
    return np.frombuffer(bytearray(data), _RECORD)
