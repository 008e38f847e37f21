"""One monitor with tokens, books and real receivers, which the page's tests share."""

import json

import httpx

from riskstream.market.times import MINUTE, SECOND
from tests.service.parts import Broker, Running, free_port
from tests.service.receivers import Mailbox, Webhook
from tests.simulate import START, simulated_paths, ticks_of
from tests.support import PATIENCE

# These signs are those that differ between base64 and base64url.
TOKENS = {role: f"{role}-???>>>~~~0123456789" for role in ("viewer", "trader", "officer")}
HOSTILE = "<img src=x onerror=\"document.title='run'\">&amp;#?%41,=1"
SYMBOLS = ("A", "B", "__proto__", HOSTILE)
BARS = 150

SETTINGS = 'clock = "event"\nlateness = "0s"\nmodels = ["ewma-normal"]\nspike_guard = false'
TABLES = f"""
[[book]]
name = "firm"
[[book]]
name = "macro"
parent = "firm"
positions = {{A = 1000}}
[[book]]
name = "hedge"
parent = "firm"
positions = {{B = -500}}
[[book]]
name = {json.dumps(HOSTILE)}
positions = {{{json.dumps(HOSTILE)} = 100, __proto__ = 50, UNPRICED = 7}}
[[limit]]
name = "macro-loss"
book = "macro"
metric = "loss"
max = 10000
[[limit]]
name = {json.dumps(HOSTILE + "/limit")}
book = {json.dumps(HOSTILE)}
metric = "exposure"
max = 1000
[[scenario]]
name = "Crash"
moves = {{A = -0.1, B = -0.04}}
"""


class Desk:
    def __init__(self, folder):
        self.broker, self.webhook, self.mailbox = Broker(folder), Webhook(), Mailbox()
        tables = TABLES
        for receiver in (self.webhook, self.mailbox):
            tables += f'[[notify]]\nurl = "{receiver.url}"\nbooks = ["macro"]\nkinds = ["limit"]\n'
        for role, secret in TOKENS.items():
            (folder / role).write_text(secret)
            tables += f'[[token]]\nname = "the {role}"\nrole = "{role}"\n'
            tables += f'secret = "${{file:{folder / role}}}"\n'
        self.monitor = Running(folder / "desk", self.broker, SETTINGS, tables)
        # An open page must find it at the same address after a restart.
        config = self.monitor.config
        config.write_text(config.read_text().replace("port = 0", f"port = {free_port()}"))
        self.address = self.monitor.start().address
        self.paths = {s: simulated_paths(BARS, seed) * (seed + 1) for seed, s in enumerate(SYMBOLS)}
        ticks = [tick for symbol, path in self.paths.items() for tick in ticks_of(path, symbol)]
        self.broker.send(sorted(ticks, key=lambda tick: tick[1]))
        self._time = START + BARS * MINUTE - 7 * SECOND

    def tick(self, symbol, price):
        """Within the last bar, which stays open."""
        self._time += SECOND // 100
        self.broker.send([(symbol, self._time, price, 1, None)])

    def get(self, path, **params):
        headers = {"authorization": f"Bearer {TOKENS['viewer']}"}
        options = {"params": params, "headers": headers, "timeout": PATIENCE, "trust_env": False}
        return httpx.get(f"{self.address}/api/v1/{path}", **options)

    def close(self):
        self.monitor.stop()
        self.broker.stop()
        self.webhook.close()
        self.mailbox.close()
