"""What a user has declared about an instrument: its hours, splits and rolls."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC
from zoneinfo import ZoneInfo

import numpy as np

from riskstream.arrays import Floats
from riskstream.errors import InputError
from riskstream.market.grid import Grid
from riskstream.market.hours import Hours, parse_hours
from riskstream.market.times import DAY, HOUR, format_length, parse_time

_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_EARLIEST_OPEN = 3 * HOUR  # no trading day starts earlier than this before its date, in UTC


@dataclass(frozen=True)
class Adjustment:
    """A change in the price that is no market move, for bars that start from `time` on."""

    time: int
    factor: float  # new price over old; NaN if it is whatever the gap turns out to be
    is_split: bool


@dataclass(frozen=True)
class Listing:
    hours: Hours | None = None
    adjustments: tuple[Adjustment, ...] = ()

    def factor(self, last_start: int, start: int) -> float:
        """Takes the close of the bar at `last_start` to the reference of the bar at `start`."""
        return math.prod(a.factor for a in self.adjustments if last_start < a.time <= start)

    def references(
        self, starts: Floats, opens: Floats, last_starts: Floats, closes: Floats
    ) -> Floats:
        """`closes` and `last_starts` are those of each bar's predecessor."""
        references = closes
        for adjustment in self.adjustments:
            spanned = (last_starts < adjustment.time) & (adjustment.time <= starts)
            references = np.where(spanned, references * adjustment.factor, references)
        return np.where(np.isnan(references) & ~np.isnan(closes), opens, references)


def make_listing(
    bar: int,
    calendar: str | None = None,
    overrides: Mapping[str, str] | None = None,
    splits: Sequence[str] = (),
    rolls: Sequence[str] = (),
    zone: str | None = None,
) -> Listing:
    """Times without a zone are on the calendar's clock, or else on `zone`'s."""
    if overrides and calendar is None:
        raise InputError("overrides need a calendar to override; add one")
    grid = Grid(bar, None if calendar is None else parse_hours(calendar, overrides))
    adjustments = []
    for is_split, texts in ((True, splits), (False, rolls)):
        for text in texts:
            when, _, ratio = text.partition("=")
            factor = math.nan if not (ratio or is_split) else _factor(ratio, text, is_split)
            adjustments.append(Adjustment(_effective(when.strip(), grid, zone), factor, is_split))
    return Listing(grid.hours, tuple(adjustments))


def _factor(ratio: str, text: str, is_split: bool) -> float:
    try:
        first, second = map(float, ratio.split(":"))
        if 0 < first < math.inf and 0 < second < math.inf:
            return second / first
    except ValueError:
        pass
    if is_split:
        raise InputError(f"{text!r} is not a split; write two for one as 2022-01-13=2:1")
    raise InputError(
        f"{text!r} is not a roll; write its time alone, or with the old and the new contract's "
        "prices, as in 2024-03-08=5160.25:5222.5"
    )


def _effective(when: str, grid: Grid, zone: str | None) -> int:
    hours = grid.hours
    name = hours.zone if hours else zone
    time = parse_time(when, ZoneInfo(name) if name else UTC)
    if not _DATE.fullmatch(when):
        if grid.period(time)[0] != time:
            length = format_length(grid.length)
            raise InputError(f"{when} is inside a {length} bar; give the start of one, or a date")
        return time
    if grid.length == DAY:
        return parse_time(when) - _EARLIEST_OPEN
    if hours and (day := hours.dates.searchsorted(parse_time(when) // DAY)) < len(hours.dates):
        time = min(time, int(hours.opens[day]))
    return grid.period(time)[0]
