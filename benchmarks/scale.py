"""How the whole service grows with its instruments, on simulated ticks in real time."""

import selectors
import socket
import subprocess
import threading
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter, sleep

from benchmarks import load
from benchmarks.latency import in_a_process, steady_load
from riskstream.market.times import SECOND, wall_clock
from tests.service.parts import Running, eventually
from tests.support import COMMAND

_LATENESS = 1.0
_PROBE_SECONDS = 0.01
_UNSUPPORTED = 5  # prices of zero, after which an instrument's status changes at once


@dataclass
class Scale:
    bar_to_forecast: float  # seconds, beyond the lateness
    longest_pause: float
    pause_when_watched: float  # by 100 clients of everything, and scrapes
    cpu_share: float  # of one core, for the main process
    refit_round: float
    memory: float  # MB
    recovery: float


def measure(instruments: int, bar: int, clients: int = 100) -> Scale:
    """Each instrument ticks once a second, in a message of its own. Every refit is due."""
    names = load.symbols(instruments)
    with (
        load.broker_in_a_folder() as (broker, folder),
        load.warm_monitor(broker, folder, names, bar, refits_due=True) as monitor,
        closing(load.Publisher(broker.port)) as publisher,
    ):
        began, fits = perf_counter(), monitor.metric("fits_total")
        sleep(min(bar / SECOND / 4, instruments / 20))
        refit_round = (
            4 * instruments * (perf_counter() - began) / max(monitor.metric("fits_total") - fits, 1)
        )
        lead = min(8 * SECOND, bar)
        end = ((wall_clock() + 2 * lead + 2 * SECOND) // bar + 1) * bar
        seconds = (bar + 2 * lead) / SECOND + 15
        with steady_load(broker.port, names, instruments, end - lead, seconds, size=1):
            sleep((end - lead / 2 - wall_clock()) / SECOND)
            watcher = monitor.client(f"types=forecast&symbols={','.join(names[-50:])}")
            used, began = _cpu_seconds(monitor), perf_counter()
            pause = _longest_pause(monitor, publisher, end + lead)
            last = max(
                when
                for event, when in zip(watcher.received, watcher.arrivals, strict=False)
                if event["type"] == "forecast"
                and when < perf_counter() - (wall_clock() - end - bar) / SECOND
            )
            delay = (wall_clock() - end) / SECOND - (perf_counter() - last) - _LATENESS
            sleep(max(0, end + bar - lead - wall_clock()) / SECOND)
            cpu_share = (_cpu_seconds(monitor) - used) / (perf_counter() - began)
            with in_a_process(_watch, monitor.address, _newest_seq(monitor), clients):
                scraper = threading.Timer(
                    max(0, end + bar + SECOND - wall_clock()) / SECOND, monitor.get, ["/metrics"]
                )
                scraper.start()
                watched = _longest_pause(monitor, publisher, end + bar + lead)
                scraper.join()
                memory = load.memory(monitor)
        monitor.kill()
        began = perf_counter()
        monitor.start()
        return Scale(delay, pause, watched, cpu_share, refit_round, memory, perf_counter() - began)


def start_up_times() -> tuple[float, float]:
    """To `--help`, and to the demo's first line with a forecast."""
    began = perf_counter()
    subprocess.run([*COMMAND, "--help"], check=True, capture_output=True)
    to_help, began = perf_counter() - began, perf_counter()
    command = [*COMMAND, "demo", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as demo:
        next(line for line in demo.stdout if b"SIM-" in line and b"%" in line)
        to_forecast = perf_counter() - began
        demo.terminate()
    return to_help, to_forecast


def _newest_seq(monitor: Running) -> int:
    return monitor.client("symbols=NONE&types=snapshot").received[0]["seq"]


def _longest_pause(monitor: Running, publisher: load.Publisher, until: int) -> float:
    """The slowest of the answers to ticks that each change an instrument's status."""
    symbol = f"PROBE-{until}"
    client, sent = monitor.client(f"types=status&symbols={symbol}"), []
    while wall_clock() < until:
        tick = load.one_tick(symbol, 0, _UNSUPPORTED) if len(sent) % 2 else load.one_tick(symbol)
        packets = publisher.encode([tick])
        sent.append(perf_counter())
        publisher.send(packets)
        sleep(_PROBE_SECONDS)

    def answers() -> list[float]:
        states = [
            (event.get("state") == "unsupported", when)
            for event, when in zip(client.received[1:], client.arrivals[1:], strict=False)
        ]
        return [
            when for n, (state, when) in enumerate(states) if not n or state != states[n - 1][0]
        ]

    eventually(lambda: len(answers()) == len(sent))
    return max(answer - asked for answer, asked in zip(answers(), sent, strict=True))


def _watch(address: str, seq: int, clients: int) -> None:
    """Clients that take every event, and do no more than read it."""
    port, waiting = int(address.rpartition(":")[2]), selectors.DefaultSelector()
    for _ in range(clients):
        connection = socket.create_connection(("127.0.0.1", port))
        connection.sendall(
            f"GET /ws?since={seq} HTTP/1.1\r\nHost: 127.0.0.1\r\nUpgrade: websocket\r\n"
            "Connection: Upgrade\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n"
            "Sec-WebSocket-Version: 13\r\n\r\n".encode()
        )
        waiting.register(connection, selectors.EVENT_READ)
    while True:
        for key, _ in waiting.select():
            key.fileobj.recv(2**20)
        sleep(0.005)


def _cpu_seconds(monitor: Running) -> float:
    fields = Path(f"/proc/{monitor.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / 100
