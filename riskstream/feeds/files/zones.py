"""From a local clock to UTC, across changes of daylight saving."""

import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.files.sheet import LINE, Sheet
from riskstream.feeds.files.tally import Limit, Tally
from riskstream.market.times import DAY, MINUTE, format_time

REPEATED_HOUR = "is in the hour that the clocks repeat, and row order does not show which pass"
REPEATED_HOUR_CURE = "write the times with their UTC offset, or in UTC"


def wall_time(local: int) -> str:
    return format_time(local).replace("T", " ").removesuffix("Z")


def _utc(tz: str, ambiguous: str) -> pl.Expr:
    moment = pl.col("local").cast(pl.Datetime("us"))
    return moment.dt.replace_time_zone(tz, ambiguous=pl.lit(ambiguous), non_existent="null").cast(
        pl.Int64
    )


def with_utc(rows: pl.DataFrame, tz: str | None, sheet: Sheet) -> pl.DataFrame:
    """Adds `time`, which is null in the repeated hour."""
    stated = pl.col("local") - pl.col("offset")
    if tz is None or not rows["offset"].has_nulls():
        if rows["offset"].has_nulls():
            sheet.notes["times have no zone and are taken as UTC (see --tz)"] = None
        return rows.with_columns(time=stated.fill_null(pl.col("local")))
    sheet.notes[f"times in {tz}"] = None
    try:
        rows = rows.with_columns(time=stated.fill_null(_utc(tz, "null")))
    except pl.exceptions.ComputeError:
        raise InputError(f"the zone {tz} is not supported; give --tz a nearby city") from None
    skipped = rows.filter(pl.col("time").is_null()).filter(_utc(tz, "earliest").is_null())
    if skipped.height:
        raise InputError(
            f"{sheet.place(skipped[LINE][0])}: {wall_time(skipped['local'][0])} does not exist in "
            f"{tz}, where the clocks went forward; check --tz, which for a clock without daylight "
            "saving is a name such as Etc/GMT+5"
        )
    return rows


def resolve_repeated_hour(rows: pl.DataFrame, tz: str, *, ticks: bool) -> pl.DataFrame:
    """Fills in `time` where a symbol's clock steps back exactly once. `rows` are oldest first."""
    night = ["symbol", "night"]
    step = pl.col("local").diff()
    # Ticks may be a moment out of order; hourly bars step back by standing still.
    back = step < -MINUTE if ticks else (step < 0) | ((step == 0) & (pl.len() == 2))
    return (
        rows.with_columns(night=pl.col("local") // DAY)
        .with_columns(back=back.fill_null(False).over(night))
        .with_columns(
            time=pl.when(pl.col("back").sum().over(night) == 1).then(
                pl.when(pl.col("back").cum_sum().over(night) == 0)
                .then(_utc(tz, "earliest"))
                .otherwise(_utc(tz, "latest"))
            )
        )
        .drop("night", "back")
    )


class Direction:
    """Whether a file runs from its newest row to its oldest."""

    def __init__(self) -> None:
        self._forward = self._back = 0

    def add(self, local: pl.Series) -> None:
        steps = local.diff()
        self._forward += int((steps > 0).sum())
        self._back += int((steps < 0).sum())

    @property
    def newest_first(self) -> bool:
        return self._back > 2 * self._forward


def to_utc(rows: pl.DataFrame, tz: str | None, sheet: Sheet) -> pl.DataFrame:
    """For a whole table, oldest row first. `time` is null where the repeated hour stays unclear."""
    rows = with_utc(rows, tz, sheet)
    unclear = rows["time"].is_null().arg_true()
    if tz is None or unclear.is_empty():
        return rows
    resolved = resolve_repeated_hour(rows[unclear], tz, ticks=False)["time"]
    return rows.with_columns(rows["time"].scatter(unclear, resolved))


def without_unclear(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    unclear = rows.filter(pl.col("time").is_null())
    tally.add(
        "skipped",
        REPEATED_HOUR,
        unclear[LINE],
        lambda index: wall_time(unclear["local"][index]),
        Limit(REPEATED_HOUR_CURE),
    )
    return rows.drop_nulls("time")
