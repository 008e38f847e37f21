"""Judge the records of a backtest: test each series, grade each model and rank them."""

from collections.abc import Iterator, Sequence
from math import inf

import numpy as np
from msgspec.structs import asdict

from riskstream.arrays import Ints
from riskstream.backtest.comparison import CONFIDENCE_SET_SIZE, Tally, block_starts, compare, pool
from riskstream.backtest.coverage import tail_probability
from riskstream.backtest.evidence import examine, hours_of_day, quantile_losses
from riskstream.backtest.panel import Panel, line_up
from riskstream.backtest.record import Record
from riskstream.backtest.results import Assessment, Judgement, Place, Pool, Result, Standing
from riskstream.backtest.verdict import judge

__all__ = ["Assessment", "assess"]

# Models share their periods, so between these first two the difference is luck.
_TIERS = {"pass": 0, "inconclusive": 0, "caution": 1, "fail": 2}


def assess(records: Sequence[Record]) -> Assessment:
    """Every model of a symbol and horizon is judged on the periods that all of them forecast."""
    panels = line_up(records)
    blocks = block_starts([panel.time for panel in panels])
    tallies = [tally for panel in panels for tally in _examine_panel(panel, blocks)]
    results = [tally.result for tally in tallies]
    pools = pool(tallies)
    models = list(dict.fromkeys(row.model for row in results))
    losses, p_values = compare(tallies, models)
    judgements = {model: _judge_model(model, results, pools) for model in models}
    models.sort(key=lambda model: (_TIERS[judgements[model].grade], losses.get(model, inf)))
    ranking = [
        Standing(
            rank=rank,
            model=model,
            relative_loss=losses.get(model),
            confidence_set_p_value=p_values.get(model),
            in_confidence_set=p_values[model] >= CONFIDENCE_SET_SIZE if p_values else None,
            **asdict(judgements[model]),
        )
        for rank, model in enumerate(models, start=1)
    ]
    return Assessment(ranking, [panel.sample for panel in panels], pools, results)


def _examine_panel(panel: Panel, blocks: Ints) -> Iterator[Tally]:
    hours = hours_of_day(panel.time, panel.sample.zone)
    block = np.searchsorted(blocks, panel.time, side="right") - 1
    periods = np.bincount(block, minlength=len(blocks)).astype(float)
    for model, where, loss, var, es in panel.series():
        labels = {name: label for name, label in asdict(where).items() if name != "hour"}
        evidence = examine(loss, var, es, where.level, hours)
        losses = quantile_losses(loss, var, tail_probability(where.level))
        yield Tally(
            result=Result(model=model, **labels, **asdict(evidence)),
            periods=periods,
            hits=np.bincount(block[loss > var], minlength=len(blocks)).astype(float),
            quantile_loss=np.bincount(block, losses, len(blocks)).astype(float),
        )


def _judge_model(model: str, results: Sequence[Result], pools: Sequence[Pool]) -> Judgement:
    own = [row for row in results if row.model == model]
    covered = {(row.symbol, row.horizon) for row in own}
    return judge(
        cases={row.place: row for row in own},
        pools={
            Place(horizon=p.horizon, measure=p.measure, level=p.level): p
            for p in pools
            if p.model == model
        },
        lacking=[
            f"{row.symbol} at {row.horizon}"
            for row in results
            if (row.symbol, row.horizon) not in covered
        ],
    )
