"""What to forecast, and how often to refit. `run` and `backtest` take their defaults from here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from riskstream.errors import InputError
from riskstream.market.listing import Listing
from riskstream.market.times import DAY
from riskstream.models.base import Model
from riskstream.models.catalogue import build_model
from riskstream.models.horizons import ONE_BAR, Horizon, parse_horizon
from riskstream.models.observer import Observer
from riskstream.models.options import ReadSeries

DEFAULT_BAR = "1m"
DEFAULT_MODELS = ("auto", "acarr-gev", "garch-gpd", "ewma-normal")
DEFAULT_LEVELS = (0.95, 0.99, 0.999)
DEFAULT_HORIZONS = (ONE_BAR, "1d")

GROWING = 0  # as a window: every bar so far

SCENARIO_MOVES = 7_000  # of each holding, for its book

# In bars: the window, and the waits between refits of the filter and of the tails.
_INTRADAY = (20_000, 2_500, 500)
_DAILY = (2_500, 100, 20)


@dataclass(frozen=True)
class Plan:
    bar: int
    models: tuple[Model, ...]
    levels: tuple[float, ...]
    longer_horizons: tuple[Horizon, ...]  # `1bar` is always forecast
    window: int
    refit: int
    tail_refit: int
    listings: Mapping[str, Listing]
    usual_listing: Listing  # for every other symbol

    @cached_property
    def horizons(self) -> tuple[str, ...]:
        return (ONE_BAR, *(horizon.name for horizon in self.longer_horizons))

    @property
    def moves_kept(self) -> int:
        """Enough for any fit that can still be ordered, and for a book's scenarios."""
        return 2**62 if self.window == GROWING else max(self.window + self.refit, SCENARIO_MOVES)

    def listing(self, symbol: str) -> Listing:
        return self.listings.get(symbol, self.usual_listing)

    def observer(self, symbol: str) -> Observer:
        return Observer(self.bar, self.listing(symbol), self.longer_horizons)


def make_plan(
    bar: int,
    models: Sequence[str] | None = None,
    levels: Sequence[float] | None = None,
    window: int | None = None,
    refit: int | None = None,
    tail_refit: int | None = None,
    read_series: ReadSeries | None = None,
    horizons: Sequence[str] | None = None,
    listing: Listing | None = None,
) -> Plan:
    """None takes the default."""
    checked = tuple(sorted({check_level(level) for level in levels or DEFAULT_LEVELS}))
    names = dict.fromkeys(models or DEFAULT_MODELS)
    built = tuple(build_model(name, checked, read_series) for name in names)
    usual_window, usual_refit, usual_tail_refit = _DAILY if bar >= DAY else _INTRADAY
    for name, bars in (("refit", refit), ("tail_refit", tail_refit)):
        if bars is not None and bars < 1:
            raise InputError(f"{name} must be 1 bar or more, not {bars}")
    if window is not None and window < 0:
        raise InputError(f"window must be a number of bars, or 0 to let it grow, not {window}")
    if window is None:
        window = max(usual_window, *(model.minimum_bars for model in built))
    refit = refit or usual_refit
    if not horizons:
        horizons = (ONE_BAR,) if bar == DAY else DEFAULT_HORIZONS  # a daily bar is `1d` already
    longer = tuple(parse_horizon(name, bar) for name in dict.fromkeys(horizons) if name != ONE_BAR)
    tail_refit = min(tail_refit or usual_tail_refit, refit)
    return Plan(bar, built, checked, longer, window, refit, tail_refit, {}, listing or Listing())


def check_level(level: float) -> float:
    if not 0.5 <= level <= 0.999999:
        raise InputError(
            f"level {level:g} is out of range; give the confidence as a fraction from 0.5 to "
            "0.999999, such as 0.99"
        )
    return float(level)


def window_problem(plan: Plan, model: Model) -> str | None:
    if plan.window == GROWING or plan.window >= model.minimum_bars:
        return None
    return f"it needs a window of {model.minimum_bars:,} bars or more, not {plan.window:,}"
