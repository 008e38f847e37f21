"""Option chains from files: one date or many, in one file or many."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.chains.heading import read_heading
from riskstream.feeds.chains.rows import OptionRows
from riskstream.feeds.files import Notify, ReadOptions
from riskstream.feeds.files.formats import open_sheet
from riskstream.feeds.files.options import zone_named
from riskstream.feeds.files.sources import Source, open_sources
from riskstream.implied.chain import Chain, as_quotes
from riskstream.market.times import to_datetime

# What exchanges add to a root for weekly, quarterly, afternoon and adjusted series.
_ROOT_SUFFIX = r"(?:W|Q|PM?|\d)$"
_SHOWN = 8


def read_chains(
    paths: Sequence[str | Path], options: ReadOptions, day: date | None, notify: Notify
) -> list[Chain]:
    """Oldest first. `day` picks one date, or is the date of files that have no column for it."""
    with open_sources(paths) as sources:
        notices: dict[str, None] = {}
        files = [_read(s, options, day, len(sources) == 1, notices) for s in sources]
    for notice in list(notices)[: 2 * _SHOWN]:
        notify(notice)
    if len(notices) > 2 * _SHOWN:
        notify(f"and {len(notices) - 2 * _SHOWN:,} more notices")
    name = ", ".join(map(str, paths))
    rows, symbol = _of_one_symbol(pl.concat(files), options.symbol, name)
    if undated := rows["date"].null_count():
        notify(f"{name}: left out {undated:,} options without a date")
    days = rows["date"].drop_nulls().unique().sort().to_list()
    if not days:
        raise InputError(f"{name}: no row has a date; fill in that column, or remove it")
    zone = zone_named(options.tz)
    first, last = (
        limit if time is None else to_datetime(time - past).astimezone(zone).date()
        for time, past, limit in ((options.start, 0, date.min), (options.end, 1, date.max))
    )
    wanted = [each for each in days if first <= each <= last and day in (None, each)]
    if not wanted:
        raise InputError(
            f"{name} has no options {f'on {day}' if day else 'in that period'}; its "
            f"{len(days):,} dates run from {days[0]} to {days[-1]}"
        )
    by_day = rows.filter(pl.col("date").is_in(wanted)).partition_by("date", as_dict=True)
    return [_chain(symbol or sources[0].stem, each, by_day[each,]) for each in wanted]


def _read(
    source: Source, options: ReadOptions, day: date | None, alone: bool, notices: dict[str, None]
) -> pl.DataFrame:
    sheet = open_sheet(source, options.columns)
    reader = OptionRows(sheet, options)
    rows = reader.read(notices.setdefault)
    heading = read_heading(source, sheet, reader.decimal)
    if rows["date"].is_null().all():
        # Among several files, `day` picks; it must not make one chain of them all.
        if heading.day and not (day and alone):
            day = heading.day
            sheet.notes[f"quotes of {day}, by {heading.day_source} (see --date)"] = None
        if not day:
            raise InputError(
                f"{source.name} does not say when its prices were quoted; give --date, such as "
                "2024-03-28, or add a column `date`"
            )
        rows = rows.with_columns(date=day)
    if sheet.notes:
        notices[f"{source.name}: {'; '.join(sheet.notes)}"] = None
    return rows.with_columns(
        pl.col("symbol").fill_null(pl.lit(heading.symbol, pl.String)),
        pl.col("spot").fill_null(pl.lit(heading.spot, pl.Float64)),
    )


def _of_one_symbol(
    rows: pl.DataFrame, wanted: str | None, name: str
) -> tuple[pl.DataFrame, str | None]:
    """Without a column for the underlying, the roots tell whether there are several."""
    if rows["symbol"].is_null().all():
        root, stem = pl.col("root"), pl.col("root").str.replace(_ROOT_SUFFIX, "")
        roots = rows["root"].drop_nulls().unique().to_list()
        rows = rows.with_columns(symbol=pl.when(stem.is_in(roots)).then(stem).otherwise(root))
    symbols = rows.drop_nulls(["symbol", "call"])["symbol"].unique().sort().to_list()
    if len(symbols) <= 1:
        own = pl.col("symbol").is_null() | pl.col("symbol").is_in(symbols)
        return rows.filter(own) if symbols else rows, wanted or next(iter(symbols), None)
    if wanted not in symbols:
        shown = ", ".join(symbols[:_SHOWN]) + (", ..." if symbols[_SHOWN:] else "")
        problem = f"no options on {wanted}, but some" if wanted else "options"
        raise InputError(
            f"{name} holds {problem} on {len(symbols):,} symbols ({shown}); pick one with --symbol"
        )
    return rows.filter(symbol=wanted), wanted


def _chain(symbol: str, day: date, rows: pl.DataFrame) -> Chain:
    time = pl.col("time").fill_null(0)
    spots = rows.filter(pl.col("spot") > 0).filter(time == time.max())["spot"].to_numpy()
    options = rows.drop_nulls("call").with_columns(days=(pl.col("expiry") - day).dt.total_days())
    spot = float(np.median(spots)) if len(spots) else None
    return Chain(symbol, day, spot, as_quotes(options), {"not_an_option": len(rows) - len(options)})
