"""One file of bars: their length, their true start, and prices that agree with each other."""

import numpy as np
import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.files import zones
from riskstream.feeds.files.columns import OHLC
from riskstream.feeds.files.market_file import ABOUT_A_DAY, MarketFile, in_period
from riskstream.feeds.files.options import Notify, zone_named
from riskstream.feeds.files.sheet import LINE
from riskstream.feeds.files.tally import Limit
from riskstream.market.times import DAY, HOUR, SECOND, format_length, from_datetime, to_datetime

_LONGEST_INTRADAY = 12 * HOUR
_LONG_WEEKEND = 4 * DAY
_MISLABELLED = Limit("check the order of the columns, and name them with --columns", 0.25, 2)


def read_bar_file(file: MarketFile, bar: int | None, notify: Notify) -> tuple[int, pl.DataFrame]:
    """The bars' length, and their rows with `time` in microseconds, in the order of writing."""
    rows = pl.concat(file.chunks())
    if file.direction.newest_first:
        rows = rows.reverse()
    rows = _with_prices(rows, file)
    _check_century(rows, file)
    start, end = file.options.start, file.options.end
    length = _own_length(rows, file, bar)
    if length == DAY:
        rows = _dated(rows, file)
        start, end = (_as_date(bound, file.options.tz) for bound in (start, end))
    else:
        rows = zones.without_unclear(zones.to_utc(rows, file.options.tz, file.sheet), file.tally)
        if file.clock.marks_end:
            # An end may be written as the last instant inside the bar, such as 09:30:59.999.
            rows = rows.with_columns(time=-(-pl.col("time") // SECOND) * SECOND - length)
            file.sheet.notes["times mark the end of each bar"] = None
    file.finish(f"{format_length(length)} bars", notify)
    amounts = {
        name: (pl.col(role).clip(0).fill_null(0) if role in rows else pl.lit(0)).cast(
            kind, strict=False
        )
        for name, role, kind in (("volume", "size", pl.Float64), ("trades", "trades", pl.Int64))
    }
    rows = rows.filter(in_period(pl.col("time"), start, end))
    return length, rows.select(LINE, "symbol", "time", *OHLC, **amounts)


def _with_prices(rows: pl.DataFrame, file: MarketFile) -> pl.DataFrame:
    if "close" not in rows:
        rows = rows.rename({"price": "close"})
    given = [name for name in OHLC if name in rows]
    absent = [name for name in OHLC if name not in rows]
    if len(given) == 1:
        file.sheet.notes["closes alone, so the bars are flat and show no range"] = None
    elif ("high" in absent) != ("low" in absent):
        raise InputError(
            f"{file.sheet.name} has only one of high and low; add the other, or skip it with "
            "--columns"
        )
    elif absent:
        file.sheet.notes[f"no {' or '.join(absent)}, so the other prices stand in"] = None

    def repair(where: pl.Expr, cause: str, limit: Limit | None = None) -> None:
        odd = rows.filter(where)
        file.tally.add(
            "repaired",
            cause,
            odd[LINE],
            lambda index: ", ".join(f"{name} {odd[name][index]}" for name in given),
            limit,
        )

    rows = rows.with_columns(pl.when(pl.col(name) > 0).then(name) for name in given)
    repair(pl.any_horizontal(pl.col(given).is_null()), "lacks a price above zero")
    top, bottom = pl.max_horizontal(given), pl.min_horizontal(given)
    if "high" in given:
        # Adjusted prices disagree in their last digit, which is not worth a notice.
        outside = (top > pl.col("high") * (1 + 1e-12)) | (bottom < pl.col("low") * (1 - 1e-12))
        repair(outside, "has a price outside its high and low", _MISLABELLED)
    first = pl.coalesce("open", "close") if "open" in given else pl.col("close")
    return rows.with_columns(open=first, high=top, low=bottom)


def _check_century(rows: pl.DataFrame, file: MarketFile) -> None:
    """Two-digit years wrap between 1969 and 2068, which leaves a hole of decades."""
    times = rows.select(LINE, "local").sort("local")
    late = times.filter(pl.col("local").diff() > 30 * 365 * DAY)
    if late.height:
        raise InputError(
            f"{file.sheet.place(late[LINE][0])}: {zones.wall_time(late['local'][0])} is decades "
            "after the rows before it; correct the dates, and write years with four digits"
        )


def _own_length(rows: pl.DataFrame, file: MarketFile, bar: int | None) -> int:
    steps = rows.select("symbol", "local").sort("symbol", "local")
    gaps = steps.select(pl.col("local").diff().over("symbol")).to_series().drop_nulls().to_numpy()
    gaps = gaps[gaps > 0]
    short = gaps[gaps <= _LONGEST_INTRADAY]
    name = file.sheet.name
    if (gaps > _LONG_WEEKEND).sum() > 0.8 * len(gaps):
        spacing = f"the rows are about {np.median(gaps) / DAY:.0f} days apart"
        if len(gaps) >= 10:
            raise InputError(
                f"{name}: {spacing}, and bars longer than 1d are not supported; "
                "export daily or finer bars, or check --dates"
            )
        file.sheet.notes[spacing] = None
    if not rows["timed"].any() or (gaps >= ABOUT_A_DAY).sum() > 0.95 * len(gaps):
        return DAY
    if not len(short):
        if bar is None:
            raise InputError(f"{name}: too few bars to show their length; give it with --bar")
        return bar
    # Quiet periods have no bar, so most gaps are multiples of the length, not equal to it.
    sizes, counts = np.unique(short, return_counts=True)
    candidates = [*sizes[np.argsort(-counts)[:20]], np.gcd.reduce(sizes)]
    length = int(max(n for n in candidates if counts[sizes % n == 0].sum() > 0.8 * len(short)))
    if length % SECOND:
        raise InputError(
            f"{name}: the rows are not a whole number of seconds apart, as bars are; if they are "
            "ticks, name the price column with --columns, such as time,price"
        )
    return length


def _dated(rows: pl.DataFrame, file: MarketFile) -> pl.DataFrame:
    """A daily bar keeps the date on its market's own clock."""
    local = pl.col("local")
    if file.options.tz:
        moment = local.cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(file.options.tz)
        there = moment.dt.replace_time_zone(None).cast(pl.Int64)
        local = pl.when(pl.col("offset") == 0, local % DAY != 0).then(there).otherwise(local)
    if file.clock.marks_end:
        local = local - pl.col("timed").cast(pl.Int64)
    if (rows["local"] % DAY != 0).any():
        file.sheet.notes["each bar is stamped with its date"] = None
    return rows.with_columns(time=local // DAY * DAY)


def _as_date(bound: int | None, tz: str | None) -> int | None:
    """Local midnight stands for a date, and dates are kept at 00:00 UTC."""
    if bound is None:
        return None
    local = from_datetime(to_datetime(bound).astimezone(zone_named(tz)).replace(tzinfo=None))
    return bound if local % DAY else local
