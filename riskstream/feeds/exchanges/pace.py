"""How long an exchange source waits."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf

_LONGEST_BAN = 3 * 86_400


@dataclass(frozen=True)
class Pace:
    """In seconds. The strictest exchange allows 150 connections in 10 minutes, and these make 30.

    The waits start over only after a connection has lasted for `longest_retry`.
    """

    first_retry: float = 0.5
    longest_retry: float = 30.0
    ping: float = 1.0
    silent_pings: int = 10  # with no sign of life for this many, the connection is dead
    timeout: float = 10.0  # of a handshake or request
    settle: float = 2.0  # from a candle's end until the archive is trusted to have all of it


def retry_after(headers: Mapping[str, str]) -> float:
    """The seconds for which a server has asked to be left alone."""
    try:
        seconds = float(headers["Retry-After"])
    except (LookupError, ValueError):
        return 0.0
    return min(seconds, _LONGEST_BAN) if 0 < seconds < inf else 0.0
