"""Queries. Any thread or process may make them: each thread has a connection of its own."""

import heapq
import json
import threading
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from riskstream.arrays import Floats
from riskstream.codec import unpack
from riskstream.desk.events import IncidentEvent
from riskstream.desk.output import AuditRow
from riskstream.market.bars import Bar
from riskstream.models.moves import BAR_COLUMNS, COLUMNS
from riskstream.monitor.events import BarEvent, Event, ExceedanceEvent, ForecastEvent
from riskstream.store.batch import AnyEvent
from riskstream.store.opening import open_for_reading
from riskstream.store.writer import LATEST

_END_OF_TIME = 2**62
_PAGE = 5_000
_BARS = (
    "SELECT seq, symbol, time, length, open, high, low, close, volume, trades, partial FROM bars"
)
_FORECASTS = "SELECT seq, symbol, time, model, fit, reference, layout, risk FROM forecasts"
_ANY_EVENT: Any = AnyEvent


@dataclass(frozen=True)
class Selection:
    """The first `limit` rows from `start` on or, with no `start`, the last `limit` before `end`."""

    start: int | None = None
    end: int | None = None
    limit: int = _END_OF_TIME


class Reader:
    def __init__(self, folder: Path, bar: int) -> None:
        self.folder, self.bar = folder, bar
        self._own = threading.local()

    def __reduce__(self) -> tuple[type["Reader"], tuple[Path, int]]:
        return Reader, (self.folder, self.bar)

    def close(self) -> None:
        """This thread's connection. Those of other threads end with them."""
        if connection := vars(self._own).pop("connection", None):
            connection.close()

    # For a restart, and for fits.

    def saved(self, name: str) -> dict[str, bytes]:
        return dict(self._rows("SELECT kind, value FROM saved WHERE name = ?", [name]))

    def saved_of_kinds(self, kinds: Collection[str]) -> dict[str, dict[str, bytes]]:
        query = (
            "SELECT kind, name, value FROM state "
            "WHERE kind IN (SELECT value FROM json_each(?)) ORDER BY name"
        )
        found: dict[str, dict[str, bytes]] = defaultdict(dict)
        for kind, name, data in self._rows(query, [json.dumps(list(kinds))]):
            found[kind][name] = data
        return found

    def symbols(self) -> list[str]:
        """Those that are being followed, or have new history."""
        query = "SELECT DISTINCT name FROM saved WHERE kind IN ('ticks', 'renewed') ORDER BY name"
        return [name for (name,) in self._rows(query, [])]

    def seen(self, symbol: str) -> list[tuple[int, bytes]]:
        query = "SELECT bar, ids FROM seen WHERE symbol = ? ORDER BY bar, trades"
        return self._rows(query, [symbol])

    def history(self, symbol: str, start: int) -> Floats:
        """Stored bars, as the matrix that models take."""
        rows = self._rows(
            "SELECT time, open, high, low, close, volume, partial FROM bars "
            "WHERE symbol = ? AND length = ? AND time >= ? ORDER BY time",
            [symbol, self.bar, start or -_END_OF_TIME],
        )
        return np.array(rows, dtype=float).reshape(-1, BAR_COLUMNS)

    def moves(self, symbol: str, first: int, stop: int) -> Floats:
        rows = self._rows(
            "SELECT move FROM moves WHERE symbol = ? AND position >= ? AND position < ? "
            "ORDER BY position",
            [symbol, first, stop],
        )
        return _moves(rows).reshape(stop - first, COLUMNS)

    def latest_moves(self, symbol: str, count: int) -> Floats:
        query = "SELECT move FROM moves WHERE symbol = ? ORDER BY position DESC LIMIT ?"
        return _moves(self._rows(query, [symbol, count])[::-1]).reshape(-1, COLUMNS)

    def latest_events(self) -> list[Event]:
        """Each subject's latest status, book and implied event, oldest first."""
        kinds = [f"{LATEST}{tag}" for tag in ("instrument", "silence", "book", "implied")]
        saved = self.saved_of_kinds(kinds).values()
        events = [unpack(data, _ANY_EVENT) for kind in saved for data in kind.values()]
        return sorted(events, key=lambda event: event.seq)

    def has_fill(self, book: str, fill_id: str) -> bool:
        query = "SELECT 1 FROM audit WHERE action = 'fill' AND book = ? AND subject = ?"
        return bool(self._rows(query, [book, fill_id]))

    # For clients.

    def bars(self, symbol: str, selection: Selection) -> list[BarEvent]:
        filters = {"symbol": symbol, "length": self.bar}
        return list(map(_bar, self._select(_BARS, selection, "time", filters)))

    def forecasts(
        self, symbol: str, selection: Selection, model: str | None
    ) -> list[ForecastEvent]:
        filters = {"symbol": symbol, "length": self.bar, "model": model}
        return list(map(_forecast, self._select(_FORECASTS, selection, "seq", filters)))

    def exceedances(self, symbol: str, selection: Selection) -> list[ExceedanceEvent]:
        rows = self._select("SELECT event FROM events", selection, "seq", {"symbol": symbol})
        return [unpack(data, ExceedanceEvent) for (data,) in rows]

    def incidents(self, selection: Selection, **filters: str | None) -> list[IncidentEvent]:
        rows = self._select("SELECT event FROM incidents", selection, "id", filters)
        return [unpack(data, IncidentEvent) for (data,) in rows]

    def days(self, symbol: str) -> list[tuple[str, int, float]]:
        return self._rows("SELECT symbol, date, change FROM days WHERE symbol = ?", [symbol])

    def audit(self, selection: Selection) -> Iterator[list[tuple[int, AuditRow]]]:
        """Numbered rows, a page at a time, selected by when they were recorded."""
        query = (
            "SELECT * FROM audit WHERE number > ? AND recorded >= ? AND recorded < ? "
            "ORDER BY number LIMIT ?"
        )
        number, period = 0, (selection.start or 0, selection.end or _END_OF_TIME)
        while rows := self._rows(query, [number, *period, _PAGE]):
            yield [(row[0], AuditRow(*row[1:])) for row in rows]
            number = rows[-1][0]

    def events_after(self, seq: int, until: int, most: int) -> list[Event] | None:
        """Up to `until`. None if some have been deleted."""
        where, values = "WHERE seq > ? AND seq <= ? ORDER BY seq LIMIT ?", [seq, until, most]
        others = self._rows(f"SELECT event FROM events {where}", values)
        kinds: list[Iterator[Event]] = [
            map(_bar, self._rows(f"{_BARS} {where}", values)),
            map(_forecast, self._rows(f"{_FORECASTS} {where}", values)),
            (unpack(data, _ANY_EVENT) for (data,) in others),
        ]
        if seq < self.meta("resumable_after"):
            return None
        return list(islice(heapq.merge(*kinds, key=lambda event: event.seq), most))

    def meta(self, key: str) -> int:
        rows = self._rows("SELECT value FROM meta WHERE key = ?", [key])
        return int(rows[0][0]) if rows else 0

    def _select(
        self, query: str, selection: Selection, tie_break: str, filters: dict[str, Any]
    ) -> list[Any]:
        start, end = selection.start, selection.end
        filters = {column: value for column, value in filters.items() if value is not None}
        direction = "DESC" if start is None else "ASC"
        query += " WHERE time >= ? AND time < ?" + "".join(f" AND {name} = ?" for name in filters)
        query += f" ORDER BY time {direction}, {tie_break} {direction} LIMIT ?"
        period = -_END_OF_TIME if start is None else start, _END_OF_TIME if end is None else end
        rows = self._rows(query, [*period, *filters.values(), selection.limit])
        return rows[::-1] if start is None else rows

    def _rows(self, query: str, values: Sequence[object]) -> list[Any]:
        if not hasattr(self._own, "connection"):
            self._own.connection = open_for_reading(self.folder)
        rows: list[Any] = self._own.connection.execute(query, values).fetchall()
        return rows


def _moves(rows: list[tuple[bytes]]) -> Floats:
    return np.frombuffer(bytearray().join(move for (move,) in rows))


def _bar(row: Sequence[Any]) -> BarEvent:
    seq, symbol, time, length, *figures = row
    bar = Bar(time, time + length, *figures)
    bar.partial = bool(bar.partial)
    return BarEvent(bar, seq=seq or 0, symbol=symbol)


def _forecast(row: Sequence[Any]) -> ForecastEvent:
    seq, symbol, time, model, fit, reference, layout, data = row
    horizons, levels = map(tuple, json.loads(layout))
    risk = np.frombuffer(data).reshape(len(horizons), 2, 2, len(levels), 2)
    return ForecastEvent(
        time, model, fit, reference, horizons, levels, risk, seq=seq, symbol=symbol
    )
