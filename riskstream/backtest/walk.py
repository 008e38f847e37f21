"""Walks one model forward over one instrument, exactly as the live monitor would."""

from collections.abc import Callable
from dataclasses import dataclass
from math import nan

import numpy as np

from riskstream.arrays import Floats
from riskstream.backtest.record import Record
from riskstream.errors import FitError
from riskstream.market.grid import Grid
from riskstream.models.base import Model
from riskstream.models.moves import TIME, losses, to_moves
from riskstream.models.plan import Plan, window_problem
from riskstream.models.refit import carry_out
from riskstream.models.track import Track
from riskstream.terms import ES, VAR


@dataclass(frozen=True)
class Walk:
    records: list[Record]  # one for each horizon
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
    moves = to_moves(bars, nan)
    outcomes = losses(moves)
    position = 0 if start is None else int(np.searchsorted(moves[:, TIME], start))
    if position == len(moves) > 0:
        raise FitError("there is no bar to forecast at or after --start")
    track = Track(plan, model, symbol)
    risks, probabilities, failures, fits = [], [], [], 0
    while position < len(moves):
        if position >= track.next_due:
            order = track.order(position)
            track.settle(order, carry_out(order, model, moves[order.first : position]))
            fits += 1
            failures += [track.failure] if track.failure else []
        stop = min(track.next_due, len(moves))
        if track.fit is not None:
            outlooks = track.advance(moves[position:stop])
            risks.append(model.risk(track.fit, outlooks))
            probabilities.append(model.probability(track.fit, outlooks, outcomes[position:stop]))
        progress(stop - position)
        position = stop
    if not risks:
        raise FitError(
            track.failure
            or f"it needs {model.minimum_bars + 2:,} bars and has {len(bars):,}; give it more "
            "history, or shorter bars"
        )
    risk = np.concatenate(risks)
    times = moves[-len(risk) :, TIME].astype(np.int64)
    record = Record(
        symbol,
        model.name,
        "1bar",
        plan.levels,
        times,
        Grid(plan.bar).ends(times),
        risk[..., VAR],
        risk[..., ES],
        outcomes[-len(risk) :],
        np.concatenate(probabilities),
    )
    return Walk([record], fits, failures)
