"""The models' speed beside `arch`: python -m benchmarks.model_speed [--tiny]

Both sides are timed in turns, on one thread, by the processor time that they take.
"""

import argparse
from collections.abc import Callable
from statistics import median
from time import process_time

import numpy as np
from arch import arch_model
from arch.univariate.base import ARCHModel
from scipy import stats
from threadpoolctl import threadpool_limits

from benchmarks.market_data import FOLDER, bars_of
from benchmarks.peers import WARM_UP_DAYS, Timeline, peer_var
from riskstream.arrays import Floats
from riskstream.backtest.assessment import assess
from riskstream.backtest.walk import walk_forward
from riskstream.codec import pack, unpack
from riskstream.market.bars import Bar
from riskstream.market.times import DAY, MINUTE, parse_time
from riskstream.models.base import Fit
from riskstream.models.moves import BAR_CLOSE, deseasonalised
from riskstream.models.observer import Observer
from riskstream.models.plan import Plan, make_plan
from riskstream.models.refit import fit_all
from riskstream.monitor.live_model import LiveModel
from riskstream.monitor.output import Output

TWO_YEARS = 149_000  # five-minute bars, of a market that trades round the clock on weekdays
FEWEST_BARS = (WARM_UP_DAYS + 2) * DAY // (5 * MINUTE)  # that the peers can forecast from

_HISTORY = 2_000
_ROUNDS = 9
_PEER_CALLS = 20  # a round
_REAL = "eurusd"

Running = list[tuple[Observer, list[LiveModel]]]


def one_more_bar(instruments: int) -> tuple[float, float]:
    """Our seconds and the peer's, for one more bar and its forecast, of one instrument and model.

    Ours is the mean over the default models and horizons, with the shared work divided among them.
    The peer is a GARCH-t with fixed parameters on the last 2,000 bars. The bars are simulated.
    """
    plan, bars = make_plan(MINUTE), simulated_bars(_HISTORY + _ROUNDS + 1, MINUTE)
    running = _start(plan, bars[:_HISTORY], instruments)
    returns = 100 * np.diff(np.log(bars[:, BAR_CLOSE]), prepend=np.log(bars[0, BAR_CLOSE]))
    params = _garch_t(returns[:_HISTORY]).fit(disp="off").params
    dof = params["nu"]
    quantiles = stats.t.ppf(plan.levels, dof) * np.sqrt(1 - 2 / dof)

    def peer(end: int) -> None:
        for _ in range(_PEER_CALLS):
            fixed = _garch_t(returns[end - _HISTORY : end]).fix(params)
            np.sqrt(fixed.forecast().variance.iat[-1, 0]) * quantiles

    ours, theirs = [], []
    for n in range(_HISTORY, len(bars)):
        start, opening, high, low, close, volume, _ = bars[n].tolist()
        bar = Bar(int(start), int(start) + MINUTE, opening, high, low, close, volume, 1)
        ours.append(_seconds(_step, running, bar) / instruments / len(plan.models))
        theirs.append(_seconds(peer, n + 1) / _PEER_CALLS)
    return median(ours[1:]), median(theirs[1:])  # the first round loads the compiled loops


def backtest_auto(bars: int) -> tuple[float, float]:
    """Our seconds to backtest and judge `auto`, and those for both peers to forecast.

    `backtest_source` names the bars, of which there are at least `FEWEST_BARS`.
    """
    bar, count = 5 * MINUTE, max(bars, FEWEST_BARS)
    matrix = bars_of(_REAL, "5m")[:count] if _has_real_bars() else simulated_bars(count, bar)
    plan = make_plan(bar, ["auto"])

    def ours(part: Floats) -> None:
        assess(walk_forward(plan, plan.models[0], _REAL, part).records)

    def theirs(part: Floats) -> None:
        line = Timeline.of(part)
        for seasonal in (False, True):
            peer_var(line, bar, plan.levels, seasonal)

    ours(matrix[:1_000])  # loads the compiled loops
    theirs(matrix[:FEWEST_BARS])
    return _seconds(ours, matrix), _seconds(theirs, matrix)


def backtest_source() -> str:
    return "EUR/USD bars" if _has_real_bars() else "simulated bars"


def simulated_bars(count: int, bar: int) -> Floats:
    """Fat tails, slow swings of volatility and a daily rhythm."""
    random = np.random.default_rng(0)
    times = parse_time("2024-01-08T00:00:00Z") + bar * np.arange(count)
    swings = np.convolve(random.standard_normal(count + 399), np.ones(400) / 50, "valid")
    scale = 2e-4 * np.exp(swings + 0.5 * np.sin(2 * np.pi * (times % DAY) / DAY))
    steps = scale[:, None] * random.standard_t(5, (count, 6))
    paths = 100 * np.exp(steps.cumsum().reshape(steps.shape))
    prices = paths[:, 0], paths.max(axis=1), paths.min(axis=1), paths[:, -1]
    return np.column_stack((times, *prices, np.ones(count), np.zeros(count)))


def _garch_t(returns: Floats) -> ARCHModel:
    return arch_model(returns, mean="zero", dist="t", rescale=False)


def _has_real_bars() -> bool:
    return (FOLDER / "intraday" / f"{_REAL}.parquet").exists()


def _start(plan: Plan, history: Floats, instruments: int) -> Running:
    """Each instrument has its own copy of every array, as it would in the service."""
    first, output = plan.observer(""), Output()
    moves = first.observe(history).moves
    saved, fits = first.save(), [pack(fit_all(model, moves, True)) for model in plan.models]
    running = []
    for symbol in map(str, range(instruments)):
        observer = plan.observer(symbol)
        observer.restore(saved)
        models = [LiveModel(plan, model, symbol, output) for model in plan.models]
        for model, packed in zip(models, fits, strict=True):
            model.track.fit = fit = unpack(packed, Fit)
            model.track.state = fit.state.copy()
        running.append((observer, models))
    return running


def _step(running: Running, bar: Bar) -> None:
    """The calls that the monitor makes when a bar closes."""
    for observer, models in running:
        moves = observer.observe_one(bar)
        assert moves is not None
        adjusted = deseasonalised(moves)
        for model in models:
            model.advance(moves, adjusted)
        coming = observer.preview(bar.end)
        for model in models:
            model.issue(bar.end, bar.close, coming)


def _seconds(work: Callable[..., None], *arguments: object) -> float:
    with threadpool_limits(1):
        start = process_time()
        work(*arguments)
        return process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only check that it runs")
    instruments, bars = (5, FEWEST_BARS) if parser.parse_args().tiny else (5_000, TWO_YEARS)
    ours, theirs = one_more_bar(instruments)
    print(
        f"One more simulated bar, {instruments:,} instruments: {1e6 * ours:.1f} µs against "
        f"{1e6 * theirs:,.0f} µs, {theirs / ours:.0f} times faster"
    )
    ours, theirs = backtest_auto(bars)
    print(
        f"Backtest of {bars:,} {backtest_source()}: {ours:.1f} s against {theirs:.1f} s, "
        f"{theirs / ours:.2f} times as fast"
    )


if __name__ == "__main__":
    main()
