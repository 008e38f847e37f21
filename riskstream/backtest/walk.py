"""Walks one model forward over one instrument, exactly as the live monitor would."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from riskstream.arrays import Floats, Ints
from riskstream.backtest.periods import chain, period_losses
from riskstream.backtest.record import Record
from riskstream.errors import FitError
from riskstream.market.times import DAY
from riskstream.models.base import Fit, Model
from riskstream.models.forecasting import chance_of, forecast_risk
from riskstream.models.horizons import LENGTH
from riskstream.models.moves import TIME, losses
from riskstream.models.observer import Observed
from riskstream.models.plan import Plan, window_problem
from riskstream.models.refit import carry_out
from riskstream.models.rhythm.ahead import SPAN_END
from riskstream.models.track import Track
from riskstream.terms import ES, VAR


@dataclass(frozen=True)
class Walk:
    records: list[Record]  # one for each horizon that has a whole period, `1bar` first
    fits: int
    failures: list[str]  # why fits were declined or failed


def walk_forward(
    plan: Plan,
    model: Model,
    symbol: str,
    bars: Floats,
    start: int | None = None,
    progress: Callable[[int], object] = lambda bars: None,
) -> Walk:
    """Forecast every bar from `start` on, or from as early as the model can. Raises FitError."""
    if problem := window_problem(plan, model):
        raise FitError(problem)
    observer = plan.observer(symbol)
    observed = observer.observe(bars)
    moves, outcomes = observed.moves, losses(observed.moves)
    times = moves[:, TIME].astype(np.int64)
    first = 0 if start is None else int(times.searchsorted(start))
    if first == len(moves) > 0:
        raise FitError("there is no bar to forecast at or after --start")
    track, attempts = Track(plan, model, symbol), list[str | None]()
    risks, chances = [], []
    for part, fit, outlooks in _stretches(track, moves, first, attempts, progress):
        risks.append(
            forecast_risk(model, fit, outlooks, Observed(moves[part], observed.spans[part]))
        )
        chances.append(chance_of(model, fit, outlooks, moves[part], outcomes[part]))
    if not risks:
        raise FitError(
            track.failure
            or f"it needs {model.minimum_bars + 2:,} bars and has {len(bars):,}; give it more "
            "history, or shorter bars"
        )
    risk = np.concatenate(risks)
    if not np.isfinite(risk).all():
        raise FitError("some of its forecasts are not finite")
    ready, bar_ends = len(moves) - len(risk), observer.grid.ends(times)

    def record(
        horizon: int, starts: Ints, ends: Ints, loss: Floats, chance: Floats | None
    ) -> Record:
        chosen = risk[starts - ready, horizon]
        name, zone = plan.horizons[horizon], observer.rhythm.zone
        return Record(
            symbol,
            model.name,
            name,
            plan.levels,
            times[starts],
            ends,
            chosen[..., VAR],
            chosen[..., ES],
            loss,
            chance,
            zone,
        )

    every = np.arange(ready, len(moves))
    records = [record(0, every, bar_ends[ready:], outcomes[ready:], np.concatenate(chances))]
    for number, horizon in enumerate(plan.longer_horizons):
        ends = observed.spans[:, number, SPAN_END].astype(np.int64)
        if plan.bar == DAY and horizon.kind != LENGTH:  # the bars themselves count trading days
            stops = np.arange(len(times)) + max(horizon.amount, 1)
            ends = np.append(bar_ends, bar_ends[-1] + 1)[np.minimum(stops - 1, len(times))]
        else:
            stops = times.searchsorted(ends)
        # From the first bar, not the first forecast, so that all models get the same periods.
        starts = chain(stops, first)
        starts = starts[(starts >= ready) & (ends[starts] <= bar_ends[-1])]
        if len(starts):
            loss = period_losses(moves, starts, stops[starts])
            records.append(record(number + 1, starts, ends[starts], loss, None))
    return Walk(records, len(attempts), [failure for failure in attempts if failure])


def _stretches(
    track: Track,
    moves: Floats,
    position: int,
    attempts: list[str | None],
    progress: Callable[[int], object],
) -> Iterator[tuple[slice, Fit, Floats]]:
    """Runs of bars under one fit, with the outlook before each. Notes how each attempt went."""
    while position < len(moves):
        if position >= track.next_due:
            order = track.order(position)
            track.settle(order, carry_out(order, track.model, moves[order.first : position]))
            attempts.append(track.failure)
        part = slice(position, min(track.next_due, len(moves)))
        if track.fit is not None:
            yield part, track.fit, track.advance(moves[part])
        progress(part.stop - position)
        position = part.stop
