"""Runs a Compose file's services without Docker: its own commands and files, on local programs.

Each service gets a folder for its mounts and a loopback address for its name. Nothing else in the
files changes, but for what a test asks.
"""

import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import httpx
import yaml

from tests.service.parts import eventually
from tests.support import COMMAND, PATIENCE, ROOT, missing, program

DEPLOY = ROOT / "deploy"
PROGRAMS = {"prom/prometheus": "prometheus", "prom/alertmanager": "prometheus-alertmanager"}


def read_yaml(path):
    return yaml.safe_load(path.read_text())


def services_of(file):
    """With `extends` followed, and `mounts` as {target: a path, or a volume's name}."""
    services = {}
    for name, own in read_yaml(file)["services"].items():
        parent = own.get("extends")
        base = services_of(file.parent / parent["file"])[parent["service"]] if parent else {}
        pairs = (volume.split(":")[:2] for volume in own.get("volumes", ()))
        mounts = {to: (file.parent / s).resolve() if s[0] == "." else s for s, to in pairs}
        services[name] = base | own | {"mounts": base.get("mounts", {}) | mounts}
    return services


class Stack:
    def __init__(self, folder, file, webhook):
        self.folder, self.services, self.processes = folder, services_of(file), {}
        network = f"127.{1 + secrets.randbelow(250)}.{secrets.randbelow(250)}"
        self.hosts = {name: f"{network}.{n}" for n, name in enumerate(self.services, 1)}
        try:
            socket.create_server((f"{network}.1", 0)).close()
        except OSError:
            missing("needs every address of 127.0.0.0/8, as Linux has")
        self._webhook = webhook.url.split("/")[2]
        shutil.copy(DEPLOY / "make-secrets.sh", folder)
        subprocess.run([folder / "make-secrets.sh"], check=True, capture_output=True)
        for name in self.services:
            self._mount(name)

    def secret(self, name):
        return (self.folder / "secrets" / name).read_text()

    def path(self, name, inside):
        return self.folder / name / inside.lstrip("/")

    def edit(self, name, inside, old, new):
        path = self.path(name, inside)
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def start(self, name, command=None):
        command = command or self._command(name)
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
        with (self.folder / f"{name}.log").open("w") as log:
            self.processes[name] = subprocess.Popen(
                command, stdout=log, stderr=log, env=os.environ | {"PATH": path}
            )
        return self.processes[name]

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def wait(self, condition):
        """Fails at once, with its log, if a service has given up."""

        def holds():
            for name, process in self.processes.items():
                assert process.poll() in (None, 0, -9), self.log(name)
            try:
                return condition()
            except (httpx.TransportError, ConnectionError):
                return False

        return eventually(holds)

    def request(self, method, name, port, path, token=None, **options):
        headers = {"authorization": f"Bearer {self.secret(token)}"} if token else {}
        url = f"http://{self.hosts[name]}:{port}{path}"
        return httpx.request(
            method, url, headers=headers, timeout=PATIENCE, trust_env=False, verify=False, **options
        )

    def ask_prometheus(self, route, **params):
        answer = self.request("GET", "prometheus", 9090, f"/api/v1/{route}", params=params)
        if answer.status_code == 503:
            raise ConnectionError("it is starting")
        assert answer.status_code == 200, (params, answer.text)
        return answer.json()["data"]

    def query(self, expression):
        return self.ask_prometheus("query", query=expression)["result"]

    def stop(self):
        for process in reversed(self.processes.values()):
            process.terminate()
        for process in self.processes.values():
            process.wait(PATIENCE)

    def _command(self, name):
        service = self.services[name]
        arguments = [self._localised(name, word.replace("$$", "$")) for word in service["command"]]
        if "build" in service:
            return [*COMMAND, *arguments]
        entry_point = PROGRAMS.get(service["image"].split(":")[0])
        return [program(entry_point), *arguments] if entry_point else arguments

    def _mount(self, name):
        service = self.services[name]
        for inside, source in service["mounts"].items():
            place = self.path(name, inside)
            place.parent.mkdir(parents=True, exist_ok=True)
            if isinstance(source, str):
                (volume := self.folder / "volumes" / source).mkdir(parents=True, exist_ok=True)
                place.symlink_to(volume)
                continue
            for file in filter(Path.is_file, [source, *source.rglob("*")]):
                copy = place / file.relative_to(source)
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_text(self._localised(name, file.read_text()))
        self.path(name, "/run/secrets").mkdir(parents=True)
        for secret in service.get("secrets", ()):
            self.path(name, f"/run/secrets/{secret}").write_text(self.secret(secret))

    def _localised(self, name, text):
        inside = [*self.services[name]["mounts"], "/run/secrets"]
        places = "|".join(re.escape(re.sub(r"/\w+\.\w+$", "", path)) for path in inside)
        text = re.sub(rf"(?<![\w/.])({places})\b", rf"{self.folder / name}\1", text)
        text = re.sub(rf"\b({'|'.join(self.hosts)})(?=:\d)", lambda m: self.hosts[m[1]], text)
        text = text.replace("host.docker.internal:9000", self._webhook)
        return text.replace("0.0.0.0", self.hosts[name])
