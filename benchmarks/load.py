"""Simulated load: ticks, a monitor that is warm for many instruments, and a cheap publisher."""

import resource
import shutil
import socket
import sqlite3
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cache, lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from zlib import crc32

import msgspec
import numpy as np

from riskstream.arrays import Floats
from riskstream.codec import pack, unpack
from riskstream.market.times import format_length, format_time, wall_clock
from riskstream.monitor.saving import SavedModels
from tests.service.parts import Broker, Running, eventually, mqtt_packet
from tests.simulate import bars_of, simulated_paths

HISTORY_BARS = 800
PRICE = 100.0
CROSSING = 0.996 * PRICE  # beyond every VaR, yet too near for the spike guard

_CALM = 0.3  # the history moves 0.03% a bar
_FOLDER = TemporaryDirectory(prefix="riskstream-benchmark-")


def symbols(count: int, prefix: str = "SIM") -> list[str]:
    return [f"{prefix}-{number}" for number in range(count)]


def history(end: int, bar: int) -> Floats:
    paths = simulated_paths(HISTORY_BARS)
    return bars_of(PRICE * (paths / paths[-1, -1]) ** _CALM, bar, end - HISTORY_BARS * bar)


def batches(
    names: list[str], count: int, size: int, start: int, span: int, bar: int
) -> list[tuple[str, bytes]]:
    """Topics and payloads: `count` batches of one symbol each, in turn, stamped over `span`."""
    random, rounds = np.random.default_rng(0), -(-count // len(names))
    steps = random.standard_normal((len(names), rounds * size))
    prices = (
        PRICE * np.exp(3e-4 * np.sqrt(span / bar / (rounds * size)) * steps.cumsum(axis=1))
    ).round(3)
    messages = []
    for turn in range(rounds):
        ids = range(turn * size, (turn + 1) * size)
        for place, (name, own) in enumerate(
            zip(names, prices[:, ids.start : ids.stop].tolist(), strict=True)
        ):
            steps_in = np.array(ids) + size * place / len(names)
            times = [
                _stamp(int(start + step * span / (rounds * size)) // 1000) for step in steps_in
            ]
            ticks = [
                {"symbol": name, "time": time, "price": price, "size": 1 + n % 9, "id": n}
                for time, price, n in zip(times, own, ids, strict=True)
            ]
            messages.append((f"ticks/{name}", msgspec.json.encode(ticks if size > 1 else ticks[0])))
    return messages[:count]


@lru_cache(maxsize=2**18)
def _stamp(milliseconds: int) -> str:
    return format_time(1000 * milliseconds)


def one_tick(symbol: str, price: float = PRICE, times: int = 1) -> tuple[str, bytes]:
    return f"ticks/{symbol}", msgspec.json.encode([{"time": wall_clock(), "price": price}] * times)


class Publisher:
    """MQTT at QoS 1 from ready-made packets, so that the load costs little to make."""

    def __init__(self, port: int) -> None:
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.sendall(mqtt_packet(0x10, b"\0\4MQTT\4\2\0\0\0\0"))
        self._socket.recv(4)
        self._sent = self._answered = 0
        threading.Thread(target=self._read_answers, daemon=True).start()

    def encode(self, messages: Iterable[tuple[str, bytes]]) -> list[bytes]:
        packets = []
        for topic, payload in messages:
            self._sent += 1
            header = len(topic).to_bytes(2) + topic.encode() + (self._sent % 65_535 + 1).to_bytes(2)
            packets.append(mqtt_packet(0x32, header + payload))
        return packets

    def send(self, packets: list[bytes]) -> None:
        self._socket.sendall(b"".join(packets))

    def publish(self, messages: Iterable[tuple[str, bytes]]) -> None:
        """Returns once the broker has them all."""
        self.send(self.encode(messages))
        eventually(lambda: self._answered >= 4 * self._sent)

    def close(self) -> None:
        self._socket.shutdown(socket.SHUT_RDWR)

    def _read_answers(self) -> None:
        with self._socket:
            while data := self._socket.recv(65_536):
                self._answered += len(data)


@contextmanager
def broker_in_a_folder() -> Iterator[tuple[Broker, Path]]:
    with TemporaryDirectory(dir=_FOLDER.name) as name, ExitStack() as stack:
        broker = Broker(Path(name), "persistence false\n")
        stack.callback(broker.stop)
        yield broker, Path(name)


@contextmanager
def warm_monitor(
    broker: Broker, folder: Path, names: list[str], bar: int, refits_due: bool = False
) -> Iterator[Running]:
    """With the default models on the wall clock, which may be stamped up to an hour ahead.

    One instrument is warmed up and copied to the others, since fitting each would take long.
    """
    settings = f'bar = "{format_length(bar)}"\nmax_skew = "1h"\nmax_instruments = 20000'
    monitor = Running(folder / "monitor", broker, settings)
    shutil.copytree(_template(bar), monitor.folder / "state")
    with closing(sqlite3.connect(monitor.folder / "state" / "riskstream.db")) as store, store:
        store.execute("PRAGMA synchronous = OFF")
        _copy_instrument(store, names, refits_due)
    try:
        yield monitor.start()
    finally:
        monitor.stop()


@cache
def _template(bar: int) -> Path:
    folder = Path(_FOLDER.name) / f"template-{bar}"
    folder.mkdir()
    rows = history(wall_clock() // bar * bar, bar)[:, :5].tolist()
    lines = [",".join([format_time(int(time)), *map(repr, prices)]) for time, *prices in rows]
    (folder / "T.csv").write_text("\n".join(["time,open,high,low,close", *lines]))
    with broker_in_a_folder() as (broker, _):
        monitor = Running(
            folder, broker, f'bar = "{format_length(bar)}"\nhistory = ["T.csv"]'
        ).start()
        monitor.stop()
    return folder / "state"


def _copy_instrument(store: sqlite3.Connection, names: list[str], refits_due: bool) -> None:
    store.execute("DELETE FROM state WHERE kind LIKE 'latest %' OR kind IN ('source', 'pulse')")
    (data,) = store.execute("SELECT value FROM state WHERE kind = 'models'").fetchone()
    saved = unpack(data, SavedModels)
    for name in sorted(names):
        store.execute(
            "INSERT INTO moves SELECT ?, position, move FROM moves WHERE symbol = 'T'", [name]
        )
        for model in saved.models.values():
            stagger = 0 if refits_due else 10 + crc32(name.encode()) % 500
            model.next_due, model.estimated_at = saved.progress.count + stagger, 0
        store.execute(
            "INSERT INTO state VALUES (?, 'models', ?, ?)", [name, crc32(data := pack(saved)), data]
        )
        store.execute(
            "INSERT INTO state SELECT ?, kind, checksum, value FROM state "
            "WHERE name = 'T' AND kind != 'models'",
            [name],
        )
        copy = "INSERT INTO open_bars SELECT ?, checksum, value FROM open_bars WHERE name = 'T'"
        store.execute(copy, [name])
    for table in ("state", "open_bars"):
        store.execute(f"DELETE FROM {table} WHERE name = 'T'")


def memory(monitor: Running, with_workers: bool = True) -> float:
    """Resident, in MB."""
    processes = [monitor.process.pid, *(monitor.children() if with_workers else ())]
    pages = (Path(f"/proc/{pid}/statm").read_text().split()[1] for pid in processes)
    return sum(map(int, pages)) * resource.getpagesize() / 1e6
