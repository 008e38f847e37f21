"""What the studies share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.market_data import bars_of
from riskstream.arrays import Floats
from riskstream.backtest.record import Record
from riskstream.backtest.walk import walk_forward
from riskstream.feeds.series import SeriesFiles
from riskstream.market.times import DAY, parse_time
from riskstream.models.moves import BAR_TIME, losses
from riskstream.models.plan import make_plan
from riskstream.models.standalone import Standalone
from riskstream.terms import VAR


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]

    def markdown(self) -> str:
        header, *rows = (f"| {' | '.join(row)} |" for row in (self.columns, *self.rows))
        return "\n".join((f"{self.title}:", "", header, "|---" * len(self.columns) + "|", *rows))


def days(name: str, first: str, last: str) -> Floats:
    bars = bars_of(name, "1d")
    return bars[(bars[:, BAR_TIME] >= parse_time(first)) & (bars[:, BAR_TIME] <= parse_time(last))]


def fitted(
    model: str, bars: Floats, levels: Sequence[float] = (0.99,), horizons: Sequence[str] = ()
) -> Standalone:
    plan = make_plan(DAY, [model], levels, read_series=SeriesFiles(), horizons=horizons)
    return Standalone(plan, bars)


def parameters(fit: Standalone) -> dict[str, float]:
    return {estimate.name: estimate.value for estimate in fit.model.describe(fit.fit, fit.moves)}


def out_of_sample(fit: Standalone, bars: Floats, measure: int) -> tuple[Floats, Floats]:
    """Losses as [day, side] and VaR as [day, side, level], with no refit."""
    moves = fit.observer.observe(bars).moves
    risk = fit.model.risk(fit.fit, fit.model.advance(fit.fit, fit.fit.state.copy(), moves))
    return losses(moves)[..., measure], risk[:, :, measure, :, VAR]


def walked(
    model: str,
    bars: Floats,
    forecasts: int,
    levels: Sequence[float],
    window: int,
    refit: int,
    horizons: Sequence[str] = (),
) -> list[Record]:
    """Forecasts of the last bars, one record for each horizon. A failed fit is reported."""
    plan = make_plan(DAY, [model], levels, window, refit, refit, SeriesFiles(), horizons)
    walk = walk_forward(plan, plan.models[0], "", bars, int(bars[-forecasts, BAR_TIME]))
    if walk.failures:
        print(f"{model}: {len(walk.failures)} of {walk.fits} fits failed: {walk.failures[-1]}")
    return walk.records


def hit_rates(record: Record, side: int, measure: int) -> Floats:
    """By level."""
    hits = record.loss[:, side, measure, None] > record.var[:, side, measure]
    return np.asarray(hits.mean(axis=0))


def garch_shocks(errors: Floats, omega: float, alpha: float, beta: float) -> Floats:
    """Simulated u = errors · √h, where h = ω + α u² + β h runs along the last axis."""
    shocks, variance = errors.copy(), np.full(errors.shape[:-1], omega / (1 - alpha - beta))
    for day in range(errors.shape[-1]):
        shocks[..., day] *= np.sqrt(variance)
        variance = omega + alpha * shocks[..., day] ** 2 + beta * variance
    return shocks


def closes(returns: Floats) -> Floats:
    """Daily bars that are one price each, from simulated returns in percent."""
    prices = 100 * np.exp(np.cumsum(np.append(0, returns)) / 100)
    nothing = np.zeros(len(prices))
    return np.column_stack((DAY * np.arange(1, len(prices) + 1), *[prices] * 4, nothing, nothing))
