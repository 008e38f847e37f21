"""From publishing a crossing tick to a client having the news, under a steady simulated load."""

import asyncio
import gc
import logging
import multiprocessing
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from time import perf_counter, sleep

import aiomqtt
import numpy as np
from websockets.asyncio.server import broadcast, serve

from benchmarks import load
from benchmarks.throughput import BATCH
from riskstream.market.times import MINUTE, SECOND, wall_clock
from tests.service.parts import Client, eventually, free_port, listening

_PROBE_SECONDS, _BURST_SECONDS = 0.02, 0.002
_SETTLE_SECONDS = 2


def ours(instruments: int, rate: float, probes: int) -> float:
    """The 99th percentile in seconds. Every model is due a refit, so the workers are busy."""
    names, probed = load.symbols(instruments), load.symbols(probes, "P")
    with (
        load.broker_in_a_folder() as (broker, folder),
        load.warm_monitor(broker, folder, names + probed, MINUTE, refits_due=True) as monitor,
        closing(load.Publisher(broker.port)) as publisher,
    ):
        client = monitor.client(f"types=exceedance&symbols={','.join(probed)}")
        publisher.publish(map(load.one_tick, probed))
        monitor.wait_for_ticks(probes, settled=False)
        delays = _measure(broker.port, client, names, probed, rate)
        assert probes < 100 or monitor.metric("queue_depth", queue="fits")
    return float(np.quantile(delays, 0.99))


def relay(instruments: int, rate: float, probes: int) -> float:
    """It reads every message, decodes none, and passes on only the probes."""
    with (
        load.broker_in_a_folder() as (broker, _),
        in_a_process(_relay, broker.port, port := free_port()),
    ):
        eventually(lambda: listening(port))
        with closing(Client(f"ws://127.0.0.1:{port}")) as client:
            names, probed = load.symbols(instruments), load.symbols(probes, "P")
            return float(np.quantile(_measure(broker.port, client, names, probed, rate), 0.99))


def _relay(broker_port: int, port: int) -> None:
    logging.getLogger("websockets").setLevel(logging.CRITICAL)

    async def run() -> None:
        options = {"socket_options": [(6, 1, 1)]}  # TCP_NODELAY
        async with aiomqtt.Client("127.0.0.1", broker_port, **options) as client:
            await client.subscribe("ticks/#", qos=1)
            async with serve(
                lambda ws: ws.wait_closed(), "127.0.0.1", port, compression=None
            ) as server:
                async for message in client.messages:
                    if message.topic.value.startswith("ticks/P-"):
                        symbol = message.topic.value.removeprefix("ticks/")
                        broadcast(server.connections, f'{{"symbol": "{symbol}"}}')

    asyncio.run(run())


def _measure(
    port: int, client: Client, names: list[str], probed: list[str], rate: float
) -> list[float]:
    """Within one bar: in a bar's first second an alert waits for the bar before it, by design."""
    seconds = len(probed) * _PROBE_SECONDS + _SETTLE_SECONDS
    start = wall_clock() + round((2 + rate * seconds / 2e5) * SECOND)
    if not 2 * SECOND < start % MINUTE < MINUTE - (seconds + 1) * SECOND:
        start += (2 * SECOND - start) % MINUTE
    sent = {}
    with steady_load(port, names, rate, start, seconds), closing(load.Publisher(port)) as publisher:
        sleep((start - wall_clock()) / SECOND + _SETTLE_SECONDS)
        for symbol in probed:
            packets = publisher.encode([load.one_tick(symbol, load.CROSSING)])
            sent[symbol] = perf_counter()
            publisher.send(packets)
            sleep(_PROBE_SECONDS)
        eventually(lambda: {event.get("symbol") for event in client.received} >= sent.keys())
    first = {
        event.get("symbol"): when
        for event, when in reversed([*zip(client.received, client.arrivals, strict=False)])
    }
    return [first[symbol] - when for symbol, when in sent.items()]


@contextmanager
def steady_load(
    port: int, names: list[str], rate: float, start: int, seconds: float, size: int = BATCH
) -> Iterator[None]:
    with in_a_process(_publish_steadily, port, names, rate, start, seconds, size):
        yield


def _publish_steadily(
    port: int, names: list[str], rate: float, start: int, seconds: float, size: int
) -> None:
    publisher, count, done = load.Publisher(port), int(rate * seconds / size), 0
    packets = publisher.encode(
        load.batches(names, count, size, start, round(seconds * SECOND), MINUTE)
    )
    while done < count:
        due = min(max(int((wall_clock() - start) / SECOND * rate / size), 0), count)
        publisher.send(packets[done:due])
        done = due
        sleep(_BURST_SECONDS)


@contextmanager
def in_a_process(job: Callable[..., None], *arguments: object) -> Iterator[None]:
    gc.freeze()  # or the child would spend its time collecting what it has inherited
    process = multiprocessing.get_context("fork").Process(target=job, args=arguments)
    process.start()
    try:
        yield
    finally:
        process.kill()
        process.join()
