"""Times and lengths of time, both in whole microseconds. Times count from 1970 UTC."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from time import time_ns

from riskstream.errors import InputError

MILLISECOND = 1_000
SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)

_UNITS = {"d": DAY, "h": HOUR, "m": MINUTE, "s": SECOND, "ms": MILLISECOND}
_LENGTH = re.compile(r"(\d{1,9}(?:\.\d+)?)\s*(ms|s|m|h|d)")


def wall_clock() -> int:
    return time_ns() // 1000


def parse_length(text: str) -> int:
    """'5m' as microseconds."""
    match = _LENGTH.fullmatch(text.strip())
    if match is None:
        raise InputError(
            f"{text!r} is not a length of time; write a number and one of ms, s, m, h or d, "
            "such as 5m"
        )
    return round(float(match[1]) * _UNITS[match[2]])


def format_length(length: int) -> str:
    for name, unit in _UNITS.items():
        if length >= unit and length % unit == 0:
            return f"{length // unit}{name}"
    return f"{length / SECOND:g}s"


def parse_bar(text: str) -> int:
    length = parse_length(text)
    if not SECOND <= length <= DAY or length % SECOND:
        raise InputError(f"a bar of {text} is not supported; use whole seconds from 1s to 1d")
    return length


def from_datetime(moment: datetime, zone: tzinfo = UTC) -> int:
    """`zone` applies only to a datetime that has none."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
    return (moment - EPOCH) // MICROSECOND


def to_datetime(time: int) -> datetime:
    return EPOCH + timedelta(microseconds=time)


def parse_time(text: str, zone: tzinfo = UTC) -> int:
    """An ISO 8601 date, or date and time."""
    try:
        return from_datetime(datetime.fromisoformat(text.strip()), zone)
    except ValueError:
        raise InputError(
            f"{text!r} is not a time; write it as 2024-03-28 or 2024-03-28T14:30:00Z"
        ) from None


def format_time(time: int) -> str:
    """RFC 3339 in UTC, with no more decimals than it needs: none, three or six."""
    digits = (
        "microseconds" if time % MILLISECOND else "milliseconds" if time % SECOND else "seconds"
    )
    return to_datetime(time).isoformat(timespec=digits).removesuffix("+00:00") + "Z"
