"""Drives the core and the desk as the service does, with fits made on the spot."""

from itertools import count

from riskstream.backtest.rehearsal import Rehearsal
from riskstream.desk.desk import Desk
from riskstream.desk.rules import DeskRules
from riskstream.market.times import MINUTE, SECOND
from riskstream.models.plan import make_plan
from riskstream.monitor.core import Monitor
from riskstream.monitor.rules import Rules
from tests.simulate import START

SOURCE = "feed"


class Harness:
    def __init__(
        self, clock="event", models=("ewma-normal",), now=START, plan=None, desk=None, **rules
    ):
        self.plan = plan or make_plan(MINUTE, models)
        self.rules = Rules(clock == "event", {SOURCE: SECOND}, **rules)
        self.monitor = Monitor(self.plan, self.rules)
        self.desk = Desk(self.plan, self.rules, desk or DeskRules(), now, {})
        self.desk.start()
        self.wall, self.fitting, self.requests = now, True, []
        self._rehearsal, self._events, self._seq = Rehearsal(self.monitor), [], count(1)
        self.fit = self._rehearsal.fit
        self.monitor.watch(self.desk.watched)
        self.link(True)

    def link(self, connected, missed_until=0):
        self.monitor.on_link(SOURCE, connected, "so it says", self.wall, missed_until)
        self.settle()

    def warm_up(self, symbol, bars):
        self.monitor.warm_up(symbol, bars)
        self.settle()

    def send(self, *ticks, now=None):
        """Under the wall clock a message arrives at the time of its last tick, unless told."""
        now = ticks[-1][1] if now is None else now
        self.wall = self.wall if self.rules.event_clock else now
        self.monitor.on_ticks(SOURCE, list(ticks), now)
        self.settle()

    def wait_until(self, now):
        self.wall = now
        if self.monitor.sources[SOURCE].connected:
            self.monitor.on_caught_up(SOURCE, now)
        self.settle()
        self.desk.on_time(now)
        self.settle()

    def ask(self, command):
        self.desk.prepare(command)
        self.monitor.watch(self.desk.watched)
        self.settle()
        try:
            return self.desk.execute(command, self.wall)
        finally:
            self.monitor.watch(self.desk.watched)
            self.settle()

    def settle(self):
        if not self.fitting:
            self.requests += self.monitor.output.requests
            self.monitor.output.requests = []
        while self.fitting and self.requests:
            self.monitor.output.requests.append(self.requests.pop())
        events, facts = self._rehearsal.settle()
        self.desk.take(facts, self.wall)
        events += self.desk.output.events
        self.desk.output.events = []
        for event in events:
            event.seq = next(self._seq)
        self._events += events

    def events(self, *types, **fields):
        events = [event.to_json() for event in self._events if not types or event.type in types]
        return [e for e in events if all(e.get(key) == value for key, value in fields.items())]

    def bars(self, **fields):
        keys = ("time", "open", "high", "low", "close", "volume", "trades")
        return [tuple(bar[key] for key in keys) for bar in self.events("bar", **fields)]

    def incidents(self, **fields):
        """Each as it last stood."""
        return list({e["id"]: e for e in self.events("incident", **fields)}.values())

    @property
    def rejected(self):
        return {reason: count for reason, count in self.monitor.tally.rejected.items() if count}


def tick(seconds, price=100.0, size=1.0, id=None, symbol="A"):
    return symbol, START + round(seconds * SECOND), price, size, id


def at(seconds):
    return START + round(seconds * SECOND)
