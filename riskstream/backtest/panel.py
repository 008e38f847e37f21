"""Line the models up on the periods that they share, so that none is judged on an easier time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from riskstream.arrays import Floats, Ints
from riskstream.backtest.record import Record
from riskstream.backtest.results import Place, Sample
from riskstream.errors import FitError, InputError
from riskstream.market.times import format_time


class Series(NamedTuple):
    model: str
    where: Place
    loss: Floats
    var: Floats
    es: Floats


@dataclass(frozen=True)
class Panel:
    """Every model's record of one symbol and horizon."""

    sample: Sample
    time: Ints
    records: list[Record]
    shared: list[Ints | slice]  # for each record, its periods that every other has too

    def series(self) -> Iterator[Series]:
        for record, rows in zip(self.records, self.shared, strict=True):
            for (s, side), (m, measure) in product(
                enumerate(record.sides), enumerate(record.measures)
            ):
                loss = np.ascontiguousarray(record.loss[rows, s, m])
                for k, level in enumerate(record.levels):
                    where = Place(
                        symbol=record.symbol,
                        horizon=record.horizon,
                        side=side,
                        measure=measure,
                        level=float(level),
                    )
                    var = np.ascontiguousarray(record.var[rows, s, m, k])
                    yield Series(record.model, where, loss, var, record.es[rows, s, m, k])


def line_up(records: Sequence[Record]) -> list[Panel]:
    groups = defaultdict(list)
    for record in records:
        # No loss is above NaN, so a missing forecast would pass for a good one.
        if not (np.isfinite(record.var).all() and np.isfinite(record.loss).all()):
            raise FitError(
                f"{record.model} has a VaR or loss for {record.symbol} at {record.horizon} that is "
                "not a number, so it cannot be judged; leave that model out"
            )
        if len(record.time):
            groups[record.symbol, record.horizon].append(record)
    if not groups:
        raise InputError("there is no forecast to judge; give more data or a shorter horizon")
    return [_panel(group) for group in groups.values()]


def _panel(records: list[Record]) -> Panel:
    first = records[0]
    models = [record.model for record in records]
    if len(set(models)) < len(models):
        raise InputError(
            f"{first.symbol} at {first.horizon} is tested twice with one model; "
            "give each symbol, model and horizon once"
        )
    time = reduce(lambda a, b: a[np.isin(a, b, assume_unique=True)], (r.time for r in records))
    if not len(time):
        raise InputError(
            f"{', '.join(models)} have no {first.horizon} period of {first.symbol} in common, so "
            "they cannot be compared; give more data, or test them one at a time"
        )
    shared = [_positions(record.time, time) for record in records]
    sample = Sample(
        symbol=first.symbol,
        horizon=first.horizon,
        zone=first.zone,
        start=format_time(int(time[0])),
        end=format_time(int(first.end[shared[0]][-1])),
        periods=len(time),
        left_out={r.model: len(r.time) - len(time) for r in records if len(r.time) > len(time)},
    )
    return Panel(sample, time, records, shared)


def _positions(own: Ints, shared: Ints) -> Ints | slice:
    """A slice where the periods are consecutive, as they nearly always are: it is much quicker."""
    rows = np.searchsorted(own, shared)
    return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] + 1 == len(rows) else rows
