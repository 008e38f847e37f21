"""The Python API: fit a model, give it one more bar, read its forecast."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.files import BarTable, ReadOptions
from riskstream.feeds.listed import Reading
from riskstream.feeds.series import SeriesFiles
from riskstream.market.listing import Listing
from riskstream.market.times import format_time, from_datetime, parse_bar, parse_time, to_datetime
from riskstream.models.chances import check_loss
from riskstream.models.moves import to_matrix
from riskstream.models.plan import DEFAULT_MODELS, make_plan
from riskstream.models.standalone import Standalone
from riskstream.terms import ES, MEASURES, SIDES, VAR

log = logging.getLogger("riskstream")


@dataclass(frozen=True)
class Forecast:
    """Losses are log returns from `reference`, positive for a loss."""

    time: datetime
    reference: float
    side: str
    measure: str
    level: float
    horizon: str
    var: float
    es: float


class Forecaster:
    """A fitted model that follows one instrument. Made by `fit`; its parameters stay fixed."""

    def __init__(self, standalone: Standalone) -> None:
        self._standalone = standalone

    def update(
        self,
        time: datetime | str,
        open: float,
        high: float,
        low: float,
        close: float,
        volume: float = 0.0,
    ) -> None:
        """Take one more bar. `time` is its start, in UTC unless it has a zone."""
        if not (0 < low <= open <= high < math.inf and low <= close <= high):
            raise InputError(
                f"open {open}, high {high}, low {low} and close {close} are not a bar; prices must "
                "be above zero, with the open and close between the low and the high"
            )
        if not 0 <= volume < math.inf:
            raise InputError(f"volume {volume} must be a number, zero or more")
        row = [self._later_bar(time), open, high, low, close, volume, False]
        self._standalone.advance(np.array([row], dtype=float))

    def forecast(
        self,
        level: float = 0.99,
        *,
        side: str = "long",
        measure: str = "close",
        horizon: str = "1bar",
        time: datetime | str | None = None,
    ) -> Forecast:
        """For the period that starts at `time`: by default the next bar."""
        standalone = self._standalone
        start = standalone.next_start if time is None else self._later_bar(time)
        values = standalone.risk(start)[
            _index("horizon", horizon, standalone.plan.horizons),
            _index("side", side, SIDES),
            _index("measure", measure, MEASURES),
            _index("level", level, standalone.plan.levels),
        ].tolist()
        labels = (side, measure, level, horizon)
        return Forecast(
            to_datetime(start),
            standalone.observer.reference(start),
            *labels,
            values[VAR],
            values[ES],
        )

    def probability(
        self,
        loss: float,
        *,
        side: str = "long",
        measure: str = "close",
        time: datetime | str | None = None,
    ) -> float:
        """The chance of a loss above `loss`, a log return, in the one bar that starts at `time`."""
        start = self._standalone.next_start if time is None else self._later_bar(time)
        chances = self._standalone.probability(start, check_loss(loss))
        return float(chances[_index("side", side, SIDES), _index("measure", measure, MEASURES)])

    def _later_bar(self, time: datetime | str) -> int:
        moment = parse_time(time) if isinstance(time, str) else from_datetime(time)
        observer = self._standalone.observer
        start, _ = observer.grid.period(moment)
        if start <= observer.last_start:
            last = format_time(observer.last_start)
            raise InputError(f"{format_time(moment)} is not after the last bar, at {last}")
        return start


def fit(
    data: str | PathLike[str] | Any,
    model: str = DEFAULT_MODELS[0],
    *,
    bar: str | None = None,
    levels: Sequence[float] | None = None,
    horizons: Sequence[str] | None = None,
    symbol: str | None = None,
    tz: str | None = None,
    calendar: str | None = None,
    splits: Sequence[str] = (),
    rolls: Sequence[str] = (),
) -> Forecaster:
    """Fit `model` to one instrument's ticks or bars: a file, or a polars or pandas data frame.

    Raises InputError for bad input, and FitError if the data cannot support the model.
    """
    reading = Reading(ReadOptions(symbol=symbol, tz=tz), calendar, splits, rolls)
    table, listing = _read(data, None if bar is None else parse_bar(bar), reading)
    if (count := table.frame["symbol"].n_unique()) > 1:
        raise InputError(f"the data holds {count} symbols; pick one with symbol=")
    levels = None if levels is None else list(levels)  # an array has no truth value
    plan = make_plan(
        table.length, [model], levels, read_series=SeriesFiles(), horizons=horizons, listing=listing
    )
    return Forecaster(Standalone(plan, to_matrix(table.frame)))


def _read(data: Any, bar: int | None, reading: Reading) -> tuple[BarTable, Listing]:
    if isinstance(data, str | PathLike):
        return reading.bars([Path(data)], bar, log.info)
    # A frame goes through the file reader too, so that it gets the same checks.
    with TemporaryDirectory() as folder:
        if isinstance(data, pl.DataFrame):
            data.write_parquet(path := Path(folder) / "data.parquet")
        elif hasattr(data, "to_csv"):
            dated = hasattr(data.index, "tz")
            data.to_csv(
                path := Path(folder) / "data.csv", index=dated, index_label=dated and "time"
            )
        else:
            raise InputError(f"cannot read a {type(data).__name__}; give a path or a data frame")
        return reading.bars([path], bar, log.info)


def _index(name: str, value: object, choices: Sequence[object]) -> int:
    if value not in choices:
        cure = f"; fit() takes other {name}s" if name in ("level", "horizon") else ""
        raise InputError(f"{name} {value!r} is not one of {', '.join(map(str, choices))}{cure}")
    return choices.index(value)
