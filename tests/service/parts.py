"""Real brokers, monitors and clients, on loopback."""

import json
import os
import re
import socket
import subprocess
import threading
import time
from contextlib import suppress

import httpx
import paho.mqtt.client
import paho.mqtt.publish
from prometheus_client.parser import text_string_to_metric_families
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from riskstream.feeds.mqtt_address import topic_for
from riskstream.market.times import format_time
from tests.support import COMMAND, PATIENCE, program


def eventually(condition):
    deadline, pause = time.monotonic() + PATIENCE, 0.02
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(pause := min(1.3 * pause, 0.3))
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def payload_of(ticks):
    keys = ("symbol", "time", "price", "size", "id")
    return json.dumps(
        [dict(zip(keys, (s, format_time(t), *rest), strict=True)) for s, t, *rest in ticks]
    )


def mqtt_packet(flags, body):
    length, digits = len(body), bytearray()
    while length > 127:
        length, digit = divmod(length, 128)
        digits.append(digit | 128)
    return bytes([flags, *digits, length]) + body


class Broker:
    def __init__(self, folder, extra=""):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config = folder / "mosquitto.conf"
        self._config.write_text(
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"
            "max_queued_messages 1000000\nmax_inflight_messages 1000\n"
            f"persistence true\npersistence_location {folder}/\n"
            + ("user root\n" if os.geteuid() == 0 else "")
            + extra
        )
        self.start()

    def start(self):
        command = [program("mosquitto"), "-c", self._config]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        eventually(lambda: listening(self.port))

    def stop(self):
        self.process.terminate()
        self.process.wait(PATIENCE)

    def publish(self, *payloads, topic="ticks/A"):
        messages = [{"topic": topic, "payload": payload, "qos": 1} for payload in payloads]
        paho.mqtt.publish.multiple(messages, "127.0.0.1", self.port)

    def send(self, ticks, batch=500):
        self.publish(*(payload_of(ticks[n : n + batch]) for n in range(0, len(ticks), batch)))

    def send_messages(self, messages):
        """Each on its symbol's topic, as a publisher that sends again until it is acknowledged."""
        client = paho.mqtt.client.Client(paho.mqtt.client.CallbackAPIVersion.VERSION2)
        client.reconnect_delay_set(1, 1)
        client.max_inflight_messages_set(1)  # or what is sent again could come out of order
        client.connect_async("127.0.0.1", self.port)
        client.loop_start()
        acknowledged = []
        client.on_publish = lambda *arguments: acknowledged.append(True)
        try:
            eventually(client.is_connected)
            for ticks in messages:
                client.publish(topic_for(ticks[0][0]), payload_of(ticks), qos=1)
            eventually(lambda: len(acknowledged) >= len(messages))
        finally:
            client.disconnect()
            client.loop_stop()


class Client:
    """A WebSocket client that keeps all that it is sent."""

    def __init__(self, url, **options):
        self.received, self.arrivals = [], []
        self._connection = connect(url, max_size=None, proxy=None, **options).__enter__()
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def _listen(self):
        with suppress(ConnectionClosed):
            for frame in self._connection:
                self.arrivals.append(time.perf_counter())
                self.received.append(json.loads(frame))

    def events(self, type, **fields):
        wanted = (fields | {"type": type}).items()
        return [event for event in self.received[:] if wanted <= event.items()]

    def wait_for(self, type, **fields):
        return eventually(lambda: self.events(type, **fields))[0]

    def arrival_of(self, type, **fields):
        """When the first such event came, by `perf_counter`."""
        return self.arrivals[self.received.index(self.wait_for(type, **fields))]

    def close(self):
        self._connection.close()


class Running:
    """`riskstream run`, in a process group of its own."""

    def __init__(self, folder, broker, settings="", tables="", server=""):
        folder.mkdir(exist_ok=True)
        self.folder, self.config, self._log = folder, folder / "desk.toml", folder / "log.txt"
        source = f'[[source]]\nurl = "{broker.url}"\n' if broker else ""
        self.config.write_text(f"{settings}\n[server]\nport = 0\n{server}\n{source}{tables}")
        self._clients = []
        self.process = None

    def start(self, ready=True):
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*COMMAND, "run", self.config], stderr=log, start_new_session=True
            )
        self.address = eventually(lambda: re.search(r"serving on (\S+)", self.log))[1]
        if ready:
            eventually(lambda: self.get("/readyz").status_code == 200)
        return self

    @property
    def log(self):
        text = self._log.read_text()
        assert self.process.poll() in (None, 0, -9), text
        return text

    def get(self, path, **params):
        return httpx.get(self.address + path, params=params, timeout=PATIENCE, trust_env=False)

    def call(self, method, path, body=None, **options):
        url = f"{self.address}/api/v1/{path}"
        return httpx.request(method, url, json=body, timeout=PATIENCE, trust_env=False, **options)

    def stored(self, route, **query):
        """Without the seq, which a crash moves on."""
        rows = self.get(f"/api/v1/{route}", limit=100_000, **query).json()[route]
        return [{key: value for key, value in row.items() if key != "seq"} for row in rows]

    def kill(self):
        self.process.kill()
        self.process.wait(PATIENCE)

    def samples(self, name, **labels):
        return [
            sample
            for family in text_string_to_metric_families(self.get("/metrics").text)
            for sample in family.samples
            if sample.name == f"riskstream_{name}" and labels.items() <= sample.labels.items()
        ]

    def metric(self, name, **labels):
        return sum(sample.value for sample in self.samples(name, **labels))

    def wait_for_ticks(self, count, rejected_too=False, settled=True):
        names = ["ticks_total", "ticks_rejected_total"][: 1 + rejected_too]
        eventually(lambda: sum(map(self.metric, names)) >= count)
        eventually(lambda: not settled or self.metric("queue_depth") == 0)

    def client(self, query=""):
        self._clients.append(client := Client(f"{self.address.replace('http', 'ws')}/ws?{query}"))
        if "since" not in query:
            client.wait_for("snapshot")
        return client

    def children(self):
        """Live processes of its session, itself excepted."""
        listing = subprocess.run(["ps", "-Ao", "pid=,pgid=,stat="], capture_output=True, text=True)
        rows = (line.split() for line in listing.stdout.splitlines())
        leader = self.process.pid
        return [int(p) for p, g, stat in rows if int(g) == leader != int(p) and "Z" not in stat]

    def stop(self):
        self.process.terminate()
        status = self.process.wait(PATIENCE)
        for client in self._clients:
            client.close()
        assert "Traceback" not in self.log, self.log
        return status
