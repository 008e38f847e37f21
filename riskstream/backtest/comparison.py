"""Add results up over symbols, and compare the models.

Both work on sums over blocks of calendar time. That is quick on any length of series, and a crash
that hits every symbol on one day counts as one event.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import asdict

from riskstream.arrays import Floats, Ints
from riskstream.backtest.coverage import count_hits, tail_probability
from riskstream.backtest.results import Pool, Result

CONFIDENCE_SET_SIZE = 0.10
_MOST_BLOCKS = 500
_FEWEST_BLOCKS = 20
_FEWEST_EXPECTED = 5


class Tally(NamedTuple):
    """One result, with its sums in each block."""

    result: Result
    periods: Floats
    hits: Floats
    quantile_loss: Floats


class Comparison(NamedTuple):
    relative_loss: dict[str, float]
    p_value: dict[str, float]


def block_starts(times: Sequence[Ints]) -> Ints:
    """Blocks that hold about equal shares of each series."""

    def spread(time: Ints) -> Ints:
        return time[np.arange(_MOST_BLOCKS) * len(time) // _MOST_BLOCKS]

    return np.unique(spread(np.sort(np.concatenate([spread(time) for time in times]))))


def pool(tallies: Sequence[Tally]) -> list[Pool]:
    groups = defaultdict(list)
    for tally in tallies:
        row = tally.result
        groups[row.model, row.horizon, row.measure, row.level].append(tally)
    pools = []
    for (model, horizon, measure, level), group in groups.items():
        hits = np.sum([tally.hits for tally in group], axis=0)
        periods = np.sum([tally.periods for tally in group], axis=0)
        count = count_hits(
            int(hits.sum()),
            int(periods.sum()),
            tail_probability(level),
            _design_effect(hits, periods),
        )
        loss_over_es = _mean_loss_over_es([tally.result for tally in group])
        pools.append(Pool(model, horizon, measure, level, loss_over_es, **asdict(count)))
    return pools


def compare(tallies: Sequence[Tally], models: Sequence[str]) -> Comparison:
    """Quantile loss, with each case divided by its best model's so that all cases weigh alike."""
    cases = defaultdict(list)
    for tally in sorted(tallies, key=lambda tally: models.index(tally.result.model)):
        cases[tally.result.place].append(tally)
    complete = [
        case
        for case in cases.values()
        if len(case) == len(models) and all(tally.result.quantile_loss > 0 for tally in case)
    ]
    if len(models) < 2 or not complete:
        return Comparison({}, {})
    # Where hardly a hit is expected, the lowest VaR usually has the lowest loss, right or not.
    telling = [case for case in complete if case[0].result.expected >= _FEWEST_EXPECTED]
    scaled = []
    for case in telling or complete:
        sums = np.column_stack([tally.quantile_loss for tally in case])
        scaled.append(sums / sums.sum(axis=0).min())
    losses = np.sum(scaled, axis=0)
    losses = losses[losses.any(axis=1)]
    total = losses.sum(axis=0)
    relative = dict(zip(models, (total / total.min()).tolist(), strict=True))
    if not telling or len(losses) < _FEWEST_BLOCKS:
        return Comparison(relative, {})
    return Comparison(relative, dict(zip(models, confidence_set(losses).tolist(), strict=True)))


def confidence_set(losses: Floats) -> Floats:
    """Hansen, Lunde and Nason's p-value for each column of `losses` [block, model].

    The statistic is max |d_ij| / se(d_ij), with d_ij the difference of two models' mean losses.
    """
    from arch.bootstrap import MCS  # takes seconds to import

    # Models with the same forecasts would divide zero by zero.
    distinct, column = np.unique(losses, axis=1, return_inverse=True)
    if distinct.shape[1] == 1:
        return np.ones(losses.shape[1])
    test = MCS(distinct, CONFIDENCE_SET_SIZE, block_size=round(len(losses) ** (1 / 3)), seed=0)
    test.compute()
    return np.asarray(test.pvalues.sort_index().to_numpy().ravel()[column.ravel()])


def _design_effect(hits: Floats, periods: Floats) -> float:
    """Σ (x_b - r T_b)² / (T r (1 - r)): the variance between blocks over a binomial's."""
    rate = hits.sum() / periods.sum()
    if not 0 < rate < 1:
        return 1.0
    binomial = periods.sum() * rate * (1 - rate)
    return max(1.0, float(((hits - rate * periods) ** 2).sum() / binomial))


def _mean_loss_over_es(results: Sequence[Result]) -> float | None:
    ratios = [
        (row.shortfall.loss_over_es, row.exceedances)
        for row in results
        if row.shortfall and row.shortfall.loss_over_es is not None
    ]
    if not ratios:
        return None
    return sum(ratio * hits for ratio, hits in ratios) / sum(hits for _, hits in ratios)
