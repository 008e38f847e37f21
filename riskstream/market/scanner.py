"""Reads a batch of plain ticks straight into columns.

A JSON library makes five objects for each tick, which alone costs more than all that follows. This
takes only what it can read exactly as msgspec would, and gives up on anything else: another key, an
escape, a sign, an exponent, a zone other than UTC.
"""

import numpy as np
from numpy.typing import NDArray

from riskstream.arrays import Floats, Ints, inlined, kernel

Text = NDArray[np.uint8]

# Rows of the integers. A symbol and a price are also given by where they lie in the text.
TIME, ID, SYMBOL_START, SYMBOL_STOP, PRICE_START, PRICE_STOP = range(6)
PRICE, SIZE = range(2)  # rows of the floats; a price with too many digits is NaN
NO_ID = FAILED = -1

_SHORTEST_TICK = len('{"time":100000000000,"price":1},')
_PADDING = bytes(32)  # no loop takes a zero, so none can run past the end
_KEYS = np.array([int.from_bytes(key) for key in (b"time", b"price", b"symbol", b"size", b"id")])
_TIME_KEY, _PRICE_KEY, _SYMBOL_KEY, _SIZE_KEY, _ID_KEY = range(5)
_EXACT_DIGITS, _MOST_DIGITS = 15, 18  # of a float, and of an integer
_TENS = 10.0 ** np.arange(_EXACT_DIGITS + 1)
_STAMP, _UTC = (np.frombuffer(text, np.uint8) for text in (b'"0000-00-00T00:00:00', b'+00:00"'))
_DAYS_BEFORE = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])  # each month
_ZERO, _POINT, _ZULU, _QUOTE, _ESCAPE, _COLON, _COMMA = b'0.Z"\\:,'
_OPEN_LIST, _CLOSE_LIST, _OPEN_TICK, _CLOSE_TICK = b"[]{}"


def scan(payload: bytes) -> tuple[Ints, Floats, bool] | None:
    """The integers and floats, a column a tick, and whether all share a symbol and are exact."""
    most = len(payload) // _SHORTEST_TICK + 1
    integers, floats = np.empty((6, most), np.int64), np.empty((2, most))
    count, is_plain = _scan(np.frombuffer(payload + _PADDING, np.uint8), integers, floats)
    return None if count == FAILED else (integers[:, :count], floats[:, :count], is_plain)


@kernel
def _scan(text: Text, integers: Ints, floats: Floats) -> tuple[int, bool]:
    at, count, is_plain = _after(text, 0, _OPEN_LIST), 0, True
    while at != FAILED and count < floats.shape[1]:
        at = _tick(text, at, integers[:, count], floats[:, count])
        if at == FAILED or (integers[ID, count] == NO_ID) != (integers[ID, 0] == NO_ID):
            break
        is_plain &= _is_same_symbol(text, integers, count) and floats[PRICE, count] > 0
        count += 1
        if _after(text, at, _CLOSE_LIST) == len(text) - len(_PADDING):
            return count, is_plain
        at = _after(text, at, _COMMA)
    return FAILED, False


@inlined
def _tick(text: Text, at: int, integers: Ints, floats: Floats) -> int:
    """Like the others, it returns the place after what it has read."""
    integers[ID], integers[SYMBOL_START], integers[SYMBOL_STOP], floats[SIZE] = NO_ID, 0, 0, 0.0
    at, seen = _after(text, at, _OPEN_TICK), 0
    while at != FAILED:
        at, key = _key(text, at)
        if at == FAILED:
            break
        seen |= 1 << key
        if key == _TIME_KEY:
            at, integers[TIME] = _stamp(text, at) if text[at] == _QUOTE else _unix_time(text, at)
        elif key == _PRICE_KEY:
            integers[PRICE_START] = at
            at, floats[PRICE] = _number(text, at)
            at = integers[PRICE_STOP] = FAILED if floats[PRICE] == 0 else at
        elif key == _SIZE_KEY:
            at, floats[SIZE] = _number(text, at)
            at = FAILED if np.isnan(floats[SIZE]) else at
        elif key == _ID_KEY:
            at, integers[ID] = _whole(text, at)
        else:
            integers[SYMBOL_START] = at + 1
            at = _word(text, at)
            integers[SYMBOL_STOP] = at - 1
        if at == FAILED:
            break
        stop, at = at, _after(text, at, _COMMA)
        if at == FAILED and seen & 3 == 3:  # the time and the price
            return _after(text, stop, _CLOSE_TICK)
    return FAILED


@inlined
def _after(text: Text, at: int, mark: int) -> int:
    """Past one mark, and the white space around it."""
    if text[at] == mark and text[at + 1] > 32:
        return at + 1
    is_found = False
    while True:
        if text[at] == mark and not is_found:
            is_found = True
        elif text[at] != 32 and text[at] != 10 and text[at] != 13 and text[at] != 9:
            return at if is_found else FAILED
        at += 1


@inlined
def _word(text: Text, at: int) -> int:
    stop = at + 1
    while 32 <= text[stop] < 127 and text[stop] != _QUOTE and text[stop] != _ESCAPE:
        stop += 1
    return stop + 1 if text[at] == text[stop] == _QUOTE and stop - at <= 129 else FAILED


@inlined
def _key(text: Text, at: int) -> tuple[int, int]:
    stop, letters = _word(text, at), 0
    for place in range(at + 1, min(stop - 1, at + 8)):
        letters = letters << 8 | int(text[place])
    for key in range(len(_KEYS)):
        if letters == _KEYS[key]:
            return _after(text, stop, _COLON), key
    return FAILED, 0


@inlined
def _digits(text: Text, at: int, value: int) -> tuple[int, int]:
    while 0 <= text[at] - _ZERO <= 9:
        at, value = at + 1, 10 * value + int(text[at]) - _ZERO
    return at, value


@inlined
def _whole(text: Text, at: int) -> tuple[int, int]:
    stop, value = _digits(text, at, 0)
    return stop if 0 < stop - at <= (1 if text[at] == _ZERO else _MOST_DIGITS) else FAILED, value


@inlined
def _number(text: Text, at: int) -> tuple[int, float]:
    """One division of two exact floats is rounded correctly. With more digits it gives NaN."""
    point, value = _whole(text, at)
    stop, decimals = point, 0
    if point != FAILED and text[point] == _POINT:
        stop, value = _digits(text, point + 1, value)
        decimals = stop - point - 1
        stop = stop if decimals else FAILED
    return stop, value / _TENS[decimals] if point - at + decimals <= _EXACT_DIGITS else np.nan


@inlined
def _unix_time(text: Text, at: int) -> tuple[int, int]:
    """In milliseconds or microseconds, from 1973 to 2096."""
    stop, value = _whole(text, at)
    time = value * 1000 if value < 10**14 else value
    return stop if 10**14 <= time < 4 * 10**15 else FAILED, time


@inlined
def _stamp(text: Text, at: int) -> tuple[int, int]:
    """Such as "2024-03-28T14:30:00.083Z", from 1970 to 2099. Decimals beyond six are cut."""
    number = 0
    for place in range(len(_STAMP)):
        if _STAMP[place] == _ZERO and 0 <= text[at + place] - _ZERO <= 9:
            number = 10 * number + int(text[at + place]) - _ZERO
        elif _STAMP[place] == _ZERO or text[at + place] != _STAMP[place]:
            return FAILED, 0
    at, micros, unit = at + len(_STAMP), 0, 100_000
    if text[at] == _POINT and 0 <= text[at + 1] - _ZERO <= 9:
        at += 1
        while 0 <= text[at] - _ZERO <= 9:
            at, micros, unit = at + 1, micros + unit * (int(text[at]) - _ZERO), unit // 10
    if text[at] == _ZULU and text[at + 1] == _QUOTE:
        return _from_calendar(number, micros, at + 2)
    for place in range(len(_UTC)):
        if text[at + place] != _UTC[place]:
            return FAILED, 0
    return _from_calendar(number, micros, at + len(_UTC))


@inlined
def _from_calendar(number: int, micros: int, at: int) -> tuple[int, int]:
    """`number` is written YYYYMMDDhhmmss."""
    year, month, day = number // 10**10, number // 10**8 % 100, number // 10**6 % 100
    hour, minute, second = number // 10**4 % 100, number // 100 % 100, number % 100
    if not (1970 <= year < 2100 and 1 <= month <= 12 and hour < 24 and max(minute, second) < 60):
        return FAILED, 0
    is_leap = year % 4 == 0
    if not 1 <= day <= _DAYS_BEFORE[month] - _DAYS_BEFORE[month - 1] + (is_leap and month == 2):
        return FAILED, 0
    date = 365 * (year - 1970) + (year - 1969) // 4 + int(_DAYS_BEFORE[month - 1]) + day - 1
    date += is_leap and month > 2
    return at, (((24 * date + hour) * 60 + minute) * 60 + second) * 1_000_000 + micros


@inlined
def _is_same_symbol(text: Text, integers: Ints, tick: int) -> bool:
    first, own = integers[SYMBOL_START, 0], integers[SYMBOL_START, tick]
    length = integers[SYMBOL_STOP, 0] - first
    is_same = integers[SYMBOL_STOP, tick] - own == length
    for place in range(length * is_same):
        is_same &= text[first + place] == text[own + place]
    return bool(is_same)
