"""Many walks, on all cores."""

import multiprocessing
from collections.abc import Callable, Mapping
from concurrent.futures import wait
from dataclasses import dataclass, field

from riskstream.arrays import Floats
from riskstream.backtest.record import Record
from riskstream.backtest.walk import Walk, walk_forward
from riskstream.errors import FitError
from riskstream.models.base import Model
from riskstream.models.plan import Plan
from riskstream.processes import start_pool, stop_pool, usable_cores

_WORTH_A_POOL = 200  # refits; starting workers takes longer than making fewer
_POLL_SECONDS = 0.1

Progress = Callable[[int], object]  # takes a number of bars just done


@dataclass(frozen=True)
class Failure:
    symbol: str
    model: str
    reason: str


@dataclass
class Backtest:
    records: list[Record] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)  # models that gave no forecast at all
    warnings: list[str] = field(default_factory=list)


def run_backtest(
    plan: Plan, bars: Mapping[str, Floats], start: int | None, progress: Progress
) -> Backtest:
    """One model's failure is recorded, and the others finish."""
    jobs = [(plan, model, symbol, bars[symbol], start) for symbol in bars for model in plan.models]
    workers = min(usable_cores(), len(jobs))
    if workers > 1 and sum(len(job[3]) for job in jobs) > _WORTH_A_POOL * plan.tail_refit:
        outcomes = _in_parallel(jobs, workers, progress)
    else:
        outcomes = [_attempt(*job, progress) for job in jobs]
    backtest = Backtest()
    for (_, model, symbol, _, _), outcome in zip(jobs, outcomes, strict=True):
        if isinstance(outcome, str):
            backtest.failures.append(Failure(symbol, model.name, outcome))
            continue
        backtest.records += outcome.records
        for horizon in sorted(set(plan.horizons) - {record.horizon for record in outcome.records}):
            backtest.warnings.append(
                f"{model.name} on {symbol}: the data ends before a whole {horizon} is forecast"
            )
        if outcome.failures:
            backtest.warnings.append(
                f"{model.name} on {symbol}: {len(outcome.failures)} of {outcome.fits} fits failed, "
                f"and any earlier fit stayed in force; the last because {outcome.failures[-1]}"
            )
    return backtest


def _in_parallel(
    jobs: list[tuple[Plan, Model, str, Floats, int | None]], workers: int, progress: Progress
) -> list[Walk | str]:
    pool = start_pool(workers)
    receiver, sender = multiprocessing.Pipe(duplex=False)
    try:
        # Workers share the pipe without a lock: a write this small is atomic.
        futures = [pool.submit(_attempt, *job, sender.send) for job in jobs]
        while wait(futures, _POLL_SECONDS).not_done:
            while receiver.poll():
                progress(receiver.recv())
        return [future.result() for future in futures]
    finally:
        stop_pool(pool)


def _attempt(
    plan: Plan, model: Model, symbol: str, bars: Floats, start: int | None, progress: Progress
) -> Walk | str:
    try:
        return walk_forward(plan, model, symbol, bars, start, progress)
    except FitError as error:
        return str(error)
    except (ArithmeticError, ValueError) as error:  # from a library, on data that it cannot take
        return f"unexpected error: {error!r}"
