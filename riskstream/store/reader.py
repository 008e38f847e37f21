"""Queries. Each opens its own connection, so any thread or process may call them."""

import json
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from riskstream.arrays import Floats
from riskstream.market.bars import Bar
from riskstream.models.moves import BAR_COLUMNS, COLUMNS
from riskstream.monitor.events import BarEvent, ForecastEvent
from riskstream.store.schema import open_for_reading

_END_OF_TIME = 2**62


@dataclass(frozen=True)
class Selection:
    """The first `limit` rows from `start` on or, with no `start`, the last `limit` before `end`."""

    symbol: str
    start: int | None
    end: int | None
    limit: int


@dataclass(frozen=True)
class Reader:
    folder: Path
    bar: int

    def symbols(self) -> list[str]:
        rows = self._rows("SELECT DISTINCT symbol FROM bars WHERE length = ?", [self.bar])
        return sorted(symbol for (symbol,) in rows)

    def history(self, symbol: str) -> Floats:
        """Every stored bar, as the matrix that models take."""
        rows = self._rows(
            "SELECT time, open, high, low, close, volume, partial FROM bars "
            "WHERE symbol = ? AND length = ? ORDER BY time",
            [symbol, self.bar],
        )
        return np.array(rows, dtype=float).reshape(-1, BAR_COLUMNS)

    def moves(self, symbol: str, first: int, stop: int) -> Floats:
        rows = self._rows(
            "SELECT move FROM moves WHERE symbol = ? AND position >= ? AND position < ? "
            "ORDER BY position",
            [symbol, first, stop],
        )
        data = bytearray().join(move for (move,) in rows)
        return np.frombuffer(data).reshape(stop - first, COLUMNS)

    def bars(self, selection: Selection) -> list[BarEvent]:
        columns = "time, open, high, low, close, volume, trades, partial"
        rows = self._select(f"SELECT {columns} FROM bars", selection, "time")
        return [
            BarEvent(
                Bar(t, t + self.bar, o, h, low, c, volume, trades, bool(partial)),
                symbol=selection.symbol,
            )
            for t, o, h, low, c, volume, trades, partial in rows
        ]

    def forecasts(self, selection: Selection, model: str | None) -> list[ForecastEvent]:
        query = "SELECT seq, time, model, fit, reference, layout, risk FROM forecasts"
        events = []
        for seq, time, name, fit, reference, layout, data in self._select(
            query, selection, "seq", model
        ):
            horizons, levels = map(tuple, json.loads(layout))
            risk = np.frombuffer(data).reshape(len(horizons), 2, 2, len(levels), 2)
            events.append(
                ForecastEvent(
                    time,
                    name,
                    fit,
                    reference,
                    horizons,
                    levels,
                    risk,
                    seq=seq,
                    symbol=selection.symbol,
                )
            )
        return events

    def _select(
        self, query: str, selection: Selection, tie_break: str, model: str | None = None
    ) -> list[Any]:
        start, end = selection.start, selection.end
        direction = "DESC" if start is None else "ASC"
        query += " WHERE symbol = ? AND length = ? AND time >= ? AND time < ?"
        values = [selection.symbol, self.bar, -_END_OF_TIME if start is None else start]
        values.append(_END_OF_TIME if end is None else end)
        if model is not None:
            query += " AND model = ?"
            values.append(model)
        query += f" ORDER BY time {direction}, {tie_break} {direction} LIMIT ?"
        rows = self._rows(query, [*values, selection.limit])
        return rows[::-1] if start is None else rows

    def _rows(self, query: str, values: Sequence[object]) -> list[Any]:
        with closing(open_for_reading(self.folder)) as connection:
            return connection.execute(query, values).fetchall()
