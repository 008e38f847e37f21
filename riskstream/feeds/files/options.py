"""What a user can say about a file that the file does not say itself."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import Literal
from zoneinfo import ZoneInfo

from riskstream.errors import InputError

Notify = Callable[[str], None]

DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class ReadOptions:
    """Rows are kept where `start <= time < end`, both in microseconds UTC."""

    symbol: str | None = None
    tz: str | None = None
    columns: tuple[str, ...] | None = None
    decimal: str | None = None
    stamp: Literal["start", "end"] = "start"
    start: int | None = None
    end: int | None = None
    dates: str | None = None
    spike_guard: bool = True  # for ticks that are made into bars

    def __post_init__(self) -> None:
        zone_named(self.tz)
        if self.symbol is not None and not self.symbol.strip():
            raise InputError("--symbol is empty; give a name, or leave the option out")
        for flag, value, choices in (
            ("decimal", self.decimal, (".", ",")),
            ("stamp", self.stamp, ("start", "end")),
            ("dates", self.dates, tuple(DATE_ORDERS)),
        ):
            if value is not None and value not in choices:
                raise InputError(
                    f"--{flag} cannot be {value!r}; use {' or '.join(map(repr, choices))}"
                )
        if self.start is not None and self.end is not None and self.start >= self.end:
            raise InputError("--start is not before --end; swap them or widen the period")


def zone_named(name: str | None) -> tzinfo:
    try:
        return UTC if name is None else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"{name!r} is not a time zone; give --tz a name such as America/New_York or UTC, "
            "or Etc/GMT+5 for five hours behind UTC all year"
        ) from None
