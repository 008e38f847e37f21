"""`riskstream bars` beside a hand-written polars query, on a CSV file of simulated ticks.

    python -m benchmarks.file_bars [TICKS]

Each runs as a process of its own, from start to exit, and their bars must agree.
"""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

_ROUNDS = 3
_SYMBOLS = pl.Series(["SIM-A", "SIM-B", "SIM-C", "SIM-D"])
_START, _USUAL_WAIT = 1_700_000_000_000, 50  # ms

_QUERY = """
import sys
import polars as pl

time, price = pl.col("time"), pl.col("price")
(
    pl.scan_csv(sys.argv[1])
    .with_columns(time.str.to_datetime("%Y-%m-%dT%H:%M:%S%.3fZ", time_zone="UTC", cache=False))
    .group_by("symbol", time.dt.truncate("1m"))
    .agg(
        open=price.first(),
        high=price.max(),
        low=price.min(),
        close=price.last(),
        volume=pl.col("size").sum(),
        trades=pl.len(),
    )
    .sort("symbol", "time")
    .sink_csv(sys.argv[2], datetime_format="%Y-%m-%dT%H:%M:%SZ")
)
"""


def write_simulated_ticks(path: Path, ticks: int) -> None:
    random = np.random.default_rng(9)
    times = _START + random.exponential(_USUAL_WAIT, ticks).cumsum().astype(np.int64)
    pl.DataFrame(
        {
            "symbol": _SYMBOLS[random.integers(len(_SYMBOLS), size=ticks)],
            "time": pl.Series(times).cast(pl.Datetime("ms")),
            "price": (5000 * np.exp(random.normal(0, 1e-5, ticks).cumsum())).round(2),
            "size": random.geometric(0.2, ticks),
        }
    ).write_csv(path, datetime_format="%Y-%m-%dT%H:%M:%S%.3fZ")


def measure(ticks: int) -> tuple[float, float]:
    """Our seconds and polars' seconds: the best of some rounds, taken in turn."""
    with TemporaryDirectory() as folder:
        source, ours, theirs = (Path(folder) / f"{n}.csv" for n in ("simulated", "ours", "theirs"))
        write_simulated_ticks(source, ticks)
        commands: list[list[str | Path]] = [
            ["-m", "riskstream", "bars", source, "--bar", "1m", "--out", ours],
            ["-c", _QUERY, source, theirs],
        ]
        rounds = [[_seconds(command) for command in commands] for _ in range(_ROUNDS)]
        assert_frame_equal(*map(pl.read_csv, (ours, theirs)), check_dtypes=False, check_exact=True)
    our_seconds, their_seconds = map(min, zip(*rounds, strict=True))
    return our_seconds, their_seconds


def _seconds(arguments: list[str | Path]) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - began


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 10_000_000
    ours, theirs = measure(count)
    print(
        f"{count:,} simulated ticks: {ours:.2f} s, polars {theirs:.2f} s, {ours / theirs:.2f} times"
    )
