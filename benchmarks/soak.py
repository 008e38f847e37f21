"""Thirty simulated days through the whole service: `python -m benchmarks.soak`. Needs Linux."""

import argparse
from contextlib import closing
from pathlib import Path

import msgspec

from benchmarks import load
from riskstream.feeds.simulated import SYMBOLS, TICKS_A_MINUTE, SimulatedMarket
from riskstream.market.times import parse_time
from tests.service.parts import Running

_SETTINGS = 'clock = "event"'
_TABLES = """
[retention]
bars = "3d"
forecasts = "3d"
[[book]]
name = "all"
positions = {{{positions}}}
[[limit]]
book = "all"
metric = "var"
max = 1.5
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only to see that it works")
    days, minutes = (2, 30) if parser.parse_args().tiny else (30, 1440)
    market, names, sent = SimulatedMarket(parse_time("2024-01-08"), seed=1), SYMBOLS[:2], 0
    tables = _TABLES.format(positions=", ".join(f"{name} = 0.2" for name in names))
    print("| Simulated day | Memory of the main process, MB | Disk, MB |\n|---|---|---|")
    with (
        load.broker_in_a_folder() as (broker, folder),
        closing(load.Publisher(broker.port)) as publisher,
    ):
        monitor = Running(folder / "monitor", broker, _SETTINGS, tables).start()
        try:
            for day in range(1, days + 1):
                for _ in range(minutes):
                    times, prices, _ = market.next_ticks(TICKS_A_MINUTE)
                    for name, own in zip(names, prices.T.tolist(), strict=False):
                        ticks = [
                            {"time": t, "price": p, "id": t}
                            for t, p in zip(times.tolist(), own, strict=True)
                        ]
                        publisher.send(
                            publisher.encode([(f"ticks/{name}", msgspec.json.encode(ticks))])
                        )
                        sent += len(ticks)
                monitor.wait_for_ticks(sent, rejected_too=True)
                disk = sum(file.stat().st_size for file in Path(monitor.folder / "state").iterdir())
                memory = load.memory(monitor, with_workers=False)
                print(f"| {day} | {memory:.0f} | {disk / 1e6:.0f} |", flush=True)
        finally:
            monitor.stop()


if __name__ == "__main__":
    main()
