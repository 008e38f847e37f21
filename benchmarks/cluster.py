"""Simulated ticks through three NATS servers, and takeovers: `python -m benchmarks.cluster`."""

import argparse
import json
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, sleep

from benchmarks import load
from benchmarks.throughput import BATCH
from riskstream.cluster.streams import TICKS
from riskstream.market.times import MINUTE, format_time, parse_time
from tests.cluster.servers import Servers
from tests.service.parts import Running, eventually

_START = parse_time("2024-01-08")


class Cluster:
    def __init__(self, stack: ExitStack, servers: int) -> None:
        self._stack, self._folder = stack, Path(stack.enter_context(TemporaryDirectory()))
        self.servers = Servers(self._folder, servers)
        stack.callback(self.servers.stop)
        self.workers: list[Running] = []
        self._minute = 0

    def add_worker(self) -> None:
        tables = f"[cluster]\nurl = {json.dumps(self.servers.urls)}\n[metrics]\nmax_symbols = 0"
        worker = Running(self._folder / f"w{len(self.workers)}", None, 'clock = "event"', tables)
        self._stack.callback(worker.stop)
        self.workers.append(worker.start())
        eventually(lambda: all(w.metric("shards_owned") * w.metric("ready") for w in self.workers))

    def feed(self, ticks: int, port: int) -> float:
        """Seconds from publishing the next two minutes to a client having their first bars."""
        names, start = load.symbols(min(100, ticks // (4 * BATCH))), _START + self._minute * MINUTE
        messages = load.batches(names, ticks // BATCH, BATCH, start, MINUTE, MINUTE)
        messages += load.batches(names, len(names), 1, start + 62_000_000, 1, MINUTE)
        client, self._minute = self.workers[0].client("types=bar"), self._minute + 2
        wanted = {"time": format_time(start)}
        with closing(load.Publisher(port)) as publisher:
            packets, began = publisher.encode(messages), perf_counter()
            publisher.send(packets)
            eventually(lambda: len(client.events("bar", **wanted)) == len(names))
        return client.arrivals[-1] - began

    def until_it_runs_all(self, worker: Running) -> float:
        began = perf_counter()
        while worker.metric("shards_owned") < worker.metric("shards") or not worker.metric("ready"):
            sleep(0.05)
        return perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only to see that it works")
    is_tiny = parser.parse_args().tiny
    ticks = 2_000 if is_tiny else 1_000_000
    with ExitStack() as stack:
        cluster = Cluster(stack, 1 if is_tiny else 3)
        for count in (1, 2):
            cluster.add_worker()
            rate = ticks / cluster.feed(ticks, cluster.servers[0].port)
            print(
                f"{count} worker(s): {rate:,.0f} ticks a second, in batches of {BATCH}", flush=True
            )
        cluster.workers.pop().kill()
        print(f"Takeover after a kill: {cluster.until_it_runs_all(cluster.workers[0]):.1f} s")
        if not is_tiny:
            leader = cluster.servers.leader_of(TICKS)
            door, began = next(s for s in cluster.servers if s is not leader), perf_counter()
            client = cluster.workers[0].client("types=status&symbols=AFTER")
            leader.process.kill()
            door.send_messages([[("AFTER", _START, 1.0, 1, 1)]])
            seconds = client.arrival_of("status", symbol="AFTER") - began
            print(f"The next tick, after the stream's leader is killed: {seconds:.1f} s")


if __name__ == "__main__":
    main()
