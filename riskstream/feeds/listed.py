"""Reads bars together with what the user has declared about them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.files import BarTable, Notify, ReadOptions, read_bars
from riskstream.feeds.files.bars import OnTicks
from riskstream.market.grid import Grid
from riskstream.market.hours import Hours, parse_hours
from riskstream.market.listing import Listing, make_listing
from riskstream.market.times import DAY, to_datetime


@dataclass(frozen=True)
class Reading:
    options: ReadOptions
    calendar: str | None = None
    splits: Sequence[str] = ()
    rolls: Sequence[str] = ()

    def bars(
        self,
        paths: Sequence[str | Path],
        bar: int | None,
        notify: Notify,
        on_ticks: OnTicks | None = None,
    ) -> tuple[BarTable, Listing]:
        hours = None if self.calendar is None else parse_hours(self.calendar)
        table = read_bars(
            paths, bar, self.options, notify, lambda _, length: Grid(length, hours), on_ticks
        )
        times, calendar = table.frame["time"].dt.epoch("us"), self.calendar
        if hours and table.length == DAY and (times % DAY == 0).all():
            calendar = None  # bars with dates alone are their own calendar
        elif hours:
            _mention_hours(hours, times, notify)
        if (self.splits or self.rolls) and table.frame["symbol"].n_unique() > 1:
            raise InputError("a split or roll is one symbol's; pick that one with --symbol")
        return table, make_listing(
            table.length, calendar, None, self.splits, self.rolls, self.options.tz
        )


def _mention_hours(hours: Hours, times: pl.Series, notify: Notify) -> None:
    starts = times.to_numpy()
    if outside := int((~hours.are_open(starts)).sum()):
        notify(
            f"{outside:,} of {len(starts):,} bars lie outside the calendar's hours; they are "
            "forecast, but kept out of the seasonal pattern"
        )
    if to_datetime(int(starts.max())).date() > hours.holidays_until:
        notify(f"the calendar knows no holidays after {hours.holidays_until}")
