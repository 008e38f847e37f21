"""What a walk-forward run leaves behind."""

from dataclasses import dataclass

from riskstream.arrays import Floats, Ints
from riskstream.terms import MEASURES, SIDES


@dataclass(frozen=True)
class Record:
    """One model's forecasts for one symbol and horizon, beside the losses that followed.

    Periods are in time order and do not overlap. Sides and measures are ordered as in
    `riskstream.terms`. Models warm up at different speeds, so records of one symbol may start at
    different times. A book's record has only the first side and measure, and is in money.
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
    currency: str | None = None  # of a book

    @property
    def sides(self) -> tuple[str, ...]:
        return SIDES[: self.loss.shape[1]]

    @property
    def measures(self) -> tuple[str, ...]:
        return MEASURES[: self.loss.shape[2]]
