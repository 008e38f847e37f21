"""Horizons in calendar days, which is how options count time."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from riskstream.errors import InputError
from riskstream.market.hours import Hours
from riskstream.market.times import DAY, SECOND
from riskstream.models.horizons import ONE_BAR, TRADING_DAYS, Horizon, parse_horizon

DEFAULT_HORIZONS = ("10cd", "30cd")
WEEKDAYS = np.busdaycalendar()


def parse_horizons(names: Sequence[str]) -> tuple[Horizon, ...]:
    for name in names:
        if name in (ONE_BAR, "eod"):
            raise InputError(
                f"options imply no risk for {name}; use calendar days such as 30cd, trading days "
                "such as 10d, or a length such as 6h"
            )
    return tuple(parse_horizon(name, SECOND) for name in dict.fromkeys(names))


def calendar_days(horizon: Horizon, start: date, trading: np.busdaycalendar = WEEKDAYS) -> float:
    if horizon.kind != TRADING_DAYS:
        return horizon.amount / DAY
    end = np.busday_offset(start, horizon.amount, "backward", busdaycal=trading)
    return float((end - np.datetime64(start)).astype(int))


def trading_days(hours: Hours) -> np.busdaycalendar:
    every = np.arange(hours.dates[0], hours.dates[-1] + 1)
    return np.busdaycalendar("1111111", np.setdiff1d(every, hours.dates).astype("datetime64[D]"))
