"""Fills Numba's cache, by running every filter and tail on the simulated market.

Numba compiles a kernel for the types that it is called with, so only real use finds them all.
"""

import asyncio
import signal
import subprocess
import sys
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory

from riskstream.feeds.simulated import SYMBOLS, bars_before
from riskstream.market.times import wall_clock
from riskstream.models.catalogue import FILTERS, TAILS, WHOLE_MODELS
from riskstream.models.plan import DEFAULT_MODELS, make_plan
from riskstream.serve.context import Context
from riskstream.service.demo import demo_settings
from riskstream.service.runtime import run_service

MODELS = [*DEFAULT_MODELS, *WHOLE_MODELS, *map("-".join, zip(FILTERS, cycle(TAILS)))]
WINDOW, LIVE_BARS = 3_000, 150
PATIENCE_SECONDS = 1_800


def run_monitor(folder: Path) -> None:
    settings = demo_settings(folder, port=0, speed=3_000)
    models = make_plan(settings.plan.bar, MODELS).models
    plan = replace(settings.plan, models=models, window=WINDOW, tail_refit=LIVE_BARS - 1)
    run_service(replace(settings, plan=plan, workers=1), [stop_once_all_have_forecast])


async def stop_once_all_have_forecast(context: Context, address: str) -> None:
    def fewest_bars() -> int:
        tiles = context.board.tiles.values()
        return min(max((tile.judged.get(m, 0) for tile in tiles), default=0) for m in MODELS)

    async with asyncio.timeout(PATIENCE_SECONDS):
        while fewest_bars() < LIVE_BARS:  # noqa: ASYNC110
            await asyncio.sleep(0.2)
    signal.raise_signal(signal.SIGTERM)


def run_backtest(folder: Path) -> None:
    file = folder / "bars.parquet"
    bars_before(wall_clock(), days=3).filter(symbol=SYMBOLS[0]).write_parquet(file)
    command = [sys.executable, "-I", "-m", "riskstream", "backtest", file, f"--window={WINDOW}"]
    options = [*(f"--model={name}" for name in MODELS), "--horizon=1bar", "--horizon=1h"]
    subprocess.run([*command, *options], check=True, stdout=subprocess.DEVNULL)


if __name__ == "__main__":
    for run in (run_monitor, run_backtest):
        with TemporaryDirectory() as scratch:
            run(Path(scratch))
