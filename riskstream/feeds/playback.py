"""Files as a source: their first part is history, and the rest is played."""

import asyncio
import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path

import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.files import Notify
from riskstream.feeds.inbox import Bars, Inbox, Link, Ticks
from riskstream.feeds.listed import Reading
from riskstream.market.bars import Bar
from riskstream.market.grid import Grid
from riskstream.market.ticks import Tick
from riskstream.market.times import SECOND, format_length, format_time

_MOST_PLAYED = 600  # periods, unless more are asked for
_BATCH = 500
_STEP_SECONDS = 0.02  # what falls due sooner goes out together


class Recording:
    """Ticks wait in `folder`, so that files are read once and memory stays flat."""

    def __init__(
        self,
        paths: Sequence[str],
        bar: int | None,
        reading: Reading,
        played: int | None,
        folder: Path,
        notify: Notify,
    ) -> None:
        self._chunks: list[tuple[Path, int]] = []  # each with its last time
        self._ticked: list[pl.DataFrame] = []
        self._folder = folder
        table, self.listing = reading.bars(paths, bar, notify, self._keep)
        self.bar = table.length
        grid, starts = Grid(self.bar, self.listing.hours), table.frame["time"].dt.epoch("us")
        if (starts != grid.starts(starts.to_numpy())).any():
            raise InputError(
                f"{paths[0]}: the bars are off the {format_length(self.bar)} grid of the monitor; "
                "give the market's hours with --calendar, or a longer --bar"
            )
        periods = starts.unique().sort()
        self.periods = min(played or min(len(periods) // 4 + 1, _MOST_PLAYED), len(periods))
        self.start: int = periods[-self.periods]
        self.history = table.frame.filter(starts < self.start)
        self._bars = table.frame.with_columns(starts, end=grid.ends(starts.to_numpy())).filter(
            pl.col("time") >= self.start
        )

    def _keep(self, ticks: pl.DataFrame) -> None:
        path = self._folder / f"ticks-{len(self._chunks)}.parquet"
        ticks.write_parquet(path, compression="lz4")
        self._chunks.append((path, ticks["time"][-1]))
        self._ticked.append(ticks.group_by("symbol").agg(first=pl.min("time"), last=pl.max("time")))

    def steps(self) -> Iterator[tuple[int, Tick | tuple[str, Bar]]]:
        """Ticks where the files have them, and else bars, each with the time that it is due."""
        bars = self._bars
        if self._ticked:
            spans = pl.concat(self._ticked).group_by("symbol").agg(pl.min("first"), pl.max("last"))
            has_ticks = (pl.col("end") > pl.col("first")) & (pl.col("time") <= pl.col("last"))
            bars = bars.join(spans, on="symbol", how="left").filter(~has_ticks.fill_null(False))
        ready_made = ((bar.end, (symbol, bar)) for symbol, bar in _rows(bars.sort("end", "symbol")))
        return heapq.merge(ready_made, self._ticks(), key=itemgetter(0))

    def last_bars(self) -> Iterator[tuple[str, Bar]]:
        return _rows(self._bars.unique("symbol", keep="last", maintain_order=True))

    def _ticks(self) -> Iterator[tuple[int, Tick]]:
        for path, last_time in self._chunks:
            if last_time >= self.start:
                ticks = pl.read_parquet(path).filter(pl.col("time") >= self.start)
                for symbol, time, price, size in ticks.iter_rows():
                    yield time, (symbol, time, price, size, None)


def _rows(bars: pl.DataFrame) -> Iterator[tuple[str, Bar]]:
    columns = ("symbol", "time", "end", "open", "high", "low", "close", "volume", "trades")
    return ((symbol, Bar(*values)) for symbol, *values in bars.select(columns).iter_rows())


@dataclass
class Playback:
    """For the event clock. A pause in the market takes as long as one bar."""

    name: str
    recording: Recording
    speed: float
    notify: Notify

    async def run(self, inbox: Inbox) -> None:
        recording, loop = self.recording, asyncio.get_running_loop()
        inbox.put(Link(self.name, True, f"playing from {format_time(recording.start)}"))
        due, reached = loop.time(), recording.start
        ticks: list[Tick] = []
        for time, step in recording.steps():
            due += min(time - reached, recording.bar) / SECOND / self.speed
            reached, wait = time, due - loop.time()
            if wait > _STEP_SECONDS or len(ticks) == _BATCH or len(step) == 2:
                ticks = self._send(ticks, inbox)
                await asyncio.sleep(wait)
                await inbox.room.wait()
            if len(step) == 2:
                inbox.put(Bars(self.name, step[0], [step[1]]))
            else:
                ticks.append(step)
        self._send(ticks, inbox)
        # No later tick will come to close them.
        for symbol, bar in recording.last_bars():
            inbox.put(Bars(self.name, symbol, [bar], history=True))
        self.notify(f"The files end at {format_time(reached)}. The page stays up until Ctrl-C.")
        await asyncio.Future()

    def _send(self, ticks: list[Tick], inbox: Inbox) -> list[Tick]:
        if ticks:
            inbox.put(Ticks(self.name, ticks, []))
        return []
