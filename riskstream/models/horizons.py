"""How far ahead a forecast looks."""

import re
from dataclasses import dataclass

from riskstream.errors import InputError
from riskstream.market.times import DAY, format_length, parse_length

ONE_BAR = "1bar"
LENGTH, TRADING_DAYS, END_OF_DAY = range(3)
MOST_DAYS = 366


@dataclass(frozen=True)
class Horizon:
    name: str
    kind: int
    amount: int  # microseconds, or trading days

    @property
    def days(self) -> int:
        """At least the trading days that it reaches over."""
        return self.amount if self.kind == TRADING_DAYS else self.amount // DAY + 1


def parse_horizon(name: str, bar: int) -> Horizon:
    """For any horizon but `1bar`."""
    if name == "eod":
        return Horizon(name, END_OF_DAY, 0)
    if days := re.fullmatch(r"([1-9]\d{0,8})(c?)d", name):
        count = int(days[1])
        horizon = Horizon(name, *((LENGTH, count * DAY) if days[2] else (TRADING_DAYS, count)))
    elif re.fullmatch(r"[\d.]+[smh]", name):
        horizon = Horizon(name, LENGTH, parse_length(name))
        if horizon.amount < bar or horizon.amount % bar:
            raise InputError(f"horizon {name} is not a whole number of {format_length(bar)} bars")
    else:
        raise InputError(
            f"{name!r} is not a horizon; use 1bar, a length such as 1h, eod, trading days such as "
            "10d, or calendar days such as 30cd"
        )
    if horizon.days > MOST_DAYS + 1:
        raise InputError(f"horizon {name} is too long; the most is {MOST_DAYS} days")
    return horizon
