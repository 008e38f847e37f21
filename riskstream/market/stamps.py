"""Reads the times of a whole batch at once, if they are written in the commonest way."""

import numpy as np
from numpy.typing import NDArray

from riskstream.arrays import Ints, kernel

_SHAPE = np.frombuffer(b"0000-00-00T00:00:00", np.uint8)
_DAYS_BEFORE = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])  # each month
_ZERO, _POINT, _ZULU, _SPACE = b"0.Z "


def read_utc_times(texts: list[str]) -> list[int] | None:
    """None unless each is like 2024-03-28T14:30:00.083Z, from 1970 to 2099."""
    times = np.empty(len(texts), np.int64)
    text = np.frombuffer(f"{' '.join(texts)} ".encode(), np.uint8)
    return times.tolist() if _read(text, times) else None


@kernel
def _read(text: NDArray[np.uint8], times: Ints) -> bool:
    place, parts = 0, np.zeros(6, np.int64)
    for n in range(len(times)):
        if place + len(_SHAPE) + 2 > len(text):
            return False
        part = parts[0] = 0
        for expected in _SHAPE:
            if expected == _ZERO and 0 <= text[place] - _ZERO <= 9:
                parts[part] = 10 * parts[part] + text[place] - _ZERO
            elif expected == _ZERO or text[place] != expected:
                return False
            else:
                part += 1
                parts[part] = 0
            place += 1
        micros, unit = 0, 100_000
        if text[place] == _POINT and text[place + 1] != _ZULU:
            place += 1
            while 0 <= text[place] - _ZERO <= 9:  # decimals beyond the sixth are cut
                micros, unit, place = micros + unit * (text[place] - _ZERO), unit // 10, place + 1
        year, month, day, hour, minute, second = parts
        if text[place] != _ZULU or text[place + 1] != _SPACE or not 1 <= month <= 12:
            return False
        is_leap = year % 4 == 0
        days = _DAYS_BEFORE[month] - _DAYS_BEFORE[month - 1] + (is_leap and month == 2)
        if not (
            1970 <= year < 2100 and 1 <= day <= days and hour < 24 and max(minute, second) < 60
        ):
            return False
        date = 365 * (year - 1970) + (year - 1969) // 4 + _DAYS_BEFORE[month - 1] + day - 1
        date += is_leap and month > 2
        times[n] = (((24 * date + hour) * 60 + minute) * 60 + second) * 1_000_000 + micros
        place += 2
    return place == len(text)
