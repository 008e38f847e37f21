"""The one connection that changes the database."""

import json
import secrets
from functools import cache
from pathlib import Path

import polars as pl

from riskstream.monitor.events import BarEvent, ForecastEvent
from riskstream.monitor.output import Batch
from riskstream.store.codec import pack
from riskstream.store.schema import open_for_writing


class Writer:
    def __init__(self, folder: Path, bar: int) -> None:
        self._connection = connection = open_for_writing(folder)
        self._bar = bar
        with connection:
            connection.executemany(
                "INSERT OR IGNORE INTO meta VALUES (?, ?)",
                [("identity", secrets.token_hex(8)), ("seq", 0)],
            )
            connection.execute("DELETE FROM moves")  # warming up derives them from the bars again
        meta = dict(connection.execute("SELECT key, value FROM meta"))
        self.identity: str = meta["identity"]
        self.seq: int = meta["seq"]

    def add_history(self, bars: pl.DataFrame) -> None:
        """Bars that are stored already stay as they are."""
        columns = ("open", "high", "low", "close", "volume", "trades")
        rows = bars.select("symbol", pl.lit(self._bar), pl.col("time").dt.epoch("us"), *columns)
        with self._connection as connection:
            connection.executemany(
                "INSERT OR IGNORE INTO bars VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, 0)", rows.iter_rows()
            )

    def commit(self, batch: Batch) -> None:
        bars = [
            (
                e.symbol,
                self._bar,
                b.start,
                b.open,
                b.high,
                b.low,
                b.close,
                b.volume,
                b.trades,
                b.partial,
            )
            for e in batch.events
            if isinstance(e, BarEvent) and (b := e.bar)
        ]
        forecasts = [
            (
                e.seq,
                e.symbol,
                self._bar,
                e.time,
                e.model,
                e.fit,
                e.reference,
                _layout(e.horizons, e.levels),
                e.risk.tobytes(),
            )
            for e in batch.events
            if isinstance(e, ForecastEvent)
        ]
        moves = (
            (new.symbol, new.first + n, move.tobytes())
            for new in batch.moves
            for n, move in enumerate(new.moves)
        )
        fits = [(f.id, f.symbol, f.model, f.effective, pack(f.fit)) for f in batch.fits]
        with self._connection as connection:
            connection.executemany("INSERT INTO bars VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", bars)
            connection.executemany(
                "INSERT INTO forecasts VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", forecasts
            )
            connection.executemany("INSERT INTO moves VALUES (?, ?, ?)", moves)
            connection.executemany("INSERT OR IGNORE INTO fits VALUES (?, ?, ?, ?, ?)", fits)
            if batch.events:
                connection.execute(
                    "UPDATE meta SET value = ? WHERE key = 'seq'", [batch.events[-1].seq]
                )

    def close(self) -> None:
        self._connection.close()


@cache
def _layout(horizons: tuple[str, ...], levels: tuple[float, ...]) -> str:
    return json.dumps([horizons, levels], separators=(",", ":"))
