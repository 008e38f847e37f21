"""Real NATS servers with JetStream and MQTT, on loopback."""

import subprocess
import sys
from pathlib import Path

import httpx

from tests.service.parts import Broker, eventually, free_port, listening
from tests.support import PATIENCE


class Server(Broker):
    def __init__(self, folder, name, route_port, routes):
        self.name, self.port, self.client_port, self._http = name, *(free_port() for _ in range(3))
        self.url = f"mqtt://127.0.0.1:{self.port}"
        cluster = f'cluster {{name: rs, listen: "127.0.0.1:{route_port}", routes: {routes}}}'
        self._config = folder / f"{name}.conf"
        self._config.write_text(
            f'server_name: {name}\nlisten: "127.0.0.1:{self.client_port}"\n'
            f'http: "127.0.0.1:{self._http}"\njetstream {{store_dir: "{folder / name}"}}\n'
            f'mqtt {{listen: "127.0.0.1:{self.port}"}}\n{cluster if routes[1:] else ""}\n'
        )
        self.start()

    def start(self):
        command = [Path(sys.executable).with_name("nats-server"), "-c", self._config]
        self.process = subprocess.Popen([*command, "-l", self._config.with_suffix(".log")])
        eventually(lambda: listening(self._http))

    def report(self, path):
        return httpx.get(f"http://127.0.0.1:{self._http}/{path}", timeout=PATIENCE, trust_env=False)


class Servers(list):
    def __init__(self, folder, count):
        ports = [free_port() for _ in range(count)]
        routes = [f"nats://127.0.0.1:{port}" for port in ports]
        super().__init__(Server(folder, f"n{n}", port, routes) for n, port in enumerate(ports))
        eventually(lambda: all(server.report("healthz").is_success for server in self))
        self.urls = [f"nats://127.0.0.1:{server.client_port}" for server in self]

    def leader_of(self, stream):
        (account,) = self[0].report("jsz?streams=1").json()["account_details"]
        (found,) = (each for each in account["stream_detail"] if each["name"] == stream)
        return next(server for server in self if server.name == found["cluster"]["leader"])

    def stop(self):
        for server in self:
            server.process.kill()
            server.process.wait(PATIENCE)
