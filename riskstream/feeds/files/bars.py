"""Bars of one length from any mix of tick and bar files."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.files.ahead import read_ahead
from riskstream.feeds.files.bar_file import read_bar_file
from riskstream.feeds.files.columns import OHLC
from riskstream.feeds.files.market_file import nothing_left, open_market_files
from riskstream.feeds.files.options import Notify, ReadOptions
from riskstream.feeds.files.sheet import LINE
from riskstream.feeds.files.sources import open_sources
from riskstream.feeds.files.tally import Limit, counted
from riskstream.feeds.files.ticks import SYMBOL_TEXT, UTC_TIME, TickMerger, spool
from riskstream.market.grid import Grid
from riskstream.market.resample import GridOf, bar_starts, merge_bars, resample, ticks_as_bars
from riskstream.market.spikes import SpikeSieve
from riskstream.market.times import DAY, MINUTE, format_length, format_time

# Is shown each chunk of symbol, time in microseconds, price and size, before spikes are set aside.
OnTicks = Callable[[pl.DataFrame], None]

_SPIKE = "is a spike that the next tick takes back (see --no-spike-guard)"
_KEY = ("symbol", "time")
_LEAP = 3
_VERSIONS = Limit(
    "remove the wrong ones, or name the columns of the symbol and the time with --columns", rows=1
)


@dataclass(frozen=True)
class BarTable:
    """`frame` has symbol, time, open, high, low, close, volume and trades, by symbol and time."""

    length: int
    frame: pl.DataFrame


def _clock_grid(_symbol: str, length: int) -> Grid:
    return Grid(length)


def read_bars(
    paths: Sequence[str | Path],
    bar: int | None,
    options: ReadOptions,
    notify: Notify,
    grid_of: Callable[[str, int], Grid] = _clock_grid,
    on_ticks: OnTicks | None = None,
) -> BarTable:
    """Without `bar`, bars keep their own length and ticks make one-minute bars."""
    by_length: dict[int, list[pl.DataFrame]] = defaultdict(list)
    names: dict[int, str] = {}
    with open_sources(paths) as sources, spool() as store:
        ticks = TickMerger(store, notify)
        for file in open_market_files(sources, options):
            if not file.has_bars:
                ticks.add(file)
                continue
            own, rows = read_bar_file(file, bar, notify)
            if rows.height:
                place = pl.lit(f"{file.sheet.name}, {file.sheet.unit}")
                by_length[own].append(rows.with_columns(place=place))
                names.setdefault(own, file.sheet.name)
        if ticks.is_empty and not by_length:
            raise nothing_left(sources)
        length = _common_length(bar, names, notify)
        grids = cache(lambda symbol: grid_of(symbol, length))
        parts = [
            _from_bars(_without_repeats(pl.concat(files), notify), own, length, grids, notify)
            for own, files in by_length.items()
        ]
        if not ticks.is_empty:
            parts.append(_from_ticks(ticks, grids, options.spike_guard, on_ticks))
    frame = pl.concat(parts).sort(_KEY)
    if len(parts) > 1:
        _check_no_overlap(frame)
    _mention_lookalikes(frame["symbol"], notify)
    _mention_leaps(frame, notify)
    return BarTable(length, frame.with_columns(UTC_TIME))


def _common_length(bar: int | None, names: dict[int, str], notify: Notify) -> int:
    if bar is None and not names:
        notify("making 1m bars from the ticks; choose another length with --bar")
        return MINUTE
    if bar is None and len(names) > 1:
        kinds = " and ".join(f"{name} has {format_length(n)} bars" for n, name in names.items())
        raise InputError(f"{kinds}; choose one length with --bar")
    length = bar or next(iter(names))
    for own, name in names.items():
        if length % own:
            raise InputError(
                f"{name} has {format_length(own)} bars, which cannot make bars of "
                f"{format_length(length)}; give --bar a multiple of {format_length(own)}, "
                "or use finer data"
            )
    return length


def _from_ticks(
    ticks: TickMerger, grids: GridOf, spike_guard: bool, on_ticks: OnTicks | None
) -> pl.DataFrame:
    def believed() -> Iterator[pl.DataFrame]:
        sieve = SpikeSieve(grids)
        for chunk in ticks.merged():
            if on_ticks:
                on_ticks(chunk.select(SYMBOL_TEXT, "time", "price", "size"))
            if spike_guard:
                chunk, spikes = sieve.sift(chunk)
                ticks.skip(spikes, "price", _SPIKE)
            yield chunk
        yield from sieve.finish()

    pieces = [
        resample(ticks_as_bars(chunk), grids).with_columns(SYMBOL_TEXT)
        for chunk in read_ahead(believed())
        if chunk.height
    ]
    ticks.report()
    return merge_bars(pl.concat(pieces))


def _places(rows: pl.DataFrame) -> str:
    shown = rows.head(3).select("place", LINE).iter_rows()
    return "; ".join(f"{place} {line}" for place, line in shown) + ("; ..." * (rows.height > 3))


def _without_repeats(rows: pl.DataFrame, notify: Notify) -> pl.DataFrame:
    """Of two versions of a bar the later is kept: a download often ends on an unfinished one."""
    rows = rows.sort(_KEY, maintain_order=True)

    def as_next(*names: str) -> pl.Expr:
        return pl.all_horizontal(pl.col(names) == pl.col(names).shift(-1)).fill_null(False)

    repeated, alike = as_next(*_KEY), as_next(*OHLC, "volume")
    copies, versions = rows.filter(repeated & alike), rows.filter(repeated & ~alike)
    if _VERSIONS.is_passed(versions.height, rows.height):
        symbol, time = versions.select(_KEY).row(0)
        raise InputError(
            f"{_places(versions.head(1))}: {symbol} has different rows for {format_time(time)} "
            f"({versions.height:,} such rows); {_VERSIONS.cure}"
        )
    if copies.height:
        notify(f"skipped {counted(copies.height, 'repeated bar')}: {_places(copies)}")
    if versions.height:
        notify(
            f"skipped {counted(versions.height, 'bar')} that a later row repeats with other "
            f"values: {_places(versions)}"
        )
    return rows.filter(~repeated)


def _from_bars(
    rows: pl.DataFrame, own: int, length: int, grids: GridOf, notify: Notify
) -> pl.DataFrame:
    bars = rows.drop(LINE, "place")
    if own == DAY:
        return bars
    starts = bar_starts(bars, grids)
    if own == length:
        apart = bars.select((pl.col("time").diff().over("symbol") >= own).all()).item()
        shifted = rows.filter(starts != rows["time"])
        if shifted.is_empty():
            return bars
        if apart and 2 * shifted.height > rows.height:
            notify(
                f"the bars keep their own starts, which are off the usual {format_length(own)} grid"
            )
            return bars
    last_moments = bars.with_columns(pl.col("time") + own - 1)
    across = rows.filter(starts != bar_starts(last_moments, grids))
    if across.height:
        notify(
            f"{counted(across.height, 'bar')} of {format_length(own)} reach into the next "
            f"{format_length(length)} bar, and count where they start: {_places(across)}"
        )
    return merge_bars(bars.with_columns(time=starts))


def _check_no_overlap(frame: pl.DataFrame) -> None:
    twice = frame.filter(pl.struct(_KEY).is_duplicated())
    if twice.height:
        symbol, time = twice.select(_KEY).row(0)
        raise InputError(
            f"files of different kinds both cover {symbol} at {format_time(time)}, so its trades "
            "would count twice; leave one out, or trim it"
        )


def _mention_leaps(frame: pl.DataFrame, notify: Notify) -> None:
    """Such a move may be real, so it stays; more often it is two instruments or two units."""
    before = pl.col("close").shift().over("symbol")
    leaps = frame.with_columns(
        high=pl.max_horizontal("high", before), low=pl.min_horizontal("low", before)
    ).filter(pl.col("high") > _LEAP * pl.col("low"))
    if leaps.height:
        symbol, time, low, high = leaps.select(*_KEY, "low", "high").row(0)
        notify(
            f"prices differ more than {_LEAP}-fold in {counted(leaps.height, 'bar')}, first for "
            f"{symbol} at {format_time(time)} ({low:g} and {high:g}); check for a bad price, "
            "a split, or several instruments under one symbol"
        )


def _mention_lookalikes(symbols: pl.Series, notify: Notify) -> None:
    """Case can matter in a symbol, so these are not merged."""
    seen: dict[str, str] = {}
    for symbol in symbols.unique(maintain_order=True):
        other = seen.setdefault(unicodedata.normalize("NFKC", symbol).casefold().strip("."), symbol)
        if other != symbol:
            notify(f"{other!r} and {symbol!r} are kept as two symbols; if one, spell it one way")
