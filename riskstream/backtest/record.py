"""What a walk-forward run leaves behind."""

from dataclasses import dataclass

from riskstream.arrays import Floats, Ints


@dataclass(frozen=True)
class Record:
    """One model's forecasts for one symbol and horizon, beside the losses that followed.

    Periods are in time order and do not overlap. Sides and measures are ordered as in
    `riskstream.terms`. Models warm up at different speeds, so records of one symbol may start at
    different times.
    """

    symbol: str
    model: str
    horizon: str
    levels: tuple[float, ...]
    time: Ints  # [period], its start
    end: Ints  # [period]
    var: Floats  # [period, side, measure, level]
    es: Floats  # [period, side, measure, level]
    loss: Floats  # [period, side, measure]
    probability: Floats | None  # like `loss`: the forecast chance of a larger one; 1bar only
    zone: str = "UTC"  # the clock that the market keeps
