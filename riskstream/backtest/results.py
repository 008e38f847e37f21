"""What a backtest found. These are the bodies of `backtest --json` and `validate --json`.

Shared fields are keyword-only, which puts a row's own labels first in the JSON.
"""

from typing import Literal

from msgspec import Struct

Zone = Literal["green", "amber", "red"]
Grade = Literal["pass", "caution", "fail", "inconclusive"]
Check = Literal["hit_rate", "hour", "shortfall", "clustering"]


class Significance(Struct):
    statistic: float
    p_value: float


class TrafficLight(Struct):
    """The latest window, and the shares of all rolling windows that were amber and red."""

    zone: Zone
    window: int
    exceedances: int
    amber_from: int
    red_from: int
    amber_share: float
    red_share: float


class Shortfall(Struct):
    loss_over_es: float | None  # None without an exceedance
    standard_error: float | None  # of that ratio; None without two
    z2: float
    z2_critical: float
    z2_p_value: float


class Hour(Struct):
    hour: int
    observations: int
    exceedances: int
    hits_over_expected: float


class Hits(Struct, kw_only=True):
    observations: int
    exceedances: int
    expected: float
    hit_rate: float
    hits_over_expected: float
    hits_over_expected_interval: tuple[float, float]
    binomial_p_value: float


class Evidence(Hits, kw_only=True):
    """Every test of one VaR series."""

    consecutive_exceedances: int
    kupiec: Significance
    independence: Significance
    conditional_coverage: Significance
    dynamic_quantile: Significance | None  # None on a handful of observations
    traffic_light: TrafficLight
    shortfall: Shortfall | None  # None without a finite, positive ES
    quantile_loss: float
    lopez_loss: float
    hours: list[Hour]  # empty unless the periods are intraday


class Place(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """A case, a pool of cases or one hour of a case. A missing label means all of them."""

    symbol: str | None = None
    horizon: str | None = None
    side: str | None = None
    measure: str | None = None
    level: float
    hour: int | None = None


class Result(Evidence):
    symbol: str
    model: str
    horizon: str
    side: str
    measure: str
    level: float

    @property
    def place(self) -> Place:
        return Place(
            symbol=self.symbol,
            horizon=self.horizon,
            side=self.side,
            measure=self.measure,
            level=self.level,
        )


class Pool(Hits):
    """One model's results over all symbols and both sides."""

    model: str
    horizon: str
    measure: str
    level: float
    loss_over_es: float | None


class Finding(Struct):
    """An error that is both too large to ignore and too large to be chance."""

    check: Check
    understates: bool
    ratio: float  # observed over expected
    where: Place


class Judgement(Struct, kw_only=True):
    grade: Grade
    verdict: str
    findings: list[Finding]  # gravest first


class Standing(Judgement):
    rank: int
    model: str
    relative_loss: float | None  # quantile loss over the best model's; None without a rival
    confidence_set_p_value: float | None
    in_confidence_set: bool | None


class Sample(Struct):
    """The periods of one symbol and horizon on which its models are judged."""

    symbol: str
    horizon: str
    zone: str
    start: str
    end: str
    periods: int
    left_out: dict[str, int]  # by model: forecasts for periods that another model lacks


class Assessment(Struct):
    ranking: list[Standing]
    samples: list[Sample]
    pooled: list[Pool]
    results: list[Result]


class Validation(Evidence):
    """The tests of a series that another system made."""

    level: float
    grade: Grade
    verdict: str
    findings: list[Finding]
    warnings: list[str]  # about the file
    zone: str  # the clock of `hours`
