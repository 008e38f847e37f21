"""The ticks of many files as one stream in time order.

Files are parsed once, into sorted pieces in a temporary file. Only pieces that overlap in time
are then in memory together, and a bad row is found before the first tick is handed out.
"""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.files import zones
from riskstream.feeds.files.ahead import read_ahead
from riskstream.feeds.files.market_file import (
    MarketFile,
    in_period,
    nothing_left,
    open_market_files,
)
from riskstream.feeds.files.options import Notify, ReadOptions
from riskstream.feeds.files.sheet import LINE
from riskstream.feeds.files.sources import open_sources
from riskstream.feeds.files.tally import Tally

UTC_TIME = pl.col("time").cast(pl.Datetime("us", "UTC"))
SYMBOL_TEXT = pl.col("symbol").cast(pl.String)
_PIECE_ROWS = 1 << 17
_CHUNK_ROWS = 1 << 18
_IN_MEMORY = 1 << 24


def read_ticks(
    paths: Sequence[str | Path], options: ReadOptions, notify: Notify
) -> Iterator[pl.DataFrame]:
    """Chunks of symbol, time, price and size: the rows of `read_bars`, with their spikes."""
    with open_sources(paths) as sources, spool() as store:
        ticks = TickMerger(store, notify)
        for file in open_market_files(sources, options):
            if file.has_bars:
                raise InputError(
                    f"{file.sheet.name} holds bars or daily closes, not ticks; "
                    "give a file of trades or quotes"
                )
            ticks.add(file)
        if ticks.is_empty:
            raise nothing_left(sources)
        for chunk in ticks.merged():
            yield chunk.select(SYMBOL_TEXT, UTC_TIME, "price", "size")
        ticks.report()


def spool() -> IO[bytes]:
    return tempfile.SpooledTemporaryFile(_IN_MEMORY)


@dataclass(frozen=True)
class _Piece:
    first_time: int
    file: int
    position: int
    size: int


@dataclass(frozen=True)
class _Origin:
    """What is known of a file only once all of it is read."""

    symbol: str
    tally: Tally
    newest_first: bool
    has_running_total: bool


class TickMerger:
    def __init__(self, store: IO[bytes], notify: Notify) -> None:
        self._store, self._notify = store, notify
        self._pieces: list[_Piece] = []
        self._origins: list[_Origin] = []
        self._totals = pl.DataFrame(schema={"symbol": pl.Categorical, "size": pl.Float64})

    @property
    def is_empty(self) -> bool:
        return not self._pieces

    def add(self, file: MarketFile) -> None:
        tz, held = file.options.tz, []
        for rows in read_ahead(file.chunks()):
            rows = zones.with_utc(rows, tz, file.sheet)
            if rows["time"].has_nulls():
                held.append(rows.filter(pl.col("time").is_null()))
                rows = rows.drop_nulls("time")
            self._save(rows, file)
        newest_first = file.direction.newest_first
        if held and tz:
            rows = pl.concat(held)
            rows = rows.reverse() if newest_first else rows
            rows = zones.resolve_repeated_hour(rows, tz, ticks=True)
            self._save(zones.without_unclear(rows, file.tally), file)
        file.finish("quotes, at the mid" if "bid" in file.roles else "trades", self._notify)
        tally = Tally(file.sheet.name, file.sheet.unit)
        self._origins.append(_Origin(file.symbol, tally, newest_first, file.has_running_total))

    def _save(self, rows: pl.DataFrame, file: MarketFile) -> None:
        # Some exchanges give a sale a negative size.
        size = pl.col("size").abs() if "size" in rows else pl.lit(None, pl.Float64)
        if (file.options.start, file.options.end) != (None, None):
            rows = rows.filter(in_period(pl.col("time"), file.options.start, file.options.end))
        # As a category, a symbol takes a quarter of the room and groups several times faster.
        symbol = [pl.col("symbol").cast(pl.Categorical)] if "symbol" in file.roles else []
        rows = rows.select(
            LINE,
            *symbol,
            "time",
            "price",
            pl.selectors.by_name("id", require_all=False),
            size=size,
        )
        if not rows["time"].is_sorted():
            rows = rows.sort("time", maintain_order=True)
        for piece in rows.iter_slices(_PIECE_ROWS):
            position = self._store.tell()
            try:
                length = self._store.write(piece.write_ipc(None).getbuffer())
            except OSError as error:
                raise InputError(
                    f"{file.sheet.name} cannot be sorted ({error.strerror}); "
                    "set TMPDIR to a folder with more room"
                ) from None
            self._pieces.append(_Piece(piece["time"][0], len(self._origins), position, length))

    def merged(self) -> Iterator[pl.DataFrame]:
        """Ticks of one time stay in one chunk. `time` is in microseconds, `symbol` a category."""
        pieces = sorted(self._pieces, key=lambda piece: piece.first_time)
        waiting, loaded = [], 0
        needed = _CHUNK_ROWS
        for piece, following in zip(pieces, [*pieces[1:], None], strict=True):
            waiting.append(self._load(piece))
            loaded += waiting[-1].height
            if following and loaded < needed:
                continue
            rows = pl.concat(waiting, how="diagonal", rechunk=True)
            if not (rows["time"].is_sorted() and rows["order"].is_sorted()):
                rows = rows.sort("time", "order", maintain_order=True)
            cut = rows["time"].search_sorted(following.first_time, "left") if following else loaded
            if cut:
                yield self._finished(rows[:cut])
            # Waiting for as many rows again keeps many overlapping files from being sorted often.
            waiting, loaded = [rows[cut:]], loaded - cut
            needed = max(_CHUNK_ROWS, 2 * loaded)

    def skip(self, rows: pl.DataFrame, column: str, cause: str) -> None:
        """Counts merged rows as skipped, each for its own file."""
        for (file,), own in rows.sort("time", maintain_order=True).group_by("file"):
            self._origins[file].tally.add("skipped", cause, own[LINE], own[column].__getitem__)

    def report(self) -> None:
        for origin in self._origins:
            origin.tally.report(self._notify)

    def _load(self, piece: _Piece) -> pl.DataFrame:
        self._store.seek(piece.position)
        rows = pl.read_ipc(self._store.read(piece.size))
        origin = self._origins[piece.file]
        if origin.newest_first:
            # Rows of one JSON line share their number, so their order must be turned as well.
            rows = rows.reverse()
        order = (-1 if origin.newest_first else 1) * pl.col(LINE) + (piece.file << 42)
        symbol = pl.col("symbol") if "symbol" in rows else pl.lit(origin.symbol, pl.Categorical)
        return rows.with_columns(
            symbol=symbol, order=order, file=piece.file, running=origin.has_running_total
        )

    def _finished(self, rows: pl.DataFrame) -> pl.DataFrame:
        if "id" in rows:
            rows = _in_id_order(self._without_repeats(rows))
        if rows["running"].any():
            rows = self._with_rises(rows)
        return rows.select("symbol", "time", "price", pl.col("size").fill_null(0.0), "file", LINE)

    def _without_repeats(self, rows: pl.DataFrame) -> pl.DataFrame:
        if rows["id"].n_unique() == rows.height:
            return rows
        is_new = pl.col("id").is_null() | pl.struct("symbol", "time", "id").is_first_distinct()
        self.skip(rows.filter(~is_new), "id", "repeats a trade's id")
        return rows.filter(is_new)

    def _with_rises(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A small fall is a stale snapshot; a fall by half starts a new day's total."""
        size = pl.col("size")
        counts = (rows["running"] & (rows["size"] > 0)).arg_true()
        totals = (
            pl.concat([self._totals, rows[counts].select("symbol", "size")])
            .with_columns(day=(size < size.shift() / 2).fill_null(False).cum_sum().over("symbol"))
            .with_columns(size.cum_max().over("symbol", "day"))
        )
        # What traded before a symbol's first row belongs to no bar of the file.
        opening = pl.when(pl.col("day") > 0).then(size).otherwise(0.0)
        rises = totals.select(size.diff().over("symbol", "day").fill_null(opening)).to_series()
        rises = rises[self._totals.height :]
        self._totals = totals.group_by("symbol").agg(size.last())
        return rows.with_columns(rows["size"].scatter(counts, rises))


def _in_id_order(rows: pl.DataFrame) -> pl.DataFrame:
    """Numbered trades of one symbol and time swap places. Ids such as UUIDs tell no order."""
    keys = rows.select("time", "symbol", number=pl.col("id").cast(pl.Int128, strict=False))
    if keys["number"].is_sorted():
        return rows
    places = keys.with_row_index().sort("time", "symbol", maintain_order=True)
    takers = places.sort("time", "symbol", "number", maintain_order=True)["index"]
    return rows[takers.gather(places["index"].arg_sort())]
