"""Ticks a second, ours and the peers', on the same simulated messages."""

import asyncio
import signal
import subprocess
from pathlib import Path
from time import perf_counter, process_time

import aiomqtt

from benchmarks import load
from riskstream.backtest.rehearsal import Rehearsal
from riskstream.market.ticks import decode_ticks
from riskstream.market.times import MINUTE, SECOND, parse_time, wall_clock
from riskstream.models.plan import make_plan
from riskstream.monitor.core import Monitor
from riskstream.monitor.rules import Rules

BATCH = 100
TICKS_A_BAR = 1_000  # of one instrument
_START = parse_time("2024-01-08")


def through_the_service(instruments: int, ticks: int, size: int) -> float:
    """Drains a backlog, so that no publisher takes a core. It ends when the last is committed."""
    names, span = (
        load.symbols(instruments),
        max(ticks * MINUTE // (TICKS_A_BAR * instruments), SECOND),
    )
    with (
        load.broker_in_a_folder() as (broker, folder),
        load.warm_monitor(broker, folder, names, MINUTE) as monitor,
    ):
        publisher, client = load.Publisher(broker.port), monitor.client("symbols=END&types=status")
        publisher.publish(map(load.one_tick, names))
        monitor.wait_for_ticks(instruments)
        messages = load.batches(names, ticks // size, size, wall_clock() + MINUTE, span, MINUTE)
        monitor.process.send_signal(signal.SIGSTOP)
        try:
            publisher.publish([*messages, load.one_tick("END")])
        finally:
            monitor.process.send_signal(signal.SIGCONT)
        began = perf_counter()
        seconds, began = client.arrival_of("status", symbol="END") - began, perf_counter()
        monitor.call("DELETE", "instruments/SIM-0")  # answered after a commit
        seconds += perf_counter() - began
        assert monitor.metric("ticks_total") == instruments + ticks + 1
        publisher.close()
    return ticks / seconds


def bare_aiomqtt(instruments: int, ticks: int) -> float:
    async def drain(port: int) -> float:
        client = aiomqtt.Client("127.0.0.1", port, identifier="bare", clean_session=False)
        async with client:
            await client.subscribe("ticks/#", qos=1)
        publisher = load.Publisher(port)
        publisher.publish(load.batches(load.symbols(instruments), ticks, 1, _START, MINUTE, MINUTE))
        publisher.close()
        began, count = perf_counter(), 0
        async with client:
            async for _ in client.messages:
                if (count := count + 1) == ticks:
                    break
            return ticks / (perf_counter() - began)

    with load.broker_in_a_folder() as (broker, _):
        return asyncio.run(drain(broker.port))


def payloads(instruments: int, ticks: int) -> list[bytes]:
    span = ticks * MINUTE // (TICKS_A_BAR * instruments)
    messages = load.batches(load.symbols(instruments), ticks // BATCH, BATCH, _START, span, MINUTE)
    return [payload for _, payload in messages]


def in_process(instruments: int, messages: list[bytes]) -> float:
    """To bars, touch checks and the default models' forecasts. Refits are the workers' job."""
    monitor = Monitor(make_plan(MINUTE), Rules(False, {"feed": SECOND}, max_skew=2**60))
    for name in load.symbols(instruments):
        monitor.warm_up(name, load.history(_START, MINUTE))
    Rehearsal(monitor).settle()
    decode_ticks(messages[0], "SIM")  # loads its kernel
    began = process_time()
    for payload in messages:
        monitor.on_ticks("feed", decode_ticks(payload, "SIM")[0], _START)
    seconds = process_time() - began
    assert monitor.tally.accepted == BATCH * len(messages)
    assert {event.type for event in monitor.output.events} >= {"bar", "forecast", "exceedance"}
    return BATCH * len(messages) / seconds


def nautilus(instruments: int, messages: list[bytes]) -> float:
    """In an environment of its own, which uv makes, since it needs an older pandas."""
    script = Path(__file__).with_name("nautilus_peer.py")
    command = ["uv", "run", "--quiet", "--script", script, str(_START), *load.symbols(instruments)]
    return float(subprocess.check_output(command, input=b"\n".join(messages)))
