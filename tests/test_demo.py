import signal
import subprocess

import numpy as np

from riskstream.feeds.simulated import SYMBOLS, SimulatedMarket
from tests.simulate import START
from tests.support import COMMAND, PATIENCE


def test_the_demo_starts_warm_says_it_is_simulated_and_leaves_nothing_behind(tmp_path):
    command = [*COMMAND, "demo", "--port", "0", "--speed", "3000"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as demo:
        try:
            text = "".join(demo.stdout.readline() for _ in range(150))
        finally:
            demo.send_signal(signal.SIGINT)
            _, errors = demo.communicate(timeout=PATIENCE)
    assert demo.returncode == 0, errors
    assert text.startswith("SIMULATED market")
    assert all(symbol in text for symbol in SYMBOLS)
    assert "exceedance" in text
    assert "warming up" not in text
    assert not list(tmp_path.iterdir())


def test_the_simulated_market_has_clusters_a_rhythm_correlation_and_shocks():
    bars = SimulatedMarket(START, seed=1).next_bars(30 * 1440 + 1)
    closes = bars["close"].to_numpy().reshape(len(SYMBOLS), -1)
    returns = np.diff(np.log(closes))
    sizes = np.abs(returns[0]).reshape(30, 24, 60)
    hourly = sizes.mean(axis=(0, 2))
    adjusted = (sizes / hourly[:, None]).ravel()
    assert hourly[14] > 2 * hourly[2]
    assert np.corrcoef(adjusted[10:], adjusted[:-10])[0, 1] > 0.1
    assert np.corrcoef(returns)[0, 1] > 0.5 > 0 > np.corrcoef(returns)[0, 3]
    assert adjusted.max() > 10
