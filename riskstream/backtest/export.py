"""Writes forecasts to a file, one row each."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from riskstream.backtest.record import Record
from riskstream.terms import MEASURES, SIDES
from riskstream.text import spreadsheet_text

_PERIODS_A_PART = 100_000


def write_forecasts(path: Path, records: Sequence[Record]) -> None:
    """Parquet if the name ends in .parquet, and otherwise CSV. Built in parts, to bound memory."""
    with TemporaryDirectory() as folder:
        parts: list[Path] = []
        for record in records:
            for table in _tables(record):
                parts.append(Path(folder) / f"{len(parts)}.parquet")
                table.write_parquet(parts[-1], compression="lz4")
        rows = pl.scan_parquet(parts)
        if path.suffix.lower() in (".parquet", ".pq"):
            rows.sink_parquet(path)
        else:
            safe = {record.symbol: spreadsheet_text(record.symbol) for record in records}
            rows.with_columns(pl.col("symbol").replace(safe)).sink_csv(
                path, datetime_format="%Y-%m-%dT%H:%M:%SZ"
            )


def _tables(record: Record) -> Iterator[pl.DataFrame]:
    for first in range(0, len(record.time), _PERIODS_A_PART):
        part = slice(first, first + _PERIODS_A_PART)
        var = record.var[part]
        period, side, measure, level = np.indices(var.shape).reshape(4, -1)
        yield pl.select(
            time=pl.Series(record.time[part][period]).cast(pl.Datetime("us", "UTC")),
            end=pl.Series(record.end[part][period]).cast(pl.Datetime("us", "UTC")),
            symbol=pl.lit(record.symbol),
            model=pl.lit(record.model),
            side=pl.Series(SIDES).gather(side),
            measure=pl.Series(MEASURES).gather(measure),
            level=pl.Series(record.levels).gather(level),
            horizon=pl.lit(record.horizon),
            var=pl.Series(var.ravel()),
            es=pl.Series(record.es[part].ravel()),
            loss=pl.Series(record.loss[part][period, side, measure] + 0.0),  # no negative zero
        )
