"""A user's own time series, which some models take as predictors."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.files import ReadOptions, read_table
from riskstream.models.options import Series


@dataclass(frozen=True)
class SeriesFiles:
    """Reads a file again once it has changed, so that a running monitor sees new rows."""

    folder: Path = Path()

    def __call__(self, name: str) -> Series:
        path = self.folder / Path(name).expanduser()
        try:
            return _read(path, path.stat().st_mtime_ns)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}; give the path of a table") from None


@lru_cache(maxsize=8)
def _read(path: Path, changed: int) -> Series:
    table = read_table(path, ReadOptions(), lambda notice: None)
    times = table.times()
    if times is None:
        raise InputError(f"{path} has no column of dates; add one named date or time")
    columns = {name: table.numbers(name) for name in table.names[1:]}
    rows = (
        pl.DataFrame({"": times.dt.epoch("us"), **columns}).sort("").fill_null(strategy="forward")
    )
    rows = rows.drop_nulls()
    return Series(tuple(columns), rows[""].to_numpy(), rows.drop("").to_numpy())
