"""Implied VaR against what the underlying then did, beside historical VaR times √time."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from math import ceil, expm1, sqrt

import numpy as np

from riskstream.implied.horizons import calendar_days
from riskstream.implied.risk import estimate
from riskstream.implied.surface import GEV, MODELS, Surface
from riskstream.models.horizons import Horizon

HISTORICAL, TRIPLED = "historical", "historical_x3"
METHODS = MODELS | {HISTORICAL: "Historical × √time", TRIPLED: "The same × 3"}
TO_EXPIRY = "expiry"  # the horizon of a date with a single maturity

WINDOW, _SHORTEST_WINDOW = 250, 20  # daily returns
_LONGEST_CLOSURE = 5  # days; closes further apart make no daily return


@dataclass(frozen=True)
class Outcome:
    """One date's forecasts by method, and its loss. All are simple losses, 1 - S_T/S."""

    start: date
    end: date
    horizon: str
    level: float
    loss: float
    var: dict[str, float]
    window: int  # the daily returns behind the historical VaR


@dataclass(frozen=True)
class Score:
    """`dates` is "all" that the method has, or those that it has "shared" with historical VaR."""

    horizon: str
    level: float
    dates: str
    method: str
    observations: int
    independent: int  # the most of its periods that do not overlap
    violations: int
    expected: float
    average_capital: float


@dataclass(frozen=True)
class Backtest:
    scores: list[Score]
    outcomes: list[Outcome]
    warnings: list[str]


class _History:
    def __init__(self, closes: Mapping[date, float]) -> None:
        self._days = np.array([day.toordinal() for day in sorted(closes)])
        self._prices = np.array([closes[day] for day in sorted(closes)])

    def loss(self, start: date, end: date, trading: np.busdaycalendar) -> float | None:
        """To the last close by `end`, which may be an earlier day's only across a closure."""
        first, last = self._days.searchsorted([start.toordinal(), end.toordinal()], "right") - 1
        if first < 0 or last == first or self._days[first] != start.toordinal():
            return None
        after = date.fromordinal(self._days[last] + 1)
        missed = np.busday_count(after, end + timedelta(days=1), busdaycal=trading)
        # One missing day inside the history is taken for a holiday.
        if missed > (last < len(self._days) - 1):
            return None
        return float(1 - self._prices[last] / self._prices[first])

    def daily_losses(self, until: date) -> list[float]:
        """The latest log losses up to that day's close, largest first."""
        count = self._days.searchsorted(until.toordinal(), "right")
        daily = np.diff(self._days[:count]) <= _LONGEST_CLOSURE
        return sorted(-np.diff(np.log(self._prices[:count]))[daily][-WINDOW:], reverse=True)


def run_backtest(
    surfaces: Sequence[Surface],
    closes: Mapping[date, float],
    levels: Sequence[float],
    horizons: Sequence[Horizon],
    trading: np.busdaycalendar,
) -> Backtest:
    """`surfaces` are oldest first. A violation is a loss strictly above VaR."""
    history = _History(closes)
    outcomes = [o for s in surfaces for o in _outcomes(s, history, levels, horizons, trading)]
    groups = defaultdict(list)
    for outcome in outcomes:
        groups[outcome.horizon, outcome.level].append(outcome)
    scores = []
    for group in sorted(groups.values(), key=lambda group: group[0].end):
        shared = [outcome for outcome in group if HISTORICAL in outcome.var]
        if len(shared) < len(group):
            scores += _scores(group, "all")
        scores += _scores(shared, "shared" if len(shared) < len(group) else "all", METHODS)
    return Backtest(scores, outcomes, _warnings(outcomes, horizons))


def _outcomes(
    surface: Surface,
    history: _History,
    levels: Sequence[float],
    horizons: Sequence[Horizon],
    trading: np.busdaycalendar,
) -> list[Outcome]:
    start, single = surface.date, len(surface.maturities) == 1
    spans = {horizon.name: calendar_days(horizon, start, trading) for horizon in horizons}
    risks = {model: estimate(surface, model, levels, spans).risk for model in MODELS}
    past, outcomes = history.daily_losses(start), []
    for risk in risks[GEV]:
        end = start + timedelta(days=risk.days)
        if risk.days % 1 or (loss := history.loss(start, end, trading)) is None:
            continue
        var = {
            model: own.simple_var
            for model, rows in risks.items()
            for own in rows
            if (own.level, own.horizon) == (risk.level, risk.horizon)
        }
        if len(past) >= _SHORTEST_WINDOW:
            # At 99% this is the third largest of 250, as in the paper.
            daily = past[ceil(round(len(past) * (1 - risk.level), 9)) - 1]
            day = timedelta(days=1)
            sessions = np.busday_count(start + day, end + day, busdaycal=trading)
            var[HISTORICAL] = -expm1(-daily * sqrt(sessions))
            var[TRIPLED] = 3 * var[HISTORICAL]
        name = TO_EXPIRY if single else risk.horizon
        outcomes.append(Outcome(start, end, name, risk.level, loss, var, len(past)))
    return outcomes


def _scores(group: list[Outcome], dates: str, methods: Mapping[str, str] = MODELS) -> list[Score]:
    scores = []
    for method in methods:
        if own := [outcome for outcome in group if method in outcome.var]:
            level = own[0].level
            score = Score(
                horizon=own[0].horizon,
                level=level,
                dates=dates,
                method=method,
                observations=len(own),
                independent=_independent(own),
                violations=sum(outcome.loss > outcome.var[method] for outcome in own),
                expected=round(len(own) * (1 - level), 10),
                average_capital=float(np.mean([outcome.var[method] for outcome in own])),
            )
            scores.append(score)
    return scores


def _independent(outcomes: list[Outcome]) -> int:
    count, free = 0, date.min
    for outcome in sorted(outcomes, key=lambda outcome: outcome.end):
        if outcome.start >= free:
            count, free = count + 1, outcome.end
    return count


def _warnings(outcomes: list[Outcome], horizons: Sequence[Horizon]) -> list[str]:
    seen, warnings = {outcome.horizon for outcome in outcomes}, []
    if TO_EXPIRY in seen:
        warnings.append("a date with a single maturity is tested to its expiry")
    if seen != {TO_EXPIRY} and (lost := [h.name for h in horizons if h.name not in seen]):
        warnings.append(
            f"{', '.join(lost)} cannot be tested: the underlying has no close at both ends of any "
            "such period (see --underlying)"
        )
    if outcomes and (windows := sorted(outcome.window for outcome in outcomes))[0] < WINDOW:
        warnings.append(
            f"historical VaR should rest on {WINDOW} daily returns and needs {_SHORTEST_WINDOW}, "
            f"but these dates have {windows[0]} to {windows[-1]}; give more with --underlying"
        )
    return warnings
