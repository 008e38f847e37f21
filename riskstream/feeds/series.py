"""A user's own time series, which some models take as predictors."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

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
            status = path.stat()
            return _read(path, (status.st_mtime_ns, status.st_size))
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}; give the path of a table") from None


@lru_cache(maxsize=8)
def _read(path: Path, version: tuple[int, int]) -> Series:
    table = read_table(path, ReadOptions(), lambda notice: None)
    moments = table.times()
    if moments is None:
        raise InputError(f"{path} has no column of dates; add one named date or time")
    names = tuple(name for name in table.names if name not in table.time_names)
    if not names:
        raise InputError(f"{path} has only dates; add a column of numbers for each predictor")
    values = np.column_stack([table.numbers(name).to_numpy() for name in names]).astype(float)
    for name, column in zip(names, values.T, strict=True):
        for row in np.flatnonzero(np.isinf(column)):
            raise InputError(f"{table.place(int(row))}: {name!r} is infinite; leave the cell empty")
        if np.count_nonzero(~np.isnan(column)) < 2:
            raise InputError(f"{path} has fewer than two values of {name!r}; add its history")
    times = moments.dt.epoch("us").to_numpy()
    order = np.argsort(times, kind="stable")
    for row in order[1:][np.diff(times[order]) == 0]:
        raise InputError(f"{table.place(int(row))}: an earlier row has this time; keep one of them")
    return Series(names, times[order], values[order])
